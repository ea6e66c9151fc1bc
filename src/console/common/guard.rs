//! Stands before every page: finds the session, refuses forged forms, and sets the headers that confine a page.

use std::rc::Rc;

use actix_web::{
    HttpMessage, HttpRequest, HttpResponse,
    body::{BoxBody, MessageBody},
    dev::{ServiceRequest, ServiceResponse},
    http::{
        Method,
        header::{
            CACHE_CONTROL, CONTENT_SECURITY_POLICY, HeaderName, HeaderValue, REFERRER_POLICY, X_CONTENT_TYPE_OPTIONS,
        },
    },
    middleware::Next,
    web::Data,
};
use secrecy::{ExposeSecret, SecretString};

use super::{Form, Notice, Reply, RequestContext, banner, cookie, failure};
use crate::{
    http::{Refusal, base_url},
    model::{
        audit::Origin,
        error::{Code, Error, Result},
    },
    service::{Consumer, Iam},
};

const HEADERS: [(HeaderName, &str); 4] = [
    (
        CONTENT_SECURITY_POLICY,
        "default-src 'none'; style-src 'self'; img-src 'self'; form-action 'self'; base-uri 'none'; \
         frame-ancestors 'none'",
    ),
    (CACHE_CONTROL, "no-store"),
    // The URL of a page may hold a mailed link.
    (REFERRER_POLICY, "no-referrer"),
    (X_CONTENT_TYPE_OPTIONS, "nosniff"),
];

pub async fn guard(
    iam: Data<Iam>,
    origin: Origin,
    request: ServiceRequest,
    next: Next<impl MessageBody + 'static>,
) -> actix_web::Result<ServiceResponse<BoxBody>> {
    // An identity provider's answer is posted from another site. It acts on no session, and starts none.
    let is_from_provider = request.method() == Method::POST && Consumer::is_of_console(request.path());
    let sent = cookie::read(request.request()).filter(|_| !is_from_provider);
    let secret = sent.clone().unwrap_or_else(cookie::anonymous);
    let is_genuine = if is_from_provider { Ok(()) } else { check_genuine(request.request(), &secret) };
    let session = if is_genuine.is_ok() && !cookie::is_anonymous(&secret) {
        iam.session(origin.clone(), secret.expose_secret().as_bytes()).await.map(Rc::new)
    } else {
        Err(Error::new(Code::Unauthenticated, "there is no session"))
    };
    let query = Form::parse(request.query_string().as_bytes()).unwrap_or_default();
    let context = RequestContext {
        origin,
        csrf: cookie::csrf_token(&secret),
        notice: Notice::parse(query.value(Notice::PARAMETER)),
        query: Rc::new(query),
        secret,
        session,
        is_https: base_url(request.request(), &iam.node.settings.server).starts_with("https:"),
    };
    request.extensions_mut().insert(context.clone());
    // A form from another site comes without the cookie, and a new one would end the user's session.
    let needs_cookie = sent.is_none() && is_genuine.is_ok() && !is_from_provider;

    let (request, response) = match is_genuine {
        Ok(()) => next.call(request).await?.map_into_boxed_body().into_parts(),
        Err(error) => request.error_response(Refusal::from(error)).into_parts(),
    };
    let response = finish(&request, &context, response, needs_cookie).unwrap_or_else(HttpResponse::from_error);
    Ok(ServiceResponse::new(request, if iam.node.settings.sandbox { banner::add(response) } else { response }))
}

fn check_genuine(request: &HttpRequest, secret: &SecretString) -> Result<()> {
    if request.method() != Method::POST {
        return Ok(());
    }
    // A neighbouring host can plant a cookie whose token it knows, but cannot forge this header.
    let is_from_here = request.headers().get("sec-fetch-site").is_none_or(|site| site == "same-origin");
    let form = Form::posted(request)?;
    if is_from_here && cookie::is_csrf_token(secret, form.value("csrf")) {
        return Ok(());
    }
    Err(Error::forbidden("this form is out of date, or cookies are blocked; open the page again"))
}

fn finish(request: &HttpRequest, context: &RequestContext, mut response: HttpResponse, needs_cookie: bool) -> Reply {
    let refusal = response.error().and_then(|error| error.as_error::<Refusal>());
    if let Some(error) = refusal.map(|refusal| refusal.error.clone()) {
        response = failure::present(request, context, &error, response)?;
    }
    for (name, value) in HEADERS {
        response.headers_mut().insert(name, HeaderValue::from_static(value));
    }
    if needs_cookie { context.with_cookie(&context.secret, Ok(response)) } else { Ok(response) }
}
