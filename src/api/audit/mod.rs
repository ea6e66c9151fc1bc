//! The audit trail. The routes are iamd's own.

use actix_web::{get, web::Data};
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};
use utoipa::{IntoParams, ToSchema};

use super::wire::{Query, Whole, ok, time};
use crate::{
    api::Routes,
    http::{ListLinks, Reply, Site},
    model::{
        audit::{Assumer, EventFilter, Record, Target},
        error::{Error, Result},
        ids::{AccountId, EventId, UserId},
        users::listing::parse_time,
    },
    service::{Caller, Iam},
};

const LARGEST_PAGE: u32 = 1000;

pub fn routes(config: &mut Routes) {
    config.service(list).service(feed);
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
struct EventQuery {
    /// Such as `user.update`.
    action: Option<String>,
    /// The user or agency that acted, or the user who had assumed that agency.
    #[param(value_type = Option<String>, format = "id")]
    actor_id: Option<UserId>,
    /// The id of what was acted on.
    target_id: Option<String>,
    #[param(pattern = "^(success|failure)$")]
    result: Option<String>,
    /// Events at this time (RFC 3339) or later.
    since: Option<String>,
    /// Events before this time.
    until: Option<String>,
    /// 100 by default.
    #[param(value_type = Option<i32>, minimum = 1, maximum = 1000)]
    limit: Option<Whole>,
    /// The id of the last event of the page before.
    #[param(value_type = Option<String>, format = "id")]
    marker: Option<EventId>,
}

fn page_size(limit: Option<Whole>) -> Result<u32> {
    Some(limit.map_or(100, |limit| limit.0))
        .filter(|limit| *limit <= LARGEST_PAGE)
        .ok_or_else(|| Error::invalid("limit", format!("must be at most {LARGEST_PAGE}")))
}

impl EventQuery {
    fn read(self) -> Result<(EventFilter, u32)> {
        let time = |field, text: Option<String>| {
            text.map(|text| {
                parse_time(&text).ok_or_else(|| Error::invalid(field, "must be a time such as 2027-01-01T00:00:00Z"))
            })
            .transpose()
        };
        let succeeded = match self.result.as_deref() {
            None => None,
            Some("success") => Some(true),
            Some("failure") => Some(false),
            Some(_) => return Err(Error::invalid("result", "must be success or failure")),
        };
        let limit = page_size(self.limit)?;
        let Self { action, actor_id, target_id, marker, since, until, .. } = self;
        let (since, until) = (time("since", since)?, time("until", until)?);
        Ok((EventFilter { action, actor_id, target_id, succeeded, since, until, marker }, limit))
    }
}

#[derive(Serialize, ToSchema)]
pub struct AuditEvent {
    #[schema(value_type = String, format = "id")]
    id: EventId,
    #[schema(format = "zoned-time")]
    time: String,
    /// The kind of target, a dot and a verb. New ones may come.
    #[schema(example = "user.update")]
    action: String,
    #[schema(pattern = "^(success|failure)$")]
    result: &'static str,
    /// Why the attempt was refused.
    #[schema(examples(
        "wrong_password",
        "wrong_code",
        "code_needed",
        "locked",
        "disabled",
        "console_only",
        "password_must_change",
        "forbidden",
        "not_found",
        "password_reused",
        "password_refused",
        "no_confirmed_email",
        "too_soon",
        "address_refused",
        "bad_assertion",
        "replayed",
        "not_mapped"
    ))]
    failure: Option<String>,
    actor: AuditParty,
    /// The client's IP address.
    address: Option<String>,
    request_id: Option<String>,
    target: AuditParty,
    /// The old and the new value of each field that changed. A secret's value is never among them.
    #[schema(value_type = Object, example = json!({"email": {"old": null, "new": "ines@example.org"}}))]
    changes: Map<String, Value>,
}

/// With the name that it had at the time.
#[derive(Serialize, ToSchema)]
struct AuditParty {
    #[schema(examples(
        "user",
        "anonymous",
        "operator",
        "system",
        "account",
        "group",
        "project",
        "role",
        "access_key",
        "agency",
        "federated_user",
        "temporary_key",
        "identity_provider",
        "mapping",
        "protocol"
    ))]
    r#type: String,
    id: Option<String>,
    name: Option<String>,
    /// Of an agency that acted.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(nullable = false)]
    assumed_by: Option<AuditAssumer>,
    /// The temporary key that an actor used.
    #[serde(skip_serializing_if = "Option::is_none")]
    access: Option<String>,
}

