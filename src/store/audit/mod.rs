mod feed;
mod sign_ins;
pub mod writes;

use std::cmp::Reverse;

use serde::{Deserialize, Serialize};
use uuid::Uuid;

use super::{Db, from_json};
use crate::model::{
    audit::{Actor, Assumer, Event, EventFilter, Origin, Record, Target},
    clock::Time,
    error::Result,
    ids::{AccountId, EventId},
};

#[derive(Default, Serialize, Deserialize)]
struct ActorDetails {
    assumed_by: Option<Assumer>,
    access: Option<String>,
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
