//! A mapping: rules under a name, which protocols refer to.

use std::collections::BTreeMap;

use serde_json::{Value, json};

use super::{check_id, rules::Rules};
use crate::model::{
    audit::{Audited, Target},
    error::{Error, Result},
    ids::AccountId,
    text::{fold, validated_text},
};

pub const MOST_MAPPINGS: usize = 200;
const MOST_WARNINGS: usize = 20;

validated_text! {
    /// A mapping's id in the API.
    MappingName
}

impl MappingName {
    pub fn parse(text: String) -> Result<Self> {
        check_id(&text, 128).map(|()| Self(text))
    }

    /// A protocol's `mapping_id`, where `""` is none.
    pub fn parse_reference(text: String) -> Result<Option<Self>> {
        match check_id(&text, 128) {
            _ if text.is_empty() => Ok(None),
            Ok(()) => Ok(Some(Self(text))),
            Err(_) => Err(Self::not_found(&text)),
        }
    }

    pub fn not_found(text: &str) -> Error {
        Error { field: Some("mapping_id".to_owned()), ..Error::not_found("mapping", text) }
    }
}

#[derive(Clone, Debug)]
pub struct Mapping {
    pub account_id: AccountId,
    pub name: MappingName,
    pub rules: Rules,
}

/// An account's groups by the keys of their names, each with whether it has Security Administrator.
pub type GroupDirectory = BTreeMap<String, bool>;

impl Mapping {
    pub fn warnings(&self, groups: &GroupDirectory) -> Vec<String> {
        let strong: Vec<_> = groups.iter().filter(|(_, is_strong)| **is_strong).map(|(key, _)| key).collect();
        let (mut grave, mut harmless) = (Vec::new(), Vec::new());
        for (number, template) in self.rules.group_templates() {
            let text = template.as_str();
            let Some((start, end)) = template.around_placeholder().map(|(start, end)| (fold(start), fold(end))) else {
                if !groups.contains_key(&fold(text)) {
                    harmless.push(format!("rule {number} names the group {text:?}, which does not exist"));
                }
                continue;
            };
            let fits =
                |key: &str| key.len() > start.len() + end.len() && key.starts_with(&start) && key.ends_with(&end);
            if let Some(group) = strong.iter().find(|key| fits(key)) {
                grave.push(format!(
                    "in rule {number}, {text:?} can yield the group {group:?}, which has Security Administrator: \
                     whoever sets that attribute at the provider can administer the account",
                ));
            }
        }
        let more = (grave.len() + harmless.len()).saturating_sub(MOST_WARNINGS);
        let rest = (more > 0).then(|| format!("there are {more} more warnings"));
        grave.into_iter().chain(harmless).take(MOST_WARNINGS).chain(rest).collect()
    }
}

impl Audited for Mapping {
    fn target(&self) -> Target {
        Target::new("mapping", &self.name, &self.name)
    }

    fn fields(&self) -> Value {
        json!({"rules": self.rules.document()})
    }
}
