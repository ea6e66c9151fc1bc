//! What the operator wrote: a TOML file, then the environment.

use std::{
    collections::{BTreeMap, BTreeSet},
    fmt,
    path::Path,
};

use anyhow::{Context, Result, anyhow, bail};
use config::{ConfigError, FileFormat, Format, Value, ValueKind};

use super::{files, key::Key};

#[derive(Default)]
pub(super) struct Given(BTreeMap<Key, Entry>);

/// Prints as its name, never its value.
pub(super) struct Entry {
    key: Key,
    pub origin: Origin,
    pub value: Value,
}

/// A later one overrides an earlier one.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub(super) enum Origin {
    File,
    Environment,
}

impl fmt::Display for Entry {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        match self.origin {
            Origin::File => write!(formatter, "{} in the settings file", self.key),
            Origin::Environment => write!(formatter, "{} from {}", self.key, self.key.variable()),
        }
    }
}

impl Given {
    pub fn add_file(&mut self, path: &Path, declared: &[Key]) -> Result<()> {
        let unreadable = || format!("cannot read the settings file {}", files::name(path));
        let text = files::read(path).with_context(unreadable)?;
        let text = text.replace("\r\n", "\n").replace('\r', "\n");
        let table = FileFormat::Toml.parse(None, &text).map_err(|cause| ConfigError::FileParse { uri: None, cause });
        let table = table.map_err(|error| anyhow!(without_quotations(&error.to_string()))).with_context(unreadable)?;
        self.add_section(&Key::default(), table, declared).with_context(unreadable)
    }

    fn add_section(&mut self, section: &Key, table: config::Map<String, Value>, declared: &[Key]) -> Result<()> {
        for (name, value) in BTreeMap::from_iter(table) {
            let key = section.child(&name);
            let first_inside = declared.iter().find(|inner| key.is_section_of(inner));
            match (&value.kind, first_inside) {
                (ValueKind::Table(inner), Some(_)) => self.add_section(&key, inner.clone(), declared)?,
                (_, Some(inner)) => bail!("{key} is a section, with keys such as {inner}"),
                _ if declared.iter().any(|known| key.is(known)) => {}
                (kind, None) => {
                    // A mistyped section is nearest to the keys of the right one.
                    let inner = if let ValueKind::Table(inner) = kind { inner.keys().min() } else { None };
                    let key = inner.map_or(key.clone(), |name| key.child(name));
                    let nearest = key.nearest(declared).context("there are no settings")?;
                    bail!("{key} is not a setting; the nearest is {nearest}")
                }
            }
            self.0.insert(key.clone(), Entry { key, origin: Origin::File, value });
        }
        Ok(())
    }

    pub fn add_variable(&mut self, key: Key, value: &str) {
        self.0.insert(key.clone(), Entry { key, origin: Origin::Environment, value: value.into() });
    }

    pub fn get(&self, key: &Key) -> Option<&Entry> {
        self.0.get(key)
    }

    pub fn names_under(&self, section: &Key) -> BTreeSet<&str> {
        self.0.keys().filter_map(|key| key.0.strip_prefix(&section.0[..])?.first()).map(String::as_str).collect()
    }
}

/// A syntax error shows the line, and may quote a value in backticks. Either may hold a secret.
fn without_quotations(error: &str) -> String {
    let prose: Vec<_> = error.lines().filter(|line| !line.contains('|') && !line.trim().is_empty()).collect();
    let prose = prose.join(": ");
    let is_value = |index: usize, piece: &str| index % 2 == 1 && piece.len() > 3;
    let pieces = prose.split('`').enumerate().map(|(index, piece)| if is_value(index, piece) { "…" } else { piece });
    pieces.collect::<Vec<_>>().join("`")
}
