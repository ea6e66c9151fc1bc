//! Mailed links with which to set a password. A link signs nobody in, so it never replaces the second factor.

use chrono::TimeDelta;
use secrecy::ExposeSecret;

use super::logins::{Claimant, address_refusal};
use crate::{
    crypto::random,
    mail::Mailer,
    model::{
        access::{actions::Action, principal::Credential},
        accounts::{Account, address_lists::Channel, limits::Limited, protect_policy::OwnData},
        audit::{Actor, Audited, Event, Origin, Target},
        clock::Time,
        credentials::{
            logins::{Reference, UserRef},
            passwords::Password,
        },
        error::{Code, Error, Result},
        ids::UserId,
        mail::Occasion,
        users::User,
    },
    service::{Caller, Iam},
    store::Tx,
};

/// Keeps a stranger from flooding a mailbox.
const PAUSE_BETWEEN_REQUESTS: TimeDelta = TimeDelta::minutes(2);

impl Iam {
    pub async fn send_welcome_mail(&self, caller: &Caller, user: UserId) -> Result<()> {
        let account = caller.require(Action::UpdateUser)?;
        caller.require_not_denied(Action::ResetPassword)?;
        self.require_to_manage(caller, &self.store.user(account.id, user).await?).await?;
        caller.require_to_change_own(OwnData::Password, user)?;

        let (mut tx, user) = self.store.lock_user(account.id, user).await?;
        self.queue_link(&mut tx, account, &user, Occasion::Welcome, caller.now()).await?;
        tx.commit(caller.record(Event::new("send_welcome", user.target()))).await?;
        self.node.mail_queued.notify_one();
        Ok(())
    }

    /// The outcome is the same whether or not there is such a user, and each way commits one transaction.
    pub async fn request_password_link(&self, origin: &Origin, account: &str, name_or_email: &str) -> Result<()> {
        let _ticket = self.node.throttle.enter(origin).await?;
        self.node.throttle.count_failure(origin);
        let named =
            UserRef::NameOrEmail { account: Reference::Name(account.to_owned()), name: name_or_email.to_owned() };
        let Claimant { account, user, subject, .. } = self.find_claimant(&named).await?;
        let event = Event::new("request_password_link", user.as_ref().map_or_else(Target::unknown_user, User::target));

        let is_refused = match &account {
            Some(account) => {
                address_refusal(self.store.check_address(account, Channel::Console, origin).await)?.is_some()
            }
            None => false,
        };
        let (tx, obstacle) = match account.zip(user) {
            _ if is_refused => (self.store.begin(subject.account_id).await?, Some("address_refused")),
            Some((account, user)) => {
                let (mut tx, user) = self.store.lock_user(account.id, user.id).await?;
                let obstacle = self.queue_requested_link(&mut tx, &account, &user, origin.now).await?;
                (tx, obstacle)
            }
            None => (self.store.begin(subject.account_id).await?, Some("not_found")),
        };
        let event = Event { failure: obstacle.map(str::to_owned), ..event };
        tx.commit(origin.record(subject.account_id, Actor::Anonymous, event)).await?;
        self.node.mail_queued.notify_one();
        Ok(())
    }

    /// Returns why no mail was queued, if none was.
    async fn queue_requested_link(
        &self,
        tx: &mut Tx<'_>,
        account: &Account,
        user: &User,
        now: Time,
    ) -> Result<Option<&'static str>> {
        let has_address = user.email.as_ref().is_some_and(|email| Mailer::can_address(email.as_str()));
        let is_shut_out = !user.enabled || account.check_active().is_err() || user.check_console_access().is_err();
        Ok(if is_shut_out || !self.may_choose_password(account, user).await? {
            Some("forbidden")
        } else if !has_address || !tx.is_email_confirmed(user).await? {
            Some("no_confirmed_email")
        } else if tx.has_link_since(user, now - PAUSE_BETWEEN_REQUESTS).await? {
            Some("too_soon")
        } else if tx.count(account.id, Limited::QueuedMail).await? >= self.node.settings.limits.queued_mail.into() {
            Some("queue_full")
        } else {
            self.queue_link(tx, account, user, Occasion::ForgottenPassword, now).await?;
            None
        })
    }

    async fn may_choose_password(&self, account: &Account, user: &User) -> Result<bool> {
        let policy = &account.protect_policy;
        Ok(policy.manage_password || {
            let identity = self.store.identity(account.id, user.id).await?;
            policy.check_own_change(OwnData::Password, Some(&identity.permissions)).is_ok()
        })
    }

    async fn queue_link(
        &self,
        tx: &mut Tx<'_>,
        account: &Account,
        user: &User,
        occasion: Occasion,
        now: Time,
    ) -> Result<()> {
        let email =
            user.email.as_ref().ok_or_else(|| Error::in_field(Code::Missing, "email", "is not set for this user"))?;
        if !Mailer::can_address(email.as_str()) {
            return Err(Error::in_field(Code::InvalidEmail, "email", "is not an address that mail can be sent to"));
        }
        let site = self.node.own_url.get().ok_or_else(|| Error::internal("only a server sends mail"))?;
        let (secret, expires_at) = (random::token(), now + occasion.link_lifetime());
        tx.insert_link(random::digest(secret.expose_secret().as_bytes()), user, occasion, now, expires_at).await?;
        let link = format!("{site}/console/set-password?link={}", secret.expose_secret());
        self.queue_mail(tx, user, &occasion.message(account, user, email, &link), now, expires_at).await
    }

    /// Whom a link is for. Looking does not use it up, since mail scanners follow links.
    pub async fn link_holder(&self, origin: &Origin, link: &[u8]) -> Result<(Account, User)> {
        let mut db = self.store.quick_db().await?;
        let (account, user, _) = db.link_holder(random::digest(link), origin.now).await?.ok_or_else(dead_link)?;
        let account = db.account(account).await?.ok_or_else(dead_link)?;
        drop(db);
        self.store.check_address(&account, Channel::Console, origin).await?;
        let user = self.store.user(account.id, user).await?;
        if user.enabled && account.check_active().is_ok() { Ok((account, user)) } else { Err(dead_link()) }
    }

    pub async fn set_password_by_link(&self, origin: &Origin, link: &[u8], password: &Password) -> Result<()> {
        let (account, user) = self.link_holder(origin, link).await?;
        let vetted = self.vet_password(&account, &user, password).await?;

        let (mut tx, user) = self.store.lock_user(account.id, user.id).await?;
        // Whatever has changed the user in a way that matters has also removed the link.
        let (_, _, occasion) = tx.link_holder(random::digest(link), origin.now).await?.ok_or_else(dead_link)?;
        // A mailbox must not buy more guesses at a code.
        if tx.second_factor(&user).await?.bound_device().is_none() {
            tx.clear_lockout((&user).into()).await?;
        }
        let identity = self.store.identity(account.id, user.id).await?;
        let credential = Credential::Password { mfa_at: None, channel: Channel::Console };
        let holder = self.caller(identity, credential, origin.clone()).await?;
        if matches!(occasion, Occasion::ForgottenPassword) {
            holder.require_to_change_own(OwnData::Password, user.id)?;
        }
        self.commit_own_password(tx, &account, &user, vetted, origin.now, |event| holder.record(event)).await.map(drop)
    }
}

fn dead_link() -> Error {
    Error::new(Code::NotFound, "This link has expired, or was used already.")
}
