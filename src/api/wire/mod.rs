//! Reading bodies and queries into wire types, and writing replies.

mod json;
mod number;
mod paging;
mod query;
pub mod stream;
mod strict;
pub mod time;

use actix_web::{HttpResponse, http::StatusCode};
use serde::Serialize;

pub use self::{
    json::Json,
    number::NumberOrText,
    paging::Paging,
    query::{Flag, Query, Whole, is_own},
};
use crate::http::Reply;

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
