//! What each statement of a policy contributes to its verdict.

use super::{Effect, Facts, Policy, Truth};
use crate::model::access::actions::ActionSet;

/// Whether a statement counts in a request.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Bearing {
    Applies,
    /// A Deny counts, and an Allow does not.
    Undecidable,
    ConditionNotMet,
    OtherResource,
}

#[derive(Clone, Copy, Debug)]
pub struct Finding {
    pub effect: Effect,
    /// Those of IAM that it speaks of.
    pub actions: ActionSet,
    pub bearing: Bearing,
    /// Whether its actions are in the policy's verdict.
    pub counts: bool,
}

impl Policy {
    /// One for each statement, in order. `evaluate` is the sum of those that count.
    pub fn findings(&self, facts: &Facts) -> Vec<Finding> {
        let findings = self.statements().iter().map(|statement| {
            let holds = statement.holds(facts);
            let bearing = match (statement.covers_iam_resources, holds) {
                (Truth::No, _) => Bearing::OtherResource,
                (_, Truth::No) => Bearing::ConditionNotMet,
                (Truth::Unknown, _) | (_, Truth::Unknown) => Bearing::Undecidable,
                (Truth::Yes, Truth::Yes) => Bearing::Applies,
            };
            let counts = statement.verdict(holds) != Default::default();
            Finding { effect: statement.effect, actions: statement.actions, bearing, counts }
        });
        findings.collect()
    }
}
