//! A user's access keys, be they one's own or another's.

use actix_web::{
    HttpRequest, routes,
    web::{Data, ServiceConfig},
};
use askama::Template;
use secrecy::ExposeSecret;

use crate::{
    console::{
        common::{Confirmation, Form, Notice, Page, Reply, done, show},
        users::person::Person,
    },
    http::parameter_named,
    model::{
        access::actions::Action,
        credentials::access_keys::{AccessKey, AccessKeyChange},
        error::{Error, Result},
        text::Description,
    },
    service::Iam,
};

pub fn routes(config: &mut ServiceConfig) {
    config.service((list, create, switch, confirm_deletion, delete));
}

#[derive(Template)]
#[template(path = "users/keys.html")]
struct Keys<'a> {
    page: &'a Page,
    person: &'a Person,
    form: &'a Form,
    keys: Vec<AccessKey>,
}

#[derive(Template)]
#[template(path = "users/new_key.html")]
struct NewKey<'a> {
    page: &'a Page,
    person: &'a Person,
    access: &'a str,
    secret: &'a str,
}

async fn show_keys(iam: &Iam, page: &Page, person: &Person, form: &Form) -> Reply {
    form.show(Keys { page, person, form, keys: iam.access_keys(&page.caller, person.user.id).await? })
}

/// The key in the path, which must be this person's.
async fn named_key(iam: &Iam, page: &Page, person: &Person, request: &HttpRequest) -> Result<AccessKey> {
    let access: String = parameter_named(request, "access")?;
    let keys = iam.access_keys(&page.caller, person.user.id).await?;
    keys.into_iter().find(|key| key.access == access).ok_or_else(|| Error::not_found("access key", access))
}

#[routes]
#[get("/profile/keys")]
#[get("/users/{user_id}/keys")]
async fn list(iam: Data<Iam>, page: Page, person: Person) -> Reply {
    show_keys(&iam, &page, &person, &Form::default()).await
}

#[routes]
#[post("/profile/keys")]
#[post("/users/{user_id}/keys")]
async fn create(iam: Data<Iam>, page: Page, person: Person, form: Form) -> Reply {
    let description = Description::parse("description", form.value("description").to_owned());
    match async { iam.create_access_key(&page.caller, person.user.id, description?).await }.await {
        Ok((key, secret)) => {
            show(NewKey { page: &page, person: &person, access: &key.access, secret: secret.expose_secret() })
        }
        Err(error) => show_keys(&iam, &page, &person, &form.refused(error)?).await,
    }
}

#[routes]
#[post("/profile/keys/{access}")]
#[post("/users/{user_id}/keys/{access}")]
async fn switch(iam: Data<Iam>, page: Page, person: Person, form: Form, request: HttpRequest) -> Reply {
    let key = named_key(&iam, &page, &person, &request).await?;
    let change = AccessKeyChange { active: Some(form.is_ticked("active")), description: None };
    iam.update_access_key(&page.caller, &key.access, change).await?;
    done(&person.below("keys"), Notice::Saved)
}

#[routes]
#[get("/profile/keys/{access}/delete")]
#[get("/users/{user_id}/keys/{access}/delete")]
async fn confirm_deletion(iam: Data<Iam>, page: Page, person: Person, request: HttpRequest) -> Reply {
    show(Confirmation {
        page: &page,
        question: format!("Delete the access key {}?", named_key(&iam, &page, &person, &request).await?.access),
        consequence: "Programs that sign with it are refused from then on. This cannot be undone.",
        operation: "Delete access key",
        back: person.below("keys"),
    })
}

#[routes]
#[post("/profile/keys/{access}/delete")]
#[post("/users/{user_id}/keys/{access}/delete")]
async fn delete(iam: Data<Iam>, page: Page, person: Person, request: HttpRequest) -> Reply {
    iam.delete_access_key(&page.caller, &named_key(&iam, &page, &person, &request).await?.access).await?;
    done(&person.below("keys"), Notice::KeyDeleted)
}
