//! Use cases: each authorizes, applies the model's rules, and commits with an audit event.

mod access;
mod accounts;
mod audit;
pub mod backup;
mod caller;
mod credentials;
mod federation;
mod housekeeping;
mod node;
mod outbox;
mod sandbox;
mod sealing;
mod users;

use std::sync::Arc;

pub use self::{
    accounts::{NewAccount, Resource},
    caller::Caller,
    credentials::sessions::Session,
    federation::{CheckedMapping, Consumer, Trial, may_write_federation},
    node::{Node, Purpose},
    sealing::{KEY_POLL_INTERVAL, Lost, Rotation},
    users::import::{Review, ReviewState},
};
pub use crate::store::{FEWEST_CONNECTIONS, ReadAhead, SandboxHold};
use crate::{
    model::error::Result,
    store::{ExpectedWrite, Shares, Store},
};

/// The service as one thread sees it.
pub struct Iam {
    pub node: Arc<Node>,
    store: Store,
    /// One at a time for an account.
    long_evaluations: Shares,
}

impl Iam {
    /// Must be called within a tokio `LocalSet`.
    pub fn new(node: Arc<Node>, connections: usize) -> Self {
        // In a sandbox, each request takes a second one for its hold.
        let connections = if node.settings.sandbox { connections / 2 } else { connections };
        let store = Store::new(&node.database, connections, node.roles.clone(), node.metrics.clone());
        Self { store, long_evaluations: Shares::new(1, node.database.timeout), node }
    }

    /// Before the first write of a process.
    pub async fn notice_restore(&self) -> Result<()> {
        self.store.quick_db().await?.start_feed_era_if_restored().await
    }

    /// To be held while the credential of a request that may write is checked, so that its write can join a batch.
    pub fn expect_write(&self) -> ExpectedWrite {
        self.store.expect_write()
    }

    pub async fn check_ready(&self) -> Result<()> {
        self.store.quick_db().await?.check_writable().await
    }
}
