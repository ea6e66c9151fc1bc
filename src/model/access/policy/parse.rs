//! Reads a policy document within the cloud's limits.

use std::{ops::RangeInclusive, sync::OnceLock};

use serde_json::{
    Map, Value,
    value::{RawValue, to_raw_value},
};

use super::{
    AgencyPattern, Condition, Effect, Policy, Statement, Truth,
    patterns::{self, Pattern},
};
use crate::model::{
    access::actions::ActionSet,
    error::{Code, Error, Result},
    text::{check_length, check_line},
};

impl Policy {
    pub fn parse(document: Value) -> Result<Self> {
        let text = to_raw_value(&document).map_err(Error::internal)?;
        check_length(Code::InvalidValue, "policy", text.get(), 0..=6144)?;
        Ok(Self { document: text, statements: statements(&document)?.into() })
    }

    /// A document from the database, which `parse` has accepted.
    pub fn stored(text: String) -> Result<Self> {
        Ok(Self { document: RawValue::from_string(text).map_err(Error::internal)?, statements: OnceLock::new() })
    }

    /// Reads the statements now, and not in the middle of a request that needs them.
    pub fn read_now(self) -> Self {
        self.statements();
        self
    }

    /// A document that is shown but says nothing about IAM.
    pub fn inert(document: &Value) -> Result<Self> {
        Ok(Self { document: to_raw_value(document).map_err(Error::internal)?, statements: Vec::new().into() })
    }

    /// The same statements under the cloud's own wording.
    pub fn shown_as(self, document: &Value) -> Result<Self> {
        Ok(Self { statements: self.statements, ..Self::inert(document)? })
    }

    pub(super) fn statements(&self) -> &[Statement] {
        self.statements.get_or_init(|| {
            let read = serde_json::from_str(self.document.get()).ok().and_then(|document| statements(&document).ok());
            // It was edited in the database, and may have been meant to deny anything.
            read.unwrap_or_else(|| {
                let (effect, actions) = (Effect::Deny, ActionSet::ALL);
                let (agencies, conditions) = (Vec::new(), Vec::new());
                vec![Statement { effect, actions, covers_iam_resources: Truth::Unknown, agencies, conditions }]
            })
        })
    }
}

fn statements(document: &Value) -> Result<Vec<Statement>> {
    object("policy", document, &["Version", "Statement"])?;
    if document["Version"] != "1.1" {
        return Err(Error::invalid("policy.Version", "must be \"1.1\""));
    }
    let statements = array("policy.Statement", &document["Statement"], 1..=8)?.iter().enumerate();
    statements.map(|(index, value)| statement(&format!("policy.Statement[{index}]"), value)).collect()
}

fn statement(path: &str, value: &Value) -> Result<Statement> {
    object(path, value, &["Sid", "Effect", "Action", "NotAction", "Resource", "Condition"])?;
    let effect = match value["Effect"].as_str().map(str::to_ascii_lowercase).as_deref() {
        Some("allow") => Effect::Allow,
        Some("deny") => Effect::Deny,
        _ => return Err(Error::invalid(&format!("{path}.Effect"), "must be Allow or Deny")),
    };
    if !value["Sid"].is_null() {
        string(&format!("{path}.Sid"), &value["Sid"], 128)?;
    }
    let not_action = !value["NotAction"].is_null();
    if not_action && !value["Action"].is_null() {
        return Err(Error::invalid(path, "must not have both Action and NotAction"));
    }
    let key = if not_action { "NotAction" } else { "Action" };
    let listed = actions(&format!("{path}.{key}"), &value[key])?;
    let uris = value["Resource"]["uri"].as_array().into_iter().flatten();
    Ok(Statement {
        effect,
        actions: if not_action { ActionSet::ALL.without(listed) } else { listed },
        covers_iam_resources: resources(&format!("{path}.Resource"), &value["Resource"])?,
        agencies: uris.filter_map(Value::as_str).map(AgencyPattern::new).collect(),
        conditions: conditions(&format!("{path}.Condition"), &value["Condition"])?,
    })
}

