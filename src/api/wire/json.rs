//! A JSON body, whatever its `Content-Type` says.

use std::borrow::Cow;

use actix_web::HttpRequest;
use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};
use serde::de::DeserializeOwned;

use super::strict;
use crate::{
    http::{extractor, from_request_data},
    model::{
        error::{Code, Error, Result},
        json,
    },
};

pub struct Json<T>(pub T);

extractor!(for [T: DeserializeOwned] Json<T>, Self::read);

impl<T: DeserializeOwned> Json<T> {
    pub fn read(request: &HttpRequest) -> Result<Self> {
        from_request_data(request, |data| {
            let value = json::parse(&decode(&data.body)?, "the body")?;
            strict::read(&value, "the body").map(Self)
        })
    }
}

/// Windows PowerShell writes UTF-16. JSON starts with an ASCII character, so that shows even with no byte-order mark.
fn decode(body: &[u8]) -> Result<Cow<'_, str>> {
    let (encoding, mark) = Encoding::for_bom(body).unwrap_or(match body {
        [0, _, ..] => (UTF_16BE, 0),
        [_, 0, ..] => (UTF_16LE, 0),
        _ => (UTF_8, 0),
    });
    let text = encoding.decode_without_bom_handling_and_without_replacement(&body[mark..]);
    text.ok_or_else(|| Error::new(Code::MalformedBody, format!("the body is not valid {}", encoding.name())))
}
