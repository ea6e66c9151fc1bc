//! Use cases: each authorizes, applies the model's rules, and commits with an audit event.

mod access_keys;
mod accounts;
mod admission;
mod audit;
mod caller;
mod contacts;
mod export;
mod grants;
mod groups;
mod housekeeping;
mod import;
mod login_protection;
mod logins;
mod mfa_devices;
mod node;
mod outbox;
mod password_links;
mod passwords;
mod projects;
mod roles;
mod sealing;
mod security_policies;
mod sessions;
mod signatures;
mod throttle;
mod tokens;
mod user_search;
mod users;

use std::sync::Arc;

pub use self::{
    accounts::{NewAccount, Resource},
    caller::Caller,
    node::{Node, Purpose},
    sessions::Session,
};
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
        self.store.db().await?.check_writable().await
    }
}
