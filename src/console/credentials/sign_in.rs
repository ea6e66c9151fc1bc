//! Signing in, with the steps that may follow the password, and signing out.

use actix_web::{
    get, post,
    web::{Data, ServiceConfig},
};
use askama::Template;
use secrecy::SecretString;

use super::mfa::Enrolment;
use crate::{
    console::{
        HOME, SIGN_IN, SIGN_IN_STEP,
        common::{Form, Notice, Page, Reply, RequestContext, done, redirect, with_parameter},
        federation::sign_on::{self, SignOnLink},
        users::person::PROFILE,
    },
    model::{accounts::password_policy::PasswordRules, credentials::sessions::Step, error::Result, users::User},
    service::{Iam, Session},
};

pub fn routes(config: &mut ServiceConfig) {
    config.service((home, blank, sign_in, step, take_step, sign_out));
}

#[derive(Template)]
#[template(path = "sign_in/sign_in.html")]
struct SignIn<'a> {
    page: &'a RequestContext,
    form: &'a Form,
    asks_for_account: bool,
    links: Vec<SignOnLink>,
    /// Whether there are providers, but the account whose they would be is not known yet.
    offers_sign_on: bool,
}

#[derive(Template)]
#[template(path = "sign_in/code.html")]
struct CodeStep<'a> {
    page: &'a RequestContext,
    form: &'a Form,
}

#[derive(Template)]
#[template(path = "sign_in/enrolment.html")]
struct EnrolmentStep<'a> {
    page: &'a RequestContext,
    form: &'a Form,
    enrolment: Enrolment,
}

#[derive(Template)]
#[template(path = "sign_in/new_password.html")]
struct PasswordStep<'a> {
    page: &'a RequestContext,
    form: &'a Form,
    user: &'a User,
    rules: PasswordRules,
}

/// The account that was typed, which nobody needs to do while there is only one.
pub async fn account_name(iam: &Iam, form: &Form) -> Result<String> {
    match form.filled("account") {
        Some(name) => Ok(name.to_owned()),
        None => Ok(iam.sole_account_name().await?.unwrap_or_default()),
    }
}

/// The page that the visitor asked for before being sent to sign in, provided that it is one of the console's.
fn wanted_page(context: &RequestContext) -> Option<&str> {
    let wanted = context.query.value("next");
    let (path, query) = wanted.split_once('?').unwrap_or((wanted, ""));
    let is_plain =
        path.strip_prefix("/console/")?.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"/-".contains(&byte));
    (is_plain && query.bytes().all(|byte| byte.is_ascii_graphic() && byte != b'#')).then_some(wanted)
}

fn go_on(context: &RequestContext, secret: &SecretString) -> Reply {
    let path = wanted_page(context).map_or(SIGN_IN_STEP.to_owned(), |next| with_parameter(SIGN_IN_STEP, "next", next));
    context.with_cookie(secret, redirect(&path))
}

#[get("")]
async fn home(page: Page) -> Reply {
    let path = page.menu().into_iter().next().map_or(PROFILE.to_owned(), |link| link.path);
    page.notice.map_or_else(|| redirect(&path), |notice| done(&path, notice))
}

async fn show_sign_in(iam: &Iam, page: &RequestContext, form: &Form) -> Reply {
    let (sole, has_providers) = (iam.sole_account_name().await?, iam.has_providers().await?);
    let links = match form.filled("account").or(sole.as_deref()).filter(|_| has_providers) {
        Some(account) => sign_on::links(iam, account).await?,
        None => Vec::new(),
    };
    let offers_sign_on = has_providers && sole.is_none() && links.is_empty();
    form.show(SignIn { page, form, asks_for_account: sole.is_none(), links, offers_sign_on })
}

#[get("/sign-in")]
async fn blank(iam: Data<Iam>, context: RequestContext) -> Reply {
    if context.notice.is_none() && context.session.as_ref().is_ok_and(|session| session.step() == Step::Done) {
        return redirect(wanted_page(&context).unwrap_or(HOME));
    }
    show_sign_in(&iam, &context, &Form::default().with("account", context.query.value("account"))).await
}

#[post("/sign-in")]
async fn sign_in(iam: Data<Iam>, context: RequestContext, form: Form) -> Reply {
    let account = account_name(&iam, &form).await?;
    match iam.sign_in(&context.origin, &account, form.value("user").trim(), form.password("password")).await {
        Ok(secret) => {
            if let Ok(replaced) = &context.session {
                iam.sign_out(replaced).await?;
            }
            go_on(&context, &secret)
        }
        Err(error) => show_sign_in(&iam, &context, &form.refused(error)?).await,
    }
}

fn show_step(iam: &Iam, page: &RequestContext, session: &Session, form: &Form) -> Reply {
    match session.step() {
        Step::Code => form.show(CodeStep { page, form }),
        Step::Enrolment => form.show(EnrolmentStep { page, form, enrolment: Enrolment::of(iam, session)? }),
        Step::NewPassword => {
            form.show(PasswordStep { page, form, user: session.user()?, rules: iam.password_rules(session.account()) })
        }
        Step::Done => done(wanted_page(page).unwrap_or(HOME), Notice::SignedIn),
    }
}

#[get("/sign-in/step")]
async fn step(iam: Data<Iam>, context: RequestContext) -> Reply {
    let session = context.session.clone()?;
    show_step(&iam, &context, &session, &Form::default())
}

#[post("/sign-in/step")]
async fn take_step(iam: Data<Iam>, context: RequestContext, form: Form) -> Reply {
    let session = context.session.clone()?;
    let outcome = match session.step() {
        Step::Code => iam.sign_in_with_code(&session, &form.passcode()).await,
        Step::Enrolment => iam.sign_in_with_new_device(&session, &form.passcode()).await,
        Step::NewPassword => async { iam.sign_in_with_new_password(&session, &form.new_password()?).await }.await,
        Step::Done => return redirect(HOME),
    };
    match outcome {
        Ok(secret) => go_on(&context, &secret),
        Err(error) => show_step(&iam, &context, &session, &form.refused(error)?),
    }
}

#[post("/sign-out")]
async fn sign_out(iam: Data<Iam>, context: RequestContext) -> Reply {
    let session = context.session.clone()?;
    iam.sign_out(&session).await?;
    context.without_session(done(SIGN_IN, Notice::SignedOut))
}
