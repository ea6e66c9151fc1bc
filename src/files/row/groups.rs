//! The groups in a cell, each under the whole of its name.

use std::collections::HashMap;

use serde_json::Value;

use crate::{
    files::cells,
    model::{
        error::{Error, Result},
        text::{Label, fold},
    },
};

const STRONG_SEPARATORS: [char; 4] = [';', '\n', '\r', '|'];
/// What PowerShell writes in place of a list.
const TYPE_NAMES: [&str; 5] = [
    "Microsoft.ActiveDirectory.Management.",
    "System.Object[]",
    "System.String[]",
    "System.Collections.",
    "System.DirectoryServices.",
];

struct Group {
    name: String,
    /// In the source, if the file gives it.
    id: Option<String>,
}

pub fn parse(text: &str) -> Result<Vec<Label>> {
    read(text)?.into_iter().map(|group| Label::parse_group("groups", group.name)).collect()
}

/// Whether a group's name reads back from a list with separators.
pub fn is_plain(name: &Label) -> bool {
    let name = name.as_str();
    !name.contains(STRONG_SEPARATORS)
        && !name.contains(',')
        && !name.starts_with('[')
        && cells::trim(name) == name
        && !is_lost(name)
}

fn is_lost(text: &str) -> bool {
    TYPE_NAMES.iter().any(|name| text.starts_with(name)) || text.ends_with("...}") || text.ends_with("…}")
}

fn read(text: &str) -> Result<Vec<Group>> {
    let text = cells::trim(text);
    if is_lost(text) {
        let complaint = "holds PowerShell's summary of a list, so the groups are lost; \
            export the column with -join ';', or remove it";
        return Err(Error::invalid("groups", complaint));
    }
    let mut groups = if text.starts_with('[') && text.ends_with(']') {
        let items = serde_json::from_str::<Vec<Value>>(text).ok();
        let groups = items.and_then(|items| items.iter().map(from_json).collect::<Option<Vec<_>>>());
        groups.ok_or_else(|| Error::invalid("groups", r#"must look like a; b or ["a", "b"]"#))?
    } else {
        split(text).into_iter().map(|name| Group { name: cells::trim(name).to_owned(), id: None }).collect()
    };
    groups.retain(|group| !group.name.is_empty());
    Ok(groups)
}

/// A name, or an object as SCIM, Microsoft Graph, Okta and authentik write one.
fn from_json(item: &Value) -> Option<Group> {
    let first = |paths: &[&str]| paths.iter().find_map(|path| item.pointer(path)?.as_str());
    let name = first(&["", "/path", "/name", "/display", "/displayName", "/profile/name", "/GroupName", "/value"])?;
    Some(Group { name: name.trim().to_owned(), id: first(&["/id", "/pk", "/value"]).map(str::to_owned) })
}

/// The comma separates only if nothing else does, and never the parts of a distinguished name or of a path.
fn split(text: &str) -> Vec<&str> {
    if is_distinguished(text) {
        split_distinguished(text)
    } else if text.contains(STRONG_SEPARATORS) {
        text.split(STRONG_SEPARATORS).collect()
    } else if text.starts_with('/') {
        split_where(text, |at, c| c == ',' && text[at + 1..].trim_start().starts_with('/'))
    } else {
        text.split(',').collect()
    }
}

fn is_distinguished(text: &str) -> bool {
    text.split(',').skip(1).any(|part| attribute(part).is_some())
}

/// The `OU` of `OU=Staff`.
fn attribute(part: &str) -> Option<&str> {
    let (name, _) = part.trim_start().split_at_checked(part.trim_start().bytes().take(8).position(|it| it == b'=')?)?;
    Some(name).filter(|name| !name.is_empty() && name.bytes().all(|byte| byte.is_ascii_alphabetic()))
}

/// Names that were joined with commas or spaces part where a root such as `DC=org` is followed by a `CN`.
fn split_distinguished(text: &str) -> Vec<&str> {
    let is_one_of = |name: Option<&str>, names: &[&str]| {
        names.iter().any(|it| name.is_some_and(|name| it.eq_ignore_ascii_case(name)))
    };
    let (mut current, mut is_escaped) = (attribute(text), false);
    split_where(text, |at, c| {
        let next = || attribute(&text[at + c.len_utf8()..]);
        let is_literal = std::mem::replace(&mut is_escaped, c == '\\');
        let is_at_root = is_one_of(current, &["dc", "o", "c"]);
        let ends_name = match c {
            _ if is_literal => return false,
            ';' | '\n' | '\r' => true,
            '|' => is_at_root || current.is_none() || next().is_some(),
            ' ' => is_at_root && is_one_of(next(), &["cn"]),
            ',' => {
                (is_at_root && (next().is_none() || is_one_of(next(), &["cn"])))
                    || (current.is_none() && next().is_some())
            }
            _ => return false,
        };
        if ends_name || (c == ',' && next().is_some()) {
            current = next();
        }
        ends_name
    })
}

/// `is_separator` is true only of characters of one byte.
fn split_where(text: &str, mut is_separator: impl FnMut(usize, char) -> bool) -> Vec<&str> {
    let (mut parts, mut start) = (Vec::new(), 0);
    for (at, _) in text.char_indices().filter(|(at, c)| is_separator(*at, *c)) {
        parts.push(&text[start..at]);
        start = at + 1;
    }
    parts.push(&text[start..]);
    parts
}

/// Finds two groups of the source that would have one name here.
pub struct Known {
    /// In a list that people type, `Staff` and `staff` are one group.
    is_export: bool,
    /// With the first row of each.
    by_key: HashMap<String, (Group, usize)>,
}

impl Known {
    pub fn new(is_export: bool) -> Self {
        Self { is_export, by_key: HashMap::new() }
    }

    /// Returns a name in the cell that another group has, and the row of that group.
    pub fn add(&mut self, row: usize, text: &str) -> Option<(String, usize)> {
        if !self.is_export && !text.contains(['/', '{']) {
            return None;
        }
        for group in read(text).ok()? {
            let Some((known, first)) = self.by_key.get(&fold(&group.name)) else {
                self.by_key.insert(fold(&group.name), (group, row));
                continue;
            };
            let is_case_sensitive = (self.is_export || group.name.starts_with('/')) && !is_distinguished(&group.name);
            let has_other_id = known.id.as_ref().zip(group.id.as_ref()).is_some_and(|(known, own)| known != own);
            if has_other_id || (is_case_sensitive && known.name != group.name) {
                return Some((group.name, *first));
            }
        }
        None
    }
}
