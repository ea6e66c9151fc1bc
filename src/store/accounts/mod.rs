pub mod cache;
pub mod deletion;
pub mod restrictions;
mod seed;

use std::sync::Arc;

use sqlx::query;
use uuid::Uuid;

use self::cache::KeptAccount;
use super::{Db, Store, Tx, from_json, to_json};
use crate::model::{
    accounts::{Account, AccountStatus, limits::Limited, protect_policy::ProtectPolicy},
    clock::Time,
    credentials::logins::Reference,
    error::{Code, Error, Result},
    ids::AccountId,
    text::{Label, fold},
};

struct AccountRow {
    id: AccountId,
    name: String,
    external_type: String,
    user_quota: Option<i32>,
    password_policy: String,
    login_policy: String,
    protect_policy: Option<String>,
    restrictions_version: Option<Uuid>,
    created_at: Time,
    suspended_at: Option<Time>,
    deleted_at: Option<Time>,
    access_version: Option<Uuid>,
}

impl AccountRow {
    fn read(self) -> Result<Account> {
        Ok(Account {
            id: self.id,
            name: Label::stored(self.name),
            external_type: self.external_type,
            user_quota: self.user_quota,
            password_policy: from_json(&self.password_policy)?,
            login_policy: from_json(&self.login_policy)?,
            protect_policy: self.protect_policy.as_deref().map(from_json).transpose()?.unwrap_or_default(),
            restrictions_version: self.restrictions_version,
            created_at: self.created_at,
            status: match (self.deleted_at, self.suspended_at) {
                (Some(since), _) => AccountStatus::BeingDeleted { since },
                (None, Some(since)) => AccountStatus::Suspended { since },
                (None, None) => AccountStatus::Active,
            },
        })
    }
}

macro_rules! select_accounts {
    ($rest:literal $(, $argument:expr)*) => {
        sqlx::query_as!(
            AccountRow,
            r#"SELECT id, name, external_type, user_quota, password_policy::text AS "password_policy!",
                      login_policy::text AS "login_policy!", protect_policy::text, restrictions_version,
                      created_at, suspended_at, deleted_at,
                      (SELECT version FROM access_versions WHERE account_id = accounts.id) AS access_version
               FROM accounts "# + $rest
            $(, $argument)*
        )
    };
}

impl Store {
    /// For a transaction that adds something to the account.
    pub async fn begin_insertion(&self, id: AccountId) -> Result<Tx<'_>> {
        Ok(self.begin_with(id, async |tx| tx.keep_account(id).await).await?.0)
    }

    pub async fn lock_account(&self, id: AccountId) -> Result<(Tx<'_>, Account)> {
        self.begin_with(id, async |tx| tx.lock_account(id).await).await
    }
}

impl Db {
    pub async fn accounts(&mut self) -> Result<Vec<Account>> {
        self.all(select_accounts!("ORDER BY name_key")).await?.into_iter().map(AccountRow::read).collect()
    }

    pub async fn sole_account_name(&mut self) -> Result<Option<String>> {
        let mut rows = self.all(query!("SELECT name FROM accounts LIMIT 2")).await?;
        Ok(rows.pop().filter(|_| rows.is_empty()).map(|row| row.name))
    }

    pub async fn has_accounts(&mut self) -> Result<bool> {
        Ok(self.optional(query!("SELECT id FROM accounts LIMIT 1")).await?.is_some())
    }

    pub async fn account(&mut self, id: AccountId) -> Result<Option<Account>> {
        self.optional(select_accounts!("WHERE id = $1", id.0)).await?.map(AccountRow::read).transpose()
    }

    /// One answer for each id, in order.
    pub(super) async fn active_accounts(&mut self, ids: &[AccountId]) -> Result<Vec<Option<KeptAccount>>> {
        let wanted: Vec<_> = ids.iter().map(|id| id.0).collect();
        let rows = self.all(select_accounts!("WHERE id = ANY($1) AND suspended_at IS NULL", &wanted)).await?;
        let read = |row: AccountRow| Ok(KeptAccount { version: row.access_version, account: Arc::new(row.read()?) });
        let found = rows.into_iter().map(read).collect::<Result<Vec<_>>>()?;
        Ok(ids.iter().map(|id| found.iter().find(|kept| kept.account.id == *id).cloned()).collect())
    }

