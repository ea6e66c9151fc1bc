//! Creating, editing and deleting a user.

pub mod export;
pub mod import;
mod overview;
pub mod person;
pub mod profile;
pub mod search;
pub mod security;
mod several;
mod unused_keys;

use actix_web::{
    get, post,
    web::{Data, ServiceConfig},
};
use askama::Template;

use self::person::{Person, user_path};
use super::common::{Confirmation, Form, Notice, Page, Reply, done, show, tick};
use crate::{
    model::{
        access::actions::Action,
        accounts::password_policy::PasswordRules,
        error::Result,
        text::Description,
        users::{
            User, UserChange,
            fields::{AccessMode, Email, ExternalId, Phone, UserName},
        },
    },
    service::Iam,
};

pub fn routes(config: &mut ServiceConfig) {
    config.configure(overview::routes).configure(unused_keys::routes).configure(several::routes);
    config.service((blank, create, details, update, confirm_deletion, delete));
}

#[derive(Template)]
#[template(path = "users/new.html")]
struct NewUser<'a> {
    page: &'a Page,
    form: &'a Form,
    rules: PasswordRules,
}

#[derive(Template)]
#[template(path = "users/details.html")]
struct Details<'a> {
    page: &'a Page,
    person: &'a Person,
    form: &'a Form,
}

/// The fields that users can change for themselves.
pub fn contact_form(user: &User) -> Form {
    Form::default()
        .with("email", user.email.as_ref().map_or("", Email::as_str))
        .with("areacode", user.phone.as_ref().map_or("", Phone::areacode))
        .with("phone", user.phone.as_ref().map_or("", Phone::number))
}

fn full_form(user: &User) -> Form {
    contact_form(user)
        .with("name", &user.name)
        .with("description", &user.description)
        .with("xuser_type", user.external_id.as_ref().map_or("", ExternalId::kind))
        .with("xuser_id", user.external_id.as_ref().map_or("", ExternalId::id))
        .with("access_mode", user.access_mode.as_str())
        .with("enabled", tick(user.enabled))
        .with("pwd_status", tick(user.must_change_password))
}

/// What was changed in the form, which is all of it if it was blank.
pub fn read_change(form: &Form) -> Result<UserChange> {
    let (phone, external_id) = (form.changed_pair("areacode", "phone"), form.changed_pair("xuser_type", "xuser_id"));
    Ok(UserChange {
        name: form.changed("name").map(UserName::parse).transpose()?,
        email: form.changed("email").map(|text| Email::parse(text.trim().to_owned())).transpose()?,
        phone: phone.map(|(areacode, number)| Phone::parse(areacode, number)).transpose()?,
        description: form.changed("description").map(Description::parse_for_user).transpose()?,
        external_id: external_id.map(|(kind, id)| ExternalId::parse(kind, id)).transpose()?,
        access_mode: form.changed("access_mode").as_deref().map(AccessMode::parse).transpose()?,
        enabled: form.changed_tick("enabled"),
        must_change_password: form.changed_tick("pwd_status"),
        ..UserChange::default()
    })
}

fn read_details(form: &Form) -> Result<UserChange> {
    let password = Some(form.password("password")).filter(|password| !password.is_empty());
    Ok(UserChange {
        enabled: Some(form.is_ticked("enabled")),
        must_change_password: Some(form.is_ticked("pwd_status") && password.is_some()),
        password,
        ..read_change(form)?
    })
}

fn show_new(iam: &Iam, page: &Page, form: &Form) -> Reply {
    form.show(NewUser { page, form, rules: iam.password_rules(page.account()) })
}

#[get("/users/new")]
async fn blank(iam: Data<Iam>, page: Page) -> Reply {
    show_new(&iam, &page, &Form::default().with("enabled", tick(true)).with("pwd_status", tick(true)))
}

#[post("/users/new")]
async fn create(iam: Data<Iam>, page: Page, form: Form) -> Reply {
    match async { iam.create_user(&page.caller, &read_details(&form)?).await }.await {
        // That is where the welcome mail is sent from.
        Ok(user) if user.password.is_none() => done(&format!("{}/security", user_path(user.id)), Notice::UserCreated),
        Ok(user) => done(&user_path(user.id), Notice::UserCreated),
        Err(error) => show_new(&iam, &page, &form.refused(error)?),
    }
}

fn show_details(page: &Page, person: &Person, form: &Form) -> Reply {
    form.show(Details { page, person, form })
}

#[get("/users/{user_id}")]
async fn details(page: Page, person: Person) -> Reply {
    show_details(&page, &person, &full_form(&person.user).for_editing())
}

#[post("/users/{user_id}")]
async fn update(iam: Data<Iam>, page: Page, person: Person, form: Form) -> Reply {
    match async { iam.update_user(&page.caller, person.user.id, &read_change(&form)?).await }.await {
        Ok(_) => done(&person.path, Notice::Saved),
        Err(error) => show_details(&page, &person, &form.refused(error)?),
    }
}

#[get("/users/{user_id}/security/delete")]
async fn confirm_deletion(page: Page, person: Person) -> Reply {
    show(Confirmation {
        page: &page,
        question: format!("Delete {}?", person.user.name),
        consequence: "The user’s password, access keys and memberships go too. This cannot be undone.",
        operation: "Delete user",
        back: person.below("security"),
    })
}

#[post("/users/{user_id}/security/delete")]
async fn delete(iam: Data<Iam>, page: Page, person: Person) -> Reply {
    iam.delete_user(&page.caller, person.user.id).await?;
    done("/console/users", Notice::UserDeleted)
}
