//! Setting passwords. All hashing is done before a transaction begins.

use super::{admission::for_a_caller, logins::Attempt};
use crate::{
    model::{
        access::{actions::Action, principal::Credential},
        accounts::{Account, address_lists::Channel, password_policy::PasswordRules, protect_policy::OwnData},
        audit::{Audited, Event, Origin, Record},
        clock::Time,
        credentials::{
            logins::UserRef,
            passwords::{Password, PasswordChange, PasswordHash},
        },
        error::{Code, Error, Result},
        ids::UserId,
        users::User,
    },
    service::{Caller, Iam},
    store::Tx,
};

/// A password that meets the rules, hashed and compared with the user's recent ones.
pub(in crate::service) struct NewPassword {
    password: Password,
    hash: PasswordHash,
    is_recent: bool,
}

impl Iam {
    pub fn password_rules(&self, account: &Account) -> PasswordRules {
        let (max_length, blocklist) = (self.node.settings.passwords.max_length, self.node.blocklist.clone());
        PasswordRules { policy: account.password_policy.clone(), max_length, blocklist }
    }

    pub(in crate::service) async fn hash_first_password(
        &self,
        account: &Account,
        user: &User,
        password: &Password,
    ) -> Result<PasswordHash> {
        Ok(self.vet_password(account, user, password).await?.hash)
    }

    /// `user` is given as they will be after the change, but with their old password.
    pub(in crate::service) async fn vet_password(
        &self,
        account: &Account,
        user: &User,
        password: &Password,
    ) -> Result<NewPassword> {
        self.password_rules(account).check(password, user)?;
        let count = account.password_policy.number_of_recent_passwords_disallowed;
        let recent = user.password.as_ref().map(|stored| stored.recent(count)).unwrap_or_default();
        let password = password.clone();
        let vetted = self.node.hasher.run(account.id, move |argon| {
            // No early exit: the time taken must not tell of a match that the reply does not.
            let is_recent =
                recent.iter().try_fold(false, |found, hash| argon.verify(&password, hash).map(|same| found | same))?;
            Ok(NewPassword { hash: argon.hash(&password)?, password, is_recent })
        });
        vetted.await
    }

    /// An administrator's change that includes a password. `rule` makes the rest of the change.
    pub(in crate::service) async fn reset_password(
        &self,
        caller: &Caller,
        id: UserId,
        rule: impl AsyncFn(&User) -> Result<User>,
        password: &Password,
    ) -> Result<User> {
        let user = &self.store.user(caller.account().id, id).await?;
        let after = rule(user).await?;
        let account = caller.require_not_denied(Action::ResetPassword)?;
        if caller.is(id) {
            caller.require_not_denied(Action::UpdatePassword)?;
        }
        caller.require_to_change_own(OwnData::Password, id)?;
        caller.require_recent_code()?;
        let password = self.vet_password(account, &after, password).await?;

        let (mut tx, before) = self.store.lock_user(account.id, user.id).await?;
        check_password_unchanged(&before, user)?;
        tx.clear_lockout(user.into()).await?;
        let after = rule(&before).await?;
        self.commit_password(tx, account, (&before, after), password, caller.now(), |event| caller.record(event)).await
    }

    /// The original password is the credential, with a code if the user has login protection. A `caller` who is that
    /// user and gave a code at login needs none.
    pub async fn change_own_password(
        &self,
        origin: &Origin,
        caller: Option<&Caller>,
        id: UserId,
        change: PasswordChange,
    ) -> Result<User> {
        let attempt = self.start_attempt(origin, "change_password").await?;
        let channel = caller.and_then(Caller::channel).unwrap_or(Channel::Api);
        let Some(caller) = caller else { return self.replace_password(&attempt, channel, id, change, None).await };
        self.store.user(caller.account().id, id).await?;
        caller.require_unconfined("set a password")?;
        caller.require_lasting_credential(id, "password")?;
        let vouching = Some(caller).filter(|caller| caller.is(id) && caller.mfa_at().is_some());
        let outcome = self.replace_password(&attempt, channel, id, change, vouching).await;
        outcome.map_err(|refusal| for_a_caller(refusal, "original_password"))
    }

