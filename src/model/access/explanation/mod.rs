//! Why a user may or may not do something.
//!
//! The result comes from the verdict that a request would get. The statements are only its evidence.

mod assuming;
mod combining;
mod notes;
mod words;

use std::sync::Arc;

use super::{
    actions::Action,
    grants::{Assignment, HeldRole, Scope},
    permissions::Permissions,
    policy::{Bearing, Clause, Effect, Facts, Finding, Verdict},
    projects::Project,
};
use crate::model::{
    error::{Error, Result},
    ids::RoleId,
    text::check_line,
    users::User,
};

/// How many statements an explanation shows, those that decide first, and how many grants of each.
const MOST_EVIDENCE: usize = 100;

/// What a user's roles say about every action, in one request that is supposed.
pub struct Assessment {
    pub user: User,
    pub permissions: Permissions,
    /// The project that the token is for.
    pub project: Option<Project>,
    pub has_second_factor: bool,
    pub verdict: Verdict,
    pub roles: Vec<AssessedRole>,
}

pub struct AssessedRole {
    pub id: RoleId,
    pub name: Arc<str>,
    pub display_name: String,
    /// Those that reach the user.
    pub grants: Vec<Assignment>,
    scopes: Vec<Scope>,
    clauses: Vec<Clause>,
    findings: Vec<Finding>,
}

struct Statement<'a> {
    role: &'a AssessedRole,
    clause: &'a Clause,
    finding: &'a Finding,
}

impl AssessedRole {
    /// `held` are the user's holdings of this one role.
    pub fn new(held: &[HeldRole], display_name: String, grants: Vec<Assignment>, facts: &Facts) -> Option<Self> {
        let HeldRole { id, name, policy, .. } = held.first()?;
        let scopes = held.iter().map(|role| role.scope).collect();
        let (clauses, findings) = (policy.clauses(), policy.findings(facts));
        Some(Self { id: *id, name: name.clone(), display_name, grants, scopes, clauses, findings })
    }

    fn statements(&self) -> impl Iterator<Item = Statement<'_>> {
        self.clauses.iter().zip(&self.findings).map(|(clause, finding)| Statement { role: self, clause, finding })
    }

    fn holds_in(&self, scope: Scope) -> bool {
        self.scopes.iter().any(|own| own.includes(scope))
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reason {
    Owner,
    Allowed,
    NeedsNoAllow,
    Denied,
    NotAllowed,
    NeedsSecurityAdministrator,
    UserDisabled,
    NoRoleInProject,
    ProjectSuspended,
    OtherService,
    DependsOnAgency,
}

impl Reason {
    /// `None` if iamd cannot tell.
    pub fn allows(self) -> Option<bool> {
        match self {
            Self::Owner | Self::Allowed | Self::NeedsNoAllow => Some(true),
            Self::Denied
            | Self::NotAllowed
            | Self::NeedsSecurityAdministrator
            | Self::UserDisabled
            | Self::NoRoleInProject
            | Self::ProjectSuspended => Some(false),
            Self::OtherService | Self::DependsOnAgency => None,
        }
    }
}

/// The part that a statement about the action plays.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Part {
    Decides,
    Overruled,
    NotEvaluated,
    Undecidable,
    ConditionNotMet,
    OtherResource,
    OtherScope,
}

pub struct Evidence<'a> {
    pub role: &'a AssessedRole,
    pub clause: &'a Clause,
    pub part: Part,
    /// Whether it denies only because iamd cannot evaluate it.
    is_precaution: bool,
    /// Where the role must be held to count.
    scope: Scope,
}

impl<'a> Evidence<'a> {
    /// Those through which the role counts, or all if it does not.
    pub fn grants(&self) -> impl Iterator<Item = &'a Assignment> {
        let counts = |it: &&Assignment| self.part == Part::OtherScope || it.grant.scope.includes(self.scope);
        self.role.grants.iter().filter(counts).take(MOST_EVIDENCE)
    }
}

pub struct Explanation<'a> {
    pub assessment: &'a Assessment,
    pub action: String,
    /// `None` for another service's.
    own_action: Option<Action>,
    pub reason: Reason,
    pub evidence: Vec<Evidence<'a>>,
    /// How many more statements speak of the action.
    omitted: usize,
}

