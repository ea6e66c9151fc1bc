//! Signing in to the console, a step at a time. Each step ends its session and returns the secret of a new one.

use chrono::TimeDelta;
use secrecy::{ExposeSecret, SecretString};
use serde_json::{Value, json};

use super::{
    admission::{Admitted, for_a_caller},
    assumption::person_behind,
    logins::{Attempt, Proven},
    passwords::check_protection_allows_new_password,
};
use crate::{
    crypto::{
        random,
        sealing::SealingKey,
        totp::{Generator, SEED_BYTES},
    },
    model::{
        access::{actions::Action, principal::Credential},
        accounts::{Account, address_lists::Channel},
        audit::{Audited, Event, Origin, Record},
        clock::Time,
        credentials::{
            logins::{Reference, UserRef},
            mfa::{MfaDevice, SecondFactor},
            passwords::{Password, PasswordChange},
            sessions::{Step, StoredSession},
            tokens::{SecretKind, TokenDigest},
        },
        error::{Code, Error, Result},
        text::Label,
        users::User,
    },
    service::{Caller, Iam},
};

/// How far a session's recorded last use may lag, so that a page's requests make one write.
const USE_RESOLUTION: TimeDelta = TimeDelta::seconds(5);

/// A live session, at whichever step.
pub struct Session {
    /// `None` if it began at an identity provider, and so has nothing to do with a password or a second factor.
    user: Option<User>,
    stored: StoredSession,
    digest: TokenDigest,
    caller: Caller,
}

impl Session {
    pub fn step(&self) -> Step {
        self.stored.step
    }

    /// There is a caller only when every step is done.
    pub fn caller(&self) -> Option<&Caller> {
        (self.step() == Step::Done).then_some(&self.caller)
    }

    /// The user who signed in with their password.
    pub fn user(&self) -> Result<&User> {
        let federated = || {
            Error::forbidden("you signed in through an identity provider, which has your password and second factor")
        };
        self.user.as_ref().ok_or_else(federated)
    }

    pub fn is_federated(&self) -> bool {
        self.user.is_none()
    }

    pub fn user_name(&self) -> &str {
        self.caller.principal().identity().map_or("", |identity| &identity.name)
    }

    pub fn account(&self) -> &Account {
        self.caller.account()
    }

    pub fn previous_login_at(&self) -> Option<Time> {
        self.stored.previous_login_at
    }

    /// The password was given when the session began.
    fn at(&self, steps: &[Step]) -> Result<Proven> {
        if !steps.contains(&self.step()) {
            return Err(Error::forbidden("the sign-in is at another step"));
        }
        Ok(Proven { account: self.account().clone(), user: self.user()?.clone(), stronger_hash: None })
    }

    fn enrolment_seed(&self, key: &SealingKey) -> [u8; SEED_BYTES] {
        let derived = key.derive(&[b"enrolment ", &self.digest.0[..]].concat());
        std::array::from_fn(|index| derived[index])
    }

    fn origin(&self) -> &Origin {
        &self.caller.origin
    }
}

impl Iam {
    pub async fn session(&self, origin: Origin, secret: &[u8]) -> Result<Session> {
        let (kind, digest) = (SecretKind::of(secret), random::digest(secret));
        let (stored, identity) = self.store.live_session(kind, digest, origin.now).await?.ok_or_else(ended)?;
        let (user, credential) = match identity.user_id().filter(|_| kind == SecretKind::Plain) {
            Some(id) => {
                let user = self.store.user(identity.account.id, id).await?;
                if Some(user.token_epoch) != identity.token_epoch() {
                    return Err(ended());
                }
                (Some(user), Credential::Session { digest, mfa_at: stored.mfa_at })
            }
            None => (None, Credential::FederatedSession(digest)),
        };
        let caller = self.caller(identity, credential, origin).await?;
        if stored.used_at + USE_RESOLUTION <= caller.now() {
            self.store.quick_db().await?.note_session_use(digest, caller.now()).await?;
        }
        Ok(Session { caller, user, stored, digest })
    }

    pub async fn sign_in(
        &self,
        origin: &Origin,
        account: &str,
        name_or_email: &str,
        password: Password,
    ) -> Result<SecretString> {
        let attempt = self.start_attempt(origin, "login").await?;
        let user =
            UserRef::NameOrEmail { account: Reference::Name(account.to_owned()), name: name_or_email.to_owned() };
        let proven = self.check_password(&attempt, Channel::Console, &user, password).await?;
        let admitted = self.admit(&attempt, &proven).await?;
        self.audit_refusal(&attempt, &proven.user, self.advance(admitted, None, Vec::new()).await).await
    }

