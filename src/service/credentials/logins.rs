//! Checking a password, for a login or for anything else that must behave as one.
//!
//! The hash is computed first, with no lock held. The outcome is then settled under the lock of the failure
//! count, so parallel guesses get no extra tries and parallel right logins do not hinder each other.

use super::throttle::Ticket;
use crate::{
    model::{
        accounts::{Account, address_lists::Channel},
        audit::{Actor, Audited, Event, Origin, Record, Target},
        credentials::{
            lockout::{Lockout, Subject},
            logins::{Reference, UserRef},
            passwords::{Password, PasswordHash},
        },
        error::{Code, Error, Result},
        ids::{AccountId, UserId},
        text::fold,
        users::{User, fields::UserName},
    },
    service::Iam,
    store::Tx,
};

pub(in crate::service) struct Attempt<'a> {
    pub origin: &'a Origin,
    /// What the audit trail calls it: `login` gives `user.login`.
    pub verb: &'static str,
    /// Its place among the attempts that its address may make.
    _ticket: Option<Ticket>,
}

impl<'a> Attempt<'a> {
    /// For a step that follows a right password, and tries no secret.
    pub fn unthrottled(origin: &'a Origin, verb: &'static str) -> Self {
        Self { origin, verb, _ticket: None }
    }
}

/// A user whose password was right a moment ago.
pub(in crate::service) struct Proven {
    pub account: Account,
    pub user: User,
    /// Replaces a hash that is weaker than the settings ask.
    pub stronger_hash: Option<PasswordHash>,
}

/// Whom an attempt names, as far as they exist.
pub(in crate::service) struct Claimant {
    pub account: Option<Account>,
    pub user: Option<User>,
    pub subject: Subject,
    lockout: Lockout,
}