fn actions(path: &str, value: &Value) -> Result<ActionSet> {
    let is_allowed = |c: char| c.is_ascii_alphanumeric() || "*:_-./".contains(c);
    let listed = strings(path, value, 1..=100, 128)?;
    match listed.iter().find(|action| !action.chars().all(is_allowed)) {
        Some(action) => {
            Err(Error::invalid(path, format!("has {action:?}, which is not of the form service:type:action")))
        }
        None => Ok(patterns::matching(&listed)),
    }
}

/// iamd's operations name no resource, so it can only tell "all of IAM" from "none of it".
fn resources(path: &str, value: &Value) -> Result<Truth> {
    let coverage = |resource: &str| {
        let mut parts = resource.split(':');
        let service = parts.next().unwrap_or_default().to_ascii_lowercase();
        if !Pattern::new(&service).matches("iam") {
            Truth::No
        } else if resource.ends_with('*') && parts.all(|part| matches!(part, "" | "*")) {
            Truth::Yes
        } else {
            Truth::Unknown
        }
    };
    match value {
        Value::Null => Ok(Truth::Yes),
        Value::Object(_) => {
            object(path, value, &["uri"])?;
            strings(&format!("{path}.uri"), &value["uri"], 1..=20, 1500).map(|_| Truth::Unknown)
        }
        _ => Ok(strings(path, value, 1..=10, 1500)?.into_iter().map(coverage).fold(Truth::No, Truth::max)),
    }
}

fn conditions(path: &str, value: &Value) -> Result<Vec<Condition>> {
    let mut conditions = Vec::new();
    if value.is_null() {
        return Ok(conditions);
    }
    for (operator, keys) in entries(path, value, 0..=10)? {
        check_line(&format!("an operator in {path}"), operator, 1..=128)?;
        let path = format!("{path}.{operator}");
        for (key, values) in entries(&path, keys, 1..=10)? {
            check_line(&format!("a key in {path}"), key, 1..=128)?;
            let values = strings(&format!("{path}.{key}"), values, 1..=100, 1024)?;
            conditions.push(Condition::new(operator, key, &values));
        }
    }
    Ok(conditions)
}

/// An unknown key is refused: it may be a misspelt restriction.
fn object(path: &str, value: &Value, known: &[&str]) -> Result<()> {
    match entries(path, value, 0..=usize::MAX)?.keys().find(|key| !known.contains(&key.as_str())) {
        Some(key) => Err(Error::invalid(path, format!("has the unknown key {key:?}; it takes {}", known.join(", ")))),
        None => Ok(()),
    }
}

fn entries<'a>(path: &str, value: &'a Value, count: RangeInclusive<usize>) -> Result<&'a Map<String, Value>> {
    let entries = value.as_object().ok_or_else(|| Error::invalid(path, "must be an object"))?;
    check_count(path, entries.len(), count).map(|()| entries)
}

fn array<'a>(path: &str, value: &'a Value, count: RangeInclusive<usize>) -> Result<&'a [Value]> {
    let items = value.as_array().ok_or_else(|| Error::invalid(path, "must be an array"))?;
    check_count(path, items.len(), count).map(|()| items.as_slice())
}

fn strings<'a>(path: &str, value: &'a Value, count: RangeInclusive<usize>, longest: usize) -> Result<Vec<&'a str>> {
    let items = array(path, value, count)?.iter().enumerate();
    items.map(|(index, item)| string(&format!("{path}[{index}]"), item, longest)).collect()
}

fn string<'a>(path: &str, value: &'a Value, longest: usize) -> Result<&'a str> {
    let text = value.as_str().ok_or_else(|| Error::invalid(path, "must be a string"))?;
    check_line(path, text, 1..=longest).map(|()| text)
}

fn check_count(path: &str, count: usize, limits: RangeInclusive<usize>) -> Result<()> {
    if limits.contains(&count) {
        return Ok(());
    }
    Err(Error::invalid(path, format!("must have {} to {} entries, not {count}", limits.start(), limits.end())))
}
