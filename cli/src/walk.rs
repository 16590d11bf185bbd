//! Finds the files of one kind under a directory.

use std::path::{Path, PathBuf};

use aggd_files::shown;
use anyhow::{Context, bail};
use walkdir::{DirEntry, WalkDir};

/// So that a command in the wrong directory ends soon.
const MOST_ENTRIES: usize = 200_000;
const SKIPPED: [&str; 2] = ["target", "node_modules"];

pub(crate) fn has_extension(path: &Path, extension: &str) -> bool {
    path.extension().is_some_and(|own| own.eq_ignore_ascii_case(extension))
}

/// In order. Hidden entries, build directories and links to directories are left out.
pub(crate) fn files_under(directory: &Path, extension: &str) -> anyhow::Result<Vec<PathBuf>> {
    let is_wanted = |entry: &DirEntry| {
        let name = entry.file_name().to_string_lossy();
        entry.depth() == 0 || !(name.starts_with('.') || SKIPPED.contains(&&*name))
    };
    let mut files = Vec::new();
    for (count, entry) in
        WalkDir::new(directory).sort_by_file_name().into_iter().filter_entry(is_wanted).enumerate()
    {
        if count == MOST_ENTRIES {
            bail!("{} has more than {MOST_ENTRIES} entries; name a directory inside it", shown(directory));
        }
        let path = entry.with_context(|| format!("cannot search {}", shown(directory)))?.into_path();
        if has_extension(&path, extension) && path.is_file() {
            files.push(path.strip_prefix(".").map_or(path.clone(), Path::to_owned));
        }
    }
    Ok(files)
}
