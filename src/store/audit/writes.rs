//! Inserting audit events.

use serde_json::json;
use sqlx::{AssertSqlSafe, query_with};

use super::ActorDetails;
use crate::{
    model::{audit::Record, clock::Time, error::Result, ids::EventId},
    store::{Tx, engine::rows::Parameters, to_json},
};

const COLUMNS: &str = "account_id, id, occurred_at, action, failure, actor_type, actor_id, actor_name, actor_details,
                       address, request_id, target_type, target_id, target_name, changes";

/// An `INSERT` of the records, to which a `WHERE` about `event` can be added.
pub fn insert_events(parameters: &mut Parameters, records: &[&Record], now: Time) -> Result<String> {
    let events = select_events(parameters, records, now)?;
    Ok(format!("INSERT INTO audit_events ({COLUMNS}) SELECT {COLUMNS} FROM ({events}) AS event"))
}

/// The records as rows of `audit_events`. They are dated `now`, when what they tell of has been read, and not when the
/// request came: that keeps one thing's events in the order of its changes.
pub fn select_events(parameters: &mut Parameters, records: &[&Record], now: Time) -> Result<String> {
    let changes = records.iter().map(|record| to_json(&record.event.changes)).collect::<Result<Vec<_>>>()?;
    let rows: Vec<_> = records.iter().zip(changes).collect();
    Ok(parameters
        .rows(&rows)
        .column("account_id", |(record, _)| record.account_id.0)?
        .column("id", |_| EventId::at(now).0)?
        .column("occurred_at", |_| now)?
        .column("action", |(record, _)| record.event.action.as_str())?
        .column("failure", |(record, _)| record.event.failure.as_deref())?
        .column("actor_type", |(record, _)| record.actor.kind())?
        .column("actor_id", |(record, _)| record.actor.user().map(|(id, _)| id.0))?
        .column("actor_name", |(record, _)| record.actor.user().map(|(_, name)| name))?
        .column_with_cast("actor_details", "::json", |(record, _)| actor_details(record))?
        .column("address", |(record, _)| record.origin.address.map(|address| address.to_string()))?
        .column("request_id", |(record, _)| record.origin.request_id.as_deref())?
        .column("target_type", |(record, _)| record.event.target.kind.as_str())?
        .column("target_id", |(record, _)| record.event.target.id.as_deref())?
        .column("target_name", |(record, _)| record.event.target.name.as_deref())?
        .column_with_cast("changes", "::json", |(_, changes)| changes.as_str())?
        .into_select())
}

fn actor_details(record: &Record) -> Option<String> {
    let details = ActorDetails { assumed_by: record.actor.assumed_by().cloned(), access: record.temporary_key.clone() };
    (details.assumed_by.is_some() || details.access.is_some()).then(|| json!(details).to_string())
}

impl Tx<'_> {
    /// For a long transaction, whose records would not fit in memory until its commit.
    pub async fn insert_records(&mut self, records: &[Record]) -> Result<()> {
        let mut parameters = Parameters::default();
        let insert = insert_events(&mut parameters, &Vec::from_iter(records), self.now())?;
        self.execute(query_with(AssertSqlSafe(insert), parameters.0)).await.map(drop)
    }
}
