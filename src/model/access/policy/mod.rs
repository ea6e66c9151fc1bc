//! Policy documents: what they may contain, and what they say about a request.

mod condition;
mod parse;
#[cfg(test)]
mod tests;

pub use condition::{Facts, PROJECT_NAME};
use serde_json::Value;
use wildmatch::WildMatchPattern;

use self::condition::Condition;
use super::actions::Action;

#[derive(Clone, Debug)]
pub struct Policy {
    /// As it was given, to be returned unchanged.
    document: Value,
    statements: Vec<Statement>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Effect {
    Allow,
    Deny,
}

/// Whether a statement applies. The order makes `min` "and" and `max` "or".
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Truth {
    No,
    /// iamd cannot tell. Such a statement never allows, and always denies.
    Unknown,
    Yes,
}

impl From<bool> for Truth {
    fn from(holds: bool) -> Self {
        if holds { Self::Yes } else { Self::No }
    }
}

/// `*` is the only wildcard: the second one is a character that no document can contain.
type Pattern = WildMatchPattern<'*', '\0'>;

#[derive(Clone, Debug)]
struct Statement {
    effect: Effect,
    /// In lower case.
    actions: Vec<Pattern>,
    /// The actions are the ones that the statement is not about.
    not_action: bool,
    covers_iam_resources: Truth,
    conditions: Vec<Condition>,
}

impl Statement {
    fn is_about(&self, lower_case_action: &str) -> Truth {
        let listed = self.actions.iter().any(|pattern| pattern.matches(lower_case_action));
        Truth::from(listed != self.not_action).min(self.covers_iam_resources)
    }

    fn applies(&self, lower_case_action: &str, facts: &Facts) -> Truth {
        let conditions = self.conditions.iter().map(|condition| condition.holds(facts));
        conditions.fold(self.is_about(lower_case_action), Truth::min)
    }
}

impl Policy {
    pub fn document(&self) -> &Value {
        &self.document
    }

    fn with_effect(&self, effect: Effect) -> impl Iterator<Item = &Statement> {
        self.statements.iter().filter(move |statement| statement.effect == effect)
    }

    /// What this policy says of `action`, if anything. Deny wins.
    pub fn decide(&self, action: Action, facts: &Facts) -> Option<Effect> {
        let action = action.name().to_ascii_lowercase();
        if self.with_effect(Effect::Deny).any(|statement| statement.applies(&action, facts) != Truth::No) {
            return Some(Effect::Deny);
        }
        let allowed = self.with_effect(Effect::Allow).any(|statement| statement.applies(&action, facts) == Truth::Yes);
        allowed.then_some(Effect::Allow)
    }

    /// Whether there could be a user or a time for which this policy allows `action`.
    pub fn may_allow(&self, action: Action) -> bool {
        let name = action.name().to_ascii_lowercase();
        self.with_effect(Effect::Allow).any(|statement| statement.is_about(&name) == Truth::Yes)
            && !self.always_denies(action)
    }

    pub fn always_denies(&self, action: Action) -> bool {
        let action = action.name().to_ascii_lowercase();
        self.with_effect(Effect::Deny)
            .any(|statement| statement.conditions.is_empty() && statement.is_about(&action) != Truth::No)
    }

    /// Whether there could be a user or a time for which this policy denies `action`.
    pub fn may_deny(&self, action: Action) -> bool {
        let action = action.name().to_ascii_lowercase();
        self.with_effect(Effect::Deny).any(|statement| statement.is_about(&action) != Truth::No)
    }

    pub fn has_deny(&self) -> bool {
        self.with_effect(Effect::Deny).next().is_some()
    }

    pub fn depends_on(&self, lower_case_key: &str) -> bool {
        let mut conditions = self.statements.iter().flat_map(|statement| &statement.conditions);
        conditions.any(|condition| condition.key() == lower_case_key)
    }
}

impl PartialEq for Policy {
    fn eq(&self, other: &Self) -> bool {
        self.document == other.document
    }
}