impl Iam {
    /// Whatever tries a password, a code or a token starts here.
    pub(in crate::service) async fn start_attempt<'a>(
        &self,
        origin: &'a Origin,
        verb: &'static str,
    ) -> Result<Attempt<'a>> {
        let ticket =
            self.node.throttle.enter(origin).await.inspect_err(|_| self.node.metrics.count_login("throttled"))?;
        Ok(Attempt { origin, verb, _ticket: ticket })
    }

    /// A wrong password is counted and audited here. A right one goes to [`Self::admit`] next: the user may have been
    /// locked while it was hashed, and nothing may then tell it from a wrong one.
    pub(in crate::service) async fn check_password(
        &self,
        attempt: &Attempt<'_>,
        channel: Channel,
        user: &UserRef,
        password: Password,
    ) -> Result<Proven> {
        let claimant = self.find_claimant(user).await?;
        // The address comes first, so that a client who is shut out learns nothing about users, and locks none.
        let refusal = match &claimant.account {
            Some(account) => address_refusal(self.store.check_address(account, channel, attempt.origin).await)?,
            None => None,
        };
        if let Some(refusal) = refusal.or_else(|| claimant.lockout.is_locked(attempt.origin.now).then(locked)) {
            return Err(self
                .refuse(attempt, &claimant, self.store.begin(claimant.subject.account_id).await?, refusal)
                .await);
        }

        let hash = claimant.user.as_ref().and_then(User::password_hash).cloned();
        let checked = self.node.hasher.run(claimant.subject.account_id, move |argon| match hash {
            Some(hash) if argon.verify(&password, &hash)? => {
                argon.should_replace(&hash, &password).then(|| argon.hash(&password)).transpose().map(Some)
            }
            Some(_) => Ok(None),
            // The same work as for a user who exists.
            None => argon.hash(&password).map(|_| None),
        });
        match (checked.await?, claimant) {
            (Some(stronger_hash), Claimant { account: Some(account), user: Some(user), .. }) => {
                Ok(Proven { account, user, stronger_hash })
            }
            (_, claimant) => Err(self.count_failure(attempt, &claimant).await?),
        }
    }

    pub(in crate::service) async fn find_claimant(&self, named: &UserRef) -> Result<Claimant> {
        let mut db = self.store.quick_db().await?;
        let (account, user, typed) = match named {
            UserRef::Id(id) => {
                let user = match id.parse() {
                    Ok(id) => db.user_in_any_account(id).await?,
                    Err(_) => None,
                };
                let account = db.account(user.as_ref().map_or(AccountId::UNKNOWN, |user| user.account_id)).await?;
                (account, user, format!("id {id}"))
            }
            UserRef::Name { account: wanted, name } | UserRef::NameOrEmail { account: wanted, name } => {
                let account = db.account_by(wanted).await?;
                let id = account.as_ref().map_or(AccountId::UNKNOWN, |it| it.id);
                // An address and a name that reads the same are counted apart. The API takes no address, and its failures
                // would otherwise lock a free address in the console, but not one that is in use.
                let (user, kind, key) = match named {
                    UserRef::NameOrEmail { .. } if name.contains('@') => {
                        (db.user_with_email(id, name).await?, "email", fold(name))
                    }
                    _ => (db.user_named(id, name).await?, "name", UserName::key_of(name)),
                };
                let place = match (&account, wanted) {
                    (Some(account), _) => account.id.to_string(),
                    (None, Reference::Id(id)) => format!("id {id}"),
                    (None, Reference::Name(name)) => format!("name {}", fold(name)),
                };
                (account, user, format!("{kind} {place:?} {key}"))
            }
        };
        let subject = match &user {
            Some(user) => user.into(),
            None => Subject {
                account_id: account.as_ref().map_or(AccountId::UNKNOWN, |account| account.id),
                id: self.sealing_key()?.digest(&typed),
            },
        };
        Ok(Claimant { lockout: db.lockout(subject).await?, account, user, subject })
    }

    /// Returns the refusal.
    async fn count_failure(&self, attempt: &Attempt<'_>, claimant: &Claimant) -> Result<Error> {
        let (subject, now) = (claimant.subject, attempt.origin.now);
        let (mut tx, lockout) =
            self.store.begin_with(subject.account_id, async |tx| tx.lock_lockout(subject, now).await).await?;
        if lockout.is_locked(now) {
            return Ok(self.refuse(attempt, claimant, tx, locked()).await);
        }
        let policy = claimant.account.as_ref().map(|account| account.login_policy.clone()).unwrap_or_default();
        tx.save_lockout(subject, &lockout.after_failure(&policy, now)).await?;
        Ok(self.refuse(attempt, claimant, tx, wrong_password()).await)
    }

    async fn refuse(&self, attempt: &Attempt<'_>, claimant: &Claimant, tx: Tx<'_>, refusal: Error) -> Error {
        let target = claimant.user.as_ref().map_or_else(Target::unknown_user, User::target);
        let record =
            attempt.origin.record(claimant.subject.account_id, Actor::Anonymous, Event::new(attempt.verb, target));
        self.commit_refusal(tx, record, refusal).await
    }

    /// Returns `refusal` once it is on record.
    pub(in crate::service) async fn commit_refusal(&self, tx: Tx<'_>, mut record: Record, refusal: Error) -> Error {
        let reason = reason(refusal.code);
        self.node.metrics.count_login(reason);
        if matches!(record.actor, Actor::Anonymous) {
            self.node.throttle.count_failure(&record.origin);
        }
        // The user may have been erased while the password was hashed. An unknown one gets the same look-up.
        let user = record.event.target.id.as_ref().and_then(|id| id.parse().ok());
        let found = self.store.user(record.account_id, user.unwrap_or_else(UserId::generate)).await;
        let is_about_a_user =
            record.event.target.kind == "user" && !matches!(record.actor, Actor::FederatedUser { .. });
        if is_about_a_user && user.is_some() && found.is_err_and(|error| error.code == Code::NotFound) {
            (record.actor, record.event.target) = (Actor::Anonymous, Target::unknown_user());
        }
        tx.commit(Record { event: record.event.failed(reason), ..record }).await.err().unwrap_or(refusal)
    }
}

/// Tells a refused address, which goes on record, from a failure to check it.
pub(in crate::service) fn address_refusal(outcome: Result<()>) -> Result<Option<Error>> {
    match outcome {
        Err(refusal) if refusal.code == Code::AddressRefused => Ok(Some(refusal)),
        outcome => outcome.map(|()| None),
    }
}

pub(in crate::service) fn wrong_password() -> Error {
    Error::new(Code::LoginFailed, "the account, the user or the password is wrong")
}

pub(in crate::service) fn locked() -> Error {
    Error::new(Code::Locked, "too many failed logins; wait for the lock to end, or ask an administrator")
}

/// What the audit trail and the metrics call a refusal.
fn reason(code: Code) -> &'static str {
    match code {
        Code::LoginFailed => "wrong_password",
        Code::Locked => "locked",
        Code::PasscodeNeeded => "code_needed",
        Code::WrongPasscode => "wrong_code",
        Code::UserDisabled | Code::ProviderDisabled => "disabled",
        Code::AddressRefused => "address_refused",
        Code::BadAssertion => "bad_assertion",
        Code::Replayed => "replayed",
        Code::NotMapped => "not_mapped",
        Code::ConsoleOnly => "console_only",
        Code::PasswordMustChange => "password_must_change",
        Code::NotFound => "not_found",
        _ => "forbidden",
    }
}
