//! What a user's roles add up to.

use super::{
    actions::Action,
    grants::{HeldRole, Scope},
    policy::{Effect, Facts, PROJECT_NAME, Policy},
    roles::SECURITY_ADMINISTRATOR,
};
use crate::model::ids::ProjectId;

#[derive(Clone, Debug)]
pub struct Permissions {
    pub is_owner: bool,
    pub roles: Vec<HeldRole>,
}

impl Permissions {
    /// The roles that hold in `scope`, each once. IAM itself goes by those in `Scope::Account`.
    pub fn roles_in(&self, scope: Scope) -> Vec<&HeldRole> {
        let mut roles: Vec<_> = self.roles.iter().filter(|role| role.scope.includes(scope)).collect();
        roles.sort_by_key(|role| role.id);
        roles.dedup_by_key(|role| role.id);
        roles
    }

    pub fn is_security_administrator(&self) -> bool {
        self.is_owner || in_iam(&self.roles).any(|role| role.id == SECURITY_ADMINISTRATOR)
    }

    pub fn can_enter(&self, project: ProjectId) -> bool {
        self.is_security_administrator() || self.roles.iter().any(|role| role.scope.includes(Scope::Project(project)))
    }

    /// `None` if no policy speaks of `action`. Deny wins, but never applies to the owner.
    pub fn decide(&self, action: Action, facts: &Facts) -> Option<Effect> {
        if self.is_owner {
            return Some(Effect::Allow);
        }
        let effects = in_iam(&self.roles).filter_map(|role| role.policy.decide(action, facts));
        effects.max_by_key(|effect| *effect == Effect::Deny)
    }

    /// The first of `roles` that would escalate this user's privileges: one that they do not hold there, or one
    /// that could give someone else what a Deny or a condition keeps from them, now or later.
    pub fn first_beyond<'a>(&self, roles: &'a [HeldRole], facts: &Facts) -> Option<&'a HeldRole> {
        if self.is_security_administrator() {
            return None;
        }
        let is_held =
            |role: &HeldRole| self.roles.iter().any(|own| own.id == role.id && own.scope.includes(role.scope));
        let gives_more =
            |role: &&HeldRole| Action::ALL.iter().any(|&action| self.is_exceeded_by(&role.policy, action, facts));
        roles.iter().find(|role| !is_held(role)).or_else(|| in_iam(roles).find(gives_more))
    }

    /// Whether someone who held only `policy` could do more with `action` than this user can.
    fn is_exceeded_by(&self, policy: &Policy, action: Action, facts: &Facts) -> bool {
        let may_be_denied = |action| in_iam(&self.roles).any(|own| own.policy.may_deny(action));
        policy.may_allow(action)
            && (self.decide(action, facts) != Some(Effect::Allow)
                || may_be_denied(action)
                || action.limited_by().is_some_and(|limit| may_be_denied(limit) && !policy.always_denies(limit))
                || (action.names_projects() && self.depend_on_project_names()))
    }

    /// If they do, naming a project would let this user meet a condition of their own policies.
    pub fn depend_on_project_names(&self) -> bool {
        self.roles.iter().any(|role| role.policy.depends_on(PROJECT_NAME))
    }
}

fn in_iam(roles: &[HeldRole]) -> impl Iterator<Item = &HeldRole> {
    roles.iter().filter(|role| role.scope.includes(Scope::Account))
}
