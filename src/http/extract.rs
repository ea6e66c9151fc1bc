//! Extractors. None waits, so the first argument of a handler that fails decides the reply.

use std::{fmt::Display, str::FromStr};

use actix_web::{HttpMessage, HttpRequest};
use percent_encoding::percent_decode_str;

use super::authentication::RequestData;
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
            type Error = crate::http::Refusal;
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

pub fn from_request_data<T>(request: &HttpRequest, take: impl FnOnce(&RequestData) -> Result<T>) -> Result<T> {
    take(
        request
            .extensions()
            .get()
            .ok_or_else(|| Error::internal("a route is outside the authentication middleware"))?,
    )
}

pub fn caller_of(request: &HttpRequest) -> Result<Caller> {
    let caller = from_request_data(request, |data| data.caller.clone())?;
    caller.require_scope().map(|()| caller)
}

/// The outcome of the credential in the headers, which may be an unscoped token. `None` if they have none.
pub struct Presented(pub Option<Result<Caller>>);

extractor!(Presented, |request| {
    let is_sent = |name| request.headers().get(name).is_some_and(|value| !value.is_empty());
    from_request_data(request, |data| {
        Ok(Self(["x-auth-token", "authorization"].into_iter().any(is_sent).then(|| data.caller.clone())))
    })
});

/// A caller whose token may be unscoped.
pub struct AnyCaller(pub Caller);

extractor!(AnyCaller, |request| from_request_data(request, |data| data.caller.clone().map(Self)));
extractor!(Caller, caller_of);
extractor!(Origin, |request| from_request_data(request, |data| Ok(data.origin.clone())));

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
