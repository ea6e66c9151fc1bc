//! Reads a policy from the text that a person typed, and finds the place of a fault in it.

use std::collections::BTreeMap;

use serde_json::value::RawValue;

use super::Policy;
use crate::model::{error::Error, json};

const WHOLE: &str = "policy";

/// Both count from 1, and the column counts characters.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Position {
    pub line: usize,
    pub column: usize,
}

#[derive(Debug)]
pub struct Misprint {
    pub error: Error,
    /// `None` if the document as a whole is at fault.
    pub position: Option<Position>,
}

impl Policy {
    pub fn from_text(text: &str) -> Result<Self, Box<Misprint>> {
        let document = json::parse(text, WHOLE).map_err(|error| in_syntax(text, error))?;
        Self::parse(document).map_err(|error| {
            let position = offset_of(text, &error).map(|offset| Position::at(text, offset));
            Box::new(Misprint { error, position })
        })
    }
}

impl Position {
    fn at(text: &str, offset: usize) -> Self {
        let before = &text[..text.floor_char_boundary(offset)];
        let line = before.rsplit('\n').next().unwrap_or_default();
        Self { line: before.matches('\n').count() + 1, column: line.chars().count() + 1 }
    }
}

/// The parser ends its message with a line, and a column in bytes.
fn in_syntax(text: &str, error: Error) -> Box<Misprint> {
    let split = error.message.rsplit_once(" at line ").and_then(|(message, place)| {
        let (line, column) = place.split_once(" column ")?;
        let (line, column) = (line.parse::<usize>().ok()?, column.parse::<usize>().ok()?);
        let start: usize = text.split_inclusive('\n').take(line.saturating_sub(1)).map(str::len).sum();
        Some((message.to_owned(), Position::at(text, start + column.saturating_sub(1))))
    });
    Box::new(match split {
        Some((message, position)) => Misprint { error: Error { message, ..error }, position: Some(position) },
        None => Misprint { error, position: None },
    })
}

/// Follows the error's path as far as the document goes, and then to the key or the item that the message quotes.
fn offset_of(text: &str, error: &Error) -> Option<usize> {
    let (_, mut path) = error.field.as_deref()?.split_once(WHOLE)?;
    let root = text.trim();
    let mut value = root;
    // A key may contain a dot, so the longest one that fits is meant.
    while let Some((step, child)) = children(value).into_iter().rfind(|(step, _)| is_next(step, path)) {
        (path, value) = (&path[step.len()..], child);
    }
    let quoted = children(value).into_iter().find_map(|(step, child)| match step.strip_prefix('.') {
        Some(key) if error.message.contains(&format!("unknown key {key:?}")) => {
            let key_start = text[..offset_in(text, child)].rfind(&format!("\"{key}\""));
            Some(key_start.unwrap_or(offset_in(text, child)))
        }
        None if error.message.contains(&format!("has {child},")) => Some(offset_in(text, child)),
        _ => None,
    });
    quoted.or((value.len() < root.len()).then(|| offset_in(text, value)))
}

fn is_next(step: &str, path: &str) -> bool {
    path.strip_prefix(step).is_some_and(|rest| rest.is_empty() || rest.starts_with(['.', '[']))
}

/// Each with its step in a path, such as `.Effect` or `[0]`. Keys come in order, so a longer one after its prefix.
fn children(value: &str) -> Vec<(String, &str)> {
    if let Ok(items) = serde_json::from_str::<Vec<&RawValue>>(value) {
        return items.into_iter().enumerate().map(|(index, item)| (format!("[{index}]"), item.get())).collect();
    }
    let entries = serde_json::from_str::<BTreeMap<String, &RawValue>>(value).unwrap_or_default();
    entries.into_iter().map(|(key, child)| (format!(".{key}"), child.get())).collect()
}

/// `part` is a slice of `text`.
fn offset_in(text: &str, part: &str) -> usize {
    part.as_ptr().addr() - text.as_ptr().addr()
}
