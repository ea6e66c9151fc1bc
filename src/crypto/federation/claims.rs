//! What a provider says about a person, in the form that mappings read.

use std::collections::BTreeMap;

use super::require;
use crate::model::error::Result;

const MOST_VALUES: usize = 1000;
const MOST_BYTES: usize = 64 << 10;
/// The cloud's documentation spells it both ways.
const SUBJECT_NAMES: [&str; 2] = ["__NAMEID__", "_NAMEID_"];

/// No list is empty, and no value.
pub type Attributes = BTreeMap<String, Vec<String>>;

#[derive(Debug)]
pub struct Claims {
    /// `sub` or `NameID`.
    pub subject: String,
    pub attributes: Attributes,
}

pub(super) struct Attribute<'a> {
    pub name: &'a str,
    /// Finds the values too, unless it is another attribute's name.
    pub friendly_name: Option<&'a str>,
    pub values: Vec<String>,
}

impl Claims {
    pub(super) fn new(subject: String, mut given: Vec<Attribute<'_>>) -> Result<Self> {
        for attribute in &mut given {
            attribute.values.retain(|value| !value.is_empty());
        }
        check_limits(&given)?;

        let mut attributes = Attributes::new();
        // Names come second, so that they replace friendly names.
        let mut by_name = Attributes::new();
        for Attribute { name, friendly_name, values } in given {
            if let Some(friendly_name) = friendly_name {
                attributes.entry(friendly_name.to_owned()).or_default().extend_from_slice(&values);
            }
            by_name.entry(name.to_owned()).or_default().extend(values);
        }
        attributes.extend(by_name);
        attributes.retain(|_, values| !values.is_empty());
        attributes.extend(SUBJECT_NAMES.map(|name| (name.to_owned(), vec![subject.clone()])));
        Ok(Self { subject, attributes })
    }
}

fn check_limits(given: &[Attribute<'_>]) -> Result<()> {
    let values = || given.iter().flat_map(|attribute| &attribute.values);
    let names = given.iter().map(|attribute| attribute.name.len() + attribute.friendly_name.map_or(0, str::len));
    require(values().count() <= MOST_VALUES, "the attributes have more than 1000 values")?;
    require(names.chain(values().map(String::len)).sum::<usize>() <= MOST_BYTES, "the attributes exceed 64 KiB")?;
    // PostgreSQL has no such character, so no name could be looked up by the value.
    require(!values().any(|value| value.contains('\0')), "an attribute has a NUL character")
}

/// Whether it can be a subject, which goes into the audit trail as it is.
pub(super) fn is_one_line(text: &str, longest: usize) -> bool {
    (1..=longest).contains(&text.chars().count()) && !text.contains(char::is_control)
}
