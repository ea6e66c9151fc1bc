//! JSON: an array of users, or replies that list them, one after another if they came in pages.

mod user;
mod values;

use anyhow::{Context, Result, ensure};
use serde_json::{Value, value::RawValue};

use self::values::{Members, elements};
use super::{
    Options,
    encoding::count_line_ends,
    mapping::{Column, Meaning},
    raw::{Format, RawTable},
    status::lists,
};

/// The keys under which services list their users, besides `users`.
const LISTS: &str = "Resources value results result data items members";
/// Any of these in a reply means that another page follows.
const NEXT_PAGES: &str = "@odata.nextLink nextPageToken PaginationToken NextToken next";

/// A title such as `[Draft] Staff` is not JSON.
pub fn is_json(text: &str) -> bool {
    let mut marks = text.chars().filter(|c| !c.is_whitespace());
    matches!((marks.next(), marks.next()), (Some('{'), _) | (Some('['), Some('{' | '[' | ']' | '"') | None))
}

pub fn read(text: &str, options: &Options) -> Result<RawTable> {
    let mut table = RawTable::new(Format::Json, options);
    let mut reader = user::Reader::new(&options.columns);
    let (mut seen, mut line, mut last_reply) = (0, 1, None);
    for document in serde_json::Deserializer::from_str(text).into_iter::<&RawValue>() {
        let document = document.context("it is not valid JSON")?.get();
        let (users, reply) = unwrap(document, 2)?;
        last_reply = reply;
        for user in elements(users) {
            let offset = user.as_ptr().addr() - text.as_ptr().addr();
            line += count_line_ends(&text[seen..offset]);
            seen = offset;
            reader.add(line, user, &mut table)?;
        }
    }
    if last_reply.is_some_and(|reply| has_more(&reply, table.count())) {
        table.notes.push("The reply says that there are more users than it lists.".to_owned());
    }
    Ok(table)
}

/// The users in a document, and the reply around them if there is one.
fn unwrap(document: &str, most_levels: u8) -> Result<(&str, Option<Members<'_>>)> {
    let Some(reply) = Members::parse(document).filter(|_| most_levels > 0) else { return Ok((document, None)) };
    ensure!(reply.0.iter().filter(|(key, _)| key == "users").count() < 2, "it has the key users twice");
    let own = reply.get("users").filter(|users| users.starts_with(['[', '{']));
    if let Some(users) = own.or(reply.get("user").filter(|user| user.starts_with('{'))) {
        return Ok((users, Some(reply)));
    }
    let is_user =
        || reply.0.iter().any(|(key, _)| matches!(Meaning::of(key), Meaning::Value(Column::Name | Column::Email, _)));
    let list = reply.0.iter().find(|(key, value)| lists(LISTS, key) && value.starts_with(['[', '{']));
    let Some(&(_, list)) = list.filter(|_| !is_user()) else { return Ok((document, None)) };
    // FreeIPA has a result within its result.
    let (users, inner) = unwrap(list, most_levels - 1)?;
    Ok((users, inner.or(Some(reply))))
}

fn has_more(reply: &Members, listed: usize) -> bool {
    let value = |key| reply.get(key).and_then(|json| serde_json::from_str::<Value>(json).ok()).unwrap_or_default();
    let total = value("totalResults").as_u64().or(value("totalCount").as_u64());
    value("links")["next"].is_string()
        || value("truncated") == true
        || value("pagination")["next"].as_u64().is_some_and(|page| page > 0)
        || total.is_some_and(|total| total > listed as u64)
        || NEXT_PAGES.split(' ').any(|key| value(key).as_str().is_some_and(|next| !next.is_empty()))
}
