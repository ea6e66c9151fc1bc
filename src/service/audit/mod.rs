use chrono::TimeDelta;

use super::{Caller, Iam};
use crate::model::{
    access::actions::Action,
    audit::{
        EventFilter, Record, actions,
        feed::Cursor,
        sign_ins::{self, SignInDay},
    },
    clock::Time,
    error::{Error, Result},
    ids::{AccountId, EventId},
};

/// By then every sign-in of an hour has committed, also on a node whose clock is behind.
const SETTLED_AFTER: TimeDelta = TimeDelta::minutes(5);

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

    /// Each of the last days, oldest first.
    pub async fn sign_ins(&self, caller: &Caller) -> Result<Vec<SignInDay>> {
        let account = caller.require(Action::ListAuditEvents)?;
        let since = sign_ins::start_of_period(caller.now());
        let known = self.store.db(account.id).await?.sign_in_days(account.id, since).await?;
        Ok(sign_ins::every_day(&known, caller.now()))
    }

    /// For housekeeping. It spares [`Self::sign_ins`] the reading of every event.
    pub async fn count_sign_ins(&self, account: AccountId, now: Time) -> Result<()> {
        let (since, settled) = (sign_ins::start_of_period(now), now - SETTLED_AFTER);
        while self.store.db(account).await?.count_next_sign_ins(account, since, settled).await? {}
        Ok(())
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
