//! The files that the editor has open, which stand in for those on disk.

use std::collections::BTreeMap;
use std::fs;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::{Path, PathBuf};

use aggd_core::limits;
use aggd_files::{ReadError, create_private_directory, read_text, shown};
use aggd_lang::editing::{self, LIBRARY_PREFIX, Outline};
use aggd_lang::{LoadError, Loader};
use anyhow::Context;
use url::Url;

use crate::walk;

#[derive(Clone)]
pub(super) struct Document {
    /// As the editor spells it.
    pub(super) uri: String,
    pub(super) path: PathBuf,
    pub(super) text: String,
}

impl Document {
    /// As a bundle calls it.
    pub(super) fn name(&self) -> String {
        self.path.file_name().unwrap_or_default().to_string_lossy().into_owned()
    }

    pub(super) fn is_fc(&self) -> bool {
        walk::has_extension(&self.path, "fc")
    }

    pub(super) fn is_of_library(&self) -> bool {
        self.path.starts_with(library_directory())
    }
}

pub(super) struct Documents {
    open: BTreeMap<PathBuf, Document>,
    include: Vec<PathBuf>,
    /// The directory that the editor has open.
    workspace: Option<PathBuf>,
}

/// A buffer that was never saved counts as `.fc`.
fn path_of(uri: &str) -> PathBuf {
    let path = Url::parse(uri).ok().and_then(|url| url.to_file_path().ok());
    path.unwrap_or_else(|| format!("{}.fc", uri.replace('/', "_")).into())
}

impl Documents {
    pub(super) fn new(include: Vec<PathBuf>) -> Documents {
        let include = include.into_iter().map(|path| std::path::absolute(&path).unwrap_or(path)).collect();
        Documents { open: BTreeMap::new(), include, workspace: None }
    }

    pub(super) fn set_workspace(&mut self, uri: Option<&str>) {
        self.workspace = uri.map(path_of);
    }

    /// The workspace if `file` is in it, or else the file's directory.
    pub(super) fn project_of<'a>(&'a self, file: &'a Path) -> Option<&'a Path> {
        self.workspace.as_deref().filter(|workspace| file.starts_with(workspace)).or(file.parent())
    }

    pub(super) fn open(&mut self, uri: &str, text: String) {
        self.open.insert(path_of(uri), Document { uri: uri.to_owned(), path: path_of(uri), text });
    }

    pub(super) fn close(&mut self, uri: &str) {
        self.open.remove(&path_of(uri));
    }

    pub(super) fn get(&self, uri: &str) -> Option<&Document> {
        self.open.get(&path_of(uri))
    }

    pub(super) fn iter(&self) -> impl Iterator<Item = &Document> {
        self.open.values()
    }

    pub(super) fn read(&self, path: &Path) -> Result<Document, ReadError> {
        if let Some(open) = self.open.get(path) {
            return Ok(open.clone());
        }
        let uri = Url::from_file_path(path).map_or(shown(path), String::from);
        Ok(Document { uri, path: path.to_owned(), text: read_text(path, limits::SOURCE_BYTES)? })
    }

    /// The user's file that `importer` means by `name`.
    pub(super) fn find(&self, importer: &Document, name: &str) -> Option<PathBuf> {
        let roots = importer.path.parent().into_iter().chain(self.include.iter().map(PathBuf::as_path));
        roots.map(|root| root.join(name)).find(|path| self.open.contains_key(path) || path.is_file())
    }

    /// The same, or a copy of a library module that an editor can open.
    pub(super) fn named(&self, importer: &Document, name: &str) -> anyhow::Result<Document> {
        let path = match name.strip_prefix(LIBRARY_PREFIX) {
            Some(module) => unpack_library()?.join(module),
            None => self.find(importer, name).with_context(|| format!("{name} is gone"))?,
        };
        Ok(self.read(&path)?)
    }

    pub(super) fn imports<'a>(&'a self, importer: &'a Document) -> impl Loader + 'a {
        Imports(self, importer)
    }

    pub(super) fn outline(&self, document: &Document) -> Outline {
        editing::outline(&document.name(), &document.text, &self.imports(document))
    }
}

struct Imports<'a>(&'a Documents, &'a Document);

impl Loader for Imports<'_> {
    fn read(&self, name: &str) -> Result<Option<String>, LoadError> {
        Ok(self.0.find(self.1, name).map(|path| self.0.read(&path)).transpose()?.map(|file| file.text))
    }
}

/// Each release has its own.
fn library_directory() -> PathBuf {
    let mut hasher = DefaultHasher::new();
    editing::library().for_each(|module| module.hash(&mut hasher));
    let cache = std::env::var_os("XDG_CACHE_HOME").map(PathBuf::from).filter(|path| path.is_absolute());
    let cache =
        cache.or_else(|| Some(std::env::home_dir()?.join(".cache"))).unwrap_or_else(std::env::temp_dir);
    cache.join(format!("aggd/library-{:016x}", hasher.finish()))
}

fn unpack_library() -> anyhow::Result<PathBuf> {
    let directory = library_directory();
    for (module, text) in editing::library() {
        let path = directory.join(module);
        if fs::read(&path).ok().as_deref() != Some(text.as_bytes()) {
            let written = create_private_directory(path.parent().unwrap_or(&directory))
                .and_then(|()| fs::write(&path, text));
            written.with_context(|| format!("cannot write {}", shown(&path)))?;
        }
    }
    Ok(directory)
}
