//! All SQL.
//!
//! Reads are methods of [`Db`]. Writes are methods of [`Tx`], which commits only with an audit record, and only while
//! the caller may. The hottest calls are methods of [`Store`], which merges those of concurrent requests.

mod access;
mod accounts;
mod audit;
pub mod backup;
mod credentials;
mod engine;
mod federation;
mod housekeeping;
mod outbox;
mod sandbox;
mod sealing;
mod users;

use std::{sync::Arc, time::Duration};

use self::{
    access::role_cache::RoleCache,
    accounts::restrictions::RestrictionCache,
    credentials::{access_keys::KeyRow, delegated::DelegatedRow, tokens::TokenRow},
    engine::{batcher::Batcher, lanes::Lanes, pool::Pool},
    users::writes::Write,
};
pub use self::{
    credentials::delegated::Delegated,
    engine::{database::Database, lanes::FEWEST_CONNECTIONS, pool::Db, shares::Shares, transaction::Tx},
    federation::Connection,
    sandbox::SandboxHold,
    sealing::{KeyState, SealedKind, SealedValue},
    users::import::Holder,
};
use crate::{
    metrics::Metrics,
    model::{
        access::system_roles::SystemRoles,
        audit::Record,
        credentials::tokens::TokenDigest,
        error::{Error, Result},
        ids::{AccountId, UserId},
        users::User,
    },
};

/// The least time that the patient pool gives a statement, or a wait for a connection.
const PATIENCE: Duration = Duration::from_secs(120);

/// One thread's access to the database. Connections stay on the thread that polls their sockets.
pub struct Store {
    pool: Pool,
    /// For seeds and the sandbox, which wait for each other for longer than a request may.
    patient_pool: Pool,
    lanes: Lanes,
    roles: RoleCache,
    restrictions: RestrictionCache,
    tokens: Batcher<TokenDigest, Option<TokenRow>>,
    federated_tokens: Batcher<TokenDigest, Option<TokenRow>>,
    delegated: Batcher<TokenDigest, Option<DelegatedRow>>,
    keys: Batcher<String, Option<KeyRow>>,
    users: Batcher<(AccountId, UserId), Option<User>>,
    named_users: Batcher<(AccountId, String), Option<User>>,
    user_inserts: Batcher<(User, Record), bool>,
    user_saves: Batcher<(User, Record), bool>,
}

impl Store {
    pub fn new(database: &Database, connections: usize, roles: Arc<SystemRoles>, metrics: Arc<Metrics>) -> Self {
        let connections = connections.max(FEWEST_CONNECTIONS);
        let mut patient = database.clone();
        patient.timeout = patient.timeout.max(PATIENCE);
        let pool = Pool::new(database.clone(), connections, metrics.clone());
        Self {
            patient_pool: Pool::new(patient, connections, metrics),
            lanes: Lanes::new(connections, pool.timeout()),
            roles: RoleCache::new(roles, pool.timeout()),
            restrictions: RestrictionCache::new(pool.timeout()),
            tokens: Batcher::spawn(&pool, async |mut db: Db, digests: Vec<_>| db.tokens(&digests).await),
            federated_tokens: Batcher::spawn(&pool, async |mut db: Db, digests: Vec<_>| {
                db.federated_tokens(&digests).await
            }),
            delegated: Batcher::spawn(&pool, async |mut db: Db, digests: Vec<_>| db.delegated(&digests).await),
            keys: Batcher::spawn(&pool, async |mut db: Db, accesses: Vec<_>| db.keys(&accesses).await),
            users: Batcher::spawn(&pool, async |mut db: Db, keys: Vec<_>| db.users(&keys).await),
            named_users: Batcher::spawn(&pool, async |mut db: Db, keys: Vec<_>| db.named_users(&keys).await),
            user_inserts: Batcher::spawn(&pool, async |db: Db, batch| db.write_together(Write::Insert, batch).await),
            user_saves: Batcher::spawn(&pool, async |db: Db, batch| db.write_together(Write::Save, batch).await),
            pool,
        }
    }
}

fn to_json(value: &impl serde::Serialize) -> Result<String> {
    serde_json::to_string(value).map_err(Error::internal)
}

fn from_json<T: serde::de::DeserializeOwned>(text: &str) -> Result<T> {
    serde_json::from_str(text).map_err(Error::internal)
}
