//! A request to the console, whether or not anyone is signed in.

use std::rc::Rc;

use actix_web::{HttpMessage, HttpRequest, http::header::SET_COOKIE};
use secrecy::SecretString;

use super::{Form, Notice, Reply, cookie};
use crate::{
    http::extractor,
    model::{
        audit::Origin,
        error::{Error, Result},
    },
    service::Session,
};

#[derive(Clone)]
pub struct RequestContext {
    pub origin: Origin,
    pub csrf: String,
    pub notice: Option<Notice>,
    /// A form posts to its own URL, so this is there when it arrives too.
    pub query: Rc<Form>,
    pub session: Result<Rc<Session>>,
    /// The cookie's value.
    pub(super) secret: SecretString,
    pub(super) is_https: bool,
}

extractor!(RequestContext, RequestContext::of);

impl RequestContext {
    pub(super) fn of(request: &HttpRequest) -> Result<Self> {
        request.extensions().get().cloned().ok_or_else(|| Error::internal("a page is outside the guard"))
    }

    /// Makes `secret` the cookie from `reply` on.
    pub fn with_cookie(&self, secret: &SecretString, reply: Reply) -> Reply {
        let mut response = reply?;
        response.headers_mut().insert(SET_COOKIE, cookie::header(secret, self.is_https)?);
        Ok(response)
    }

    /// The token that forms need once `secret` is the cookie.
    pub fn csrf_of(secret: &SecretString) -> String {
        cookie::csrf_token(secret)
    }

    pub fn without_session(&self, reply: Reply) -> Reply {
        self.with_cookie(&cookie::anonymous(), reply)
    }
}
