//! Asking for a mailed link, and setting a password with one.

use actix_web::{
    get, post,
    web::{Data, ServiceConfig},
};
use askama::Template;

use super::{
    SIGN_IN,
    http::{Form, Notice, Reply, Visit, done, with_parameter},
    sign_in::account_name,
};
use crate::{
    model::{password_policy::PasswordRules, users::User},
    service::Iam,
};

pub fn routes(config: &mut ServiceConfig) {
    config.service((blank, request_link, follow_link, set_password));
}

#[derive(Template)]
#[template(path = "gate/forgot_password.html")]
struct ForgotPassword<'a> {
    page: &'a Visit,
    form: &'a Form,
    asks_for_account: bool,
}

#[derive(Template)]
#[template(path = "gate/set_password.html")]
struct SetPassword<'a> {
    page: &'a Visit,
    form: &'a Form,
    user: User,
    rules: PasswordRules,
}

async fn show_request(iam: &Iam, page: &Visit, form: &Form) -> Reply {
    form.show(ForgotPassword { page, form, asks_for_account: iam.sole_account_name().await?.is_none() })
}

#[get("/forgot-password")]
async fn blank(iam: Data<Iam>, visit: Visit) -> Reply {
    show_request(&iam, &visit, &Form::default()).await
}

#[post("/forgot-password")]
async fn request_link(iam: Data<Iam>, visit: Visit, form: Form) -> Reply {
    let account = account_name(&iam, &form).await?;
    match iam.request_password_link(&visit.origin, &account, form.value("user").trim()).await {
        Ok(()) => done(SIGN_IN, Notice::LinkRequested),
        Err(error) => show_request(&iam, &visit, &form.refused(error)?).await,
    }
}

fn link(visit: &Visit) -> &[u8] {
    visit.query.value("link").as_bytes()
}

#[get("/set-password")]
async fn follow_link(iam: Data<Iam>, visit: Visit) -> Reply {
    let ((account, user), form) = (iam.link_holder(&visit.origin, link(&visit)).await?, Form::default());
    form.show(SetPassword { page: &visit, form: &form, user, rules: iam.password_rules(&account) })
}

#[post("/set-password")]
async fn set_password(iam: Data<Iam>, visit: Visit, form: Form) -> Reply {
    let (account, user) = iam.link_holder(&visit.origin, link(&visit)).await?;
    match async { iam.set_password_by_link(&visit.origin, link(&visit), &form.new_password()?).await }.await {
        Ok(()) => done(&with_parameter(SIGN_IN, "account", account.name.as_str()), Notice::PasswordSet),
        Err(error) => {
            let form = form.refused(error)?;
            form.show(SetPassword { page: &visit, form: &form, user, rules: iam.password_rules(&account) })
        }
    }
}
