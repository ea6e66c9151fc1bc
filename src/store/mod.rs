//! All SQL.
//!
//! Reads are methods of [`Db`]. Writes are methods of [`Tx`], which commits only with an audit record. The
//! hottest calls are methods of [`Store`], which merges those of concurrent requests.

mod access;
mod accounts;
mod audit;
mod credentials;
mod engine;
mod housekeeping;
mod mail;
mod users;

use std::sync::Arc;

use self::{
    engine::{batcher::Batcher, pool::Pool},
    users::writes::Write,
};
pub use self::{
    engine::{database::Database, pool::Db, transaction::Tx},
    users::import::Holder,
};
use crate::{
    metrics::Metrics,
    model::{
        audit::Record,
        credentials::tokens::{Token, TokenDigest},
        error::{Error, Result},
        ids::{AccountId, UserId},
        users::{User, fields::UserName},
    },
};

/// One thread's access to the database. Connections stay on the thread that polls their sockets.
pub struct Store {
    pool: Pool,
    tokens: Batcher<TokenDigest, Option<Arc<Token>>>,
    users: Batcher<(AccountId, UserId), Option<User>>,
    named_users: Batcher<(AccountId, String), Option<User>>,
    user_inserts: Batcher<(User, Record), bool>,
    user_saves: Batcher<(User, Record), bool>,
}

impl Store {
    pub fn new(database: &Database, connections: usize, metrics: Arc<Metrics>) -> Self {
        let pool = Pool::new(database.clone(), connections, metrics);
        Self {
            tokens: Batcher::spawn(&pool, async |mut db: Db, digests: Vec<_>| db.tokens(&digests).await),
            users: Batcher::spawn(&pool, async |mut db: Db, keys: Vec<_>| db.users(&keys).await),
            named_users: Batcher::spawn(&pool, async |mut db: Db, keys: Vec<_>| db.named_users(&keys).await),
            user_inserts: Batcher::spawn(&pool, async |db: Db, batch| db.write_together(Write::Insert, batch).await),
            user_saves: Batcher::spawn(&pool, async |db: Db, batch| db.write_together(Write::Save, batch).await),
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

    pub async fn user_named(&self, account: AccountId, name: &str) -> Result<Option<User>> {
        self.named_users.run((account, UserName::key_of(name))).await
    }

    /// Commits a new user and the record without waiting for a lock. False means that something stood in the
    /// way and nothing was written; a transaction of its own will tell what.
    pub async fn try_insert_user(&self, user: User, record: Record) -> Result<bool> {
        self.user_inserts.run((user, record)).await
    }

    /// The same for a changed user, if nobody else has changed them since they were read.
    pub async fn try_save_user(&self, user: User, record: Record) -> Result<bool> {
        self.user_saves.run((user, record)).await
    }
}

fn to_json(value: &impl serde::Serialize) -> Result<String> {
    serde_json::to_string(value).map_err(Error::internal)
}

fn from_json<T: serde::de::DeserializeOwned>(text: &str) -> Result<T> {
    serde_json::from_str(text).map_err(Error::internal)
}
