//! What follows a right password: the user is locked and looked at again, and a second factor is checked.

use secrecy::{ExposeSecret, SecretString};

use super::logins::{Attempt, Proven, locked, wrong_password};
use crate::{
    crypto::totp::Generator,
    model::{
        accounts::Account,
        audit::{Actor, Audited, Event},
        clock::Time,
        credentials::{
            lockout::Lockout,
            mfa::{MfaDevice, SecondFactor},
        },
        error::{Code, Error, Result},
        users::User,
    },
    service::{Iam, housekeeping},
    store::Tx,
};

/// A user who is enabled and not locked out, in a transaction that keeps it so.
pub(in crate::service) struct Admitted<'a, 's> {
    pub attempt: &'a Attempt<'a>,
    pub account: &'a Account,
    pub tx: Tx<'s>,
    pub user: User,
    pub factor: SecondFactor,
    /// Set once a right code was given.
    pub mfa_at: Option<Time>,
    pub has_failures: bool,
}

impl<'s> Admitted<'_, 's> {
    /// Forgets the failed attempts. A user with a device must have given a code for that, or codes could be guessed
    /// for ever.
    pub async fn let_in(mut self) -> Result<(Tx<'s>, User)> {
        if self.has_failures && (self.mfa_at.is_some() || self.factor.bound_device().is_none()) {
            self.tx.clear_lockout((&self.user).into()).await?;
        }
        Ok((self.tx, self.user))
    }
}

impl Iam {
    /// Refuses, on record, if the password is no longer the user's or something else keeps them out.
    pub(in crate::service) async fn admit<'a>(
        &self,
        attempt: &'a Attempt<'a>,
        proven: &'a Proven,
    ) -> Result<Admitted<'a, '_>> {
        self.audit_refusal(attempt, &proven.user, self.lock_proven(attempt, proven).await).await
    }

    async fn lock_proven<'a>(&self, attempt: &'a Attempt<'a>, proven: &'a Proven) -> Result<Admitted<'a, '_>> {
        let (account, now) = (&proven.account, attempt.origin.now);
        let lock = async |tx: &mut Tx| {
            let user = tx.lock_user(account.id, proven.user.id).await?;
            Ok((tx.lock_lockout_if_any((&user).into()).await?, user))
        };
        let (mut tx, lockout, mut user) = match self.store.begin_with(account.id, lock).await {
            Ok((tx, (lockout, user))) if user.has_password_of(&proven.user) => (tx, lockout, user),
            Err(error) if error.code != Code::NotFound => return Err(error),
            _ => return Err(wrong_password()),
        };
        if lockout.is_locked(now) {
            return Err(locked());
        }
        account.check_active()?;
        let disabled = || Error::new(Code::UserDisabled, format!("The user {} is disabled.", user.name));
        if user.is_dormant(account, now) {
            housekeeping::disable_dormant(tx, account, std::slice::from_ref(&user), now).await?;
            return Err(disabled());
        }
        if !user.enabled {
            return Err(disabled());
        }
        if user.token_epoch != proven.user.token_epoch {
            return Err(Error::new(Code::Conflict, "the user was signed out meanwhile; try again"));
        }
        if let Some(hash) = &proven.stronger_hash {
            user = user.rehashed(hash.clone());
            tx.save_users(&[&user]).await?;
            user.version += 1;
        }
        let factor = tx.second_factor(&user).await?;
        Ok(Admitted { attempt, account, tx, user, factor, mfa_at: None, has_failures: lockout != Lockout::default() })
    }

    /// A protected user needs a code, and anyone's code must be right. A wrong one counts towards the lockout.
    pub(in crate::service) async fn check_second_factor<'a, 's>(
        &self,
        mut admitted: Admitted<'a, 's>,
        code: Option<&SecretString>,
    ) -> Result<Admitted<'a, 's>> {
        let (attempt, now) = (admitted.attempt, admitted.attempt.origin.now);
        let refusal = match (code, admitted.factor.bound_device()) {
            (None, _) if !admitted.factor.is_protected() => return Ok(admitted),
            (_, None) => {
                Error::new(Code::PasscodeNeeded, "the user has no MFA device yet; sign in to the console to enrol one")
            }
            (None, Some(_)) => Error::new(
                Code::PasscodeNeeded,
                "the user has login protection; send a passcode from their MFA device too",
            ),
            (Some(code), Some(device)) => {
                let is_fresh = |step: &i64| *step > device.last_step || self.node.settings.mfa.allow_code_reuse;
                if let Some(step) = self.generator(device)?.step_of(code, self.node.clock.real(now)).filter(is_fresh) {
                    admitted
                        .tx
                        .save_mfa_device(&MfaDevice { last_step: step.max(device.last_step), ..device.clone() })
                        .await?;
                    return Ok(Admitted { mfa_at: Some(now), ..admitted });
                }
                let subject = (&admitted.user).into();
                let lockout = admitted.tx.lock_lockout(subject, now).await?;
                admitted.tx.save_lockout(subject, &lockout.after_failure(&admitted.account.login_policy, now)).await?;
                Error::in_field(Code::WrongPasscode, "passcode", "is wrong, or was used before")
            }
        };
        let record = attempt.origin.record(
            admitted.account.id,
            Actor::Anonymous,
            Event::new(attempt.verb, admitted.user.target()),
        );
        Err(self.commit_refusal(admitted.tx, record, refusal).await)
    }

    pub(in crate::service) fn generator(&self, device: &MfaDevice) -> Result<Generator> {
        let context = MfaDevice::sealing_context(device.account_id, device.user_id);
        Generator::new(self.node.keyring.open(&device.sealed_seed, &context)?.expose_secret())
    }

    /// Passes `outcome` on, once it is on record if it is a refusal.
    pub(in crate::service) async fn audit_refusal<T>(
        &self,
        attempt: &Attempt<'_>,
        user: &User,
        outcome: Result<T>,
    ) -> Result<T> {
        match outcome {
            Err(refusal) if !matches!(refusal.code, Code::Internal | Code::Unavailable) => {
                let is_proven = !matches!(refusal.code, Code::LoginFailed | Code::Locked);
                let actor = if is_proven { user.actor() } else { Actor::Anonymous };
                let record = attempt.origin.record(user.account_id, actor, Event::new(attempt.verb, user.target()));
                Err(self.commit_refusal(self.store.begin(user.account_id).await?, record, refusal).await)
            }
            outcome => outcome,
        }
    }
}

/// A login's refusal, reworded for someone who has a valid token and was asked for `password_field` as well. Some
/// clients take a 401 as a reason to log in and try again, for ever.
pub(in crate::service) fn for_a_caller(refusal: Error, password_field: &str) -> Error {
    match refusal.code {
        Code::LoginFailed => Error::in_field(Code::InvalidPassword, password_field, "is wrong"),
        Code::WrongPasscode => Error { code: Code::InvalidPasscode, ..refusal },
        Code::Locked | Code::PasscodeNeeded => Error::forbidden(refusal.message),
        _ => refusal,
    }
}
