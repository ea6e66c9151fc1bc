mod feed;
mod sign_ins;

use std::cmp::Reverse;

use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};
use uuid::Uuid;

use super::{Db, Tx, from_json, to_json};
use crate::model::{
    audit::{Actor, Assumer, Event, EventFilter, Origin, Record, Target},
    clock::Time,
    error::Result,
    ids::{AccountId, EventId, UserId},
};

#[derive(Serialize)]
struct WrittenRow<'a> {
    account_id: AccountId,
    id: EventId,
    occurred_at: Time,
    action: &'a str,
    failure: Option<&'a str>,
    actor_type: &'a str,
    actor_id: Option<UserId>,
    actor_name: Option<&'a str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    actor_details: Option<ActorDetails>,
    address: Option<std::net::IpAddr>,
    request_id: Option<&'a str>,
    target_type: &'a str,
    target_id: Option<&'a str>,
    target_name: Option<&'a str>,
    changes: &'a Map<String, Value>,
}

#[derive(Default, Serialize, Deserialize)]
struct ActorDetails {
    assumed_by: Option<Assumer>,
    access: Option<String>,
}

impl ActorDetails {
    fn of(actor: &Actor, temporary_key: Option<&String>) -> Option<Self> {
        let details = Self { assumed_by: actor.assumed_by().cloned(), access: temporary_key.cloned() };
        (details.assumed_by.is_some() || details.access.is_some()).then_some(details)
    }
}

struct EventRow {
    id: EventId,
    occurred_at: Time,
    action: String,
    failure: Option<String>,
    actor_type: String,
    actor_id: Option<Uuid>,
    actor_name: Option<String>,
    actor_details: Option<String>,
    address: Option<String>,
    request_id: Option<String>,
    target_type: String,
    target_id: Option<String>,
    target_name: Option<String>,
    changes: String,
}

impl EventRow {
    fn read(self, account_id: AccountId) -> Result<(EventId, Record)> {
        let details: ActorDetails = self.actor_details.as_deref().map(from_json).transpose()?.unwrap_or_default();
        let actor = match (self.actor_id.zip(self.actor_name), details.assumed_by) {
            (Some((id, name)), Some(assumed_by)) => Actor::Agency { id: id.into(), name, assumed_by },
            (Some((id, name)), None) if self.actor_type == "user" => Actor::User { id: id.into(), name },
            (Some((id, name)), None) => Actor::FederatedUser { id: id.into(), name },
            (None, _) => [Actor::Operator, Actor::System]
                .into_iter()
                .find(|actor| actor.kind() == self.actor_type)
                .unwrap_or(Actor::Anonymous),
        };
        let address = self.address.and_then(|address| address.parse().ok());
        let origin = Origin { now: self.occurred_at, address, request_id: self.request_id };
        let target = Target { kind: self.target_type, id: self.target_id, name: self.target_name };
        let event = Event { action: self.action, target, changes: from_json(&self.changes)?, failure: self.failure };
        Ok((self.id, Record { account_id, actor, origin, event, temporary_key: details.access, authority: None }))
    }
}

/// A statement that inserts the records in `$1`, which it calls `event`, between the parts `$before` and `$after`.
macro_rules! with_events {
    ([$($before:literal)*] [$($after:literal)*] $(, $argument:expr)* $(,)?) => {
        sqlx::query!(
            "" $(+ $before)*
                + "INSERT INTO audit_events (account_id, id, occurred_at, action, failure, actor_type, actor_id, actor_name,
                                             address, request_id, target_type, target_id, target_name, changes, actor_details)
                   SELECT event.* FROM json_to_recordset($1::text::json) AS event (
                       account_id uuid, id uuid, occurred_at timestamptz, action text, failure text, actor_type text,
                       actor_id uuid, actor_name text, address text, request_id text, target_type text, target_id text,
                       target_name text, changes json, actor_details json) "
                $(+ $after)*
            $(, $argument)*
        )
    };
}
pub(super) use with_events;

