//! The list behind the overview's figure of unused access keys.

use actix_web::{
    get,
    web::{Data, ServiceConfig},
};
use askama::Template;

use crate::{
    console::common::{Form, Link, Page, Pager, Reply, show},
    model::{
        access::actions::Action,
        clock::Time,
        error::{Error, Result},
        users::search::{UNUSED_AFTER, UnusedKey},
    },
    service::Iam,
};

const PAGE_SIZE: u16 = 25;

pub fn routes(config: &mut ServiceConfig) {
    config.service(list);
}

#[derive(Template)]
#[template(path = "users/unused_keys.html")]
struct UnusedKeys<'a> {
    page: &'a Page,
    keys: Vec<UnusedKey>,
    pager: Pager,
}

/// It holds the key's time too, so that the next page still opens once that key is deleted.
fn write_marker(key: &UnusedKey) -> String {
    format!("{}.{}", key.unused_since().timestamp_micros(), key.access)
}

fn read_marker(marker: &str) -> Result<(Time, &str)> {
    let read = |(micros, access)| {
        let micros = str::parse::<i64>(micros).ok().filter(|micros| *micros >= 0)?;
        Some((Time::from_timestamp_micros(micros)?, access))
    };
    marker.split_once('.').and_then(read).ok_or_else(|| Error::invalid("marker", "is not from this list"))
}

#[get("/overview/keys")]
async fn list(iam: Data<Iam>, page: Page, form: Form) -> Reply {
    let after = form.filled("marker").map(read_marker).transpose()?;
    let mut keys = iam.unused_keys(&page.caller, after, PAGE_SIZE + 1).await?;
    let has_more = keys.len() > usize::from(PAGE_SIZE);
    keys.truncate(PAGE_SIZE.into());
    let link = |label, marker: &str| Link::to_page(label, &page.path, &form, &[], ("marker", marker));
    let pager = Pager {
        previous: after.map(|_| link("First", "")),
        next: keys.last().filter(|_| has_more).map(|key| link("Next", &write_marker(key))),
    };
    show(UnusedKeys { page: &page, keys, pager })
}
