//! From a user's object to cells. A member of an inner object is a column such as `profile.login`.

use std::{borrow::Cow, collections::HashMap};

use anyhow::Result;

use super::values::{Members, elements, string};
use crate::files::{
    grid::printable,
    mapping::{Assignment, Chosen, Column, Meaning},
    raw::{Cell, Kind, MOST_COLUMNS, RawTable},
    status::{self, Doubt},
};

const DEEPEST: u8 = 3;
/// The path of each inner key repeats the outer one.
const LONGEST_OUTER_KEY: usize = 256;

pub struct Reader<'a> {
    choices: &'a [Assignment],
    chosen: Chosen,
    /// Whether an inner key deserves a column. The others go under their outermost key.
    is_notable: HashMap<String, bool>,
}

type Found<'u> = Vec<(usize, Cow<'u, str>, Kind)>;

impl<'a> Reader<'a> {
    pub fn new(choices: &'a [Assignment]) -> Self {
        Self { choices, chosen: Chosen::new(choices), is_notable: HashMap::new() }
    }

    pub fn add(&mut self, line: usize, user: &str, table: &mut RawTable) -> Result<()> {
        let Some(Members(members)) = Members::parse(user) else {
            return table.push_broken(line, "a user must be an object".to_owned());
        };
        let (mut found, mut columns) = (Found::with_capacity(members.len()), Vec::with_capacity(members.len()));
        for (key, value) in &members {
            columns.extend(self.collect(key, value, 1, table, &mut found)?);
        }
        columns.retain(|at| !matches!(table.sources[*at].meaning, Meaning::Unused | Meaning::Doubtful(_)));
        columns.sort_unstable();
        if let Some(twice) = columns.windows(2).find(|pair| pair[0] == pair[1]) {
            let key = printable(&table.sources[twice[0]].heading);
            return table.push_broken(line, format!("the keys {key} and {key} stand for the same field"));
        }
        table.push(line, found.iter().map(|(column, text, kind)| Cell { column: *column, text, kind: *kind }))
    }

    /// Returns the column of `key`, unless its value is taken apart.
    fn collect<'u>(
        &mut self,
        key: &str,
        json: &'u str,
        depth: u8,
        table: &mut RawTable,
        found: &mut Found<'u>,
    ) -> Result<Option<usize>> {
        let is_opened = || depth < DEEPEST && key.len() <= LONGEST_OUTER_KEY && !self.chosen.has(key);
        let Some(members) = inner_members(json).filter(|_| is_opened()) else {
            let column = table.keyed_source(key, self.choices)?;
            let source = &table.sources[column];
            let takes_lists = source.choices.iter().filter_map(|choice| choice.field).any(|it| it.name() == "groups")
                || matches!(
                    source.meaning,
                    Meaning::Value(Column::Groups | Column::PasswordHash | Column::PwdStatus, _)
                );
            let value = match source.meaning {
                _ if takes_lists => json,
                // A directory can have several, of which the first is the main one.
                Meaning::Value(Column::Email | Column::Phone, _) if json.starts_with('[') => {
                    elements(json).next().filter(|first| first.starts_with('"')).unwrap_or_else(|| single(json))
                }
                _ => single(json),
            };
            found.extend(cell(value).map(|(text, kind)| (column, text, kind)));
            return Ok(Some(column));
        };
        for (inner, value) in members {
            let path = format!("{key}.{inner}");
            if value.starts_with('{') || self.is_notable(&path, value) {
                self.collect(&path, value, depth + 1, table, found)?;
            } else {
                let outermost = if depth == 1 { key } else { key.split('.').next().unwrap_or(key) };
                // It is named as unused, so it must not be taken for a field.
                let is_field = !matches!(self.meaning(outermost, table), Meaning::Unused | Meaning::Doubtful(_));
                table.keyed_source(if is_field { &path } else { outermost }, self.choices)?;
            }
        }
        Ok(None)
    }

    fn meaning(&self, key: &str, table: &RawTable) -> Meaning {
        table.source_with_key(key).map_or_else(|| Meaning::of(key), |source| source.meaning)
    }

    fn is_notable(&mut self, path: &str, json: &str) -> bool {
        let known = self.is_notable.get(path).copied().unwrap_or_else(|| {
            let is_notable = !matches!(Meaning::of(path), Meaning::Unused | Meaning::Doubtful(Doubt::IfSaidSo))
                || ["profile.", "Attributes."].iter().any(|container| path.starts_with(container))
                || self.chosen.has(path);
            if self.is_notable.len() < MOST_COLUMNS {
                self.is_notable.insert(path.to_owned(), is_notable);
            }
            is_notable
        });
        known || string(single(json)).is_some_and(|text| status::says_off(&text))
    }
}

/// The members of an object, or the attributes that Cognito lists as names and values.
fn inner_members(json: &str) -> Option<Vec<(Cow<'_, str>, &str)>> {
    let attribute = |item| {
        let item = Members::parse(item)?;
        Some((string(item.get("Name")?)?, item.get("Value")?))
    };
    let members = match json.as_bytes().first() {
        // It may stand for one value, as a time does in FreeIPA.
        Some(b'{') if single(json) == json => Members::parse(json)?.0,
        Some(b'[') if json.contains("\"Name\"") => elements(json).map(attribute).collect::<Option<_>>()?,
        _ => return None,
    };
    Some(members).filter(|members| !members.is_empty())
}

/// The one value that stands for a list: a directory's only value, or the primary one of SCIM.
fn single(json: &str) -> &str {
    let value_of = |item: &Members<'_>| ["value", "address", "number"].iter().any(|key| item.get(key).is_some());
    if let Some(wrapper) = json.contains("__datetime__").then(|| Members::parse(json)).flatten() {
        // As FreeIPA writes a time.
        return wrapper.get("__datetime__").unwrap_or(json);
    }
    if !json.starts_with('[') {
        return json;
    }
    let mut items = elements(json);
    match (items.next(), items.next()) {
        (None, _) => return "null",
        (Some(only), None) if !only.starts_with(['[', '{']) => return only,
        (Some(only), None) if only.starts_with('{') && single(only) != only => return single(only),
        _ => {}
    }
    let merit = |item: &Members<'_>| (item.get("type") != Some("\"mobile\""), item.get("primary") != Some("true"));
    let best = elements(json).filter_map(Members::parse).filter(value_of).min_by_key(merit);
    best.and_then(|item| item.get("value").or(item.get("address")).or(item.get("number"))).unwrap_or(json)
}

/// `json` is a valid value, so its first character tells its type.
fn cell(json: &str) -> Option<(Cow<'_, str>, Kind)> {
    let kind = match json.chars().next()? {
        'n' => return None,
        '"' => match string(json) {
            Some(text) => return (!text.is_empty()).then_some((text, Kind::Text)),
            None => Kind::BadEscape,
        },
        't' | 'f' => Kind::Flag,
        '{' if json[1..].trim_start() == "}" => return None,
        '[' | '{' => Kind::List,
        _ if json.contains(['.', 'e', 'E']) => Kind::Fraction,
        _ => Kind::Integer,
    };
    Some((json.into(), kind))
}
