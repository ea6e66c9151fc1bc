use sqlx::query;

use super::{Db, Tx, from_json, to_json};
use crate::model::{
    accounts::Account,
    clock::Time,
    error::Result,
    ids::AccountId,
    text::{Label, fold},
};

pub(super) struct AccountRow {
    pub id: AccountId,
    pub name: String,
    pub external_type: String,
    pub user_quota: Option<i32>,
    pub password_policy: String,
    pub login_policy: String,
    pub created_at: Time,
}

impl AccountRow {
    pub fn read(self) -> Result<Account> {
        Ok(Account {
            id: self.id,
            name: Label::stored(self.name),
            external_type: self.external_type,
            user_quota: self.user_quota,
            password_policy: from_json(&self.password_policy)?,
            login_policy: from_json(&self.login_policy)?,
            created_at: self.created_at,
        })
    }
}

macro_rules! select_accounts {
    ($rest:literal $(, $argument:expr)*) => {
        sqlx::query_as!(
            AccountRow,
            r#"SELECT id, name, external_type, user_quota, password_policy::text AS "password_policy!",
                      login_policy::text AS "login_policy!", created_at
               FROM accounts "# + $rest
            $(, $argument)*
        )
    };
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

    pub async fn account_named(&mut self, name: &str) -> Result<Option<Account>> {
        self.optional(select_accounts!("WHERE name_key = $1", fold(name))).await?.map(AccountRow::read).transpose()
    }
}

impl Tx {
    /// Also waits for, and then holds off, every insertion into the account.
    pub async fn lock_account(&mut self, id: AccountId) -> Result<Account> {
        self.optional(select_accounts!("WHERE id = $1 FOR UPDATE", id.0)).await?.ok_or_else(|| id.not_found())?.read()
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
        let update = query!(
            "UPDATE accounts
             SET external_type = $2, user_quota = $3, password_policy = $4::text::json, login_policy = $5::text::json
             WHERE id = $1",
            account.id.0,
            account.external_type,
            account.user_quota,
            to_json(&account.password_policy)?,
            to_json(&account.login_policy)?,
        );
        self.execute(update).await.map(drop)
    }
}
