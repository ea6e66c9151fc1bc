use std::sync::Arc;

use sqlx::query;

use super::{
    checks::{Check, Digest, answers, check_credentials},
    identities::{IdentityRow, read_identity},
};
use crate::{
    model::{
        clock::Time,
        credentials::tokens::{Lineage, SecretKind, Token, TokenDigest, TokenProject},
        error::Result,
    },
    store::{Db, ReadAhead, Store, Tx},
};

/// A [`Token`] whose user has yet to get their roles.
#[derive(Clone)]
pub struct TokenRow {
    pub(super) identity: IdentityRow,
    pub(super) project: Option<TokenProject>,
    pub(super) lineage: Lineage,
    pub(super) methods: Vec<String>,
    pub(super) mfa_at: Option<Time>,
    pub(super) issued_at: Time,
    pub(super) expires_at: Time,
}

impl Store {
    /// A token that has not been revoked. It may have expired.
    pub async fn token(
        &self,
        kind: SecretKind,
        digest: TokenDigest,
        read_ahead: ReadAhead,
    ) -> Result<Option<Arc<Token>>> {
        let check = Check { key: digest.0, read_ahead };
        let row = match kind {
            SecretKind::Plain => self.tokens.run(check).await?,
            SecretKind::Federated => self.federated_tokens.run(check).await?,
            // Boxed, or every request would carry room for this large future.
            SecretKind::Delegated => return Box::pin(self.agency_token(check)).await,
        };
        let Some(TokenRow { identity, project, lineage, methods, mfa_at, issued_at, expires_at }) = row else {
            return Ok(None);
        };
        let Some(identity) = self.complete(identity).await? else { return Ok(None) };
        Ok(Some(Arc::new(Token { identity, project, lineage, methods, mfa_at, issued_at, expires_at })))
    }
}

impl Db {
    /// One answer for each check, in order. A token whose user, epoch or project is gone is not found.
    pub(in crate::store) async fn tokens(&mut self, checks: &[Check<Digest>]) -> Result<Vec<Option<TokenRow>>> {
        let found = check_credentials!(
            self,
            checks,
            "t.digest" as "bytea",
            ", t.methods, t.mfa_at, t.issued_at, t.expires_at, t.project_id,
               CASE WHEN t.project_id IS NOT NULL
                    THEN (SELECT name FROM projects WHERE (account_id, id) = (t.account_id, t.project_id))
               END AS project_name",
            "tokens t JOIN users u ON (u.account_id, u.id, u.token_epoch) = (t.account_id, t.user_id, t.token_epoch)",
            "WHERE t.digest = ANY($1)",
            |row| TokenRow {
                project: match (row.project_id, row.project_name) {
                    (Some(id), Some(name)) => Some(TokenProject { id: id.into(), name }),
                    (Some(_), None) => continue,
                    (None, _) => None,
                },
                identity: read_identity!(row),
                lineage: Lineage::Login,
                methods: row.methods,
                mfa_at: row.mfa_at,
                issued_at: row.issued_at,
                expires_at: row.expires_at,
            },
        );
        Ok(answers(checks, &found))
    }
}

impl Tx<'_> {
    /// For any token but an agency's.
    pub async fn insert_token(&mut self, digest: TokenDigest, token: &Token) -> Result<()> {
        if let Some(federation) = token.federation() {
            return self.insert_federated(digest, token, federation, None).await;
        }
        let insert = query!(
            "INSERT INTO tokens (digest, account_id, user_id, token_epoch, project_id, methods, mfa_at, issued_at, expires_at)
             VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9)",
            &digest.0,
            token.identity.account.id.0,
            token.identity.id().0,
            token.identity.token_epoch(),
            token.project.as_ref().map(|project| project.id.0),
            &token.methods,
            token.mfa_at,
            token.issued_at,
            token.expires_at,
        );
        self.execute(insert).await.map(drop)
    }

    /// False if it was gone already.
    pub async fn delete_token(&mut self, kind: SecretKind, digest: TokenDigest) -> Result<bool> {
        let delete = match kind {
            SecretKind::Plain => query!("DELETE FROM tokens WHERE digest = $1", &digest.0),
            SecretKind::Federated => query!("DELETE FROM federated_credentials WHERE digest = $1", &digest.0),
            SecretKind::Delegated => query!("DELETE FROM delegated_credentials WHERE digest = $1", &digest.0),
        };
        Ok(self.execute(delete).await? > 0)
    }
}