    pub async fn sign_in_with_code(&self, session: &Session, code: &SecretString) -> Result<SecretString> {
        let proven = session.at(&[Step::Code])?;
        let attempt = self.start_attempt(session.origin(), "login").await?;
        let admitted = self.check_second_factor(self.admit(&attempt, &proven).await?, Some(code)).await?;
        self.advance(admitted, Some(session), Vec::new()).await
    }

    /// Gives a session the recent code that operation protection wants.
    pub async fn confirm_code(&self, session: &Session, code: &SecretString) -> Result<SecretString> {
        let proven = session.at(&[Step::Done])?;
        let attempt = self.start_attempt(session.origin(), "confirm_code").await?;
        let checked = async { self.check_second_factor(self.admit(&attempt, &proven).await?, Some(code)).await };
        let admitted = checked.await.map_err(|refusal| for_a_caller(refusal, "password"))?;
        let record = session.caller.record(Event::new(attempt.verb, proven.user.target()));
        self.advance(admitted, Some(session), vec![record]).await
    }

    pub async fn sign_in_with_new_password(&self, session: &Session, password: &Password) -> Result<SecretString> {
        let (attempt, proven) = (Attempt::unthrottled(session.origin(), "login"), session.at(&[Step::NewPassword])?);
        let vetted = self.vet_password(&proven.account, &proven.user, password).await?;
        let mut admitted = self.admit(&attempt, &proven).await?;
        if session.stored.mfa_at.is_none() {
            // Protection may have been turned on since the password was given.
            admitted = self.check_second_factor(admitted, None).await?;
        }
        let (tx, user) = admitted.let_in().await?;
        let record = |event| session.caller.record(event);
        let user = self.commit_own_password(tx, &proven.account, &user, vetted, attempt.origin.now, record).await?;
        self.resume(session, user, None).await
    }

    /// A new password ends every session, so this one is replaced.
    pub async fn change_password_in_session(&self, session: &Session, change: PasswordChange) -> Result<SecretString> {
        session.at(&[Step::Done])?;
        // Before any hashing. The change itself asks again.
        check_protection_allows_new_password(&session.caller, session.user()?)?;
        // A session that has had no code gets none past the change unchecked.
        let mfa_at = (change.code.is_some() && session.stored.mfa_at.is_none()).then_some(session.origin().now);
        let user = self.change_own_password(session.origin(), session.caller(), session.user()?.id, change).await?;
        self.resume(session, user, mfa_at).await
    }

    async fn resume(&self, session: &Session, user: User, mfa_at: Option<Time>) -> Result<SecretString> {
        let (attempt, proven) = (Attempt::unthrottled(session.origin(), "login"), session.at(&Step::ALL)?);
        let proven = Proven { user, ..proven };
        let admitted = Admitted { mfa_at, ..self.admit(&attempt, &proven).await? };
        self.advance(admitted, Some(session), Vec::new()).await
    }

    /// The seed, in base 32, that this session can enrol. It follows from the session, so showing it stores nothing.
    pub fn enrolment_seed(&self, session: &Session) -> Result<SecretString> {
        session.at(&[Step::Enrolment, Step::Done])?;
        Ok(Generator::new(&session.enrolment_seed(&*self.sealing_key()?))?.seed_in_base32())
    }

    /// It takes the password, or a session that was left open would be enough to shut its user out.
    pub async fn enrol_in_session(
        &self,
        session: &Session,
        password: Password,
        code: &SecretString,
    ) -> Result<SecretString> {
        session.at(&[Step::Done])?;
        for action in [Action::CreateMfaDevice, Action::BindMfaDevice, Action::SetLoginProtection] {
            session.caller.require_not_denied(action)?;
        }
        let attempt = self.start_attempt(session.origin(), "bind_mfa_device").await?;
        let reworded = |refusal| for_a_caller(refusal, "password");
        let user = UserRef::Id(session.user()?.id.to_string());
        let proven = self.check_password(&attempt, Channel::Console, &user, password).await.map_err(reworded)?;
        self.enrol(self.admit(&attempt, &proven).await.map_err(reworded)?, session, code).await
    }

