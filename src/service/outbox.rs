//! The queue of mail. A message is queued in the transaction that causes it, and sent at least once.

use chrono::TimeDelta;
use secrecy::ExposeSecret;

use super::Iam;
use crate::{
    mail::Mailer,
    model::{
        accounts::limits::Limited,
        clock::Time,
        error::{Error, Result},
        ids::MailId,
        mail::{EmailMessage, QueuedMail},
        users::User,
    },
    store::Tx,
};

/// How long a node has to send a message before another may try.
const LEASE: TimeDelta = TimeDelta::minutes(3);

impl Iam {
    pub(super) async fn queue_mail(
        &self,
        tx: &mut Tx<'_>,
        user: &User,
        message: &EmailMessage,
        now: Time,
        expires_at: Time,
    ) -> Result<()> {
        let account_id = user.account_id;
        let (id, message) = (MailId::generate(), serde_json::to_vec(message).map_err(Error::internal)?);
        let sealed_message = self.sealing_key()?.seal(&message, &QueuedMail::sealing_context(account_id, id))?;
        tx.queue_mail(&QueuedMail { account_id, id, sealed_message, attempts: 0, expires_at }, user.id, now).await?;
        self.check_limit(tx, account_id, Limited::QueuedMail).await
    }

    /// No connection is held while a message is on its way. Accounts take turns.
    pub async fn send_due_mail(&self, mailer: &Mailer) -> Result<()> {
        let mut last_served = None;
        loop {
            let now = self.node.clock.now();
            let claimed = self.store.quick_db().await?.claim_mail(last_served, now, now + LEASE).await?;
            let mail = match (claimed, last_served.take()) {
                (Some(mail), _) => mail,
                (None, Some(_)) => continue,
                (None, None) => return Ok(()),
            };
            last_served = Some(mail.account_id);
            if mail.expires_at <= now {
                tracing::error!(mail = %mail.id, "gave up on a mail, whose link has expired");
            } else if let Err(error) = self.send(mailer, &mail, now).await {
                tracing::warn!(mail = %mail.id, attempts = mail.attempts, error = format!("{error:#}"), "cannot send a mail yet");
                self.store
                    .quick_db()
                    .await?
                    .postpone_mail(&mail, self.node.clock.now() + mail.pause_before_retry())
                    .await?;
                continue;
            }
            self.store.quick_db().await?.delete_mail(&mail).await?;
        }
    }

    async fn send(&self, mailer: &Mailer, mail: &QueuedMail, now: Time) -> anyhow::Result<()> {
        mailer.send(mail.id, &self.open_mail(mail)?, now).await
    }

    pub(super) fn open_mail(&self, mail: &QueuedMail) -> Result<EmailMessage> {
        let message =
            self.node.keyring.open(&mail.sealed_message, &QueuedMail::sealing_context(mail.account_id, mail.id))?;
        serde_json::from_slice(message.expose_secret()).map_err(Error::internal)
    }
}
