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

use std::{rc::Rc, sync::Arc, time::Duration};

use self::{
    access::role_cache::RoleCache,
    accounts::{
        cache::{AccountCache, KeptAccount},
        restrictions::RestrictionCache,
    },
    credentials::{
        access_keys::KeyRow,
        checks::{Check, Digest},
        delegated::DelegatedRow,
        tokens::TokenRow,
    },
    engine::{arrivals::Arrivals, batcher::Batcher, lanes::Lanes, pool::Pool},
    users::writes::Write,
};
pub use self::{
    credentials::delegated::Delegated,
    engine::{
        arrivals::ExpectedWrite, database::Database, lanes::FEWEST_CONNECTIONS, pool::Db, shares::Shares,
        transaction::Tx,
    },
    federation::Connection,
    sandbox::SandboxHold,
    sealing::{KeyState, SealedKind, SealedValue},
    users::{import::Holder, read_ahead::ReadAhead},
};
use crate::{
    metrics::Metrics,
    model::{
        access::system_roles::SystemRoles,
        audit::Record,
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
    account_cache: AccountCache,
    active_accounts: Batcher<AccountId, Option<KeptAccount>>,
    tokens: Batcher<Check<Digest>, Option<TokenRow>>,
    federated_tokens: Batcher<Check<Digest>, Option<TokenRow>>,
    delegated: Batcher<Check<Digest>, Option<DelegatedRow>>,
    keys: Batcher<Check<String>, Option<KeyRow>>,
    users: Batcher<(AccountId, UserId), Option<User>>,
    named_users: Batcher<(AccountId, String), Option<User>>,
    arrivals: Rc<Arrivals>,
    user_inserts: Batcher<(User, Record), bool>,
    profile_saves: Batcher<(User, Record), bool>,
}

impl Store {
    pub fn new(database: &Database, connections: usize, roles: Arc<SystemRoles>, metrics: Arc<Metrics>) -> Self {
        let connections = connections.max(FEWEST_CONNECTIONS);
        let mut patient = database.clone();
        patient.timeout = patient.timeout.max(PATIENCE);
        let pool = Pool::new(database.clone(), connections, metrics.clone());
        let arrivals = Rc::<Arrivals>::default();
        let writer = |write| {
            Batcher::spawn_waiting_for(arrivals.clone(), &pool, async move |db: Db, batch| {
                db.write_together(write, batch).await
            })
        };
        Self {
            patient_pool: Pool::new(patient, connections, metrics),
            lanes: Lanes::new(connections, pool.timeout()),
            roles: RoleCache::new(roles, pool.timeout()),
            restrictions: RestrictionCache::new(pool.timeout()),
            account_cache: AccountCache::default(),
            active_accounts: Batcher::spawn(&pool, async |mut db: Db, ids: Vec<_>| db.active_accounts(&ids).await),
            tokens: Batcher::spawn(&pool, async |mut db: Db, checks: Vec<_>| db.tokens(&checks).await),
            federated_tokens: Batcher::spawn(&pool, async |mut db: Db, checks: Vec<_>| {
                db.federated_tokens(&checks).await
            }),
            delegated: Batcher::spawn(&pool, async |mut db: Db, checks: Vec<_>| db.delegated(&checks).await),
            keys: Batcher::spawn(&pool, async |mut db: Db, checks: Vec<_>| db.keys(&checks).await),
            users: Batcher::spawn(&pool, async |mut db: Db, keys: Vec<_>| db.users(&keys).await),
            named_users: Batcher::spawn(&pool, async |mut db: Db, keys: Vec<_>| db.named_users(&keys).await),
            user_inserts: writer(Write::Insert),
            profile_saves: writer(Write::SaveProfile),
            arrivals,
            pool,
        }
    }

    pub fn expect_write(&self) -> ExpectedWrite {
        self.arrivals.expect()
    }
}

fn to_json(value: &impl serde::Serialize) -> Result<String> {
    serde_json::to_string(value).map_err(Error::internal)
}

fn from_json<T: serde::de::DeserializeOwned>(text: &str) -> Result<T> {
    serde_json::from_str(text).map_err(Error::internal)
}
