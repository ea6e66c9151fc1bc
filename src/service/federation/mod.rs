//! Identity providers and mappings, and logins through them.

mod admission;
mod challenge;
mod consumer;
mod logins;
mod mappings;
mod protocols;
mod providers;
mod saml_message;
mod sign_on;
mod verification;

use std::panic::{AssertUnwindSafe, catch_unwind};

use serde_json::{Value, json};

pub use self::{
    consumer::Consumer,
    mappings::{CheckedMapping, Trial},
};
pub(super) use self::{
    mappings::save_mapping,
    protocols::{read_key_set, read_metadata},
    providers::{add_provider, save_changes},
};
use super::{Caller, Iam};
use crate::model::{
    access::actions::Action,
    accounts::Account,
    audit::Event,
    error::{Error, Result},
    ids::AccountId,
};

impl Iam {
    /// Runs `task` on the hashing threads, whose queue is bounded and serves accounts in turn.
    async fn in_turn<T: Send + 'static>(
        &self,
        account: AccountId,
        task: impl FnOnce() -> Result<T> + Send + 'static,
    ) -> Result<T> {
        // A parser that panicked on a stranger's input would otherwise take the thread from all logins.
        let guarded =
            || catch_unwind(AssertUnwindSafe(task)).unwrap_or_else(|_| Err(Error::internal("a check panicked")));
        self.node.hasher.run(account, move |_| guarded()).await
    }
}

pub fn may_write_federation(caller: &Caller, action: Action) -> bool {
    caller.may(action) && caller.authority.is_security_administrator()
}

/// Whoever writes keys or rules can sign in as anyone.
fn require_to_write(caller: &Caller, action: Action) -> Result<&Account> {
    let account = caller.require(action)?;
    if action.needs_security_administrator() {
        caller.require_security_administrator("change identity providers and mappings")?;
    }
    // A session that comes through a provider is never asked for a code.
    caller.require_recent_code().map(|()| account)
}

/// Logs what a write leaves amiss, and adds it to the write's last event.
fn with_warnings(mut events: Vec<Event>, warnings: &[String]) -> Vec<Event> {
    if let Some(last) = events.pop_if(|_| !warnings.is_empty()) {
        for warning in warnings {
            tracing::warn!(action = last.action, id = last.target.id, "{warning}");
        }
        events.push(last.with_changes(&Value::Null, &json!({"warnings": warnings})));
    }
    events
}
