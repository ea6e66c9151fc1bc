//! The two ways to answer: with a page, or with a redirect to one.

use actix_web::{
    HttpResponse,
    http::{
        StatusCode,
        header::{ContentType, LOCATION},
    },
};
use askama::Template;

use super::{Notice, Reply};
use crate::model::error::Error;

pub fn html(status: StatusCode, page: impl Template) -> Reply {
    Ok(HttpResponse::build(status).content_type(ContentType::html()).body(page.render().map_err(Error::internal)?))
}

pub fn show(page: impl Template) -> Reply {
    html(StatusCode::OK, page)
}

pub fn redirect(path: &str) -> Reply {
    Ok(HttpResponse::SeeOther().insert_header((LOCATION, path)).finish())
}

/// After a form has gone through, so that reloading does not send it again.
pub fn done(path: &str, notice: Notice) -> Reply {
    redirect(&with_parameter(path, Notice::PARAMETER, notice.key()))
}

pub fn with_parameter(path: &str, name: &str, value: &str) -> String {
    let pair = form_urlencoded::Serializer::new(String::new()).append_pair(name, value).finish();
    format!("{path}{}{pair}", if path.contains('?') { '&' } else { '?' })
}

/// One of the service's messages, with a capital and a full stop.
pub fn sentence(message: &str) -> String {
    let mut letters = message.trim_end_matches('.').chars();
    letters.next().into_iter().flat_map(char::to_uppercase).chain(letters).chain(['.']).collect()
}

/// A count with a comma between its thousands.
pub fn grouped(count: i64) -> String {
    if count < 1000 { count.to_string() } else { format!("{},{:03}", grouped(count / 1000), count % 1000) }
}
