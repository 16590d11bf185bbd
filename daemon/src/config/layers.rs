//! The file under the environment, and where each setting came from.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use aggd_core::{FileId, Span, Text, Value, text};
use aggd_files::{read_text, shown};
use aggd_settings::{Data, Item, Place, Problem};
use config::{Environment, File, FileFormat, Source, ValueKind};

use super::error::{Error, Mistake};
use super::keys::{self, DEVICE_SECTIONS};

const FILE_BYTES: usize = 1024 * 1024;
/// Names in the key of one variable. Further dots belong to the last.
const VARIABLE_DEPTH: usize = 16;
const PREFIX: &str = "AGGD";

pub(super) struct Layers {
    pub(super) file: PathBuf,
    /// The line of each dotted key of the file.
    lines: BTreeMap<Text, usize>,
    /// The variable behind each key that the environment sets.
    variables: BTreeMap<String, String>,
}

impl Layers {
    /// Also gives the settings of all the layers, merged.
    pub(super) fn read(file: Option<&Path>) -> Result<(Layers, Item), Error> {
        let environment = Environment::with_prefix(PREFIX).prefix_separator("_").separator("__");
        let overrides =
            environment.ignore_empty(true).collect().map_err(|error| Error::Environment(error.into()));
        let overrides = BTreeMap::from_iter(overrides?);
        let path = file.unwrap_or(Path::new("node.toml"));
        let content = match file {
            None if !path.exists() && overrides.keys().any(|key| key.starts_with("fleet.")) => String::new(),
            None if !path.exists() => return Err(Error::NoFile),
            _ => read_text(path, FILE_BYTES).map_err(Error::Unreadable)?,
        };
        let line_starts: Vec<usize> = content.match_indices('\n').map(|(at, _)| at + 1).collect();
        let line_of = |span: Span| 1 + line_starts.partition_point(|&start| start <= span.start as usize);
        let written = Item::parse(FileId(0), &content).map_err(|error| Error::At {
            place: format!("{}:{}", shown(path), line_of(error.place.span)),
            mistake: Mistake::Value(error.problem),
        })?;
        let mut layers = Layers { file: path.to_owned(), lines: BTreeMap::new(), variables: BTreeMap::new() };
        let mut unseen = Vec::from_iter(written.entries());
        while let Some(entry) = unseen.pop() {
            layers.lines.insert(entry.place.key.clone(), line_of(entry.place.name_span));
            unseen.extend(entry.entries());
        }

        let out_of_range = |_| Error::OutOfRange { file: shown(path) };
        let mut builder = config::Config::builder().add_source(File::from_str(&content, FileFormat::Toml));
        for (key, value) in overrides {
            if let Some((section, value)) = layers.variable(&key, value, &written)? {
                let layer = config::Config::builder().set_override(section, value);
                builder = builder.add_source(layer.and_then(|layer| layer.build()).map_err(out_of_range)?);
            }
        }
        Ok((layers, item(Place::default(), builder.build().map_err(out_of_range)?.cache)))
    }

    /// The top key that a variable sets, and its value there. None for one such as `AGGD_LOG`, which is no key.
    fn variable(
        &mut self,
        key: &str,
        mut value: config::Value,
        written: &Item,
    ) -> Result<Option<(String, config::Value)>, Error> {
        // A variable has no case of its own, so it takes that of the key that it overrides.
        let mut entries = written.entries();
        let mut names = Vec::from_iter(key.splitn(VARIABLE_DEPTH, '.').map(|name| {
            let same = entries.iter().find(|entry| entry.place.name.to_lowercase() == name);
            entries = same.map_or(&[], Item::entries);
            same.map_or(name, |entry| &entry.place.name).to_owned()
        }));
        let is_device = DEVICE_SECTIONS.contains(&names[0].to_lowercase().as_str());
        let mistake =
            (!is_device && !keys::all().iter().any(|known| known == key)).then(|| keys::unknown(key));
        if names.len() == 1 && matches!(mistake, Some(Mistake::Unknown(_))) {
            return Ok(None);
        }
        self.variables.insert(names.join("."), format!("{PREFIX}_{}", key.to_uppercase().replace('.', "__")));
        if let Some(mistake) = mistake {
            return Err(self.error(&names.join("."), mistake));
        }
        if is_device {
            value = serde_json::from_str(&value.to_string()).unwrap_or_else(|_| value.to_string().into());
        }
        // As tables, since `config` takes only ASCII in a dotted key.
        let value = names.drain(1..).rfold(value, |value, name| config::Map::from([(name, value)]).into());
        Ok(Some((key.split('.').next().unwrap_or(key).to_owned(), value)))
    }

    pub(super) fn is_overridden(&self, key: &str) -> bool {
        self.variables.contains_key(key)
    }

    /// `mistake`, at the line or the variable that sets `key`.
    pub(super) fn error(&self, key: &str, mistake: Mistake) -> Error {
        let above = key.rmatch_indices('.').find_map(|(dot, _)| self.variables.get(&key[..dot]));
        // `config` splits a quoted key at its dots.
        let below =
            || self.lines.iter().find(|line| line.0.starts_with(&format!("{key}."))).map(|line| line.1);
        let source = match (self.variables.get(key), self.lines.get(key).or_else(below), above) {
            (Some(variable), ..) | (_, None, Some(variable)) => {
                format!("the variable {}", text::printable(variable))
            }
            (_, Some(line), _) => format!("{}:{line}", shown(&self.file)),
            _ => shown(&self.file),
        };
        Error::At { place: format!("{source}: `{}`", text::printable(&text::shortened(key, 40))), mistake }
    }

    pub(super) fn explain(&self, error: aggd_settings::Error) -> Error {
        let key = error.place.key.as_str();
        let mistake = match error.problem {
            Problem::UnknownKey { .. } => keys::unknown(key),
            Problem::NotATable => Mistake::NotASection(key.to_owned()),
            other => Mistake::Value(other),
        };
        self.error(key, mistake)
    }

    /// The path that `key` gives, which starts at the file if it is relative.
    pub(super) fn path(&self, key: &str, path: &str) -> Result<PathBuf, Error> {
        if path == "~" || path.starts_with("~/") {
            return Err(self.error(key, Mistake::Tilde));
        }
        Ok(self.directory().join(path))
    }

    pub(super) fn directory(&self) -> &Path {
        self.file.parent().unwrap_or(Path::new(""))
    }
}

fn item(place: Place, value: config::Value) -> Item {
    // Only the environment names itself as an origin.
    let is_variable = value.origin().is_some();
    let data = match value.kind {
        ValueKind::Table(entries) => {
            let sorted = BTreeMap::from_iter(entries).into_iter();
            Data::Table(sorted.map(|(name, value)| item(place.entry(&name), value)).collect())
        }
        ValueKind::Array(items) => {
            Data::List(items.into_iter().map(|each| item(place.clone(), each)).collect())
        }
        ValueKind::String(text) if is_variable => Data::Variable(text.into()),
        ValueKind::I64(integer) => Data::Single(Value::Int(integer)),
        other => config::Value::from(other).try_deserialize().map_or(Data::Unsupported, Data::Single),
    };
    Item { place, data }
}
