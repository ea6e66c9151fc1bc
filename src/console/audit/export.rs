//! The events that a filter matches as a download, one in each row.

use actix_web::web::Data;

use super::{Entry, changes::Change};
use crate::{
    console::common::{Page, Reply, csv_download},
    files::cells,
    model::{
        audit::{EventFilter, Record},
        error::{Error, Result},
        ids::EventId,
    },
    service::Iam,
};

const HEADER: &str = "time,action,result,reason,target_type,target_id,target,before,after,actor_type,actor_id,actor,\
                      assumed_by,assumed_by_account,temporary_key,address,request_id,id\n";
/// Few, because an event may hold a policy twice.
const EVENTS_AT_ONCE: u32 = 200;

pub async fn download(iam: Data<Iam>, page: Page, filter: EventFilter) -> Reply {
    let mut filter = EventFilter { marker: None, ..filter };
    let next_rows = async move || {
        let events = iam.audit_events(&page.caller, &filter, EVENTS_AT_ONCE).await?;
        let Some((last, _)) = events.last() else { return Ok(None) };
        filter.marker = Some(*last);
        encode(events).map(Some)
    };
    csv_download("audit.csv", HEADER, next_rows).await
}

fn encode(events: Vec<(EventId, Record)>) -> Result<Vec<u8>> {
    let mut writer = csv::WriterBuilder::new().quote_style(csv::QuoteStyle::Always).from_writer(Vec::new());
    for (id, record) in events {
        writer.write_record(row(id, &Entry { record }).iter().map(|text| cell(text))).map_err(Error::internal)?;
    }
    writer.into_inner().map_err(Error::internal)
}

fn cell(text: &str) -> String {
    // A spreadsheet would take the zeros off 007, and round a long number.
    if cells::is_digits(text) { format!("'{text}") } else { cells::protect(text).into_owned() }
}

fn row(id: EventId, entry: &Entry) -> [String; 18] {
    let Record { origin, event, actor, temporary_key, .. } = &entry.record;
    let changes = entry.changes();
    let lines = |side: fn(&Change) -> &Option<String>| {
        let lines = changes.iter().filter_map(|change| Some(format!("{}: {}", change.field, side(change).as_ref()?)));
        lines.collect::<Vec<_>>().join("\n")
    };
    [
        origin.now.format("%FT%T%.6fZ").to_string(),
        event.action.clone(),
        if event.failure.is_some() { "failure" } else { "success" }.to_owned(),
        event.failure.clone().unwrap_or_default(),
        event.target.kind.clone(),
        event.target.id.clone().unwrap_or_default(),
        event.target.name.clone().unwrap_or_default(),
        lines(|change| &change.before),
        lines(|change| &change.after),
        actor.kind().to_owned(),
        actor.user().map(|(id, _)| id.to_string()).unwrap_or_default(),
        entry.actor_name().to_owned(),
        actor.assumed_by().map(|assumer| assumer.name.clone()).unwrap_or_default(),
        actor.assumed_by().map(|assumer| assumer.account_id.to_string()).unwrap_or_default(),
        temporary_key.clone().unwrap_or_default(),
        origin.address.map(|address| address.to_string()).unwrap_or_default(),
        origin.request_id.clone().unwrap_or_default(),
        id.to_string(),
    ]
}