    pub async fn count(&mut self, account: AccountId, things: Limited) -> Result<i64> {
        macro_rules! count {
            ($table:literal) => {
                self.one(query!(r#"SELECT count(*) AS "count!" FROM "# + $table + " WHERE account_id = $1", account.0))
                    .await?
                    .count
            };
        }
        Ok(match things {
            Limited::Groups => count!("groups"),
            Limited::Projects => count!("projects"),
            Limited::Policies => count!("roles"),
            Limited::Grants => count!("all_grants"),
            Limited::Agencies => count!("agencies"),
            Limited::QueuedMail => count!("outbox"),
        })
    }

    pub async fn account_by(&mut self, reference: &Reference) -> Result<Option<Account>> {
        match reference {
            Reference::Id(id) => self.account(id.parse().unwrap_or(AccountId::UNKNOWN)).await,
            Reference::Name(name) => self.account_named(name).await,
        }
    }

    pub async fn account_named(&mut self, name: &str) -> Result<Option<Account>> {
        self.optional(select_accounts!("WHERE name_key = $1", fold(name))).await?.map(AccountRow::read).transpose()
    }
}

impl Tx<'_> {
    /// Also waits for, and then holds off, every insertion into the account.
    pub async fn lock_account(&mut self, id: AccountId) -> Result<Account> {
        self.optional(select_accounts!("WHERE id = $1 FOR UPDATE", id.0)).await?.ok_or_else(|| id.not_found())?.read()
    }

    /// Under a quota, creations take turns, which keeps the count exact.
    pub async fn reserve_users(&mut self, account: &Account, new_users: usize) -> Result<()> {
        if account.user_quota.is_some()
            && let Some(quota) = self.lock_account(account.id).await?.user_quota
            && self.count_users(account.id).await?.saturating_add_unsigned(new_users as u64) > quota.into()
        {
            return Err(Error::new(Code::QuotaReached, format!("the account may have at most {quota} users")));
        }
        Ok(())
    }

    /// Waits for whoever has locked the account, as an insertion into it would.
    pub async fn keep_account(&mut self, id: AccountId) -> Result<()> {
        let lock = query!("SELECT id FROM accounts WHERE id = $1 FOR KEY SHARE", id.0);
        self.optional(lock).await?.map(drop).ok_or_else(|| id.not_found())
    }

    pub async fn insert_account(&mut self, account: &Account) -> Result<()> {
        let insert = query!(
            "INSERT INTO accounts (id, name, name_key, external_type, user_quota, password_policy, login_policy, created_at)
             VALUES ($1, $2, $3, $4, $5, $6::text::json, $7::text::json, $8)",
            account.id.0,
            account.name.as_str(),
            account.name.key(),
            account.external_type,
            account.user_quota,
            to_json(&account.password_policy)?,
            to_json(&account.login_policy)?,
            account.created_at,
        );
        self.execute(insert).await.map(drop)
    }

    pub async fn save_account(&mut self, account: &Account) -> Result<()> {
        let (suspended_at, deleted_at) = match account.status {
            AccountStatus::Active => (None, None),
            AccountStatus::Suspended { since } => (Some(since), None),
            AccountStatus::BeingDeleted { since } => (Some(since), Some(since)),
        };
        // The default is stored as null, which costs a request nothing to read.
        let protect_policy = Some(&account.protect_policy).filter(|policy| **policy != ProtectPolicy::default());
        let update = query!(
            "UPDATE accounts
             SET external_type = $2, user_quota = $3, password_policy = $4::text::json, login_policy = $5::text::json,
                 name = $6, name_key = $7, suspended_at = $8, deleted_at = $9, protect_policy = $10::text::json
             WHERE id = $1",
            account.id.0,
            account.external_type,
            account.user_quota,
            to_json(&account.password_policy)?,
            to_json(&account.login_policy)?,
            account.name.as_str(),
            account.name.key(),
            suspended_at,
            deleted_at,
            protect_policy.map(to_json).transpose()?,
        );
        self.execute(update).await.map(drop)
    }
}
