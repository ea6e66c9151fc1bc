//! Writing users.

use std::collections::HashSet;

use sqlx::query;

use super::{Db, Tx, user_row::to_recordset};
use crate::model::{
    audit::Record,
    clock::Time,
    error::{Code, Error, Result},
    ids::UserId,
    users::User,
};

pub enum UserWrite {
    Insert(User),
    Save(User),
}

impl Tx {
    pub async fn insert_users(&mut self, users: &[&User]) -> Result<()> {
        if users.is_empty() {
            return Ok(());
        }
        let insert = query!(
            "INSERT INTO users (
                 account_id, id, name, name_key, email, email_key, areacode, phone, phone_key, xuser_type, xuser_id,
                 description, default_project_id, enabled, pwd_status, access_mode, is_owner, password_hash,
                 password_changed_at, password_history, token_epoch, version, created_at, seen_at)
             SELECT
                 account_id, id, name, name_key, email, email_key, areacode, phone, phone_key, xuser_type, xuser_id,
                 description, default_project_id, enabled, pwd_status, access_mode, is_owner, password_hash,
                 password_changed_at, password_history, token_epoch, version, created_at, seen_at
             FROM json_populate_recordset(NULL::users, $1::text::json)",
            to_recordset(users)?,
        );
        self.execute(insert).await.map(drop)
    }

    /// Saves users whom this transaction has locked.
    pub async fn save_users(&mut self, users: &[&User]) -> Result<()> {
        if self.save_unless_changed(users).await?.len() < users.len() {
            return Err(Error::internal("a user was saved without being locked"));
        }
        Ok(())
    }

    /// Saves those whose row is still the version that was read, and returns their ids. It waits for no
    /// row lock, so batches neither deadlock nor queue behind a long transaction.
    async fn save_unless_changed(&mut self, users: &[&User]) -> Result<HashSet<UserId>> {
        if users.is_empty() {
            return Ok(HashSet::new());
        }
        let update = query!(
            "UPDATE users u
             SET name = n.name, name_key = n.name_key, email = n.email, email_key = n.email_key,
                 areacode = n.areacode, phone = n.phone, phone_key = n.phone_key,
                 xuser_type = n.xuser_type, xuser_id = n.xuser_id, description = n.description,
                 default_project_id = n.default_project_id, enabled = n.enabled, pwd_status = n.pwd_status,
                 access_mode = n.access_mode, password_hash = n.password_hash,
                 password_changed_at = n.password_changed_at, password_history = n.password_history,
                 token_epoch = n.token_epoch, updated_at = n.updated_at, seen_at = greatest(u.seen_at, n.seen_at),
                 version = u.version + 1
             FROM json_populate_recordset(NULL::users, $1::text::json) n,
                  LATERAL (SELECT account_id, id FROM users
                           WHERE (account_id, id, version) = (n.account_id, n.id, n.version)
                           FOR NO KEY UPDATE SKIP LOCKED) free
             WHERE (u.account_id, u.id) = (free.account_id, free.id)
             RETURNING u.id",
            to_recordset(users)?,
        );
        Ok(self.all(update).await?.into_iter().map(|row| row.id.into()).collect())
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

/// Commits the writes of concurrent requests in one transaction, and says which of them went in.
pub(super) async fn write_together(db: Db, writes: Vec<(UserWrite, Record)>) -> Result<Vec<bool>> {
    let count = writes.len();
    match commit_writes(db.begin_impatiently().await?, writes).await {
        // The outcome is unknown, so no write may be tried again.
        Err(error) if error.code == Code::Unavailable => Err(error),
        // One of them broke a constraint or met a lock. Each finds out on its own.
        Err(_) => Ok(vec![false; count]),
        written => written,
    }
}

async fn commit_writes(mut tx: Tx, writes: Vec<(UserWrite, Record)>) -> Result<Vec<bool>> {
    let (mut inserts, mut saves) = (Vec::new(), Vec::<&User>::new());
    for (write, _) in &writes {
        match write {
            UserWrite::Insert(user) => inserts.push(user),
            // A second change to one user was made without knowing of the first.
            UserWrite::Save(user) if saves.iter().any(|first| first.id == user.id) => {}
            UserWrite::Save(user) => saves.push(user),
        }
    }
    tx.insert_users(&inserts).await?;
    let mut saved = tx.save_unless_changed(&saves).await?;

    let (mut written, mut records) = (Vec::new(), Vec::new());
    for (write, record) in writes {
        let went_in = match write {
            UserWrite::Insert(_) => true,
            UserWrite::Save(user) => saved.remove(&user.id),
        };
        written.push(went_in);
        records.extend(went_in.then_some(record));
    }
    tx.commit_all(&records).await?;
    Ok(written)
}
