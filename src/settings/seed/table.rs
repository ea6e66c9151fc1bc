//! Takes typed values out of TOML tables, and notes each fault with its line.

use std::{cell::RefCell, collections::HashMap, path::Path};

use secrecy::SecretString;
use toml::{
    Spanned,
    de::{DeTable, DeValue},
};

use crate::{
    model::{
        accounts::seed::{Fault, Place},
        error::{Error, Result},
    },
    settings::{files, key::without_value},
};

pub struct Source<'a> {
    /// Where the paths of secrets start.
    folder: &'a Path,
    line_ends: Vec<usize>,
    faults: RefCell<Vec<Fault>>,
    /// The line of each value that may come only once.
    claimed: RefCell<HashMap<String, usize>>,
}

impl<'a> Source<'a> {
    pub fn new(text: &str, folder: &'a Path) -> Self {
        let line_ends = text.match_indices('\n').map(|(offset, _)| offset).collect();
        Self { folder, line_ends, faults: RefCell::default(), claimed: RefCell::default() }
    }

    pub fn line_at(&self, offset: usize) -> usize {
        self.line_ends.partition_point(|end| *end < offset) + 1
    }

    pub fn into_faults(self) -> Vec<Fault> {
        self.faults.into_inner()
    }

    fn note(&self, line: usize, message: String) {
        self.faults.borrow_mut().push(Fault { line, message });
    }

    /// Reads a table. The keys that `read` does not ask for are faults, so it asks for all before it gives up.
    pub fn table<T>(&self, entries: &DeTable, line: usize, read: impl FnOnce(&Table) -> Option<T>) -> Option<T> {
        let keys = entries.keys().map(|key| (key.get_ref().to_string(), self.line_at(key.span().start)));
        let place = Place { line, keys: keys.collect() };
        let table = Table { source: self, entries, place, asked: RefCell::default() };
        let value = read(&table);
        let asked = table.asked.borrow();
        for (key, line) in table.place.keys.iter().filter(|(key, _)| !asked.contains(&key.as_str())) {
            self.note(
                *line,
                format!("{} is an unknown key; this table takes {}", without_value(key), asked.join(", ")),
            );
        }
        value
    }
}

/// Each method returns `None`, or leaves an item out, for what is absent or has a fault.
pub struct Table<'a> {
    source: &'a Source<'a>,
    entries: &'a DeTable<'a>,
    pub place: Place,
    asked: RefCell<Vec<&'static str>>,
}

