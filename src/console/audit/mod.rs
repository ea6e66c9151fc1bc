//! The audit trail, of the account and of one user.

mod changes;
pub mod chart;
mod export;

use actix_web::{
    get,
    web::{Data, ServiceConfig},
};
use askama::Template;
use chrono::{NaiveDate, NaiveTime, TimeDelta};

use self::changes::Change;
use super::{
    common::{Form, Link, Page, Pager, Reply, show},
    users::person::Person,
};
use crate::{
    model::{
        audit::{Actor, EventFilter, Record},
        clock::Time,
        error::{Error, Result},
    },
    service::Iam,
};

const PAGE_SIZE: u16 = 25;
const FILTERS: [&str; 5] = ["part", "action", "result", "since", "until"];

pub fn routes(config: &mut ServiceConfig) {
    config.service((of_account, of_user, download_of_account, download_of_user));
}

#[derive(Template)]
#[template(path = "audit.html")]
struct AccountTrail<'a> {
    page: &'a Page,
    form: &'a Form,
    trail: Trail,
}

#[derive(Template)]
#[template(path = "users/activity.html")]
struct UserTrail<'a> {
    page: &'a Page,
    person: &'a Person,
    form: &'a Form,
    trail: Trail,
}

struct Trail {
    entries: Vec<Entry>,
    pager: Pager,
    download: Link,
}

struct Entry {
    record: Record,
}

impl Entry {
    fn actor_name(&self) -> &str {
        match &self.record.actor {
            Actor::User { name, .. } | Actor::FederatedUser { name, .. } | Actor::Agency { name, .. } => name,
            Actor::Anonymous => "Not signed in",
            Actor::Operator => "The command line",
            Actor::System => "iamd",
        }
    }

    fn target_name(&self) -> &str {
        self.record.event.target.name.as_deref().unwrap_or("An unknown user")
    }

    fn target_path(&self) -> Option<String> {
        let (target, action) = (&self.record.event.target, &self.record.event.action);
        // A federated user's own events name someone who has no page.
        let is_virtual =
            matches!(&self.record.actor, Actor::FederatedUser { id, .. } if target.id == Some(id.to_string()));
        let list = match target.kind.as_str() {
            _ if is_virtual || action.ends_with(".delete") => return None,
            "user" => "users",
            "group" => "groups",
            "role" => "roles",
            "project" => "projects",
            "agency" => "agencies",
            _ => return None,
        };
        target.id.as_ref().map(|id| format!("/console/{list}/{id}"))
    }

    fn changes(&self) -> Vec<Change> {
        Change::list(&self.record.event.changes)
    }

    /// Otherwise the event has only one side: what was made, what was removed, or its circumstances.
    fn has_before_and_after(&self) -> bool {
        let changes = self.changes();
        let has_both_sides =
            changes.iter().any(|change| change.before.is_some()) && changes.iter().any(|change| change.after.is_some());
        has_both_sides || (!changes.is_empty() && self.record.event.action.contains(".update"))
    }

    fn changed_fields(&self) -> String {
        self.record.event.changes.keys().map(String::as_str).collect::<Vec<_>>().join(", ")
    }
}

fn start_of_day(form: &Form, name: &str) -> Result<Option<Time>> {
    // Four digits, because PostgreSQL knows fewer years than chrono.
    let parse = |text: &str| text.parse::<NaiveDate>().ok().filter(|_| text.len() == "2027-03-01".len());
    let day = form.filled(name).map(|text| parse(text).ok_or_else(|| Error::invalid(name, "must be a date")));
    Ok(day.transpose()?.map(|day| day.and_time(NaiveTime::MIN).and_utc()))
}

fn read_filter(form: &Form) -> Result<EventFilter> {
    Ok(EventFilter {
        action: form.filled("action").map(str::to_owned),
        succeeded: form.filled("result").map(|result| result == "success"),
        since: start_of_day(form, "since")?,
        until: start_of_day(form, "until")?.map(|start| start + TimeDelta::days(1)),
        marker: form.filled("marker").map(str::parse).transpose()?,
        ..EventFilter::default()
    })
}

async fn trail(iam: &Iam, page: &Page, form: &Form, filter: &EventFilter) -> Result<Trail> {
    let mut events = iam.audit_events(&page.caller, filter, u32::from(PAGE_SIZE) + 1).await?;
    let has_older = events.len() > usize::from(PAGE_SIZE);
    events.truncate(PAGE_SIZE.into());
    let link = |label, marker: &str| Link::to_page(label, &page.path, form, &FILTERS, ("marker", marker));
    let pager = Pager {
        previous: filter.marker.map(|_| link("Newest", "")),
        next: events.last().filter(|_| has_older).map(|(id, _)| link("Older", &id.to_string())),
    };
    let download = Link::to_page("Download as CSV", &format!("{}.csv", page.path), form, &FILTERS, ("marker", ""));
    Ok(Trail { entries: events.into_iter().map(|(_, record)| Entry { record }).collect(), pager, download })
}

#[get("/audit")]
async fn of_account(iam: Data<Iam>, page: Page, form: Form) -> Reply {
    show(AccountTrail { page: &page, form: &form, trail: trail(&iam, &page, &form, &read_filter(&form)?).await? })
}

#[get("/audit.csv")]
async fn download_of_account(iam: Data<Iam>, page: Page, form: Form) -> Reply {
    export::download(iam, page, read_filter(&form)?).await
}

fn read_user_filter(form: &Form, person: &Person) -> Result<EventFilter> {
    let mut filter = read_filter(form)?;
    match form.value("part") {
        "actor" => filter.actor_id = Some(person.user.id),
        _ => filter.target_id = Some(person.user.id.to_string()),
    }
    Ok(filter)
}

#[get("/users/{user_id}/activity")]
async fn of_user(iam: Data<Iam>, page: Page, person: Person, form: Form) -> Reply {
    let trail = trail(&iam, &page, &form, &read_user_filter(&form, &person)?).await?;
    show(UserTrail { page: &page, person: &person, form: &form, trail })
}

#[get("/users/{user_id}/activity.csv")]
async fn download_of_user(iam: Data<Iam>, page: Page, person: Person, form: Form) -> Reply {
    export::download(iam, page, read_user_filter(&form, &person)?).await
}