    pub async fn sign_in_with_new_device(&self, session: &Session, code: &SecretString) -> Result<SecretString> {
        let (attempt, proven) = (Attempt::unthrottled(session.origin(), "login"), session.at(&[Step::Enrolment])?);
        self.enrol(self.admit(&attempt, &proven).await?, session, code).await
    }

    /// Binds the session's seed as the user's device, and turns their login protection on.
    async fn enrol(
        &self,
        mut admitted: Admitted<'_, '_>,
        session: &Session,
        code: &SecretString,
    ) -> Result<SecretString> {
        let now = admitted.attempt.origin.now;
        // The key may have been rotated since the seed was shown.
        let mut seeds = self.node.keyring.all().into_iter().map(|key| session.enrolment_seed(&key));
        let found =
            seeds.find_map(|seed| Some((seed, Generator::new(&seed).ok()?.step_of(code, self.node.clock.real(now))?)));
        let (seed, last_step) = found.ok_or_else(|| {
            Error::in_field(Code::InvalidPasscode, "passcode", "is not the one that the app shows now")
        })?;

        let Admitted { tx, user, factor, .. } = &mut admitted;
        factor.check_none_is_bound()?;
        let device = MfaDevice {
            is_bound: true,
            last_step,
            ..self.new_device(user, Label::stored(user.id.to_string()), &seed)?
        };
        tx.save_mfa_device(&device).await?;
        tx.save_login_protection(user, true).await?;
        let mut events = vec![device.event("bind_mfa_device", user)];
        events.extend((!factor.is_protected()).then(|| factor.protection_event(user, true)));
        *factor = SecondFactor { protection: Some(true), device: Some(device) };
        admitted.mfa_at = Some(now);
        self.advance(admitted, Some(session), events.into_iter().map(|event| session.caller.record(event)).collect())
            .await
    }

    /// Starts the session of the next step in place of `previous`, and commits `records` with it.
    async fn advance(
        &self,
        mut admitted: Admitted<'_, '_>,
        previous: Option<&Session>,
        mut records: Vec<Record>,
    ) -> Result<SecretString> {
        let (origin, account) = (admitted.attempt.origin, admitted.account);
        admitted.user.check_console_access()?;
        if let Some(previous) = previous
            && !admitted.tx.delete_session(previous.digest).await?
        {
            return Err(ended());
        }
        let mfa_at = admitted.mfa_at.or(previous.and_then(|previous| previous.stored.mfa_at));
        let step = Step::next(account, &admitted.user, &admitted.factor, mfa_at.is_some(), origin.now);
        let (mut tx, user) = match step {
            Step::Code | Step::Enrolment => (admitted.tx, admitted.user),
            Step::NewPassword | Step::Done => admitted.let_in().await?,
        };

        let mut stored = StoredSession::new(&user, step, mfa_at, origin.now);
        let (verb, details) = match (step, previous.filter(|previous| previous.step() == Step::Done)) {
            (Step::Done, Some(previous)) => {
                stored.previous_login_at = previous.previous_login_at();
                ("renew_session", Value::Null)
            }
            (Step::Done, None) => {
                tx.note_login(&user, origin.now).await?;
                self.node.metrics.count_login("success");
                ("login", json!({"console": true, "mfa": mfa_at.is_some()}))
            }
            _ => ("begin_login", json!({"next_step": step.as_str()})),
        };
        let secret = random::token();
        tx.insert_session(random::digest(secret.expose_secret().as_bytes()), &user, &stored).await?;
        let event = Event::new(verb, user.target()).with_changes(&Value::Null, &details);
        // The address list may have changed while the password was hashed.
        let credential = Credential::Password { mfa_at, channel: Channel::Console };
        let holder = self.caller(self.store.identity(account.id, user.id).await?, credential, origin.clone()).await?;
        records.push(holder.record(event));
        tx.commit_all(&records).await?;
        Ok(secret)
    }

    pub async fn sign_out(&self, session: &Session) -> Result<()> {
        let (holder, _) = person_behind(&session.caller)?;
        let mut tx = self.store.begin(holder.account.id).await?;
        let was_there = if session.is_federated() {
            tx.delete_token(SecretKind::Federated, session.digest).await?
        } else {
            tx.delete_session(session.digest).await?
        };
        if was_there {
            // It needs no right, so it goes through whatever has become of them.
            let event = Event::new("logout", holder.target());
            tx.commit(session.origin().record(holder.account.id, holder.actor(), event)).await?;
        }
        Ok(())
    }
}

fn ended() -> Error {
    Error::new(Code::Unauthenticated, "the session has ended; sign in again")
}