impl Assessment {
    /// `action` is a whole name, in any case.
    pub fn explain(&self, action: &str) -> Result<Explanation<'_>> {
        check_line("action", action, 1..=128)?;
        if let Some(known) = Action::ALL.iter().find(|known| known.name().eq_ignore_ascii_case(action)) {
            return Ok(self.explain_own(*known));
        }
        let lower_case = action.to_ascii_lowercase();
        if lower_case.starts_with("iam:") || !action.contains(':') || action.contains('*') {
            let distance = |known: &&Action| strsim::levenshtein(&known.name().to_ascii_lowercase(), &lower_case);
            let nearest = Action::ALL.iter().min_by_key(distance).map_or("", |known| known.name());
            return Err(Error::invalid("action", format!("must be one action that exists, such as {nearest}")));
        }
        let scope = self.project.as_ref().map_or(Scope::Account, |project| Scope::Project(project.id));
        let evidence = self.roles.iter().flat_map(|role| {
            let part = if role.holds_in(scope) { Part::NotEvaluated } else { Part::OtherScope };
            let about_it = role.clauses.iter().filter(|clause| clause.names(action));
            about_it.map(move |clause| Evidence { role, clause, part, is_precaution: false, scope })
        });
        Ok(self.explanation(action, None, self.obstacle().unwrap_or(Reason::OtherService), evidence.collect()))
    }

    pub fn explain_own(&self, action: Action) -> Explanation<'_> {
        let (allowing, denying) = (action.allowed_by(), action.stopped_by());
        let is_about_it = |finding: &Finding| {
            let actions = if finding.effect == Effect::Allow { &allowing } else { &denying };
            actions.iter().any(|action| finding.actions.contains(*action))
        };
        let statements = self.roles.iter().flat_map(AssessedRole::statements);
        let statements: Vec<_> = statements.filter(|statement| is_about_it(statement.finding)).collect();

        let mut reason = self.obstacle().unwrap_or_else(|| self.decide(action));
        if allowing.contains(&Action::Assume) {
            reason = assuming::refine(reason, &statements);
        }
        let evidence = statements.into_iter().map(|Statement { role, clause, finding }| {
            let part = match (finding.bearing, finding.effect, reason) {
                _ if !role.holds_in(Scope::Account) => Part::OtherScope,
                (_, Effect::Allow, Reason::Allowed) | (_, Effect::Deny, Reason::Denied) if finding.counts => {
                    Part::Decides
                }
                (_, _, Reason::DependsOnAgency) if finding.counts || clause.names_agencies() => Part::NotEvaluated,
                _ if finding.counts => Part::Overruled,
                (Bearing::Applies | Bearing::Undecidable, ..) => Part::Undecidable,
                (Bearing::ConditionNotMet, ..) => Part::ConditionNotMet,
                (Bearing::OtherResource, ..) => Part::OtherResource,
            };
            let is_precaution = finding.bearing == Bearing::Undecidable;
            Evidence { role, clause, part, is_precaution, scope: Scope::Account }
        });
        self.explanation(action.name(), Some(action), reason, evidence.collect())
    }

    /// What keeps the user from getting such a token at all.
    fn obstacle(&self) -> Option<Reason> {
        if !self.user.enabled {
            return Some(Reason::UserDisabled);
        }
        let project = self.project.as_ref()?;
        if project.suspended_at.is_some() {
            return Some(Reason::ProjectSuspended);
        }
        (!self.permissions.can_enter(project.id)).then_some(Reason::NoRoleInProject)
    }

    fn decide(&self, action: Action) -> Reason {
        let has = |effect, actions: Vec<Action>| actions.iter().any(|action| self.verdict.on(*action) == Some(effect));
        if has(Effect::Deny, action.stopped_by()) {
            Reason::Denied
        } else if action.needs_security_administrator() && !self.permissions.is_security_administrator() {
            Reason::NeedsSecurityAdministrator
        } else if has(Effect::Allow, action.allowed_by()) {
            if self.permissions.is_owner { Reason::Owner } else { Reason::Allowed }
        } else if action.needs_no_allow() {
            Reason::NeedsNoAllow
        } else {
            Reason::NotAllowed
        }
    }

    fn explanation<'a>(
        &'a self,
        action: &str,
        own_action: Option<Action>,
        reason: Reason,
        mut evidence: Vec<Evidence<'a>>,
    ) -> Explanation<'a> {
        evidence.sort_by_key(|it| it.part);
        let omitted = evidence.len().saturating_sub(MOST_EVIDENCE);
        evidence.truncate(MOST_EVIDENCE);
        Explanation { assessment: self, action: action.to_owned(), own_action, reason, evidence, omitted }
    }
}
