//! What happened, who did it and from where.

pub mod actions;
pub mod feed;
pub mod sign_ins;

use std::{fmt::Display, net::IpAddr, sync::Arc};

use serde::{Deserialize, Serialize};
use serde_json::{Map, Value, json};

use super::{
    access::authority::Authority,
    clock::Time,
    ids::{AccountId, AgencyId, EventId, UserId},
};

/// Stands in the trail for the value of a secret.
const HIDDEN: &str = "(hidden)";
/// Stands in the trail for what told who an erased user was.
pub const ERASED: &str = "(erased)";

/// Something whose changes are recorded.
pub trait Audited {
    fn target(&self) -> Target;

    /// An object of the values that the trail shows. Never a secret.
    fn fields(&self) -> Value;
}

#[derive(Clone, Debug)]
pub struct Target {
    pub kind: String,
    pub id: Option<String>,
    pub name: Option<String>,
}

impl Target {
    pub fn new(kind: &str, id: impl Display, name: impl Display) -> Self {
        Self { kind: kind.to_owned(), id: Some(id.to_string()), name: Some(name.to_string()) }
    }

    /// The name is left out because it may be a mistyped password.
    pub fn unknown_user() -> Self {
        Self { kind: "user".to_owned(), id: None, name: None }
    }
}

#[derive(Clone, Debug)]
pub struct Event {
    /// Such as `user.update`.
    pub action: String,
    pub target: Target,
    /// `{"field": {"old": …, "new": …}}`
    pub changes: Map<String, Value>,
    /// Why the attempt was refused, if it was.
    pub failure: Option<String>,
}

impl Event {
    pub fn new(verb: &str, target: Target) -> Self {
        let action = format!("{}.{verb}", target.kind);
        debug_assert!(actions::check_known(&action).is_ok(), "add {action} to the list of actions");
        Self { action, target, changes: Map::new(), failure: None }
    }

    pub fn created(thing: &impl Audited) -> Self {
        Self::new("create", thing.target()).with_changes(&Value::Null, &thing.fields())
    }

    pub fn updated<T: Audited>(before: &T, after: &T) -> Self {
        Self::new("update", after.target()).with_changes(&before.fields(), &after.fields())
    }

    pub fn deleted(thing: &impl Audited) -> Self {
        Self::new("delete", thing.target()).with_changes(&thing.fields(), &Value::Null)
    }

    /// Adds the fields in which two objects differ. Null stands for an empty object.
    pub fn with_changes(self, old: &Value, new: &Value) -> Self {
        let fields = new.as_object().or(old.as_object()).into_iter().flat_map(Map::keys);
        self.with_differing(fields.map(|field| (field.as_str(), old[field].clone(), new[field].clone())))
    }

    /// Adds those fields whose old and new values differ.
    pub fn with_differing<'a>(mut self, fields: impl Iterator<Item = (&'a str, Value, Value)>) -> Self {
        for (field, old, new) in fields.filter(|(_, old, new)| old != new) {
            self.changes.insert(field.to_owned(), Value::from_iter([("old", old), ("new", new)]));
        }
        self
    }

    /// Notes that a secret was set, without its value.
    pub fn with_secret_if(self, field: &str, was_set: bool) -> Self {
        if was_set { self.with_changes(&Value::Null, &json!({field: HIDDEN})) } else { self }
    }

    pub fn failed(self, reason: &str) -> Self {
        Self { failure: Some(reason.to_owned()), ..self }
    }
}

#[derive(Clone, Debug)]
pub enum Actor {
    User {
        id: UserId,
        name: String,
    },
    /// Someone whom an identity provider vouches for, and who is no user of iamd.
    FederatedUser {
        id: UserId,
        name: String,
    },
    Agency {
        id: AgencyId,
        name: String,
        assumed_by: Assumer,
    },
    /// Someone who has not proved who they are.
    Anonymous,
    /// The command line.
    Operator,
    /// iamd itself, following a setting or a policy.
    System,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Assumer {
    pub id: UserId,
    pub name: String,
    pub account_id: AccountId,
}

impl Actor {
    pub fn kind(&self) -> &'static str {
        match self {
            Self::User { .. } => "user",
            Self::FederatedUser { .. } => "federated_user",
            Self::Agency { .. } => "agency",
            Self::Anonymous => "anonymous",
            Self::Operator => "operator",
            Self::System => "system",
        }
    }

    /// The id and the name of an actor who has them.
    pub fn user(&self) -> Option<(UserId, &str)> {
        match self {
            Self::User { id, name } | Self::FederatedUser { id, name } => Some((*id, name)),
            Self::Agency { id, name, .. } => Some((UserId(id.0), name)),
            Self::Anonymous | Self::Operator | Self::System => None,
        }
    }

    pub fn assumed_by(&self) -> Option<&Assumer> {
        if let Self::Agency { assumed_by, .. } = self { Some(assumed_by) } else { None }
    }
}

/// When and from where something is asked for.
#[derive(Clone, Debug)]
pub struct Origin {
    pub now: Time,
    pub address: Option<IpAddr>,
    pub request_id: Option<String>,
}

impl Origin {
    /// For work that no request asked for.
    pub fn local(now: Time) -> Self {
        Self { now, address: None, request_id: None }
    }

    pub fn record(&self, account_id: AccountId, actor: Actor, event: Event) -> Record {
        Record { account_id, actor, origin: self.clone(), event, temporary_key: None, authority: None }
    }
}

/// An event with its circumstances: one entry of the trail.
#[derive(Clone)]
pub struct Record {
    pub account_id: AccountId,
    pub actor: Actor,
    pub origin: Origin,
    pub event: Event,
    /// The access key id of the temporary key that the actor used.
    pub temporary_key: Option<String>,
    /// What allowed the change. No write commits without a record, so none can forget to have this confirmed.
    pub authority: Option<Arc<Authority>>,
}

impl Record {
    pub fn is_by_confined_caller(&self) -> bool {
        self.authority.as_deref().is_some_and(Authority::is_confined)
    }
}

#[derive(Debug, Default)]
pub struct EventFilter {
    pub action: Option<String>,
    pub actor_id: Option<UserId>,
    pub target_id: Option<String>,
    pub succeeded: Option<bool>,
    pub since: Option<Time>,
    pub until: Option<Time>,
    /// The last event of the page before.
    pub marker: Option<EventId>,
}
