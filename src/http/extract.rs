//! Extractors. None waits, so the first argument of a handler that fails decides the reply.

use std::{fmt::Display, str::FromStr};

use actix_web::{HttpMessage, HttpRequest};
use percent_encoding::percent_decode_str;
use serde::{Deserialize, de::DeserializeOwned};
use serde_json::{Map, Value};

use super::{intake::Intake, strict};
use crate::{
    model::{
        audit::Origin,
        error::{Code, Error, Result},
    },
    service::Caller,
};

/// Implements `FromRequest` with a function from the request to our `Result`.
macro_rules! extractor {
    (for [$($generics:tt)*] $name:ty, $extract:expr) => {
        impl<$($generics)*> actix_web::FromRequest for $name {
            type Error = crate::api::http::Refusal;
            type Future = std::future::Ready<std::result::Result<Self, Self::Error>>;

            fn from_request(request: &actix_web::HttpRequest, _: &mut actix_web::dev::Payload) -> Self::Future {
                let extract: fn(&actix_web::HttpRequest) -> crate::model::error::Result<Self> = $extract;
                std::future::ready(extract(request).map_err(Into::into))
            }
        }
    };
    ($name:ty, $extract:expr) => {
        extractor!(for [] $name, $extract);
    };
}
pub(crate) use extractor;

pub fn from_intake<T>(request: &HttpRequest, take: impl FnOnce(&Intake) -> Result<T>) -> Result<T> {
    take(request.extensions().get().ok_or_else(|| Error::internal("a route is outside the intake middleware"))?)
}

pub fn caller_of(request: &HttpRequest) -> Result<Caller> {
    from_intake(request, |intake| intake.caller.clone())
}

extractor!(Caller, caller_of);
extractor!(Origin, |request| from_intake(request, |intake| Ok(intake.origin.clone())));

/// The parameters of the path, as a tuple in their order. One that is malformed names nothing.
pub struct Ids<T>(pub T);

fn parameter<T: Parameter>(request: &HttpRequest, index: usize) -> Result<T> {
    parse_parameter(request.match_info().iter().nth(index).map(|(_, raw)| raw))
}

pub fn parameter_named<T: Parameter>(request: &HttpRequest, name: &str) -> Result<T> {
    parse_parameter(request.match_info().get(name))
}

fn parse_parameter<T: Parameter>(raw: Option<&str>) -> Result<T> {
    let raw = raw.ok_or_else(|| Error::internal("a route lacks a parameter"))?;
    let text = percent_decode_str(raw).decode_utf8_lossy();
    if text.contains('\0') {
        return Err(Error::not_found("anything", "the path has a NUL character"));
    }
    text.parse().map_err(|error: T::Err| Error::new(Code::NotFound, error.to_string()))
}

pub trait Parameter: FromStr<Err: Display> {}
impl<T: FromStr<Err: Display>> Parameter for T {}

extractor!(for [A: Parameter] Ids<(A,)>, |request| Ok(Self((parameter(request, 0)?,))));
extractor!(for [A: Parameter, B: Parameter] Ids<(A, B)>, |request| Ok(Self((parameter(request, 0)?, parameter(request, 1)?))));

pub struct Query<T>(pub T);

extractor!(for [T: DeserializeOwned] Query<T>, |request| {
    let mut parameters = Map::new();
    for (key, value) in form_urlencoded::parse(request.query_string().as_bytes()) {
        if parameters.insert(key.to_string(), value.as_ref().into()).is_some_and(|earlier| earlier != *value) {
            return Err(Error::invalid(&key, "is given twice"));
        }
    }
    strict::read(&Value::Object(parameters), "the query").map(Self)
});

/// A boolean in a query. Python writes `True`, and Keystone takes a key with no value as true.
#[derive(Clone, Copy, Deserialize)]
#[serde(try_from = "String")]
pub struct Flag(pub bool);

impl TryFrom<String> for Flag {
    type Error = &'static str;

    fn try_from(text: String) -> Result<Self, Self::Error> {
        match text.to_ascii_lowercase().as_str() {
            "true" | "1" | "" => Ok(Self(true)),
            "false" | "0" => Ok(Self(false)),
            _ => Err("must be true or false"),
        }
    }
}

/// A positive number in a query.
#[derive(Clone, Copy, Deserialize)]
#[serde(try_from = "String")]
pub struct Whole(pub u32);

impl TryFrom<String> for Whole {
    type Error = &'static str;

    fn try_from(text: String) -> Result<Self, Self::Error> {
        let number = text.parse::<i32>().ok().filter(|number| *number > 0);
        number.map(|number| Self(number.unsigned_abs())).ok_or("must be a whole number from 1 to 2147483647")
    }
}

/// Whether a `domain_id` filter leaves the caller's account in.
pub fn is_own(caller: &Caller, domain_id: Option<&str>) -> bool {
    caller.account().check_claimed(domain_id).is_ok()
}
