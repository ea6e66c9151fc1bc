//! Writing users: in a transaction, or with their records in one statement that commits by itself.

use std::collections::HashSet;

use sqlx::query;

pub(in crate::store) use super::write_statement::Write;
use crate::{
    model::{
        accounts::Account,
        audit::{Event, Record},
        clock::Time,
        error::{Code, Error, Result},
        ids::UserId,
        users::User,
    },
    store::{Db, Store, Tx},
};

impl Store {
    pub async fn create_user(&self, account: &Account, user: &User, record: Record) -> Result<()> {
        let is_unconfirmed = user.email.is_some() && record.is_by_confined_caller();
        if account.user_quota.is_none()
            && !is_unconfirmed
            && self.user_inserts.run((user.clone(), record.clone())).await?
        {
            return Ok(());
        }
        // Something stood in the way of the batch. A transaction of its own waits for it, or tells what it is.
        let lock = async |tx: &mut Tx| {
            tx.reserve_users(account, 1).await?;
            tx.keep_account(account.id).await
        };
        let (mut tx, ()) = self.begin_with(account.id, lock).await?;
        tx.insert_users(&[user]).await?;
        if is_unconfirmed {
            tx.mark_email(user, false).await?;
        }
        tx.commit(record).await
    }

    /// `rule` makes the changed user out of `before`. If another write has come between, or a
    /// constraint objects, it is asked again under a lock.
    pub async fn change_user(
        &self,
        before: User,
        rule: impl AsyncFn(&User) -> Result<User>,
        record: impl Fn(Event) -> Record,
    ) -> Result<User> {
        let after = rule(&before).await?;
        if after == before {
            return Ok(after);
        }
        // A forgotten-password mail would give a confined caller the password that they may not set.
        let is_unconfirmed =
            |record: &Record| record.is_by_confined_caller() && record.event.changes.contains_key("email");
        let first_try = record(after.change_event(&before));
        // A batch holds the access locks of several accounts, so it must not ask for an exclusive one.
        let fits_a_batch = after.differs_only_in_profile(&before) && !is_unconfirmed(&first_try);
        if fits_a_batch && self.profile_saves.run((after.clone(), first_try)).await? {
            return Ok(after);
        }
        let under_a_lock = async {
            let (mut tx, before) = self.lock_user(before.account_id, before.id).await?;
            let after = rule(&before).await?;
            if after != before {
                tx.save_users(&[&after]).await?;
                let record = record(after.change_event(&before));
                if is_unconfirmed(&record) {
                    tx.mark_email(&after, false).await?;
                }
                tx.commit(record).await?;
            }
            Ok(after)
        };
        Box::pin(under_a_lock).await
    }
}

impl Db {
    /// Commits the writes of concurrent requests together, and says which of them went in. A write goes in only if
    /// nobody's access has changed in its account since its caller was checked.
    pub(in crate::store) async fn write_together(
        mut self,
        write: Write,
        batch: Vec<(User, Record)>,
    ) -> Result<Vec<bool>> {
        // A second change to one user was made without knowing of the first, and is left out.
        let mut seen = HashSet::new();
        let first_changes: Vec<_> = batch.iter().filter(|(user, _)| seen.insert(user.id)).collect();
        let mut written = match self.commit_users(write, &first_changes).await {
            // The outcome is unknown, so no write may be tried again.
            Err(error) if error.code == Code::Unavailable => return Err(error),
            // If one of them broke a constraint or met a lock, each finds out on its own.
            outcome => outcome.unwrap_or_default(),
        };
        Ok(batch.iter().map(|(user, _)| written.remove(&user.id)).collect())
    }
}

impl Tx<'_> {
    pub async fn insert_users(&mut self, users: &[&User]) -> Result<()> {
        self.write_in_transaction(Write::Insert, users).await
    }

    /// Saves users whom this transaction has locked.
    pub async fn save_users(&mut self, users: &[&User]) -> Result<()> {
        self.write_in_transaction(Write::Save, users).await
    }

    async fn write_in_transaction(&mut self, write: Write, users: &[&User]) -> Result<()> {
        if !users.is_empty() && self.write_users(write, users).await?.len() < users.len() {
            return Err(Error::internal("a user was saved without being locked"));
        }
        Ok(())
    }

    /// Returns the user who was the owner.
    pub async fn make_owner(&mut self, user: &User) -> Result<UserId> {
        // Two statements, since an account has one owner after each row.
        let demote = query!(
            "UPDATE users SET is_owner = false, version = version + 1 WHERE account_id = $1 AND is_owner RETURNING id",
            user.account_id.0,
        );
        let former = self.one(demote).await?.id.into();
        let promote = query!(
            "UPDATE users SET is_owner = true, version = version + 1 WHERE account_id = $1 AND id = $2",
            user.account_id.0,
            user.id.0,
        );
        self.execute(promote).await.map(|_| former)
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
