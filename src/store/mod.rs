//! All SQL.
//!
//! Reads are methods of [`Db`]. Writes are methods of [`Tx`], which commits only with an audit record. The
//! hottest calls are methods of [`Store`], which merges those of concurrent requests.

mod access_keys;
mod accounts;
mod audit;
mod batcher;
mod database;
mod error;
mod export;
mod grants;
mod groups;
mod housekeeping;
mod identities;
mod import;
mod lockouts;
mod mail;
mod mfa;
mod pool;
mod projects;
mod roles;
mod sessions;
mod tokens;
mod transaction;
mod user_listing;
mod user_row;
mod user_search;
mod user_writes;
mod users;

use std::sync::Arc;

use self::{batcher::Batcher, pool::Pool};
pub use self::{database::Database, import::Holder, pool::Db, transaction::Tx, user_writes::UserWrite};
use crate::{
    metrics::Metrics,
    model::{
        audit::Record,
        error::{Error, Result},
        ids::{AccountId, UserId},
        tokens::{Token, TokenDigest},
        users::User,
    },
};

/// One thread's access to the database. Connections stay on the thread that polls their sockets.
pub struct Store {
    pool: Pool,
    tokens: Batcher<TokenDigest, Option<Arc<Token>>>,
    users: Batcher<(AccountId, UserId), Option<User>>,
    user_writes: Batcher<(UserWrite, Record), bool>,
}

impl Store {
    pub fn new(database: &Database, connections: usize, metrics: Arc<Metrics>) -> Self {
        let pool = Pool::new(database.clone(), connections, metrics);
        Self {
            tokens: Batcher::spawn(&pool, async |mut db: Db, digests: Vec<_>| db.tokens(&digests).await),
            users: Batcher::spawn(&pool, async |mut db: Db, keys: Vec<_>| db.users(&keys).await),
            user_writes: Batcher::spawn(&pool, user_writes::write_together),
            pool,
        }
    }

    pub async fn db(&self) -> Result<Db> {
        self.pool.get().await
    }

    pub async fn begin(&self) -> Result<Tx> {
        self.db().await?.begin().await
    }

    /// A token that has not been revoked. It may have expired.
    pub async fn token(&self, digest: TokenDigest) -> Result<Option<Arc<Token>>> {
        self.tokens.run(digest).await
    }

    pub async fn user(&self, account: AccountId, id: UserId) -> Result<User> {
        self.users.run((account, id)).await?.ok_or_else(|| id.not_found())
    }

    /// Commits `write` and its record without waiting for a lock. False means that something stood in the
    /// way and nothing was written; a transaction of its own will tell what.
    pub async fn try_write_user(&self, write: UserWrite, record: Record) -> Result<bool> {
        self.user_writes.run((write, record)).await
    }
}

fn to_json(value: &impl serde::Serialize) -> Result<String> {
    serde_json::to_string(value).map_err(Error::internal)
}

fn from_json<T: serde::de::DeserializeOwned>(text: &str) -> Result<T> {
    serde_json::from_str(text).map_err(Error::internal)
}