    /// `vouching` is the user with a credential for which they gave a code. It stands in for a code now.
    async fn replace_password(
        &self,
        attempt: &Attempt<'_>,
        channel: Channel,
        id: UserId,
        change: PasswordChange,
        vouching: Option<&Caller>,
    ) -> Result<User> {
        let origin = attempt.origin;
        let proven = self.check_password(attempt, channel, &UserRef::Id(id.to_string()), change.original).await?;
        let account = &proven.account;
        // Under a lock, the time that the next hashes take would give a right guess away.
        drop(self.admit(attempt, &proven).await?);
        // Nothing is said about the new password to someone whom a login would refuse.
        let vetted = self.vet_password(account, &proven.user, &change.password).await;
        let mut admitted = self.admit(attempt, &proven).await?;
        if vouching.is_none() {
            admitted = self.check_second_factor(admitted, change.code.as_ref()).await?;
        }
        let mfa_at = admitted.mfa_at;
        let (tx, user) = admitted.let_in().await?;

        let holder = match vouching {
            Some(caller) => caller.clone(),
            None => {
                let credential = Credential::Password { mfa_at, channel };
                self.caller(self.store.identity(account.id, id).await?, credential, origin.clone()).await?
            }
        };
        match check_may_choose_password(&holder, &user).and(vetted) {
            Ok(vetted) => {
                self.commit_own_password(tx, account, &user, vetted, origin.now, |event| holder.record(event)).await
            }
            Err(failure) if failure.code == Code::Unavailable => Err(failure),
            // The refusal tells that the original was right, so it must leave a trace.
            Err(refusal) => {
                tx.commit(holder.record(Event::new(attempt.verb, user.target()).failed("password_refused"))).await?;
                Err(refusal)
            }
        }
    }

    /// A password that users chose themselves need not be changed again.
    pub(in crate::service) async fn commit_own_password(
        &self,
        tx: Tx<'_>,
        account: &Account,
        user: &User,
        new: NewPassword,
        now: Time,
        record: impl Fn(Event) -> Record,
    ) -> Result<User> {
        let after = User { must_change_password: false, ..user.clone() };
        self.commit_password(tx, account, (user, after), new, now, record).await
    }

    /// A recent password is refused only once all else has gone through, and never unrecorded, so that the
    /// refusal is no quiet way to test guesses.
    pub(in crate::service) async fn commit_password(
        &self,
        mut tx: Tx<'_>,
        account: &Account,
        (before, mut after): (&User, User),
        new: NewPassword,
        now: Time,
        record: impl Fn(Event) -> Record,
    ) -> Result<User> {
        // The name, e-mail or phone may have changed while the password was being hashed.
        self.password_rules(account).check(&new.password, &after)?;
        after.set_password(new.hash, now);
        tx.save_users(&[&after]).await?;
        if new.is_recent {
            drop(tx);
            let event = Event::new("update", before.target()).failed("password_reused");
            self.store.begin(account.id).await?.commit(record(event)).await?;
            return Err(Error::in_field(
                Code::PasswordReused,
                "password",
                "must differ from the user's recent passwords",
            ));
        }
        tx.commit(record(after.change_event(before))).await?;
        Ok(after)
    }
}

/// Nothing stands in the way of a change that is forced.
fn check_may_choose_password(holder: &Caller, user: &User) -> Result<()> {
    if user.needs_new_password(holder.account(), holder.now()) {
        return Ok(());
    }
    check_protection_allows_new_password(holder, user)?;
    let policy = &holder.require_not_denied(Action::UpdatePassword)?.password_policy;
    user.password_changed_at().map_or(Ok(()), |changed_at| policy.check_age(changed_at, holder.now()))
}

pub(super) fn check_protection_allows_new_password(holder: &Caller, user: &User) -> Result<()> {
    if user.needs_new_password(holder.account(), holder.now()) {
        return Ok(());
    }
    holder.require_to_change_own(OwnData::Password, user.id)?;
    holder.require_recent_code()
}

fn check_password_unchanged(current: &User, checked: &User) -> Result<()> {
    if current.has_password_of(checked) {
        return Ok(());
    }
    Err(Error::new(Code::Conflict, "another request changed the password at the same time; try again"))
}
