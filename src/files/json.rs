//! JSON: an array of users, or replies of `GET /v3/users`, one after another if it came in pages.

use std::{borrow::Cow, collections::HashMap, fmt};

use anyhow::{Context, Result, anyhow};
use serde::{
    Deserialize, Deserializer,
    de::{MapAccess, Visitor},
};
use serde_json::value::RawValue;

use super::{
    Limits, cells,
    columns::{Column, match_headings},
    encoding::count_line_ends,
    grid::printable,
    table::{Format, Table},
};
use crate::model::error::{Code, Error};

/// A title such as `[Draft] Staff` is not JSON.
pub fn is_json(text: &str) -> bool {
    let mut marks = text.chars().filter(|c| !c.is_whitespace());
    matches!((marks.next(), marks.next()), (Some('{'), _) | (Some('['), Some('{' | '[' | ']' | '"') | None))
}

pub fn read(text: &str, limits: Limits) -> Result<Table> {
    let mut reader =
        Reader { table: Table::new(Format::Json, limits), text, seen: 0, line: 1, layouts: HashMap::new() };
    let mut has_more = false;
    for document in serde_json::Deserializer::from_str(text).into_iter::<&RawValue>() {
        let document = document.context("it is not valid JSON")?;
        let reply: Reply = match document.get().starts_with('{') {
            true => serde_json::from_str(document.get()).map_err(|_| anyhow!("it has the key users or links twice"))?,
            false => Reply::default(),
        };
        has_more = reply.has_more();
        let users = reply.users.or(reply.user.filter(|user| user.get().starts_with('{'))).unwrap_or(document);
        elements(users.get()).try_for_each(|user| reader.add(user))?;
    }
    let mut table = reader.table;
    table.notes.extend(has_more.then(|| "The reply says that there are more users than it lists.".to_owned()));
    Ok(table)
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct Reply<'a> {
    #[serde(borrow)]
    users: Option<&'a RawValue>,
    user: Option<&'a RawValue>,
    links: Option<&'a RawValue>,
    truncated: Option<&'a RawValue>,
}

impl Reply<'_> {
    fn has_more(&self) -> bool {
        #[derive(Deserialize)]
        struct Links {
            next: Option<String>,
        }
        let links = self.links.and_then(|links| serde_json::from_str::<Links>(links.get()).ok());
        links.is_some_and(|links| links.next.is_some()) || self.truncated.is_some_and(|flag| flag.get() == "true")
    }
}

/// The elements of a valid array, or else the value itself. One at a time, so that the limit on rows ends the work.
fn elements(json: &str) -> impl Iterator<Item = &str> {
    let mut rest = json.strip_prefix('[').unwrap_or(json);
    std::iter::from_fn(move || {
        let mut values = serde_json::Deserializer::from_str(rest).into_iter::<&RawValue>();
        let element = values.next()?.ok()?.get();
        rest = rest[values.byte_offset()..].trim_start().trim_start_matches(',');
        Some(element)
    })
}

struct Reader<'a> {
    table: Table,
    text: &'a str,
    /// How far into the text the lines have been counted.
    seen: usize,
    line: usize,
    /// The columns for each set of keys. Most users have the same.
    layouts: HashMap<Vec<String>, Vec<Option<Column>>>,
}

impl Reader<'_> {
    /// `user` is a part of the text.
    fn add(&mut self, user: &str) -> Result<()> {
        let offset = user.as_ptr().addr() - self.text.as_ptr().addr();
        self.line += count_line_ends(&self.text[self.seen..offset]);
        self.seen = offset;

        let (mut texts, mut faults) = (<[Cow<str>; Column::ALL.len()]>::default(), Vec::new());
        match self.fields(user) {
            Ok(fields) => {
                for (column, value) in fields {
                    match cell(column, value.get()) {
                        Ok(text) => texts[column as usize] = text.into(),
                        Err(complaint) => faults.push(Error::invalid(column.field(), complaint)),
                    }
                }
            }
            Err(cause) => faults.push(Error::new(Code::InvalidValue, cause)),
        }
        self.table.push(self.line, texts.each_ref().map(|text| text.as_ref()), faults)
    }

    fn fields<'u>(&mut self, user: &'u str) -> Result<Vec<(Column, &'u RawValue)>, String> {
        let Members(keys, values) = serde_json::from_str(user).map_err(|_| "a user must be an object")?;
        let columns = match self.layouts.get(&keys) {
            Some(columns) => columns.clone(),
            None => self.learn_layout(keys)?,
        };
        Ok(columns.into_iter().zip(values).filter_map(|(column, value)| Some((column?, value))).collect())
    }

    fn learn_layout(&mut self, keys: Vec<String>) -> Result<Vec<Option<Column>>, String> {
        const MOST_NAMED: usize = 100;
        let columns = match_headings(&keys.iter().map(String::as_str).collect::<Vec<_>>()).map_err(|(a, b)| {
            format!("the keys {} and {} stand for the same field", printable(&keys[a]), printable(&keys[b]))
        })?;
        for (key, column) in keys.iter().map(|key| printable(key)).zip(&columns) {
            let ignored = &mut self.table.ignored_columns;
            match column {
                Some(column) => drop(self.table.labels[*column as usize].get_or_insert(format!("key {key}"))),
                None if ignored.len() < MOST_NAMED && !ignored.contains(&key) => ignored.push(key),
                None => {}
            }
        }
        self.layouts.insert(keys, columns.clone());
        Ok(columns)
    }
}

/// `json` is a valid value, so its first character tells its type.
fn cell(column: Column, json: &str) -> Result<String, &'static str> {
    match json.chars().next() {
        Some('n') => Ok(String::new()),
        Some('"') => {
            let text: String = serde_json::from_str(json).map_err(|_| "has an escape that stands for no character")?;
            cells::damage(&text).filter(|_| column == Column::Phone).map_or(Ok(text), Err)
        }
        Some('t' | 'f') if matches!(column, Column::Enabled | Column::PwdStatus) => Ok(json.to_owned()),
        Some('[') if column == Column::Groups => Ok(json.to_owned()),
        Some('t' | 'f' | '[' | '{') => Err("must be a string"),
        _ if json.contains(['.', 'e', 'E']) => Err("is a number that may have lost digits; write it as a string"),
        _ if column == Column::Areacode => Ok(format!("00{json}")),
        _ => Ok(json.to_owned()),
    }
}

/// An object's keys and values. A map would keep only the last of two equal keys.
struct Members<'a>(Vec<String>, Vec<&'a RawValue>);

impl<'de> Deserialize<'de> for Members<'de> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_map(Self(Vec::new(), Vec::new()))
    }
}

impl<'de> Visitor<'de> for Members<'de> {
    type Value = Self;

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("an object")
    }

    fn visit_map<A: MapAccess<'de>>(mut self, mut map: A) -> Result<Self, A::Error> {
        while let Some((key, value)) = map.next_entry()? {
            self.0.push(key);
            self.1.push(value);
        }
        Ok(self)
    }
}
