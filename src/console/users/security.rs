//! What an administrator does about a user's way in: the welcome mail, the lock, the second factor, disabling.

use actix_web::{
    get, post,
    web::{Data, ServiceConfig},
};
use askama::Template;

use super::person::Person;
use crate::{
    console::common::{Confirmation, Form, Notice, Page, Reply, done, show},
    model::{access::actions::Action, error::Result, users::UserChange},
    service::Iam,
};

pub fn routes(config: &mut ServiceConfig) {
    config.service((
        overview,
        welcome,
        unlock,
        sign_out,
        protect,
        confirm_removal,
        remove_device,
        confirm_disabling,
        disable,
        enable,
    ));
}

#[derive(Template)]
#[template(path = "users/security.html")]
struct Security<'a> {
    page: &'a Page,
    person: &'a Person,
    form: &'a Form,
    /// Each is `None` if the caller may not know.
    is_protected: Option<bool>,
    has_device: Option<bool>,
}

async fn show_security(iam: &Iam, page: &Page, person: &Person, form: &Form) -> Reply {
    let (caller, id) = (&page.caller, person.user.id);
    let mut security = Security { page, person, form, is_protected: None, has_device: None };
    if page.may(Action::GetLoginProtection) {
        security.is_protected = Some(iam.login_protection(caller, id).await? == Some(true));
    }
    if page.may(Action::GetMfaDevice) {
        security.has_device = Some(iam.mfa_device(caller, id).await?.is_some_and(|device| device.is_bound));
    }
    form.show(security)
}

/// Goes back to the overview, which says how the operation went.
async fn report<T>(iam: &Iam, page: &Page, person: &Person, outcome: Result<T>, notice: Notice) -> Reply {
    match outcome {
        Ok(_) => done(&person.below("security"), notice),
        Err(error) => show_security(iam, page, person, &Form::default().refused(error)?).await,
    }
}

#[get("/users/{user_id}/security")]
async fn overview(iam: Data<Iam>, page: Page, person: Person) -> Reply {
    show_security(&iam, &page, &person, &Form::default()).await
}

#[post("/users/{user_id}/security/welcome")]
async fn welcome(iam: Data<Iam>, page: Page, person: Person) -> Reply {
    let outcome = iam.send_welcome_mail(&page.caller, person.user.id).await;
    report(&iam, &page, &person, outcome, Notice::WelcomeSent).await
}

#[post("/users/{user_id}/security/unlock")]
async fn unlock(iam: Data<Iam>, page: Page, person: Person) -> Reply {
    let outcome = iam.unlock_user(&page.caller, person.user.id).await;
    report(&iam, &page, &person, outcome, Notice::UserUnlocked).await
}

#[post("/users/{user_id}/security/sign-out")]
async fn sign_out(iam: Data<Iam>, page: Page, person: Person) -> Reply {
    let outcome = iam.revoke_tokens(&page.caller, person.user.id).await;
    report(&iam, &page, &person, outcome, Notice::UserSignedOut).await
}

#[post("/users/{user_id}/security/protection")]
async fn protect(iam: Data<Iam>, page: Page, person: Person, form: Form) -> Reply {
    let is_on = form.is_ticked("enabled");
    let outcome = iam.set_login_protection(&page.caller, person.user.id, is_on).await;
    report(&iam, &page, &person, outcome, if is_on { Notice::ProtectionOn } else { Notice::ProtectionOff }).await
}

#[get("/users/{user_id}/security/remove-device")]
async fn confirm_removal(page: Page, person: Person) -> Reply {
    show(Confirmation {
        page: &page,
        question: format!("Remove the authenticator of {}?", person.user.name),
        consequence: "Its codes stop working. While login protection is on, whoever next signs in with the user’s \
                      password sets up a new one. This cannot be undone.",
        operation: "Remove authenticator",
        back: person.below("security"),
    })
}

#[post("/users/{user_id}/security/remove-device")]
async fn remove_device(iam: Data<Iam>, page: Page, person: Person) -> Reply {
    let outcome = iam.delete_mfa_device(&page.caller, person.user.id, None).await;
    report(&iam, &page, &person, outcome, Notice::DeviceRemoved).await
}

#[get("/users/{user_id}/security/disable")]
async fn confirm_disabling(page: Page, person: Person) -> Reply {
    show(Confirmation {
        page: &page,
        question: format!("Disable {}?", person.user.name),
        consequence: "The user’s sessions and tokens end for good. Their password and access keys do not work until \
                      you enable the user again.",
        operation: "Disable user",
        back: person.below("security"),
    })
}

async fn set_enabled(iam: &Iam, page: &Page, person: &Person, enabled: bool, notice: Notice) -> Reply {
    let change = UserChange { enabled: Some(enabled), ..UserChange::default() };
    report(iam, page, person, iam.update_user(&page.caller, person.user.id, &change).await, notice).await
}

#[post("/users/{user_id}/security/disable")]
async fn disable(iam: Data<Iam>, page: Page, person: Person) -> Reply {
    set_enabled(&iam, &page, &person, false, Notice::UserDisabled).await
}

#[post("/users/{user_id}/security/enable")]
async fn enable(iam: Data<Iam>, page: Page, person: Person) -> Reply {
    set_enabled(&iam, &page, &person, true, Notice::UserEnabled).await
}
