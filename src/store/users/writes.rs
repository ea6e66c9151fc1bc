//! Writing users: in a transaction, or with their records in one statement that commits by itself.

use std::collections::HashSet;

use sqlx::query;

use super::row;
use crate::{
    model::{
        access::identity::AccessVersion,
        accounts::Account,
        audit::{Event, Record},
        clock::Time,
        error::{Code, Error, Result},
        ids::{AccountId, UserId},
        users::User,
    },
    store::{
        Db, Store, Tx,
        audit::{self, with_events},
    },
};

#[derive(Clone, Copy)]
pub(in crate::store) enum Write {
    Insert,
    /// Only if the row is still the version that was read, and nobody has locked it.
    Save,
}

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

    /// `rule` makes the changed user out of the stored one. If another write comes between, or a
    /// constraint objects, it is asked again under a lock.
    pub async fn change_user(
        &self,
        account: AccountId,
        id: UserId,
        rule: impl AsyncFn(&User) -> Result<User>,
        record: impl Fn(Event) -> Record,
    ) -> Result<User> {
        let before = self.user(account, id).await?;
        let after = rule(&before).await?;
        if after == before {
            return Ok(after);
        }
        // A forgotten-password mail would give a confined caller the password that they may not set.
        let is_unconfirmed =
            |record: &Record| record.is_by_confined_caller() && record.event.changes.contains_key("email");
        let first_try = record(after.change_event(&before));
        // A batch holds the access locks of several accounts, so it must not ask for an exclusive one.
        let fits_a_batch = !after.changes_access(&before) && !is_unconfirmed(&first_try);
        if fits_a_batch && self.user_saves.run((after.clone(), first_try)).await? {
            return Ok(after);
        }
        let under_a_lock = async {
            let (mut tx, before) = self.lock_user(account, id).await?;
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
    /// Returns the users who were written, and inserts the records that are about them.
    async fn write_users(
        &mut self,
        write: Write,
        users: &[(&User, [Option<AccessVersion>; 2])],
        records: &[&Record],
    ) -> Result<HashSet<UserId>> {
        if users.is_empty() {
            return Ok(HashSet::new());
        }
        let checked = users.iter().filter_map(|(_, [own, _])| own.map(|version| version.account.0));
        let accounts = Vec::from_iter(checked.collect::<HashSet<_>>());
        let (users, records) = (row::to_recordset(users)?, audit::to_recordset(records, self.now())?);
        // Outside a transaction this is a batch, which others queue behind. It gives up rather than wait for a lock.
        let may_wait = self.in_transaction;
        macro_rules! run {
            ($write:literal) => {{
                let statement = with_events!(
                    ["WITH given AS (
                          SELECT * FROM json_to_recordset($2::text::json) AS given (
                              account_id uuid, id uuid, name text, name_key text, email text, email_key text,
                              areacode text, phone text, phone_key text, xuser_type text, xuser_id text,
                              description text, default_project_id text, enabled boolean, pwd_status boolean,
                              access_mode text, is_owner boolean, password_hash text, password_changed_at timestamptz,
                              password_history text[], token_epoch bigint, version bigint, created_at timestamptz,
                              updated_at timestamptz, seen_at timestamptz, access_version uuid, home_id uuid,
                              home_version uuid)
                          WHERE ($3 OR set_config('lock_timeout', '20ms', true) IS NOT NULL)
                            AND (access_version IS NULL OR (account_id, access_version) IN (
                                     SELECT account, try_lock_access(account) FROM unnest($4::uuid[]) AS account))
                            AND (home_id IS NULL OR home_version = try_lock_access(home_id))
                      ), written AS (" $write "), audited AS ("]
                    ["WHERE event.target_id::uuid = ANY(ARRAY(SELECT id FROM written))) SELECT id FROM written"],
                    records,
                    users,
                    may_wait,
                    &accounts,
                );
                self.all(statement).await?.into_iter().map(|row| row.id.into()).collect()
            }};
        }
        Ok(match write {
            Write::Insert => run!(
                "INSERT INTO users (
                     account_id, id, name, name_key, email, email_key, areacode, phone, phone_key, xuser_type, xuser_id,
                     description, default_project_id, enabled, pwd_status, access_mode, is_owner, password_hash,
                     password_changed_at, password_history, token_epoch, version, created_at, updated_at, seen_at)
                 SELECT account_id, id, name, name_key, email, email_key, areacode, phone, phone_key, xuser_type, xuser_id,
                        description, default_project_id, enabled, pwd_status, access_mode, is_owner, password_hash,
                        password_changed_at, password_history, token_epoch, version, created_at, updated_at, seen_at
                 FROM given RETURNING id"
            ),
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

    /// Commits the writes of concurrent requests together, and says which of them went in. A write goes in only if
    /// nobody's access has changed in its account since its caller was checked.
    pub(in crate::store) async fn write_together(
        mut self,
        write: Write,
        batch: Vec<(User, Record)>,
    ) -> Result<Vec<bool>> {
        let version =
            |record: &Record| record.authority.as_ref().map(|it| it.principal.access_versions()).unwrap_or_default();
        // A second change to one user was made without knowing of the first, and is left out.
        let mut seen = HashSet::new();
        let first_changes = batch.iter().filter(|(user, _)| seen.insert(user.id));
        let (users, records): (Vec<_>, Vec<_>) =
            first_changes.map(|(user, record)| ((user, version(record)), record)).unzip();
        let mut written = match self.write_users(write, &users, &records).await {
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

    /// The commit brings the records, and confirms the caller.
    async fn write_in_transaction(&mut self, write: Write, users: &[&User]) -> Result<()> {
        let users: Vec<_> = users.iter().map(|user| (*user, [None; 2])).collect();
        if self.write_users(write, &users, &[]).await?.len() < users.len() {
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
