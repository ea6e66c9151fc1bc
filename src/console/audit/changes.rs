//! What an event changed, as text.

use serde_json::{Map, Value};

/// A side that had no value, or an empty one, is `None`.
pub struct Change {
    pub field: String,
    pub before: Option<String>,
    pub after: Option<String>,
}

impl Change {
    pub fn list(changes: &Map<String, Value>) -> Vec<Self> {
        let changes = changes.iter().map(|(field, change)| Self {
            field: field.clone(),
            before: plain(&change["old"]),
            after: plain(&change["new"]),
        });
        changes.filter(|change| change.before.is_some() || change.after.is_some()).collect()
    }
}

fn plain(value: &Value) -> Option<String> {
    match value {
        Value::Null => None,
        Value::String(text) => Some(text.clone()).filter(|text| !text.is_empty()),
        other => Some(other.to_string()),
    }
}
