//! What a user's roles add up to.

use std::sync::Arc;

use super::{
    actions::{Action, ActionSet},
    confinement::Confinement,
    grants::{HeldRole, Scope},
    policy::{Effect, Facts, PROJECT_NAME, Policy, Verdict},
    roles::SECURITY_ADMINISTRATOR,
};
use crate::model::ids::{AgencyId, ProjectId, RoleId};

/// Someone's roles, with all that can be worked out before a request comes.
#[derive(Debug, Default)]
pub struct RoleSet {
    /// In the order of id and scope, each once.
    held: Vec<HeldRole>,
    /// The scopes in which there is any role, in order.
    scopes: Vec<Scope>,
    certain: Verdict,
    possible: Verdict,
    /// The policies that must be asked about each request.
    conditional: Vec<Arc<Policy>>,
    /// Those that speak of assuming agencies.
    on_assuming: Vec<Arc<Policy>>,
    depends_on_project_names: bool,
}

impl RoleSet {
    pub fn new(mut held: Vec<HeldRole>) -> Self {
        held.sort_by_key(|role| (role.id, role.scope));
        held.dedup_by_key(|role| (role.id, role.scope));
        let mut set = Self { scopes: held.iter().map(|role| role.scope).collect(), ..Self::default() };
        set.scopes.sort();
        set.scopes.dedup();
        for grants in held.chunk_by(|a, b| a.id == b.id) {
            let policy = &grants[0].policy;
            set.depends_on_project_names |= policy.depends_on(PROJECT_NAME);
            if in_iam(grants).next().is_some() {
                set.certain = set.certain.union(policy.certain());
                set.possible = set.possible.union(policy.possible());
                set.conditional.extend(policy.has_conditions().then(|| policy.clone()));
                set.on_assuming.extend(policy.speaks_of_assuming().then(|| policy.clone()));
            }
        }
        Self { held, ..set }
    }

    pub fn all(&self) -> &[HeldRole] {
        &self.held
    }

    /// The grant of a role that holds in `scope`.
    fn find(&self, id: RoleId, scope: Scope) -> Option<&HeldRole> {
        let exactly = |scope| self.held.binary_search_by_key(&(id, scope), |role| (role.id, role.scope)).ok();
        exactly(scope).or_else(|| exactly(Scope::AllProjects)).map(|index| &self.held[index])
    }

    /// Whether `role` is held there, and still has the same policy.
    fn has(&self, role: &HeldRole) -> bool {
        self.find(role.id, role.scope).is_some_and(|own| own.policy == role.policy)
    }
}

#[derive(Clone, Debug)]
pub struct Permissions {
    pub is_owner: bool,
    pub roles: Arc<RoleSet>,
    pub confinement: Option<Confinement>,
}

impl Permissions {
    /// The roles that hold in `scope`, each once. IAM itself goes by those in `Scope::Account`.
    pub fn roles_in(&self, scope: Scope) -> Vec<&HeldRole> {
        let mut roles: Vec<_> = self.roles.held.iter().filter(|role| role.scope.includes(scope)).collect();
        roles.dedup_by_key(|role| role.id);
        roles
    }

    pub fn is_security_administrator(&self) -> bool {
        self.confinement.is_none() && self.holds_security_administrator()
    }

    fn holds_security_administrator(&self) -> bool {
        self.is_owner || self.roles.find(SECURITY_ADMINISTRATOR, Scope::Account).is_some()
    }

    pub fn session_policy(&self) -> Option<&Policy> {
        match &self.confinement {
            Some(Confinement::SessionPolicy(policy)) => Some(policy),
            Some(Confinement::Agency) | None => None,
        }
    }

    pub fn can_enter(&self, project: ProjectId) -> bool {
        let has_role_in = |scope| self.roles.scopes.binary_search(&scope).is_ok();
        self.holds_security_administrator() || has_role_in(Scope::AllProjects) || has_role_in(Scope::Project(project))
    }