impl Table<'_> {
    fn get(&self, key: &'static str) -> Option<&Spanned<DeValue<'_>>> {
        self.asked.borrow_mut().push(key);
        self.entries.get(key)
    }

    fn line_of(&self, value: &Spanned<DeValue>) -> usize {
        self.source.line_at(value.span().start)
    }

    pub fn has(&self, key: &str) -> bool {
        self.entries.contains_key(key)
    }

    pub fn require(&self, keys: &[&str]) {
        keys.iter().filter(|key| !self.has(key)).for_each(|key| self.refuse(Error::missing(key)));
    }

    pub fn refuse(&self, error: Error) {
        self.source.faults.borrow_mut().push(self.place.fault(error));
    }

    /// Notes the error, if there is one, at the line of `key`.
    pub fn check<T>(&self, key: &str, outcome: Result<T>) -> Option<T> {
        outcome.map_err(|error| self.refuse(Error { field: Some(key.to_owned()), ..error })).ok()
    }

    /// Refuses the value of `key` if an earlier entry had the same `identity`.
    pub fn claim(&self, key: &str, identity: String) -> Option<()> {
        let mut claimed = self.source.claimed.borrow_mut();
        if let Some(line) = claimed.get(&identity) {
            return self.check(key, Err(Error::invalid(key, format!("repeats that of the entry at line {line}"))));
        }
        claimed.insert(identity, self.place.line);
        Some(())
    }

    fn typed<T>(&self, key: &'static str, kind: &str, take: impl FnOnce(&DeValue) -> Option<T>) -> Option<T> {
        let value = take(self.get(key)?.get_ref());
        self.check(key, value.ok_or_else(|| Error::invalid(key, format!("must be {kind}"))))
    }

    pub fn text(&self, key: &'static str) -> Option<String> {
        self.typed(key, "a text in quotes", |value| value.as_str().map(str::to_owned))
    }

    pub fn parsed<T>(&self, key: &'static str, parse: impl FnOnce(String) -> Result<T>) -> Option<T> {
        self.check(key, parse(self.text(key)?))
    }

    pub fn flag(&self, key: &'static str) -> Option<bool> {
        self.typed(key, "true or false", |value| value.as_bool())
    }

    pub fn number(&self, key: &'static str) -> Option<i64> {
        self.typed(key, "a whole number", |value| {
            value.as_integer().and_then(|number| i64::from_str_radix(number.as_str(), number.radix()).ok())
        })
    }

    fn list<T>(&self, key: &'static str, kind: &str, take: impl Fn(usize, &DeValue) -> Option<T>) -> Vec<T> {
        let Some(value) = self.get(key) else { return Vec::new() };
        let refuse = |value| self.source.note(self.line_of(value), format!("{key} must be a list of {kind}"));
        let Some(items) = value.get_ref().as_array() else {
            refuse(value);
            return Vec::new();
        };
        let mut taken = Vec::new();
        for item in items.iter() {
            match take(self.line_of(item), item.get_ref()) {
                Some(item) => taken.push(item),
                None => refuse(item),
            }
        }
        taken
    }

    /// Each with its line.
    pub fn texts(&self, key: &'static str) -> Vec<(usize, String)> {
        self.list(key, "texts", |line, item| Some((line, item.as_str()?.to_owned())))
    }

    pub fn tables<T>(&self, key: &'static str, read: impl Fn(&Table) -> Option<T>) -> Vec<T> {
        let kind = "tables, with double brackets as in [[accounts]]";
        let tables = self.list(key, kind, |line, item| Some(self.source.table(item.as_table()?, line, &read)));
        tables.into_iter().flatten().collect()
    }

    pub fn table<T>(&self, key: &'static str, read: impl FnOnce(&Table) -> T) -> Option<T> {
        let line = self.entries.get(key).map_or(self.place.line, |value| self.line_of(value));
        self.typed(key, "a table", |value| self.source.table(value.as_table()?, line, |table| Some(read(table))))
    }

    pub fn secret(&self, key: &'static str) -> Option<SecretString> {
        let secret = self.typed(key, "a secret: a text, { env = \"NAME\" } or { file = \"PATH\" }", |value| {
            let Some(table) = value.as_table() else { return Some(Ok(value.as_str()?.to_owned())) };
            let (kind, name) = table.iter().next().filter(|_| table.len() == 1)?;
            match (&**kind.get_ref(), name.get_ref().as_str()?) {
                ("env", name) => Some(variable(key, name)),
                ("file", path) => Some(file(key, self.source.folder, Path::new(path))),
                _ => None,
            }
        })?;
        self.check(key, secret).map(Into::into)
    }
}

/// Of those that can be all capitals and digits: access keys' secrets, and base 32.
const SHORTEST_SECRET: usize = 16;

fn variable(key: &str, name: &str) -> Result<String> {
    std::env::var(name).ok().filter(|value| !value.is_empty()).ok_or_else(|| {
        // Anything else may be the secret itself.
        let is_a_name = name.split('_').all(|word| {
            word.len() < SHORTEST_SECRET && word.chars().all(|c| c.is_ascii_uppercase() || c.is_ascii_digit())
        });
        let variable = if is_a_name { format!("the variable {name}") } else { "a variable".to_owned() };
        Error::invalid(key, format!("comes from {variable}, which is not set"))
    })
}

fn file(key: &str, folder: &Path, path: &Path) -> Result<String> {
    let text = files::read(&folder.join(path));
    let text = text.map_err(|error| Error::invalid(key, format!("is in the file {}: {error}", files::name(path))))?;
    Ok(text.trim_end_matches(['\r', '\n']).to_owned())
}
