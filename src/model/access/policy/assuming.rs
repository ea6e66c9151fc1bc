//! What a policy says about assuming an agency: the one action for which `Resource.uri` is evaluated.

use super::{Effect, Facts, Policy, Statement, Truth, Verdict, patterns::Pattern};
use crate::model::{access::actions::ActionSet, ids::AgencyId, text::fold};

#[derive(Clone, Debug)]
pub(super) enum AgencyPattern {
    Id(AgencyId),
    /// Folded.
    Name(Pattern),
    /// Not of the form `/iam/agencies/X`.
    Unknown,
}

impl AgencyPattern {
    pub fn new(uri: &str) -> Self {
        let Some(named) = uri.strip_prefix("/iam/agencies/").map(fold) else { return Self::Unknown };
        named.parse().map_or_else(|_| Self::Name(Pattern::new(&named)), Self::Id)
    }

    fn covers(&self, id: AgencyId, folded_name: &str) -> Truth {
        match self {
            Self::Id(named) => (*named == id).into(),
            Self::Name(pattern) => pattern.matches(folded_name).into(),
            Self::Unknown => Truth::Unknown,
        }
    }
}

impl Verdict {
    /// Either spelling of the action allows, and a Deny of either wins.
    pub fn allows_assuming(self) -> bool {
        let has_it = |actions: ActionSet| !actions.intersection(ActionSet::ASSUMING).is_empty();
        has_it(self.allowed) && !has_it(self.denied)
    }
}

impl Policy {
    fn statements_on_assuming(&self) -> impl Iterator<Item = &Statement> {
        self.statements().iter().filter(|statement| !statement.actions.intersection(ActionSet::ASSUMING).is_empty())
    }

    pub fn speaks_of_assuming(&self) -> bool {
        self.statements_on_assuming().next().is_some()
    }

    /// Whether it allows assuming agencies that it names, which its verdicts on other requests leave out.
    pub fn allows_some_agencies(&self) -> bool {
        self.statements_on_assuming().any(|it| it.effect == Effect::Allow && !it.agencies.is_empty())
    }

    pub fn evaluate_assuming(&self, facts: &Facts, id: AgencyId, name: &str) -> Verdict {
        let name = fold(name);
        let verdicts = self.statements_on_assuming().map(|statement| {
            let covers = statement.agencies.iter().map(|pattern| pattern.covers(id, &name)).max();
            statement.verdict_if(statement.holds(facts).min(covers.unwrap_or(statement.covers_iam_resources)))
        });
        verdicts.fold(Verdict::default(), Verdict::union)
    }
}
