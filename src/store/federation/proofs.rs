//! What may lead to one login only: assertions, challenges, and the console's sign-on codes.

use chrono::TimeDelta;
use sqlx::query;

use crate::{
    model::{clock::Time, credentials::tokens::TokenDigest, error::Result, ids::AccountId},
    store::Db,
};

/// Far longer than an assertion or a challenge is accepted.
const PROOF_KEPT_FOR: TimeDelta = TimeDelta::hours(1);
const CODE_LIFETIME: TimeDelta = TimeDelta::seconds(60);

/// In order, so that two logins that share them cannot deadlock.
fn sorted(proofs: &[TokenDigest]) -> Vec<Vec<u8>> {
    let mut digests: Vec<_> = proofs.iter().map(|proof| proof.0.to_vec()).collect();
    digests.sort();
    digests
}

impl Db {
    /// A proof that was used before breaks a constraint, which is `Code::Replayed`.
    pub async fn use_proofs(&mut self, account: AccountId, proofs: &[TokenDigest], now: Time) -> Result<()> {
        let insert = query!(
            "INSERT INTO used_proofs (account_id, digest, expires_at) SELECT $1, unnest($2::bytea[]), $3",
            account.0,
            &sorted(proofs),
            now + PROOF_KEPT_FOR,
        );
        self.execute(insert).await.map(drop)
    }

    /// Uses `proofs` up in the same statement.
    pub async fn insert_sign_on_code(
        &mut self,
        account: AccountId,
        proofs: &[TokenDigest],
        code: TokenDigest,
        browser: TokenDigest,
        login: &str,
        now: Time,
    ) -> Result<()> {
        let insert = query!(
            "WITH used AS (INSERT INTO used_proofs (account_id, digest, expires_at) SELECT $1, unnest($2::bytea[]), $3)
             INSERT INTO sign_on_codes (digest, account_id, browser, login, expires_at) VALUES ($4, $1, $5, $6, $7)",
            account.0,
            &sorted(proofs),
            now + PROOF_KEPT_FOR,
            &code.0[..],
            &browser.0[..],
            login,
            now + CODE_LIFETIME,
        );
        self.execute(insert).await.map(drop)
    }

    /// Spends the code. Returns its login, and whether `browser` is the one that it was for.
    pub async fn take_sign_on_code(
        &mut self,
        code: TokenDigest,
        browser: TokenDigest,
        now: Time,
    ) -> Result<Option<(String, bool)>> {
        let delete = query!(
            r#"DELETE FROM sign_on_codes WHERE digest = $1 AND expires_at > $3 RETURNING login, browser = $2 AS "is_own!""#,
            &code.0[..],
            &browser.0[..],
            now,
        );
        Ok(self.optional(delete).await?.map(|row| (row.login, row.is_own)))
    }

    /// Removes up to `limit` rows, and returns how many.
    pub async fn remove_expired_proofs(&mut self, now: Time, limit: i64) -> Result<u64> {
        let delete = query!(
            "WITH expired AS MATERIALIZED (
                 SELECT account_id, digest FROM used_proofs WHERE expires_at <= $1 LIMIT $2 FOR UPDATE SKIP LOCKED)
             DELETE FROM used_proofs WHERE (account_id, digest) IN (SELECT account_id, digest FROM expired)",
            now,
            limit,
        );
        self.execute(delete).await
    }

    pub async fn remove_expired_sign_on_codes(&mut self, now: Time, limit: i64) -> Result<u64> {
        let delete = query!(
            "DELETE FROM sign_on_codes WHERE digest = ANY(ARRAY(
                 SELECT digest FROM sign_on_codes WHERE expires_at <= $1 LIMIT $2 FOR UPDATE SKIP LOCKED))",
            now,
            limit,
        );
        self.execute(delete).await
    }
}
