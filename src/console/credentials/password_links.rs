//! Asking for a mailed link, and setting a password with one.

use actix_web::{
    get, post,
    web::{Data, ServiceConfig},
};
use askama::Template;

use super::sign_in::account_name;
use crate::{
    console::{
        SIGN_IN,
        common::{Form, Notice, Reply, RequestContext, done, with_parameter},
    },
    model::{accounts::password_policy::PasswordRules, users::User},
    service::Iam,
};

pub fn routes(config: &mut ServiceConfig) {
    config.service((blank, request_link, follow_link, set_password));
}

#[derive(Template)]
#[template(path = "sign_in/forgot_password.html")]
struct ForgotPassword<'a> {
    page: &'a RequestContext,
    form: &'a Form,
    asks_for_account: bool,
}

#[derive(Template)]
#[template(path = "sign_in/set_password.html")]
struct SetPassword<'a> {
    page: &'a RequestContext,
    form: &'a Form,
    user: User,
    rules: PasswordRules,
}

async fn show_request(iam: &Iam, page: &RequestContext, form: &Form) -> Reply {
    form.show(ForgotPassword { page, form, asks_for_account: iam.sole_account_name().await?.is_none() })
}

#[get("/forgot-password")]
async fn blank(iam: Data<Iam>, context: RequestContext) -> Reply {
    show_request(&iam, &context, &Form::default()).await
}

#[post("/forgot-password")]
async fn request_link(iam: Data<Iam>, context: RequestContext, form: Form) -> Reply {
    let account = account_name(&iam, &form).await?;
    match iam.request_password_link(&context.origin, &account, form.value("user").trim()).await {
        Ok(()) => done(SIGN_IN, Notice::LinkRequested),
        Err(error) => show_request(&iam, &context, &form.refused(error)?).await,
    }
}

fn link(context: &RequestContext) -> &[u8] {
    context.query.value("link").as_bytes()
}

#[get("/set-password")]
async fn follow_link(iam: Data<Iam>, context: RequestContext) -> Reply {
    let ((account, user), form) = (iam.link_holder(&context.origin, link(&context)).await?, Form::default());
    form.show(SetPassword { page: &context, form: &form, user, rules: iam.password_rules(&account) })
}

#[post("/set-password")]
async fn set_password(iam: Data<Iam>, context: RequestContext, form: Form) -> Reply {
    let (account, user) = iam.link_holder(&context.origin, link(&context)).await?;
    match async { iam.set_password_by_link(&context.origin, link(&context), &form.new_password()?).await }.await {
        Ok(()) => done(&with_parameter(SIGN_IN, "account", account.name.as_str()), Notice::PasswordSet),
        Err(error) => {
            let form = form.refused(error)?;
            form.show(SetPassword { page: &context, form: &form, user, rules: iam.password_rules(&account) })
        }
    }
}
