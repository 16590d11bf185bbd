//! The file under the environment, and where each setting came from.
//!
//! No message quotes a line or a value of the file: it may be the token, and messages reach logs.

use std::collections::BTreeMap;
use std::fmt::Display;
use std::path::{Path, PathBuf};

use aggd_core::{closest, text};
use anyhow::{anyhow, bail};
use config::{ConfigError, Environment, File, FileFormat, Source, Value, ValueKind};
use serde::de::DeserializeOwned;
use toml::de::{DeTable, DeValue};

use crate::files::{read_text, shown};

const DEFAULT_FILE: &str = "node.toml";
const FILE_BYTES: usize = 1024 * 1024;
const PREFIX: &str = "AGGD";

pub(super) struct Layers {
    merged: config::Config,
    file: PathBuf,
    /// The line of each dotted key of the file.
    lines: BTreeMap<String, usize>,
    /// The variable behind each key that the environment sets.
    variables: BTreeMap<String, String>,
}

impl Layers {
    /// Refuses any key that is not among `known`.
    pub(super) fn read(file: Option<&Path>, known: &[&str]) -> anyhow::Result<Layers> {
        let environment =
            Environment::with_prefix(PREFIX).prefix_separator("_").separator("__").ignore_empty(true);
        let overrides: BTreeMap<String, Value> = environment.collect()?.into_iter().collect();
        let path = file.unwrap_or(Path::new(DEFAULT_FILE));
        let content = match file {
            None if !path.exists() && overrides.keys().any(|key| key.starts_with("fleet.")) => String::new(),
            None if !path.exists() => {
                bail!(
                    "there is no {DEFAULT_FILE} here; name one with --config, or make one with `aggctl init`"
                )
            }
            _ => read_text(path, FILE_BYTES)?,
        };
        let line_starts: Vec<usize> = content.match_indices('\n').map(|(at, _)| at + 1).collect();
        let line_of = |at: usize| 1 + line_starts.partition_point(|&start| start <= at);
        let table = DeTable::parse(&content).map_err(|error| {
            let at = error.span().map_or(0, |span| span.start);
            let (line, hint) = (line_of(at), text::lookalike_hint(&content, at));
            anyhow!(
                "{}:{line}: this is not valid TOML: {}{hint}",
                shown(path),
                text::printable(error.message())
            )
        })?;
        let mut layers = Layers {
            merged: Default::default(),
            file: path.to_owned(),
            lines: BTreeMap::new(),
            variables: BTreeMap::new(),
        };
        layers.note_keys("", table.get_ref(), &line_of, known)?;
        let mut builder = config::Config::builder().add_source(File::from_str(&content, FileFormat::Toml));
        for (key, value) in overrides {
            let variable = format!("{PREFIX}_{}", key.to_uppercase().replace('.', "__"));
            // A variable has no case of its own, so it takes that of the key that it overrides.
            let key =
                layers.lines.keys().find(|written| written.to_lowercase() == key).cloned().unwrap_or(key);
            layers.variables.insert(key.clone(), variable);
            if is_open(&key, known) {
                let text = value.into_string()?;
                let value = serde_json::from_str::<Value>(&text).unwrap_or_else(|_| text.into());
                builder = builder.set_override(&key, value).map_err(|error| layers.error(&key, error))?;
            } else if known.contains(&key.as_str()) {
                builder = builder.set_override(&key, value)?;
            } else if key.contains('.') || suggestion(&key, known).is_some() {
                // Any other variable, such as AGGD_LOG, is not meant as a key.
                return Err(layers.unknown(&key, known));
            }
        }
        layers.merged = builder.build().map_err(|_| anyhow!("{} holds a value out of range", shown(path)))?;
        Ok(layers)
    }

    fn note_keys(
        &mut self,
        prefix: &str,
        table: &DeTable<'_>,
        line_of: &dyn Fn(usize) -> usize,
        known: &[&str],
    ) -> anyhow::Result<()> {
        for (name, value) in table {
            let key = format!("{prefix}{}", name.get_ref());
            self.lines.insert(key.clone(), line_of(name.span().start));
            let inside = format!("{key}.");
            let is_section = known.iter().any(|known| known.starts_with(&inside));
            match value.get_ref() {
                DeValue::Table(table) if is_section || is_open(&key, known) => {
                    self.note_keys(&inside, table, line_of, known)?;
                }
                _ if is_section => return Err(self.error(&key, format_args!("expected a section, [{key}]"))),
                _ if is_open(&key, known) || known.contains(&key.as_str()) => {}
                _ => return Err(self.unknown(&key, known)),
            }
        }
        Ok(())
    }

