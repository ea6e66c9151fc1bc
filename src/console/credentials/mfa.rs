//! One's own authenticator app.

use actix_web::{
    get, post,
    web::{Data, ServiceConfig},
};
use askama::Template;
use percent_encoding::{NON_ALPHANUMERIC, utf8_percent_encode};
use qrcode::{QrCode, render::svg};
use secrecy::ExposeSecret;

use crate::{
    console::{
        common::{Form, Notice, Page, Reply, RequestContext, done},
        users::person::Person,
    },
    model::{
        access::actions::Action,
        error::{Error, Result},
    },
    service::{Iam, Session},
};

pub fn routes(config: &mut ServiceConfig) {
    config.service((overview, enrol, confirm_removal, remove));
}

/// A seed in the three forms in which an app can take it.
pub struct Enrolment {
    pub qr_svg: String,
    pub uri: String,
    /// In groups of four, for typing.
    pub key: String,
}

impl Enrolment {
    pub fn of(iam: &Iam, session: &Session) -> Result<Self> {
        let seed = iam.enrolment_seed(session)?;
        let (seed, label) = (seed.expose_secret(), format!("{}@{}", session.user_name(), session.account().name));
        let uri =
            format!("otpauth://totp/iamd:{}?secret={seed}&issuer=iamd", utf8_percent_encode(&label, NON_ALPHANUMERIC));
        let document = QrCode::new(&uri).map_err(Error::internal)?.render::<svg::Color>().build();
        // The XML declaration has no place in a page.
        let qr_svg = document.split_once("?>").map_or(document.as_str(), |(_, svg)| svg).to_owned();
        let groups: Vec<_> = seed.as_bytes().chunks(4).map(String::from_utf8_lossy).collect();
        Ok(Self { qr_svg, uri, key: groups.join(" ") })
    }
}

#[derive(Template)]
#[template(path = "users/mfa.html")]
struct Status<'a> {
    page: &'a Page,
    person: &'a Person,
    form: &'a Form,
    is_protected: bool,
    /// `None` once there is a device.
    enrolment: Option<Enrolment>,
}

#[derive(Template)]
#[template(path = "users/remove_mfa.html")]
struct Removal<'a> {
    page: &'a Page,
    person: &'a Person,
    form: &'a Form,
}

async fn show_status(iam: &Iam, page: &Page, person: &Person, form: &Form) -> Reply {
    let has_device = iam.mfa_device(&page.caller, person.user.id).await?.is_some_and(|device| device.is_bound);
    let is_protected = iam.login_protection(&page.caller, person.user.id).await? == Some(true);
    let enrolment = (!has_device).then(|| Enrolment::of(iam, &page.session)).transpose()?;
    form.show(Status { page, person, form, is_protected, enrolment })
}

#[get("/profile/mfa")]
async fn overview(iam: Data<Iam>, page: Page, person: Person) -> Reply {
    show_status(&iam, &page, &person, &Form::default()).await
}

#[post("/profile/mfa")]
async fn enrol(iam: Data<Iam>, context: RequestContext, page: Page, person: Person, form: Form) -> Reply {
    match iam.enrol_in_session(&page.session, form.password("password"), &form.passcode()).await {
        Ok(secret) => context.with_cookie(&secret, done(&page.path, Notice::DeviceAdded)),
        Err(error) => show_status(&iam, &page, &person, &form.refused(error)?).await,
    }
}

fn show_removal(page: &Page, person: &Person, form: &Form) -> Reply {
    form.show(Removal { page, person, form })
}

#[get("/profile/mfa/remove")]
async fn confirm_removal(page: Page, person: Person) -> Reply {
    show_removal(&page, &person, &Form::default())
}

#[post("/profile/mfa/remove")]
async fn remove(iam: Data<Iam>, page: Page, person: Person, form: Form) -> Reply {
    match iam.unbind_mfa_device(&page.caller, person.user.id, None, Some(&form.passcode())).await {
        Ok(()) => done(&person.below("mfa"), Notice::DeviceRemoved),
        Err(error) => show_removal(&page, &person, &form.refused(error)?),
    }
}