#[derive(Serialize, ToSchema)]
struct AuditAssumer {
    #[schema(value_type = String, format = "id")]
    id: UserId,
    #[schema(example = "ines")]
    name: String,
    #[schema(value_type = String, format = "id")]
    account_id: AccountId,
}

impl AuditEvent {
    pub fn new((id, Record { actor, origin, event, temporary_key, .. }): (EventId, Record)) -> Self {
        let (actor_id, actor_name) = actor.user().map(|(id, name)| (id.to_string(), name.to_owned())).unzip();
        let assumed_by =
            actor.assumed_by().cloned().map(|Assumer { id, name, account_id }| AuditAssumer { id, name, account_id });
        let Target { kind, id: target_id, name } = event.target;
        Self {
            id,
            time: time::zoned(origin.now),
            action: event.action,
            result: if event.failure.is_some() { "failure" } else { "success" },
            failure: event.failure,
            actor: AuditParty {
                r#type: actor.kind().to_owned(),
                id: actor_id,
                name: actor_name,
                assumed_by,
                access: temporary_key,
            },
            address: origin.address.map(|address| address.to_string()),
            request_id: origin.request_id,
            target: AuditParty { r#type: kind, id: target_id, name, assumed_by: None, access: None },
            changes: event.changes,
        }
    }
}

#[derive(Serialize, ToSchema)]
struct AuditEventList {
    events: Vec<AuditEvent>,
    links: ListLinks,
}

/// List audit events, newest first.
///
/// Needs `iam:auditEvents:listAuditEvents`.
#[utoipa::path(operation_id = "listAuditEvents", tag = "audit", params(EventQuery), responses((status = 200, description = "A page of events.", body = AuditEventList)))]
#[get("/iamd/audit-events")]
async fn list(iam: Data<Iam>, caller: Caller, site: Site, query: Query<EventQuery>) -> Reply {
    let (filter, limit) = query.0.read()?;
    let mut events = iam.audit_events(&caller, &filter, limit + 1).await?;
    let has_more = events.len() > limit as usize;
    events.truncate(limit as usize);
    let next = events.last().filter(|_| has_more).map(|(id, _)| ("marker", id.to_string()));
    ok(AuditEventList { events: events.into_iter().map(AuditEvent::new).collect(), links: site.list_links(next) })
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
// A filter of the list would not take effect here.
#[serde(deny_unknown_fields)]
struct FeedQuery {
    /// From the reply before. Without it, the feed starts at the oldest event.
    cursor: Option<String>,
    /// 100 by default.
    #[param(value_type = Option<i32>, minimum = 1, maximum = 1000)]
    limit: Option<Whole>,
}

#[derive(Serialize, ToSchema)]
struct AuditFeed {
    /// Empty if there is nothing new.
    events: Vec<AuditEvent>,
    /// Opaque. It works on every node, and does not expire.
    #[schema(example = "WyJkNzhjYmFjMTg2Yjc0NDg5OTQ4MGYyNWJkMDIyZjQ2OCJd")]
    cursor: String,
}

/// Read each audit event exactly once, oldest first.
///
/// Needs `iam:auditEvents:listAuditEvents`.
#[utoipa::path(operation_id = "readAuditFeed", tag = "audit", params(FeedQuery), responses((status = 200, description = "The next events.", body = AuditFeed)))]
#[get("/iamd/audit-events/feed")]
async fn feed(iam: Data<Iam>, caller: Caller, Query(query): Query<FeedQuery>) -> Reply {
    let cursor = query.cursor.filter(|cursor| !cursor.is_empty()).map(|cursor| cursor.parse()).transpose()?;
    let (events, cursor) = iam.audit_feed(&caller, cursor, page_size(query.limit)?).await?;
    ok(AuditFeed { events: events.into_iter().map(AuditEvent::new).collect(), cursor: cursor.to_string() })
}
