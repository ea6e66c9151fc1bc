//! Changing one's own password, and resetting another user's.

use actix_web::{
    get, post,
    web::{Data, ServiceConfig},
};
use askama::Template;

use crate::{
    console::{
        common::{Form, Notice, Page, Reply, RequestContext, done, tick},
        users::person::Person,
    },
    model::{
        accounts::password_policy::PasswordRules, credentials::passwords::PasswordChange, error::Result,
        users::UserChange,
    },
    service::Iam,
};

pub fn routes(config: &mut ServiceConfig) {
    config.service((own, change_own, of_user, reset));
}

#[derive(Template)]
#[template(path = "users/password.html")]
struct OwnPassword<'a> {
    page: &'a Page,
    person: &'a Person,
    form: &'a Form,
    rules: PasswordRules,
    needs_code: bool,
}

#[derive(Template)]
#[template(path = "users/reset.html")]
struct Reset<'a> {
    page: &'a Page,
    person: &'a Person,
    form: &'a Form,
    rules: PasswordRules,
}

/// Every rule that a new password must meet.
pub fn in_words(rules: &PasswordRules, has_password: bool) -> String {
    let name = if rules.policy.password_not_username_or_invert { "be the user name, or " } else { "" };
    let recent = match rules.policy.number_of_recent_passwords_disallowed {
        _ if !has_password => String::new(),
        0 | 1 => " It must differ from the current one.".to_owned(),
        count => format!(" It must differ from the last {count}."),
    };
    format!("{} It must not {name}contain the e-mail address or phone number.{recent}", rules.description())
}

async fn show_own(iam: &Iam, page: &Page, person: &Person, form: &Form) -> Reply {
    // Protection may have been turned on since the sign-in.
    let gave_code = page.caller.mfa_at().is_some();
    let needs_code = !gave_code && iam.login_protection(&page.caller, person.user.id).await? == Some(true);
    form.show(OwnPassword { page, person, form, rules: iam.password_rules(page.account()), needs_code })
}

#[get("/profile/password")]
async fn own(iam: Data<Iam>, page: Page, person: Person) -> Reply {
    show_own(&iam, &page, &person, &Form::default()).await
}

fn read_own_change(form: &Form) -> Result<PasswordChange> {
    Ok(PasswordChange {
        original: form.password("original_password"),
        password: form.new_password()?,
        code: form.filled("passcode").map(Into::into),
    })
}

#[post("/profile/password")]
async fn change_own(iam: Data<Iam>, context: RequestContext, page: Page, person: Person, form: Form) -> Reply {
    match async { iam.change_password_in_session(&page.session, read_own_change(&form)?).await }.await {
        Ok(secret) => context.with_cookie(&secret, done(&person.path, Notice::PasswordChanged)),
        Err(error) => show_own(&iam, &page, &person, &form.refused(error)?).await,
    }
}

fn show_reset(iam: &Iam, page: &Page, person: &Person, form: &Form) -> Reply {
    form.show(Reset { page, person, form, rules: iam.password_rules(page.account()) })
}

#[get("/users/{user_id}/security/password")]
async fn of_user(iam: Data<Iam>, page: Page, person: Person) -> Reply {
    show_reset(&iam, &page, &person, &Form::default().with("pwd_status", tick(true)))
}

fn read_reset(form: &Form) -> Result<UserChange> {
    let must_change_password = Some(form.is_ticked("pwd_status"));
    Ok(UserChange { password: Some(form.new_password()?), must_change_password, ..UserChange::default() })
}

#[post("/users/{user_id}/security/password")]
async fn reset(iam: Data<Iam>, page: Page, person: Person, form: Form) -> Reply {
    match async { iam.update_user(&page.caller, person.user.id, &read_reset(&form)?).await }.await {
        Ok(_) => done(&person.below("security"), Notice::PasswordReset),
        Err(error) => show_reset(&iam, &page, &person, &form.refused(error)?),
    }
}
