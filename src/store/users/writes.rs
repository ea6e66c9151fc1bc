//! Writing users: in a transaction, or with their records in one statement that commits by itself.

use std::collections::HashSet;

use sqlx::query;

use super::row;
use crate::{
    model::{
        audit::Record,
        clock::Time,
        error::{Code, Error, Result},
        ids::UserId,
        users::User,
    },
    store::{Db, Tx, audit},
};

#[derive(Clone, Copy)]
pub(in crate::store) enum Write {
    Insert,
    /// Only if the row is still the version that was read, and nobody has locked it.
    Save,
}

impl Db {
    /// Returns the users who were written, and inserts the records that are about them.
    async fn write_users(&mut self, write: Write, users: &[&User], records: &[&Record]) -> Result<HashSet<UserId>> {
        if users.is_empty() {
            return Ok(HashSet::new());
        }
        let (users, records) = (row::to_recordset(users)?, audit::to_recordset(records, self.now())?);
        // Outside a transaction this is a batch, which others queue behind. It gives up rather than wait for a lock.
        let may_wait = self.in_transaction;
        macro_rules! run {
            ($write:literal) => {{
                let statement = query!(
                    "WITH given AS (
                         SELECT * FROM json_populate_recordset(NULL::users, $1::text::json)
                         WHERE $3 OR set_config('lock_timeout', '20ms', true) IS NOT NULL
                     ), written AS ("
                        + $write
                        + "), audited AS (
                         INSERT INTO audit_events
                         SELECT * FROM json_populate_recordset(NULL::audit_events, $2::text::json)
                         WHERE target_id::uuid = ANY(ARRAY(SELECT id FROM written))
                     )
                     SELECT id FROM written",
                    users,
                    records,
                    may_wait,
                );
                self.all(statement).await?.into_iter().map(|row| row.id.into()).collect()
            }};
        }
        Ok(match write {
            Write::Insert => run!("INSERT INTO users SELECT * FROM given RETURNING id"),
            Write::Save => run!(
                "UPDATE users u
                 SET name = n.name, name_key = n.name_key, email = n.email, email_key = n.email_key,
                     areacode = n.areacode, phone = n.phone, phone_key = n.phone_key,
                     xuser_type = n.xuser_type, xuser_id = n.xuser_id, description = n.description,
                     default_project_id = n.default_project_id, enabled = n.enabled, pwd_status = n.pwd_status,
                     access_mode = n.access_mode, password_hash = n.password_hash,
                     password_changed_at = n.password_changed_at, password_history = n.password_history,
                     token_epoch = n.token_epoch, updated_at = n.updated_at, seen_at = greatest(u.seen_at, n.seen_at),
                     version = u.version + 1
                 FROM given n,
                      LATERAL (SELECT account_id, id FROM users
                               WHERE (account_id, id, version) = (n.account_id, n.id, n.version)
                               FOR NO KEY UPDATE SKIP LOCKED) free
                 WHERE (u.account_id, u.id) = (free.account_id, free.id)
                 RETURNING u.id"
            ),
        })
    }

    /// Commits the writes of concurrent requests together, and says which of them went in.
    pub(in crate::store) async fn write_together(
        mut self,
        write: Write,
        batch: Vec<(User, Record)>,
    ) -> Result<Vec<bool>> {
        // A second change to one user was made without knowing of the first, and is left out.
        let mut seen = HashSet::new();
        let (users, records): (Vec<_>, Vec<_>) =
            batch.iter().filter(|(user, _)| seen.insert(user.id)).map(|(user, record)| (user, record)).unzip();
        let mut written = match self.write_users(write, &users, &records).await {
            // The outcome is unknown, so no write may be tried again.
            Err(error) if error.code == Code::Unavailable => return Err(error),
            // If one of them broke a constraint or met a lock, each finds out on its own.
            outcome => outcome.unwrap_or_default(),
        };
        Ok(batch.iter().map(|(user, _)| written.remove(&user.id)).collect())
    }
}

impl Tx {
    pub async fn insert_users(&mut self, users: &[&User]) -> Result<()> {
        self.write_users(Write::Insert, users, &[]).await.map(drop)
    }

    /// Saves users whom this transaction has locked.
    pub async fn save_users(&mut self, users: &[&User]) -> Result<()> {
        if self.write_users(Write::Save, users, &[]).await?.len() < users.len() {
            return Err(Error::internal("a user was saved without being locked"));
        }
        Ok(())
    }

    pub async fn note_login(&mut self, user: &User, now: Time) -> Result<()> {
        let update = query!(
            "UPDATE users SET last_login_at = $3, seen_at = $3 WHERE account_id = $1 AND id = $2",
            user.account_id.0,
            user.id.0,
            now,
        );
        self.execute(update).await.map(drop)
    }

    pub async fn delete_user(&mut self, user: &User) -> Result<()> {
        let delete = query!("DELETE FROM users WHERE account_id = $1 AND id = $2", user.account_id.0, user.id.0);
        self.execute(delete).await.map(drop)
    }
}
