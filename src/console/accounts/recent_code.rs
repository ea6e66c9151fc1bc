//! Asks for the code that operation protection wants, and then offers the refused form again.
//!
//! The browser is redirected here with that form's body. So only a form of the console's own, which has passed the
//! check against forgery, can be offered again.

use actix_web::{
    HttpMessage, HttpRequest,
    http::{Method, StatusCode},
    post, routes,
    web::{Data, ServiceConfig},
};
use askama::Template;

use crate::{
    console::{
        HOME,
        common::{Form, Page, Reply, RequestContext, show, tick, with_parameter},
        credentials::mfa::Enrolment,
    },
    http::from_request_data,
    model::{
        accounts::protect_policy::CODE_LIFETIME,
        error::{Error, Result},
    },
    service::Iam,
};

/// No page sends these back to the browser, so a form that has one must be filled in again.
const SECRET_FIELDS: [&str; 4] = ["password", "original_password", "repeated", "passcode"];
/// Encoded once more, a larger form might not fit in a request.
const LARGEST_HELD_FORM: usize = 16 * 1024;

pub fn routes(config: &mut ServiceConfig) {
    config.service((ask, check));
}

#[derive(Template)]
#[template(path = "confirm_code/ask.html")]
struct Question<'a> {
    page: &'a Page,
    form: &'a Form,
    /// `None` if the user has a device.
    enrolment: Option<Enrolment>,
}

#[derive(Template)]
#[template(path = "confirm_code/go_on.html")]
struct GoOn<'a> {
    page: &'a Page,
    next: &'a str,
    /// `None` if the form must be filled in again.
    fields: Option<Vec<(String, String)>>,
    minutes: i64,
}

/// Where a request goes that was refused for want of a code.
pub fn detour_for_code(request: &HttpRequest) -> (StatusCode, String) {
    // With 307 the browser brings the form along.
    let status = if held_form(request).is_some() { StatusCode::TEMPORARY_REDIRECT } else { StatusCode::SEE_OTHER };
    let refused = request.uri().path_and_query().map_or(HOME, |path| path.as_str());
    (status, with_parameter("/console/confirm", "next", refused))
}

/// The fields of the form that was posted, encoded again, unless they cannot be kept.
fn held_form(request: &HttpRequest) -> Option<String> {
    let may_have_files = request.content_type().to_ascii_lowercase().starts_with("multipart/");
    let body = from_request_data(request, |data| Ok(data.body.clone())).ok()?;
    if request.method() != Method::POST || may_have_files || body.len() > LARGEST_HELD_FORM {
        return None;
    }
    let fields = || form_urlencoded::parse(&body).filter(|(name, _)| name != "csrf");
    let has_secret = fields().any(|(name, value)| SECRET_FIELDS.contains(&&*name) && !value.is_empty());
    (!has_secret).then(|| form_urlencoded::Serializer::new(String::new()).extend_pairs(fields()).finish())
}

fn console_path(path: &str) -> Result<&str> {
    let is_below_home = path.strip_prefix(HOME).is_some_and(|rest| rest.starts_with('/'));
    if is_below_home { Ok(path) } else { Err(Error::invalid("next", "must be a page of the console")) }
}

async fn has_device(iam: &Iam, page: &Page) -> Result<bool> {
    Ok(iam.mfa_device(&page.caller, page.caller.user_id()?).await?.is_some_and(|device| device.is_bound))
}

async fn show_question(iam: &Iam, page: &Page, form: &Form) -> Reply {
    let enrolment = (!has_device(iam, page).await?).then(|| Enrolment::of(iam, &page.session)).transpose()?;
    form.show(Question { page, form, enrolment })
}

#[routes]
#[get("/confirm")]
#[post("/confirm")]
async fn ask(iam: Data<Iam>, context: RequestContext, page: Page, request: HttpRequest) -> Reply {
    let held = held_form(&request);
    let form = Form::default().with("next", console_path(context.query.value("next"))?);
    let form = form.with("is_held", tick(held.is_some())).with("held", held.unwrap_or_default());
    show_question(&iam, &page, &form).await
}

#[post("/confirm/code")]
async fn check(iam: Data<Iam>, context: RequestContext, mut page: Page, form: Form) -> Reply {
    let next = console_path(form.value("next"))?;
    let outcome = if has_device(&iam, &page).await? {
        iam.confirm_code(&page.session, &form.passcode()).await
    } else {
        iam.enrol_in_session(&page.session, form.password("password"), &form.passcode()).await
    };
    let secret = match outcome {
        Ok(secret) => secret,
        Err(error) => return show_question(&iam, &page, &form.refused(error)?).await,
    };
    // The session is a new one, so that a copy of the old cookie gains nothing from the code.
    page.csrf = RequestContext::csrf_of(&secret);
    let fields =
        form.is_ticked("is_held").then(|| form_urlencoded::parse(form.value("held").as_bytes()).into_owned().collect());
    context.with_cookie(&secret, show(GoOn { page: &page, next, fields, minutes: CODE_LIFETIME.num_minutes() }))
}
