//! What a provider says about a person.

use std::collections::BTreeMap;

use serde_json::Value;

use crate::model::error::{Error, Result};

/// No value is empty.
pub type Attributes = BTreeMap<String, Vec<String>>;

const MOST_VALUES: usize = 1000;
const MOST_BYTES: usize = 64 * 1024;
const SUBJECT_ALIASES: [&str; 2] = ["__NAMEID__", "_NAMEID_"];

/// Attributes on which to try a mapping: an object like an ID token's claims, with the subject in `sub` or `NameID`.
pub fn read_sample(sample: &Value) -> Result<Attributes> {
    let example = r#"must be an object, such as {"sub": "ines", "teams": ["web", "ops"]}"#;
    let sample = sample.as_object().ok_or_else(|| Error::invalid("attributes", example))?;
    let mut attributes: Attributes = sample.iter().map(|(name, value)| (name.clone(), texts(value))).collect();
    attributes.retain(|_, values| !values.is_empty());
    let values = || attributes.values().flatten();
    if values().count() > MOST_VALUES || values().map(String::len).sum::<usize>() > MOST_BYTES {
        return Err(Error::invalid("attributes", format!("must have at most {MOST_VALUES} values and 64 KiB")));
    }
    let subject = ["sub", "NameID"].iter().chain(&SUBJECT_ALIASES).find_map(|name| attributes.get(*name)).cloned();
    if let Some(subject) = subject {
        attributes.extend(SUBJECT_ALIASES.map(|alias| (alias.to_owned(), subject.clone())));
    }
    Ok(attributes)
}

fn texts(value: &Value) -> Vec<String> {
    let items = value.as_array().map_or(std::slice::from_ref(value), Vec::as_slice);
    let text = |item: &Value| match item {
        Value::String(text) => Some(text.clone()),
        Value::Bool(_) | Value::Number(_) => Some(item.to_string()),
        Value::Null | Value::Array(_) | Value::Object(_) => None,
    };
    items.iter().filter_map(text).filter(|text| !text.is_empty()).collect()
}
