//! The authentication middleware. It reads the body and checks the credential before any route is tried: a signature
//! covers the body, and a missing credential must be reported before a faulty body.

use actix_web::{
    HttpMessage, HttpRequest,
    body::{BoxBody, MessageBody},
    dev::{ServiceRequest, ServiceResponse},
    http::{
        Method,
        header::{AUTHORIZATION, CONTENT_TYPE, HeaderValue},
    },
    middleware::Next,
    web::{Bytes, Data},
};

use super::{Refusal, body, client_address, hang_up, observe::RequestId};
use crate::{
    crypto::signature::SignedRequest,
    model::{
        audit::Origin,
        error::{Code, Error, Result},
    },
    service::{Caller, Iam, ReadAhead},
};

/// What the extractors draw on.
pub struct RequestData {
    pub body: Bytes,
    pub origin: Origin,
    /// A failure counts only on a route that asks for the caller.
    pub caller: Result<Caller>,
}

pub async fn authenticate(
    iam: Data<Iam>,
    mut request: ServiceRequest,
    next: Next<impl MessageBody + 'static>,
) -> actix_web::Result<ServiceResponse<BoxBody>> {
    let settings = &iam.node.settings.server;
    let mut payload = request.take_payload();
    let body = match tokio::time::timeout(settings.client_timeout(), body::read(request.request(), &mut payload)).await
    {
        Ok(body) => body,
        Err(_) => Err(Error::new(Code::SlowBody, "the body did not arrive in time")),
    };
    let (body, _room) = match body {
        Ok(body) => body,
        Err(error) => return Ok(hang_up::after(refuse_body(request, error), payload)),
    };
    // After the body, so that a slow client delays no reset. The liveness check needs no database.
    if iam.node.settings.sandbox && request.path() != "/healthz" {
        match iam.hold_sandbox().await {
            Ok(hold) => drop(hold.map(|hold| request.extensions_mut().insert(hold))),
            Err(error) => return Ok(request.error_response(Refusal::from(error))),
        }
    }
    let origin = Origin {
        now: iam.node.clock.now(),
        address: client_address::of(request.request(), settings),
        request_id: request.extensions_mut().remove::<RequestId>().map(|id| id.0),
    };
    let caller = identify(&iam, request.request(), &body, origin.clone()).await;
    request.extensions_mut().insert(RequestData { body, origin, caller });
    Ok(next.call(request).await?.map_into_boxed_body())
}

/// No page can be made before the body is read, so someone who has sent a form gets a sentence.
fn refuse_body(request: ServiceRequest, error: Error) -> ServiceResponse {
    let is_form = request.path().starts_with("/console/");
    let sentence = format!("This form was not taken: {}. Go back, and try again.", error.for_the_client());
    request.error_response(Refusal::from(error)).map_body(|head, json| {
        if !is_form {
            return json;
        }
        head.headers_mut().insert(CONTENT_TYPE, HeaderValue::from_static("text/plain; charset=utf-8"));
        BoxBody::new(sentence)
    })
}

async fn identify(iam: &Iam, request: &HttpRequest, body: &[u8], origin: Origin) -> Result<Caller> {
    let _expected = (!request.method().is_safe()).then(|| iam.expect_write());
    let headers = request.headers();
    if let Some(token) = headers.get("x-auth-token").filter(|token| !token.is_empty()) {
        let subject = headers.get("x-subject-token").map(|subject| subject.as_bytes());
        return iam.authenticate_token(origin, token.as_bytes(), subject, read_ahead(request)).await;
    }
    let is_other_scheme = |value: &[u8]| value.starts_with(b"Bearer ") || value.starts_with(b"Basic ");
    if headers.get(AUTHORIZATION).is_none_or(|value| is_other_scheme(value.as_bytes())) {
        return Err(Error::new(
            Code::Unauthenticated,
            "send a token in X-Auth-Token, or sign the request with an access key",
        ));
    }
    let mut headers: Vec<_> = headers.iter().map(|(name, value)| (name.as_str(), value.as_bytes())).collect();
    // HTTP/2 carries the host in the URL.
    if let Some(authority) = request.uri().authority().filter(|_| !request.headers().contains_key("host")) {
        headers.push(("host", authority.as_str().as_bytes()));
    }
    let signed = SignedRequest {
        method: request.method().as_str(),
        path: request.uri().path(),
        query: request.query_string(),
        headers,
        body,
    };
    // Boxed, or every request would carry room for this rare and large future.
    Box::pin(iam.authenticate_signature(origin, &signed, read_ahead(request))).await
}

/// Reading and modifying a user both begin with that user's row.
fn read_ahead(request: &HttpRequest) -> ReadAhead {
    let user = ["/v3.0/OS-USER/users/", "/v3/users/"].into_iter().find_map(|top| request.path().strip_prefix(top));
    user.filter(|_| [Method::GET, Method::PUT, Method::PATCH].contains(request.method()))
        .and_then(|id| id.parse().ok())
        .map_or(ReadAhead::NONE, ReadAhead::of)
}
