//! Reading the audit feed. `model::audit::feed` explains the cursor.

use sqlx::query;

use super::EventRow;
use crate::{
    model::{
        audit::{
            Record,
            feed::{Cursor, Position},
        },
        clock::Time,
        error::Result,
        ids::{AccountId, EventId},
    },
    store::Db,
};

impl Db {
    /// Up to `limit` events that the holder of `cursor` has not had, and the cursor after them.
    pub async fn feed(&mut self, cursor: &Cursor, limit: i64) -> Result<(Vec<(EventId, Record)>, Cursor)> {
        let account = cursor.account;
        let (xacts, read): (Vec<_>, Vec<_>) =
            cursor.passed.iter().map(|(xact, read)| (*xact, read.map(|id| id.0).unwrap_or_default())).unzip();
        // One statement, so that the page and the open transactions are of one moment.
        let select = query!(
            r#"WITH page AS (
                   SELECT late.* FROM unnest($5::bigint[], $6::uuid[]) AS passed (xact, read), LATERAL (
                       SELECT era, xact, event_id FROM audit_feed
                       WHERE (account_id, era, xact) = ($1, $2, passed.xact) AND event_id > passed.read
                       ORDER BY event_id LIMIT $7) AS late
                   UNION ALL (
                       SELECT era, xact, event_id FROM audit_feed
                       WHERE account_id = $1 AND (era, xact, event_id) > ($2, $3, $4)
                       ORDER BY era, xact, event_id LIMIT $7)
                   ORDER BY era, xact, event_id LIMIT $7)
               SELECT coalesce(array_agg(era ORDER BY era, xact, event_id), '{}') AS "eras!",
                      coalesce(array_agg(xact ORDER BY era, xact, event_id), '{}') AS "xacts!",
                      coalesce(array_agg(event_id ORDER BY era, xact, event_id), '{}') AS "ids!",
                      ARRAY(SELECT pg_snapshot_xip(pg_current_snapshot())::text::bigint) AS "open!",
                      (SELECT greatest(era, pg_postmaster_start_time()) FROM audit_feed_era) AS "this_era!"
               FROM page"#,
            account.0,
            cursor.last.era,
            cursor.last.xact,
            cursor.last.event.0,
            &xacts,
            &read,
            limit,
        );
        let page = self.one(select).await?;
        let end =
            || Some(Position { era: *page.eras.last()?, xact: *page.xacts.last()?, event: EventId(*page.ids.last()?) });
        // Today's transactions have nothing to do with those of an earlier era that had the same ids.
        let is_in_this_era = end().map_or(cursor.last, |end| end.max(cursor.last)).era >= page.this_era;
        let open = if is_in_this_era { &page.open[..] } else { &[] };
        let cursor = cursor.after(end(), page.ids.len() as i64 == limit, open);
        let events = sqlx::query_as!(
            EventRow,
            r#"SELECT id AS "id!", occurred_at, action, failure, actor_type, actor_id, actor_name, address, request_id,
                      target_type, target_id, target_name, actor_details::text, changes::text AS "changes!"
               FROM unnest($2::uuid[]) WITH ORDINALITY AS wanted (id, number) JOIN audit_events USING (id)
               WHERE account_id = $1 ORDER BY number"#,
            account.0,
            &page.ids,
        );
        Ok((self.all(events).await?.into_iter().map(|row| row.read(account)).collect::<Result<_>>()?, cursor))
    }

    /// Starts a new era if the database was restored from a dump, and so has other transaction ids.
    pub async fn start_feed_era_if_restored(&mut self) -> Result<()> {
        let update = query!(
            "UPDATE audit_feed_era SET era = greatest(era + interval '1 second', now()), table_oid = tableoid::bigint
             WHERE table_oid <> tableoid::bigint"
        );
        self.execute(update).await.map(drop)
    }

    /// Looks at the oldest `limit` places only, so that it is quick when there is nothing to remove.
    pub async fn remove_feed_before(&mut self, account: AccountId, cutoff: Time, limit: i64) -> Result<u64> {
        let delete = query!(
            "DELETE FROM audit_feed WHERE event_id < $2 AND ctid = ANY(ARRAY(
                 SELECT ctid FROM audit_feed WHERE account_id = $1 ORDER BY era, xact, event_id LIMIT $3))",
            account.0,
            EventId::floor(cutoff).0,
            limit,
        );
        self.execute(delete).await
    }
}
