//! What a request's principal was found to be allowed. A write commits only while that still holds.

use std::sync::{Mutex, PoisonError};

use super::{
    actions::{Action, ActionSet},
    confinement::{PARTLY_WITHHELD, WITHHELD},
    grants::HeldRole,
    permissions::Permissions,
    policy::{Effect, Verdict},
    principal::Principal,
};
use crate::model::{
    accounts::protect_policy::Restricted,
    error::{Error, Result},
    ids::UserId,
};

pub struct Authority {
    pub principal: Principal,
    verdict: Verdict,
    /// What a session policy leaves, also of what needs no role.
    within_session: ActionSet,
    /// The users who were found to be within the principal's rights.
    managed: Mutex<Vec<UserId>>,
    restricted: Mutex<Vec<Restricted>>,
}

impl Authority {
    /// `verdict` is what the principal's roles say about this request, and `session` what its session policy does.
    pub fn new(principal: Principal, verdict: Verdict, session: Option<Verdict>) -> Self {
        let session = session.unwrap_or(Verdict::ALLOW_ALL);
        let within_session = session.allowed.without(session.denied);
        Self {
            principal,
            verdict: verdict.within(session),
            within_session,
            managed: Mutex::default(),
            restricted: Mutex::default(),
        }
    }

    pub fn decide(&self, action: Action) -> Option<Effect> {
        if self.withholds(action) { Some(Effect::Deny) } else { self.verdict.on(action) }
    }

    pub fn is_confined(&self) -> bool {
        self.principal.permissions().is_some_and(|permissions| permissions.confinement.is_some())
    }

    /// Whether the kind of credential rules `action` out, whatever the roles.
    pub fn withholds(&self, action: Action) -> bool {
        WITHHELD.contains(action) && self.is_confined()
    }

    pub fn is_within_session(&self, action: Action) -> bool {
        self.within_session.contains(action)
    }

    pub fn is_owner(&self) -> bool {
        !self.is_confined() && self.principal.permissions().is_none_or(|permissions| permissions.is_owner)
    }

    pub fn is_security_administrator(&self) -> bool {
        self.principal.permissions().is_none_or(Permissions::is_security_administrator)
    }

    pub fn require_security_administrator(&self, operation: &str) -> Result<()> {
        if self.is_security_administrator() {
            return Ok(());
        }
        Err(Error::forbidden(format!("only a Security Administrator can {operation}")))
    }

    /// Taking a Deny away is a privilege escalation, and giving one can shut an administrator out.
    pub fn require_to_hand_out(&self, roles: &[HeldRole]) -> Result<()> {
        if !self.is_security_administrator() && roles.iter().any(|role| role.policy.has_deny()) {
            self.require_security_administrator("give or take a role that has a Deny")?;
        }
        // Whoever gets the role is not confined.
        let withheld = if self.is_confined() { WITHHELD.union(PARTLY_WITHHELD) } else { ActionSet::NONE };
        self.require_to_hold(
            roles,
            self.verdict.union(Verdict { denied: withheld, ..Verdict::default() }),
            "give or take the role",
        )
    }

    /// Whoever changes a user can become that user, so they must hold all that the user does. `roles` are the user's,
    /// and may be left out for a Security Administrator. The commit repeats this check.
    pub fn require_to_manage(&self, user: UserId, is_owner: bool, roles: &[HeldRole]) -> Result<()> {
        if is_owner && !self.is_owner() {
            return Err(Error::forbidden("only the account's owner can change the owner"));
        }
        if self.principal.user_id() == Some(user) {
            return Ok(());
        }
        self.require_to_hold(roles, self.verdict, "change a user with the role")?;
        let mut managed = self.managed.lock().unwrap_or_else(PoisonError::into_inner);
        if !managed.contains(&user) {
            managed.push(user);
        }
        Ok(())
    }

    /// For ending a token of someone who is no user.
    pub fn require_to_outrank(&self, roles: &[HeldRole]) -> Result<()> {
        self.require_to_hold(roles, self.verdict, "revoke a token with the role")
    }

    pub fn managed_users(&self) -> Vec<UserId> {
        self.managed.lock().unwrap_or_else(PoisonError::into_inner).clone()
    }

    /// Has the commit confirm that the account still allows `operation`.
    pub fn note(&self, operation: Restricted) {
        let mut restricted = self.restricted.lock().unwrap_or_else(PoisonError::into_inner);
        if !restricted.contains(&operation) {
            restricted.push(operation);
        }
    }

    pub fn restricted_operations(&self) -> Vec<Restricted> {
        self.restricted.lock().unwrap_or_else(PoisonError::into_inner).clone()
    }

    fn require_to_hold(&self, roles: &[HeldRole], verdict: Verdict, operation: &str) -> Result<()> {
        match self.principal.permissions().and_then(|own| own.first_beyond(roles, verdict)) {
            Some(role) => {
                self.require_security_administrator(&format!("{operation} {}, which is beyond your own", role.name))
            }
            None => Ok(()),
        }
    }
}
