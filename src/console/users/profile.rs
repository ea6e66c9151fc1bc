//! One's own e-mail address and phone.

use actix_web::{
    get, post,
    web::{Data, ServiceConfig},
};
use askama::Template;

use super::{
    contact_form,
    person::{PROFILE, Person},
    read_change,
};
use crate::{
    console::common::{Form, Notice, Page, Reply, done},
    model::{
        error::{Error, Result},
        users::{User, UserChange, fields::Email},
    },
    service::Iam,
};

pub fn routes(config: &mut ServiceConfig) {
    config.service((details, update));
}

#[derive(Template)]
#[template(path = "users/profile.html")]
struct Profile<'a> {
    page: &'a Page,
    person: &'a Person,
    form: &'a Form,
    is_unconfirmed: bool,
}

async fn show_profile(iam: &Iam, page: &Page, person: &Person, form: &Form) -> Reply {
    let is_unconfirmed = person.user.email.is_some() && !iam.is_email_confirmed(&page.caller, person.user.id).await?;
    form.show(Profile { page, person, form, is_unconfirmed })
}

#[get("/profile")]
async fn details(iam: Data<Iam>, page: Page, person: Person) -> Reply {
    show_profile(&iam, &page, &person, &contact_form(&person.user).for_editing()).await
}

async fn save(iam: &Iam, page: &Page, form: &Form) -> Result<User> {
    let UserChange { email, phone, .. } = read_change(form)?;
    let password = Some(form.password("password")).filter(|password| !password.is_empty());
    if password.is_none() && matches!(email, Some(Some(_))) {
        return Err(Error::invalid("password", "is needed for a new e-mail address"));
    }
    // A password confirms the address that the form showed, not one that was put in its place meanwhile.
    let shown = || Email::parse(form.value("email").trim().to_owned());
    let email = if password.is_some() { Some(shown()?) } else { email };
    iam.update_own_contact(&page.caller, page.caller.user_id()?, email, phone, password).await
}

#[post("/profile")]
async fn update(iam: Data<Iam>, page: Page, person: Person, form: Form) -> Reply {
    match save(&iam, &page, &form).await {
        Ok(_) => done(PROFILE, Notice::Saved),
        Err(error) => show_profile(&iam, &page, &person, &form.refused(error)?).await,
    }
}
