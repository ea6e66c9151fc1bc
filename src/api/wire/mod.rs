//! Reading bodies and queries into wire types, and writing replies.

mod json;
mod number;
mod paging;
mod query;
pub mod stream;
mod strict;
pub mod time;

use actix_web::{
    HttpResponse,
    http::{
        StatusCode,
        header::{CONTENT_TYPE, HeaderValue},
    },
};
use serde::Serialize;

pub use self::{
    json::Json,
    number::NumberOrText,
    paging::Paging,
    query::{Flag, Query, Whole, is_own},
};
use crate::{http::Reply, model::error::Error};

const USUAL_REPLY_BYTES: usize = 1000;

pub fn reply(status: StatusCode, body: impl Serialize) -> Reply {
    let mut json = Vec::with_capacity(USUAL_REPLY_BYTES);
    serde_json::to_writer(&mut json, &body).map_err(Error::internal)?;
    Ok(HttpResponse::build(status)
        .insert_header((CONTENT_TYPE, HeaderValue::from_static("application/json")))
        .body(json))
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
