//! The account's password policy, login policy and operation protection.

use actix_web::{
    get, post,
    web::{Data, ServiceConfig},
};
use askama::Template;
use serde::Serialize;
use serde_json::{Value, json};

use super::tabs;
use crate::{
    console::common::{Form, Notice, Page, Reply, done, tick},
    model::{
        access::actions::Action,
        accounts::{
            login_policy::LoginPolicyChange, password_policy::PasswordPolicyChange, protect_policy::ProtectPolicyChange,
        },
        error::Result,
    },
    service::Iam,
};

pub fn routes(config: &mut ServiceConfig) {
    config.service((password_policy, update_password_policy, login_policy, update_login_policy));
    config.service((protect_policy, update_protect_policy));
}

#[derive(Template)]
#[template(path = "policies/password.html")]
struct PasswordPage<'a> {
    page: &'a Page,
    form: &'a Form,
    may_change: bool,
}

#[derive(Template)]
#[template(path = "policies/login.html")]
struct LoginPage<'a> {
    page: &'a Page,
    form: &'a Form,
    may_change: bool,
}

#[derive(Template)]
#[template(path = "policies/protection.html")]
struct ProtectionPage<'a> {
    page: &'a Page,
    form: &'a Form,
    may_change: bool,
}

/// The form's fields have the policy's own names.
fn form_of(policy: impl Serialize) -> Form {
    let policy = json!(policy);
    let form = policy.as_object().into_iter().flatten().fold(Form::default(), |form, (name, value)| match value {
        Value::Bool(is_on) => form.with(name, tick(*is_on)),
        Value::String(text) => form.with(name, text),
        number => form.with(name, number),
    });
    form.for_editing()
}

fn read_password_change(form: &Form) -> Result<PasswordPolicyChange> {
    Ok(PasswordPolicyChange {
        minimum_password_length: form.changed_number("minimum_password_length")?,
        password_char_combination: form.changed_number("password_char_combination")?,
        maximum_consecutive_identical_chars: form.changed_number("maximum_consecutive_identical_chars")?,
        number_of_recent_passwords_disallowed: form.changed_number("number_of_recent_passwords_disallowed")?,
        minimum_password_age: form.changed_number("minimum_password_age")?,
        password_validity_period: form.changed_number("password_validity_period")?,
        password_not_username_or_invert: form.changed_tick("password_not_username_or_invert"),
    })
}

fn read_login_change(form: &Form) -> Result<LoginPolicyChange> {
    Ok(LoginPolicyChange {
        login_failed_times: form.changed_number("login_failed_times")?,
        period_with_login_failures: form.changed_number("period_with_login_failures")?,
        lockout_duration: form.changed_number("lockout_duration")?,
        account_validity_period: form.changed_number("account_validity_period")?,
        session_timeout: form.changed_number("session_timeout")?,
        show_recent_login_info: form.changed_tick("show_recent_login_info"),
        custom_info_for_login: form.changed("custom_info_for_login"),
    })
}

fn show_password_policy(page: &Page, form: &Form) -> Reply {
    form.show(PasswordPage { page, form, may_change: page.may(Action::UpdatePasswordPolicy) })
}

#[get("/policies")]
async fn password_policy(iam: Data<Iam>, page: Page) -> Reply {
    show_password_policy(&page, &form_of(iam.password_policy(&page.caller, page.account().id)?.policy))
}

#[post("/policies")]
async fn update_password_policy(iam: Data<Iam>, page: Page, form: Form) -> Reply {
    let account = page.account().id;
    match async { iam.update_password_policy(&page.caller, account, &read_password_change(&form)?).await }.await {
        Ok(_) => done(&page.path, Notice::Saved),
        Err(error) => show_password_policy(&page, &form.refused(error)?),
    }
}

fn show_login_policy(page: &Page, form: &Form) -> Reply {
    form.show(LoginPage { page, form, may_change: page.may(Action::UpdateLoginPolicy) })
}

#[get("/policies/login")]
async fn login_policy(iam: Data<Iam>, page: Page) -> Reply {
    show_login_policy(&page, &form_of(iam.login_policy(&page.caller, page.account().id)?))
}

#[post("/policies/login")]
async fn update_login_policy(iam: Data<Iam>, page: Page, form: Form) -> Reply {
    let account = page.account().id;
    match async { iam.update_login_policy(&page.caller, account, &read_login_change(&form)?).await }.await {
        Ok(_) => done(&page.path, Notice::Saved),
        Err(error) => show_login_policy(&page, &form.refused(error)?),
    }
}

fn show_protect_policy(page: &Page, form: &Form) -> Reply {
    form.show(ProtectionPage { page, form, may_change: page.may(Action::UpdateProtectPolicy) })
}

#[get("/policies/protection")]
async fn protect_policy(iam: Data<Iam>, page: Page) -> Reply {
    show_protect_policy(&page, &form_of(iam.protect_policy(&page.caller, page.account().id)?))
}

#[post("/policies/protection")]
async fn update_protect_policy(iam: Data<Iam>, page: Page, form: Form) -> Reply {
    let change = ProtectPolicyChange {
        operation_protection: form.changed_tick("operation_protection"),
        manage_accesskey: form.changed_tick("manage_accesskey"),
        manage_email: form.changed_tick("manage_email"),
        manage_mobile: form.changed_tick("manage_mobile"),
        manage_password: form.changed_tick("manage_password"),
    };
    match iam.update_protect_policy(&page.caller, page.account().id, &change).await {
        Ok(_) => done(&page.path, Notice::Saved),
        Err(error) => show_protect_policy(&page, &form.refused(error)?),
    }
}
