//! The query string, read into wire types.

use actix_web::HttpRequest;
use serde::{Deserialize, de::DeserializeOwned};
use serde_json::{Map, Value};

use super::strict;
use crate::{
    http::extractor,
    model::error::{Error, Result},
    service::Caller,
};

pub struct Query<T>(pub T);

extractor!(for [T: DeserializeOwned] Query<T>, Self::read);

impl<T: DeserializeOwned> Query<T> {
    pub fn read(request: &HttpRequest) -> Result<Self> {
        let mut parameters = Map::new();
        for (key, value) in form_urlencoded::parse(request.query_string().as_bytes()) {
            if parameters.insert(key.to_string(), value.as_ref().into()).is_some_and(|earlier| earlier != *value) {
                return Err(Error::invalid(&key, "is given twice"));
            }
        }
        strict::read(&Value::Object(parameters), "the query").map(Self)
    }
}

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
