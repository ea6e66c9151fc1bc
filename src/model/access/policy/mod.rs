//! Policy documents: what they may contain, and what they say about a request.

mod assuming;
mod condition;
mod findings;
mod parse;
mod patterns;
mod position;
#[cfg(test)]
mod tests;
mod wording;

use std::sync::OnceLock;

pub use condition::{Facts, PROJECT_NAME};
pub use findings::{Bearing, Finding};
pub use position::{Misprint, Position};
use serde_json::value::RawValue;
pub use wording::Clause;

use self::{assuming::AgencyPattern, condition::Condition};
use super::actions::{Action, ActionSet};

#[derive(Clone, Debug)]
pub struct Policy {
    /// As it was given, to be returned unchanged. Text takes a fraction of the memory of a tree.
    document: Box<RawValue>,
    /// Read when first needed, which a listing never does.
    statements: OnceLock<Vec<Statement>>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Effect {
    Allow,
    Deny,
}

/// What any number of statements say about every action.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Verdict {
    pub allowed: ActionSet,
    pub denied: ActionSet,
}

impl Verdict {
    pub const ALLOW_ALL: Self = Self { allowed: ActionSet::ALL, denied: ActionSet::NONE };

    pub fn union(self, other: Self) -> Self {
        Self { allowed: self.allowed.union(other.allowed), denied: self.denied.union(other.denied) }
    }

    /// What is left of this verdict under that of a session policy.
    pub fn within(self, limit: Self) -> Self {
        Self { allowed: self.allowed.intersection(limit.allowed), denied: self.denied.union(limit.denied) }
    }

    /// `None` if no statement speaks of `action`. Deny wins.
    pub fn on(self, action: Action) -> Option<Effect> {
        if self.denied.contains(action) {
            return Some(Effect::Deny);
        }
        self.allowed.contains(action).then_some(Effect::Allow)
    }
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

#[derive(Clone, Debug)]
struct Statement {
    effect: Effect,
    actions: ActionSet,
    covers_iam_resources: Truth,
    /// From `Resource.uri`.
    agencies: Vec<AgencyPattern>,
    conditions: Vec<Condition>,
}

impl Statement {
    fn holds(&self, facts: &Facts) -> Truth {
        self.conditions.iter().map(|it| it.holds(facts)).fold(Truth::Yes, Truth::min)
    }

    /// `holds` is the truth of its conditions.
    fn verdict(&self, holds: Truth) -> Verdict {
        self.verdict_if(holds.min(self.covers_iam_resources))
    }

    fn verdict_if(&self, applies: Truth) -> Verdict {
        match (self.effect, applies) {
            (Effect::Allow, Truth::Yes) => Verdict { allowed: self.actions, ..Verdict::default() },
            (Effect::Deny, Truth::Yes | Truth::Unknown) => Verdict { denied: self.actions, ..Verdict::default() },
            (Effect::Allow, Truth::No | Truth::Unknown) | (Effect::Deny, Truth::No) => Verdict::default(),
        }
    }
}

impl Policy {
    pub fn document(&self) -> &RawValue {
        &self.document
    }

    fn sum(&self, holds: impl Fn(&Statement) -> Truth) -> Verdict {
        let about_iam = self.statements().iter().filter(|statement| !statement.actions.is_empty());
        about_iam.map(|statement| statement.verdict(holds(statement))).fold(Verdict::default(), Verdict::union)
    }

    /// What it says about a request.
    pub fn evaluate(&self, facts: &Facts) -> Verdict {
        self.sum(|statement| statement.holds(facts))
    }

    /// What it says about every request.
    pub fn certain(&self) -> Verdict {
        self.sum(|statement| statement.conditions.is_empty().into())
    }

    /// What it may say, for some user at some time.
    pub fn possible(&self) -> Verdict {
        let Verdict { allowed, denied } = self.sum(|_| Truth::Yes);
        Verdict { allowed: allowed.without(self.certain().denied), denied }
    }

    /// What it does not allow at every request, as a session policy must.
    pub fn may_withhold(&self) -> ActionSet {
        ActionSet::ALL.without(self.certain().allowed).union(self.possible().denied)
    }

    pub fn has_deny(&self) -> bool {
        self.statements().iter().any(|statement| statement.effect == Effect::Deny)
    }

    pub fn has_conditions(&self) -> bool {
        self.statements().iter().any(|statement| !statement.conditions.is_empty())
    }

    pub fn depends_on(&self, lower_case_key: &str) -> bool {
        let mut conditions = self.statements().iter().flat_map(|statement| &statement.conditions);
        conditions.any(|condition| condition.key() == lower_case_key)
    }
}

impl PartialEq for Policy {
    fn eq(&self, other: &Self) -> bool {
        std::ptr::eq(self, other) || self.document.get() == other.document.get()
    }
}
