//! Who is asking, and what they may do.

use std::sync::Arc;

use super::{Iam, ReadAhead};
use crate::model::{
    access::{
        actions::Action,
        authority::Authority,
        confinement::OWN_CREDENTIALS,
        identity::Identity,
        policy::{Effect, Verdict},
        principal::{Credential, Principal},
    },
    accounts::{Account, address_lists::Channel, protect_policy::is_always_sensitive},
    audit::{Event, Origin, Record},
    clock::Time,
    credentials::{
        delegated::TemporaryKey,
        tokens::{Token, TokenDigest},
    },
    error::{Code, Error, Result},
    ids::{AccountId, UserId},
    users::User,
};

/// A caller with more policies that have conditions lets other requests go first between them.
const POLICIES_AT_ONCE: usize = 8;

/// Only the service makes one, from a credential that it has checked.
#[derive(Clone)]
pub struct Caller {
    pub(super) authority: Arc<Authority>,
    pub(super) origin: Origin,
    /// The live token that the request asks about, if it names one.
    pub(super) subject: Option<(TokenDigest, Arc<Token>)>,
    pub(super) read_ahead: ReadAhead,
}

impl Caller {
    pub(super) fn operator(account: Account, now: Time) -> Self {
        let authority = Authority::new(Principal::Operator(Arc::new(account)), Verdict::ALLOW_ALL, None);
        Self { authority: Arc::new(authority), origin: Origin::local(now), subject: None, read_ahead: ReadAhead::NONE }
    }

    pub(super) fn principal(&self) -> &Principal {
        &self.authority.principal
    }

    /// The caller's account, for what all of its users may see. Everything else goes through `require`.
    pub fn account(&self) -> &Account {
        self.principal().account()
    }

    pub fn is(&self, user: UserId) -> bool {
        self.principal().user_id() == Some(user)
    }

    /// For a call that is about the caller's own user.
    pub fn user_id(&self) -> Result<UserId> {
        self.principal().user_id().ok_or_else(|| Error::forbidden("this call is for users only"))
    }

    pub fn token(&self) -> Option<&Token> {
        self.principal().credential()?.token()
    }

    /// For all but the few calls that an unscoped token serves.
    pub fn require_scope(&self) -> Result<()> {
        if self.token().is_some_and(Token::is_unscoped) {
            return Err(Error::forbidden("this token is unscoped; get a scoped one with the login method token"));
        }
        Ok(())
    }

    /// When the caller gave their second factor.
    pub fn mfa_at(&self) -> Option<Time> {
        self.principal().credential()?.mfa_at()
    }

    /// `None` for the operator.
    pub(super) fn channel(&self) -> Option<Channel> {
        self.principal().credential().map(Credential::channel)
    }

    pub(super) fn now(&self) -> Time {
        self.origin.now
    }

    pub fn may(&self, action: Action) -> bool {
        self.authority.decide(action) == Some(Effect::Allow)
    }

    pub fn is_denied(&self, action: Action) -> bool {
        self.authority.decide(action) == Some(Effect::Deny)
    }

    pub(super) fn require(&self, action: Action) -> Result<&Account> {
        match self.authority.decide(action) {
            Some(Effect::Allow) if is_always_sensitive(action) => self.require_recent_code().map(|()| self.account()),
            Some(Effect::Allow) => Ok(self.account()),
            Some(Effect::Deny) if self.authority.withholds(action) => Err(confined(&format!("use {}", action.name()))),
            Some(Effect::Deny) => Err(Error::forbidden(format!("a policy denies you {}", action.name()))),
            None => Err(Error::forbidden(format!("you lack the permission {}", action.name()))),
        }
    }

    /// For an action that needs no Allow of its own.
    pub(super) fn require_not_denied(&self, action: Action) -> Result<&Account> {
        if self.is_denied(action) { self.require(action) } else { Ok(self.account()) }
    }

    /// For what users can always learn about themselves.
    pub(super) fn require_unless_self(&self, action: Action, user: UserId) -> Result<&Account> {
        if self.is(user) && self.authority.is_within_session(action) {
            Ok(self.account())
        } else {
            self.require(action)
        }
    }

    /// For what users may do for themselves unless a policy denies it.
    pub(super) fn require_or_self_service(&self, action: Action, user: UserId) -> Result<&Account> {
        if OWN_CREDENTIALS.contains(action) {
            self.require_lasting_credential(user, "access keys or second factor")?;
        }
        let is_self_service = self.is(user) && self.authority.is_within_session(action);
        if is_self_service { self.require_not_denied(action) } else { self.require(action) }
    }

