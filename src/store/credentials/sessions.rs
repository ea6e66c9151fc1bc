use std::sync::Arc;

use sqlx::query;

use super::identities::{read_identity, select_identity};
use crate::{
    model::{
        access::identity::Identity,
        clock::Time,
        credentials::{
            sessions::{Step, StoredSession},
            tokens::{SecretKind, TokenDigest},
        },
        error::{Error, Result},
        ids::AccountId,
        users::User,
    },
    store::{Db, Store, Tx},
};

impl Store {
    /// A session that has not ended, with its holder.
    pub async fn live_session(
        &self,
        kind: SecretKind,
        digest: TokenDigest,
        now: Time,
    ) -> Result<Option<(StoredSession, Arc<Identity>)>> {
        let found = match kind {
            SecretKind::Plain => self.password_session(digest).await?,
            SecretKind::Federated => self.federated_session(digest).await?,
            SecretKind::Delegated => None,
        };
        Ok(found.filter(|(session, identity)| session.is_live(&identity.account, now)))
    }

    async fn password_session(&self, digest: TokenDigest) -> Result<Option<(StoredSession, Arc<Identity>)>> {
        let select = select_identity!(
            ", s.step, s.mfa_at, s.previous_login_at, s.used_at, s.expires_at",
            "sessions s JOIN users u ON (u.account_id, u.id, u.token_epoch) = (s.account_id, s.user_id, s.token_epoch)",
            "WHERE s.digest = $1",
            &digest.0,
        );
        let Some(row) = self.quick_db().await?.optional(select).await? else { return Ok(None) };
        let step = Step::ALL.into_iter().find(|step| step.as_str() == row.step);
        let session = StoredSession {
            step: step.ok_or_else(|| Error::internal("a session is at an unknown step"))?,
            mfa_at: row.mfa_at,
            previous_login_at: row.previous_login_at,
            used_at: row.used_at,
            expires_at: row.expires_at,
        };
        Ok(self.complete(read_identity!(row)).await?.map(|identity| (session, identity)))
    }
}

impl Db {
    /// Bookkeeping, so it has no audit event, and gives way to whoever is ending the session.
    pub async fn note_session_use(&mut self, digest: TokenDigest, now: Time) -> Result<()> {
        let update = query!(
            "WITH federated AS (
                 UPDATE federated_credentials SET used_at = $2
                 WHERE digest = (SELECT digest FROM federated_credentials WHERE digest = $1 FOR NO KEY UPDATE SKIP LOCKED))
             UPDATE sessions SET used_at = $2
             WHERE digest = (SELECT digest FROM sessions WHERE digest = $1 FOR NO KEY UPDATE SKIP LOCKED)",
            &digest.0,
            now,
        );
        self.execute(update).await.map(drop)
    }
}

impl Tx<'_> {
    pub async fn insert_session(&mut self, digest: TokenDigest, user: &User, session: &StoredSession) -> Result<()> {
        let insert = query!(
            "INSERT INTO sessions (digest, account_id, user_id, token_epoch, step, mfa_at, previous_login_at, used_at, expires_at)
             VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9)",
            &digest.0,
            user.account_id.0,
            user.id.0,
            user.token_epoch,
            session.step.as_str(),
            session.mfa_at,
            session.previous_login_at,
            session.used_at,
            session.expires_at,
        );
        self.execute(insert).await.map(drop)
    }

    pub async fn delete_sessions_unused_after(&mut self, account: AccountId, time: Time) -> Result<()> {
        let delete = query!(
            "WITH federated AS (DELETE FROM federated_credentials WHERE account_id = $1 AND used_at <= $2)
             DELETE FROM sessions WHERE account_id = $1 AND used_at <= $2",
            account.0,
            time,
        );
        self.execute(delete).await.map(drop)
    }

    /// False if it was gone already.
    pub async fn delete_session(&mut self, digest: TokenDigest) -> Result<bool> {
        Ok(self.execute(query!("DELETE FROM sessions WHERE digest = $1", &digest.0)).await? > 0)
    }
}
