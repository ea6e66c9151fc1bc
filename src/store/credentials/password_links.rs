//! Mailed links, and the addresses that they may go to.

use sqlx::query;

use crate::{
    model::{
        clock::Time,
        credentials::tokens::TokenDigest,
        error::Result,
        ids::{AccountId, UserId},
        mail::Occasion,
        users::User,
    },
    store::{Db, Tx},
};

impl Db {
    /// Whom a link that is still good is for, and why it was sent.
    pub async fn link_holder(
        &mut self,
        digest: TokenDigest,
        now: Time,
    ) -> Result<Option<(AccountId, UserId, Occasion)>> {
        let select = query!(
            "SELECT account_id, user_id, was_requested FROM password_links WHERE digest = $1 AND expires_at > $2",
            &digest.0,
            now
        );
        Ok(self.optional(select).await?.map(|row| {
            let occasion = if row.was_requested { Occasion::ForgottenPassword } else { Occasion::Welcome };
            (row.account_id.into(), row.user_id.into(), occasion)
        }))
    }

    pub async fn has_link_since(&mut self, user: &User, since: Time) -> Result<bool> {
        let select = query!(
            "SELECT user_id FROM password_links WHERE account_id = $1 AND user_id = $2 AND created_at > $3 LIMIT 1",
            user.account_id.0,
            user.id.0,
            since,
        );
        Ok(self.optional(select).await?.is_some())
    }

    pub async fn is_email_confirmed(&mut self, user: &User) -> Result<bool> {
        let select = query!(
            "SELECT user_id FROM unconfirmed_emails WHERE account_id = $1 AND user_id = $2",
            user.account_id.0,
            user.id.0
        );
        Ok(self.optional(select).await?.is_none())
    }
}

impl Tx<'_> {
    /// The schema removes a user's links when their e-mail address or their password changes.
    pub async fn insert_link(
        &mut self,
        digest: TokenDigest,
        user: &User,
        occasion: Occasion,
        now: Time,
        expires_at: Time,
    ) -> Result<()> {
        let insert = query!(
            "INSERT INTO password_links (digest, account_id, user_id, created_at, expires_at, was_requested)
             VALUES ($1, $2, $3, $4, $5, $6)",
            &digest.0,
            user.account_id.0,
            user.id.0,
            now,
            expires_at,
            matches!(occasion, Occasion::ForgottenPassword),
        );
        self.execute(insert).await.map(drop)
    }

    /// Holds until the address changes. Says whether that was news.
    pub async fn mark_email(&mut self, user: &User, is_confirmed: bool) -> Result<bool> {
        let (account, id) = (user.account_id.0, user.id.0);
        let write = if is_confirmed {
            query!("DELETE FROM unconfirmed_emails WHERE account_id = $1 AND user_id = $2", account, id)
        } else {
            query!(
                "INSERT INTO unconfirmed_emails (account_id, user_id) VALUES ($1, $2) ON CONFLICT DO NOTHING",
                account,
                id
            )
        };
        Ok(self.execute(write).await? > 0)
    }
}
