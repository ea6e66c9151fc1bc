use super::{Caller, Iam};
use crate::model::{
    access::actions::Action,
    audit::{EventFilter, Record},
    error::Result,
    ids::EventId,
};

impl Iam {
    /// Newest first.
    pub async fn audit_events(
        &self,
        caller: &Caller,
        filter: &EventFilter,
        limit: u32,
    ) -> Result<Vec<(EventId, Record)>> {
        let account = caller.require(Action::ListAuditEvents)?;
        self.store.db(account.id).await?.events(account.id, filter, limit.into()).await
    }
}