    /// A temporary key must not give its user a way in that outlasts it.
    pub(super) fn require_lasting_credential(&self, user: UserId, what: &str) -> Result<()> {
        if self.is(user) && self.temporary_key().is_some() {
            return Err(Error::forbidden(format!("a temporary key cannot change its own user's {what}")));
        }
        Ok(())
    }

    pub(super) fn require_unconfined(&self, operation: &str) -> Result<()> {
        if self.authority.is_confined() { Err(confined(operation)) } else { Ok(()) }
    }

    /// Whoever has assumed the calling agency, if they are of its own account.
    pub(super) fn local_assumer(&self) -> Option<&Identity> {
        let assumer = &*self.principal().identity()?.agency()?.assumed_by;
        (assumer.account.id == self.account().id).then_some(assumer)
    }

    pub(super) fn temporary_key(&self) -> Option<&TemporaryKey> {
        self.principal().credential()?.temporary_key()
    }

    pub(super) fn require_operator(&self, operation: &str) -> Result<()> {
        if matches!(self.principal(), Principal::Operator(_)) {
            return Ok(());
        }
        Err(Error::forbidden(format!("only the operator can {operation}, on the command line")))
    }

    pub(super) fn require_security_administrator(&self, operation: &str) -> Result<()> {
        self.authority.require_security_administrator(operation)
    }

    /// A write with this record commits only while the caller's credential and rights are as they were checked.
    pub(super) fn record(&self, event: Event) -> Record {
        let record = self.origin.record(self.account().id, self.principal().actor(), event);
        let temporary_key = self.temporary_key().map(|key| key.access.clone());
        Record { temporary_key, authority: Some(self.authority.clone()), ..record }
    }
}

fn confined(operation: &str) -> Error {
    Error::forbidden(format!("an agency, or a key with a session policy, cannot {operation}"))
}

impl Iam {
    /// The caller behind a credential that has been checked, unless the account's address list refuses them.
    pub(super) async fn caller(
        &self,
        identity: Arc<Identity>,
        credential: Credential,
        origin: Origin,
    ) -> Result<Caller> {
        let facts = identity.facts(&credential, origin.now);
        let verdict = self.add_up(identity.account.id, identity.permissions.verdicts(&facts)).await?;
        let session = identity.permissions.session_policy().map(|policy| policy.evaluate(&facts));
        if !self.may_assume(&identity, credential.mfa_at(), origin.now).await? {
            return Err(Error::forbidden("you lack the permission iam:tokens:assume for this agency"));
        }
        let authority = Arc::new(Authority::new(Principal::Identified(identity, credential), verdict, session));
        self.store.check_address_of(&authority.principal, &origin).await?;
        Ok(Caller { authority, origin, subject: None, read_ahead: ReadAhead::NONE })
    }

    /// Whether whoever has assumed this agency may do so now. True of anyone who is no agency.
    pub(super) async fn may_assume(&self, identity: &Identity, mfa_at: Option<Time>, now: Time) -> Result<bool> {
        let Some(agency) = identity.agency() else { return Ok(true) };
        Ok(Box::pin(self.add_up(agency.assumed_by.account.id, agency.verdicts(now, mfa_at))).await?.allows_assuming())
    }

    async fn add_up(&self, account: AccountId, mut parts: impl Iterator<Item = Verdict>) -> Result<Verdict> {
        let mut verdict = parts.by_ref().take(POLICIES_AT_ONCE + 1).fold(Verdict::default(), Verdict::union);
        if parts.size_hint().0 > 0 {
            let _turn = Box::pin(self.long_evaluations.take(account)).await?;
            for part in parts {
                verdict = verdict.union(part);
                tokio::task::yield_now().await;
            }
        }
        Ok(verdict)
    }

    /// For what nobody can do for another user, whatever their permissions.
    pub(super) async fn require_self<'a>(
        &self,
        caller: &'a Caller,
        action: Action,
        user: UserId,
    ) -> Result<&'a Account> {
        if !caller.is(user) {
            self.user(caller, user).await?;
            return Err(Error::forbidden("this call is for your own user only"));
        }
        caller.require_or_self_service(action, user)
    }

    pub async fn may_manage(&self, caller: &Caller, user: &User) -> Result<bool> {
        match self.require_to_manage(caller, user).await {
            Err(refusal) if refusal.code == Code::Forbidden => Ok(false),
            outcome => outcome.map(|()| true),
        }
    }

    pub(super) async fn require_to_manage(&self, caller: &Caller, user: &User) -> Result<()> {
        let authority = &caller.authority;
        if caller.is(user.id) || authority.is_security_administrator() {
            return authority.require_to_manage(user.id, user.is_owner, &[]);
        }
        let (is_owner, roles) = self.store.rights_of(&caller.read_ahead, user).await?;
        authority.require_to_manage(user.id, is_owner, roles.all())
    }
}
