//! Turns a refusal that no form has taken up into a page, or into a detour by the sign-in page or the page that
//! asks for a recent code.

use actix_web::{
    HttpRequest, HttpResponse,
    body::BoxBody,
    http::{
        Method, StatusCode,
        header::{CONTENT_TYPE, HeaderValue, LOCATION},
    },
};
use askama::Template;

use super::{Notice, Page, RequestContext, cookie, sentence, with_parameter};
use crate::{
    console::{HOME, SIGN_IN, SIGN_IN_STEP, accounts::detour_for_code},
    model::error::{Code, Error, Result},
};

struct Failure {
    title: &'static str,
    message: String,
    /// For the operator, who alone can see the cause.
    request_id: Option<String>,
}

#[derive(Template)]
#[template(path = "failure.html")]
struct SignedIn<'a> {
    page: &'a Page,
    failure: Failure,
}

#[derive(Template)]
#[template(path = "sign_in/failure.html")]
struct SignedOut {
    failure: Failure,
}

/// Rewrites `response` rather than replacing it, which keeps its error for the log.
pub fn present(
    request: &HttpRequest,
    context: &RequestContext,
    error: &Error,
    mut response: HttpResponse,
) -> Result<HttpResponse> {
    let detour = match error.code {
        Code::Unauthenticated => Some((StatusCode::SEE_OTHER, sign_in_path(request, context))),
        Code::RecentCodeNeeded => Some(detour_for_code(request)),
        _ => None,
    };
    let body = if let Some((status, path)) = detour {
        *response.status_mut() = status;
        response.headers_mut().insert(LOCATION, path.try_into().map_err(Error::internal)?);
        String::new()
    } else {
        let request_id = context.origin.request_id.clone().filter(|_| response.status().is_server_error());
        let failure = Failure { title: title(error.code), message: sentence(error.for_the_client()), request_id };
        let page = match Page::of(request) {
            Ok(page) => SignedIn { page: &Page { notice: None, ..page }, failure }.render(),
            Err(_) => SignedOut { failure }.render(),
        };
        page.map_err(Error::internal)?
    };
    response.headers_mut().insert(CONTENT_TYPE, HeaderValue::from_static("text/html; charset=utf-8"));
    Ok(response.set_body(BoxBody::new(body)))
}

fn sign_in_path(request: &HttpRequest, context: &RequestContext) -> String {
    let path = match context.session {
        Ok(_) => SIGN_IN_STEP.to_owned(),
        Err(_) if cookie::is_anonymous(&context.secret) => SIGN_IN.to_owned(),
        Err(_) => with_parameter(SIGN_IN, Notice::PARAMETER, Notice::SessionEnded.key()),
    };
    let can_return = request.method() == Method::GET && ![HOME, SIGN_IN_STEP].contains(&request.path());
    match request.uri().path_and_query().filter(|_| can_return) {
        Some(wanted) => with_parameter(&path, "next", wanted.as_str()),
        None => path,
    }
}

fn title(code: Code) -> &'static str {
    match code {
        Code::NotFound => "Not found",
        Code::Forbidden | Code::AddressRefused => "Not allowed",
        Code::Internal | Code::Unavailable => "Something went wrong",
        _ => "That did not work",
    }
}
