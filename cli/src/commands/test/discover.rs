//! Tells tests from the other TOML files of a project.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use aggd_core::{closest, text};
use aggd_files::{read_decoded, shown};
use aggd_sim::limits;
use anyhow::bail;

use crate::walk;

/// A file that is named counts as a test, so that it gets an error if it is none.
pub(super) fn tests(paths: &[PathBuf]) -> anyhow::Result<Vec<PathBuf>> {
    let (here, mut files) = ([PathBuf::from(".")], Vec::new());
    for path in if paths.is_empty() { &here } else { paths } {
        if path.is_dir() {
            files.extend(walk::files_under(path, "toml")?.into_iter().filter(|file| may_be_test(file)));
        } else if ["fc", "pt", "proto", "c3l"].iter().any(|language| walk::has_extension(path, language)) {
            bail!("{} is a program; give the scenario file that names it with `program`", shown(path));
        } else {
            files.push(path.clone());
        }
    }
    let mut seen = BTreeSet::new();
    files.retain(|file| seen.insert(file.canonicalize().unwrap_or_else(|_| file.clone())));
    Ok(files)
}

/// A test that is broken or misspelled must fail, not vanish.
fn may_be_test(file: &Path) -> bool {
    let decode =
        |bytes: &[u8]| Ok(text::decode(bytes).unwrap_or_else(|_| String::from_utf8_lossy(bytes).into()));
    let Ok(text) = read_decoded(file, limits::FILE_BYTES, decode) else { return true };
    match text.parse::<toml::Table>() {
        Ok(keys) if keys.contains_key("program") => {
            keys.contains_key("expect")
                || keys.keys().any(|key| key.starts_with("expect") || closest(key, ["expect"]).is_some())
        }
        Ok(keys) => keys.contains_key("expect"),
        Err(_) => text.lines().any(|line| {
            line.trim_start_matches(|c: char| c == '[' || c.is_whitespace()).starts_with("expect")
        }),
    }
}