/// Records as [`with_events`] reads them. They are dated `now`, when what they tell of has been read, and not
/// when the request came: that keeps one thing's events in the order of its changes.
pub(super) fn to_recordset(records: &[&Record], now: Time) -> Result<String> {
    let rows = records.iter().map(|Record { account_id, actor, origin, event, temporary_key, .. }| WrittenRow {
        account_id: *account_id,
        id: EventId::at(now),
        occurred_at: now,
        action: &event.action,
        failure: event.failure.as_deref(),
        actor_type: actor.kind(),
        actor_id: actor.user().map(|(id, _)| id),
        actor_name: actor.user().map(|(_, name)| name),
        actor_details: ActorDetails::of(actor, temporary_key.as_ref()),
        address: origin.address,
        request_id: origin.request_id.as_deref(),
        target_type: &event.target.kind,
        target_id: event.target.id.as_deref(),
        target_name: event.target.name.as_deref(),
        changes: &event.changes,
    });
    to_json(&rows.collect::<Vec<_>>())
}

impl Tx<'_> {
    /// For a long transaction, whose records would not fit in memory until its commit.
    pub async fn insert_records(&mut self, records: &[Record]) -> Result<()> {
        let insert = with_events!([] [], to_recordset(&records.iter().collect::<Vec<_>>(), self.now())?);
        self.execute(insert).await.map(drop)
    }
}

impl Db {
    /// Newest first.
    pub async fn events(
        &mut self,
        account: AccountId,
        filter: &EventFilter,
        limit: i64,
    ) -> Result<Vec<(EventId, Record)>> {
        let end = filter.marker.into_iter().chain(filter.until.map(EventId::floor)).min();
        macro_rules! list {
            ($rest:literal $(, $argument:expr)*) => {
                list!(from "audit_events" where $rest $(, $argument)*)
            };
            (from $source:literal where $rest:literal $(, $argument:expr)*) => {
                self.all(sqlx::query_as!(
                    EventRow,
                    r#"SELECT id, occurred_at, action, failure, actor_type, actor_id, actor_name, address, request_id,
                              target_type, target_id, target_name, actor_details::text, changes::text AS "changes!"
                       FROM "# + $source + r#"
                       WHERE account_id = $1 AND id < $2 AND id >= $6
                         AND ($4::text IS NULL OR action = $4)
                         AND ($5::boolean IS NULL OR (failure IS NULL) = $5) "# + $rest + " ORDER BY id DESC LIMIT $3",
                    account.0,
                    end.map_or(Uuid::max(), |id| id.0),
                    limit,
                    filter.action,
                    filter.succeeded,
                    filter.since.map_or(Uuid::nil(), |since| EventId::floor(since).0)
                    $(, $argument)*
                ))
                .await?
            };
        }
        // A statement for each index that can lead.
        let rows = match (&filter.target_id, filter.actor_id.map(|id| id.0)) {
            (Some(target), actor) => list!(
                "AND target_id = $7 AND ($8::uuid IS NULL OR $8 IN (actor_id, (actor_details -> 'assumed_by' ->> 'id')::uuid))",
                target,
                actor
            ),
            (None, Some(actor)) => {
                let mut rows = list!("AND actor_id = $7", actor);
                rows.extend(list!(
                    from "(SELECT user_id, account_id, event_id AS id FROM audit_assumers) a
                          CROSS JOIN LATERAL (
                              SELECT occurred_at, action, failure, actor_type, actor_id, actor_name, actor_details, address,
                                     request_id, target_type, target_id, target_name, changes
                              FROM audit_events WHERE (account_id, id) = (a.account_id, a.id) LIMIT 1) e"
                    where "AND user_id = $7",
                    actor
                ));
                rows.sort_by_key(|row| Reverse(row.id));
                rows.into_iter().take(limit.try_into().unwrap_or_default()).collect()
            }
            (None, None) if filter.succeeded == Some(false) => list!("AND failure IS NOT NULL"),
            (None, None) if filter.action.is_some() => list!("AND action = $4"),
            (None, None) => list!(""),
        };
        rows.into_iter().map(|row| row.read(account)).collect()
    }
}
