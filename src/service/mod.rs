//! Use cases: each authorizes, applies the model's rules, and commits with an audit event.

mod access;
mod accounts;
mod audit;
mod caller;
mod credentials;
mod housekeeping;
mod node;
mod outbox;
mod sealing;
mod users;

use std::sync::Arc;

pub use self::{
    accounts::{NewAccount, Resource},
    caller::Caller,
    credentials::sessions::Session,
    node::{Node, Purpose},
};
pub use crate::store::FEWEST_CONNECTIONS;
use crate::{model::error::Result, store::Store};

/// The service as one thread sees it.
pub struct Iam {
    pub node: Arc<Node>,
    store: Store,
}

impl Iam {
    /// Must be called within a tokio `LocalSet`.
    pub fn new(node: Arc<Node>, connections: usize) -> Self {
        Self { store: Store::new(&node.database, connections, node.metrics.clone()), node }
    }

    pub async fn check_ready(&self) -> Result<()> {
        self.store.quick_db().await?.check_writable().await
    }
}