    /// The parts whose union is the verdict on a request. There is one for each policy with conditions, so that the
    /// caller can pause between them. No Deny applies to the owner.
    pub fn verdicts(&self, facts: &Facts) -> impl Iterator<Item = Verdict> {
        let (certain, conditional) = if self.is_owner {
            (Verdict::ALLOW_ALL, &[][..])
        } else {
            (self.roles.certain, &self.roles.conditional[..])
        };
        std::iter::once(certain).chain(conditional.iter().map(|policy| policy.evaluate(facts)))
    }

    /// The same for assuming one agency, which alone among the actions can be allowed for some resources only.
    pub fn verdicts_on_assuming(&self, facts: Facts, id: AgencyId, name: &str) -> impl Iterator<Item = Verdict> {
        let policies = if self.is_owner { &[][..] } else { &self.roles.on_assuming[..] };
        let of_owner = self.is_owner.then_some(Verdict::ALLOW_ALL);
        of_owner.into_iter().chain(policies.iter().map(move |policy| policy.evaluate_assuming(&facts, id, name)))
    }

    /// The first of `roles` that would escalate this user's privileges: one that they do not hold there, or one
    /// that could give someone else what a Deny or a condition keeps from them, now or later. `verdict` is theirs.
    pub fn first_beyond<'a>(&self, roles: &'a [HeldRole], verdict: Verdict) -> Option<&'a HeldRole> {
        if self.is_security_administrator() {
            return None;
        }
        let gives_more = |role: &&HeldRole| self.is_exceeded_by(&role.policy, verdict);
        roles.iter().find(|role| !self.roles.has(role)).or_else(|| in_iam(roles).find(gives_more))
    }

    /// Whether someone who held only `policy` could do more with some action than this user can.
    fn is_exceeded_by(&self, policy: &Policy, verdict: Verdict) -> bool {
        let by_session = self.session_policy().map_or(ActionSet::NONE, Policy::may_withhold);
        let may_be_denied = self.roles.possible.denied.union(verdict.denied).union(by_session);
        let always_denied = policy.certain().denied;
        if policy.allows_some_agencies() {
            let may_be_kept_out = !may_be_denied.intersection(ActionSet::ASSUMING).is_empty();
            if may_be_kept_out || policy.has_conditions() {
                return true;
            }
        }
        let limits = self.roles.possible.denied.union(verdict.denied);
        let limits = self.session_policy().map_or(limits, |policy| limits.union(policy.possible().denied));
        let sheds = |limit: Action| limits.contains(limit) && !always_denied.contains(limit);
        policy.possible().allowed.iter().any(|action| {
            verdict.on(action) != Some(Effect::Allow)
                || may_be_denied.contains(action)
                || action.limited_by().is_some_and(sheds)
                || (action.names_projects() && self.depend_on_project_names())
        })
    }

    /// If they do, naming a project would let this user meet a condition of their own policies.
    pub fn depend_on_project_names(&self) -> bool {
        self.roles.depends_on_project_names
    }

    /// Whether a change of the request's facts, such as the user's name, could change the verdict.
    pub fn depend_on_facts(&self) -> bool {
        (!self.is_owner && !self.roles.conditional.is_empty())
            || self.session_policy().is_some_and(Policy::has_conditions)
    }

    /// Whether all that `earlier` allowed is still allowed. A new role that only gives takes nothing away.
    pub fn cover(&self, earlier: &Self) -> bool {
        // A confined owner hands out only the roles that they hold.
        if (self.is_owner || earlier.is_owner) && (self.confinement.is_none() || !self.is_owner) {
            return self.is_owner;
        }
        let keeps_all = self.is_security_administrator() || earlier.roles.held.iter().all(|role| self.roles.has(role));
        let restricts = |role: &HeldRole| {
            role.policy.has_deny() || (role.policy.depends_on(PROJECT_NAME) && !self.is_security_administrator())
        };
        keeps_all && !self.roles.held.iter().any(|role| !earlier.roles.has(role) && restricts(role))
    }
}

fn in_iam(roles: &[HeldRole]) -> impl Iterator<Item = &HeldRole> {
    roles.iter().filter(|role| role.scope.includes(Scope::Account))
}
