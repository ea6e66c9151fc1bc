use super::{Caller, Iam};
use crate::model::{
    access::actions::Action,
    audit::{EventFilter, Record, actions, feed::Cursor},
    error::{Error, Result},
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
        let events = self.store.db(account.id).await?.events(account.id, filter, limit.into()).await?;
        // A later release may have written actions that this one does not know.
        filter.action.iter().filter(|_| events.is_empty()).try_for_each(|action| actions::check_known(action))?;
        Ok(events)
    }

    /// Oldest first, with the cursor for the next call.
    pub async fn audit_feed(
        &self,
        caller: &Caller,
        cursor: Option<Cursor>,
        limit: u32,
    ) -> Result<(Vec<(EventId, Record)>, Cursor)> {
        let account = caller.require(Action::ListAuditEvents)?;
        let mut cursor = cursor.unwrap_or_else(|| Cursor::start(account.id));
        if cursor.account != account.id {
            return Err(Error::invalid("cursor", "is from the feed of another account"));
        }
        let mut db = self.store.db(account.id).await?;
        loop {
            let (events, next) = db.feed(&cursor, limit.into()).await?;
            // An empty page must mean that there is no more, also while old events are being removed.
            if !events.is_empty() || next == cursor {
                return Ok((events, next));
            }
            cursor = next;
        }
    }
}
