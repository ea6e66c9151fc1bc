use std::sync::Arc;

use sqlx::query;

use super::identities::{read_identity, select_identity};
use crate::{
    model::{
        credentials::tokens::{Token, TokenDigest, TokenProject},
        error::Result,
    },
    store::{Db, Tx},
};

impl Db {
    /// One answer for each digest, in order. A token whose user, epoch or project is gone is not found.
    pub(in crate::store) async fn tokens(&mut self, digests: &[TokenDigest]) -> Result<Vec<Option<Arc<Token>>>> {
        let wanted: Vec<Vec<u8>> = digests.iter().map(|digest| digest.0.to_vec()).collect();
        let select = select_identity!(
            ", t.digest, t.methods, t.mfa_at, t.issued_at, t.expires_at, t.project_id,
               CASE WHEN t.project_id IS NOT NULL
                    THEN (SELECT name FROM projects WHERE (account_id, id) = (t.account_id, t.project_id))
               END AS project_name
             FROM tokens t
             JOIN users u ON (u.account_id, u.id, u.token_epoch) = (t.account_id, t.user_id, t.token_epoch)
             JOIN accounts a ON a.id = t.account_id
             WHERE t.digest = ANY($1)",
            &wanted,
        );
        let mut answers = vec![None; digests.len()];
        for row in self.all(select).await? {
            let project = match (row.project_id, row.project_name) {
                (Some(id), Some(name)) => Some(TokenProject { id: id.into(), name }),
                (Some(_), None) => continue,
                (None, _) => None,
            };
            let token = Arc::new(Token {
                identity: Arc::new(read_identity!(row)),
                project,
                methods: row.methods,
                mfa_at: row.mfa_at,
                issued_at: row.issued_at,
                expires_at: row.expires_at,
            });
            for (answer, _) in answers.iter_mut().zip(&wanted).filter(|(_, digest)| **digest == row.digest) {
                *answer = Some(token.clone());
            }
        }
        Ok(answers)
    }
}

impl Tx {
    pub async fn insert_token(&mut self, digest: TokenDigest, token: &Token) -> Result<()> {
        let insert = query!(
            "INSERT INTO tokens (digest, account_id, user_id, token_epoch, project_id, methods, mfa_at, issued_at, expires_at)
             VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9)",
            &digest.0,
            token.identity.account.id.0,
            token.identity.user_id.0,
            token.identity.token_epoch,
            token.project.as_ref().map(|project| project.id.0),
            &token.methods,
            token.mfa_at,
            token.issued_at,
            token.expires_at,
        );
        self.execute(insert).await.map(drop)
    }

    /// False if it was gone already.
    pub async fn delete_token(&mut self, digest: TokenDigest) -> Result<bool> {
        Ok(self.execute(query!("DELETE FROM tokens WHERE digest = $1", &digest.0)).await? > 0)
    }
}