    fn unknown(&self, key: &str, known: &[&str]) -> anyhow::Error {
        let hint = match suggestion(key, known) {
            Some(hint) => format!("did you mean {hint}?"),
            None => format!(
                "expected one of: {}. A sensor goes under [sensors].",
                siblings(key, known).join(", ")
            ),
        };
        self.error(key, format_args!("unknown key; {hint}"))
    }

    pub(super) fn file(&self) -> &Path {
        &self.file
    }

    pub(super) fn is_overridden(&self, key: &str) -> bool {
        self.variables.contains_key(key)
    }

    /// Where `key` is set, and its name.
    pub(super) fn place(&self, key: &str) -> String {
        let name = text::printable(&text::shortened(key, 40)).into_owned();
        match (self.variables.get(key), self.lines.get(key)) {
            (Some(variable), _) => format!("the variable {}: `{name}`", text::printable(variable)),
            (_, Some(line)) => format!("{}:{line}: `{name}`", shown(&self.file)),
            _ => format!("{}: `{name}`", shown(&self.file)),
        }
    }

    pub(super) fn error(&self, key: &str, problem: impl Display) -> anyhow::Error {
        anyhow!("{}: {problem}", self.place(key))
    }

    /// The value of `key`, if it is set. `expected` describes a `T` for the error.
    pub(super) fn get<T: DeserializeOwned>(&self, key: &str, expected: &str) -> anyhow::Result<Option<T>> {
        match self.merged.get(key) {
            Ok(value) => Ok(Some(value)),
            Err(ConfigError::NotFound(_)) => Ok(None),
            Err(_) => Err(self.error(key, format_args!("expected {expected}"))),
        }
    }

    /// Like [`Layers::get`]. A variable gives a list with commas, with or without brackets and quotes.
    pub(super) fn list<T: DeserializeOwned>(
        &self,
        key: &str,
        expected: &str,
    ) -> anyhow::Result<Option<Vec<T>>> {
        if !self.is_overridden(key) {
            return self.get(key, expected);
        }
        let text: String = self.get(key, expected)?.unwrap_or_default();
        let items = text.trim();
        let items = items.strip_prefix('[').and_then(|rest| rest.strip_suffix(']')).unwrap_or(items);
        let items = items
            .split(',')
            .map(|item| item.trim().trim_matches(['"', '\'']))
            .filter(|item| !item.is_empty());
        let list = Value::new(None, ValueKind::Array(items.map(Value::from).collect()));
        list.try_deserialize().map(Some).map_err(|_| self.error(key, format_args!("expected {expected}")))
    }

    /// The entries of a section that takes names of the user's choosing.
    pub(super) fn table(&self, key: &str) -> anyhow::Result<BTreeMap<String, Value>> {
        Ok(self.get(key, "a section")?.unwrap_or_default())
    }

    /// A path, which starts at the file if it is relative.
    pub(super) fn path(&self, key: &str) -> anyhow::Result<Option<PathBuf>> {
        match self.get::<String>(key, "a path")? {
            Some(path) if path.trim().is_empty() => Err(self.error(key, "expected a path")),
            Some(path) if path == "~" || path.starts_with("~/") => {
                Err(self.error(key, "only a shell knows `~`; write the whole path"))
            }
            path => Ok(path.map(|path| self.beside_file(&path))),
        }
    }

    pub(super) fn beside_file(&self, path: &str) -> PathBuf {
        self.file.parent().unwrap_or(Path::new("")).join(path)
    }
}

/// Whether `key` lies in a section that takes names of the user's choosing.
fn is_open(key: &str, known: &[&str]) -> bool {
    known.iter().filter_map(|known| known.strip_suffix('*')).any(|section| key.starts_with(section))
}

/// The keys and sections that may stand where `key` does.
fn siblings<'a>(key: &str, known: &[&'a str]) -> Vec<&'a str> {
    let section = &key[..key.rfind('.').map_or(0, |dot| dot + 1)];
    let mut names: Vec<&str> =
        known.iter().filter_map(|known| known.strip_prefix(section)?.split('.').next()).collect();
    names.dedup();
    if names.is_empty() { siblings("", known) } else { names }
}

fn suggestion(key: &str, known: &[&str]) -> Option<String> {
    let name = key.rsplit('.').next().unwrap_or(key);
    // The right name in the wrong section, or a variable with one underscore too few.
    let moved =
        known.iter().find(|known| known.rsplit('.').next() == Some(name) || known.replace('.', "_") == key);
    match moved.map(|known| known.rsplit_once('.').ok_or(known)) {
        Some(Ok((section, name))) => Some(format!("`{name}` under [{section}]")),
        Some(Err(name)) => Some(format!("`{name}` at the top, before any section")),
        None => closest(name, siblings(key, known))
            .or(closest(key, known.iter().copied()))
            .map(|name| format!("`{name}`")),
    }
}
