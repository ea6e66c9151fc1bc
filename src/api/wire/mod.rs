//! What all routes share: taking a request in, and writing a reply.

mod error;
mod extract;
mod hang_up;
mod intake;
mod json;
mod links;
mod no_route;
mod observe;
mod paging;
mod peer;
mod plain;
mod strict;
pub mod time;

use actix_web::{HttpResponse, http::StatusCode};
use serde::Serialize;

pub use self::{
    error::{ErrorBody, Refusal},
    extract::{Flag, Ids, Query, Whole, caller_of, from_intake, is_own, parameter_named},
    intake::intake,
    json::Json,
    links::{Link, ListLinks, Site},
    no_route::no_route,
    observe::observe,
    paging::Paging,
    peer::base_url,
};

pub(crate) use self::extract::extractor;

pub type Reply = Result<HttpResponse, Refusal>;

pub fn reply(status: StatusCode, body: impl Serialize) -> Reply {
    Ok(HttpResponse::build(status).json(body))
}

pub fn ok(body: impl Serialize) -> Reply {
    reply(StatusCode::OK, body)
}

pub fn created(body: impl Serialize) -> Reply {
    reply(StatusCode::CREATED, body)
}

pub fn empty(status: StatusCode) -> Reply {
    Ok(HttpResponse::new(status))
}

pub fn no_content() -> Reply {
    empty(StatusCode::NO_CONTENT)
}
