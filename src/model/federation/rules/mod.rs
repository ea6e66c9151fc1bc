//! The mapping language, which turns a provider's attributes into a name and groups.

mod evaluate;
mod parse;
mod pattern;
mod template;
#[cfg(test)]
mod tests;

use std::time::Instant;

use serde_json::Value;

pub use self::evaluate::Outcome;
use self::{
    pattern::{TIME_FOR_PATTERNS, compile},
    template::Template,
};
use crate::model::{
    accounts::Account,
    credentials::logins::Reference,
    error::{Error, Result},
};

#[derive(Clone, Debug)]
pub struct Rules {
    /// As it was sent.
    document: Value,
    rules: Vec<Rule>,
    /// Each `domain` in them.
    accounts: Vec<Reference>,
}

#[derive(Clone, Debug, Default)]
struct Rule {
    remote: Vec<Requirement>,
    user: Option<Template>,
    groups: Vec<Template>,
}

#[derive(Clone, Debug)]
struct Requirement {
    attribute: String,
    /// Without one, the attribute fills a placeholder.
    test: Option<Test>,
}

#[derive(Clone, Debug)]
struct Test {
    list: Vec<String>,
    /// `any_one_of`, and not `not_any_of`.
    wants_match: bool,
    is_regex: bool,
}

impl Rules {
    /// It compiles every pattern, which may take a while.
    pub fn parse(document: Value) -> Result<Self> {
        let (rules, deadline) = (Self::stored(document)?, Instant::now() + TIME_FOR_PATTERNS);
        for (number, rule) in (1..).zip(&rules.rules) {
            for pattern in rule.patterns() {
                if Instant::now() > deadline {
                    return Err(Error::invalid("rules", "must have patterns that compile within a second"));
                }
                compile(pattern).map_err(|reason| parse::fault(&format!("rule {number}"), &reason))?;
            }
        }
        Ok(rules)
    }

    /// Rules that have passed `parse` before.
    pub fn stored(document: Value) -> Result<Self> {
        let (rules, accounts) = parse::rules(&document)?;
        Ok(Self { document, rules, accounts })
    }

    pub fn document(&self) -> &Value {
        &self.document
    }

    pub fn check_account(&self, account: &Account) -> Result<()> {
        match self.accounts.iter().find(|named| !named.names(account)) {
            Some(other) => Err(Error::invalid(
                "rules",
                format!("must name no domain but this account, {}; they have {:?}", account.name, other.text()),
            )),
            None => Ok(()),
        }
    }

    /// Each with the number of its rule.
    pub(super) fn group_templates(&self) -> impl Iterator<Item = (usize, &Template)> {
        (1..).zip(&self.rules).flat_map(|(number, rule)| rule.groups.iter().map(move |template| (number, template)))
    }
}

impl Rule {
    fn patterns(&self) -> impl Iterator<Item = &String> {
        let tests = self.remote.iter().filter_map(|requirement| requirement.test.as_ref());
        tests.filter(|test| test.is_regex).flat_map(|test| &test.list)
    }
}
