//! Listing, creating, editing and deleting agencies, and their roles.

use actix_web::{
    get, post,
    web::{Data, ServiceConfig},
};
use askama::Template;

use super::grants::{Grants, read_grant, revoke_from, roles_path};
use crate::{
    console::common::{Confirmation, Form, Link, Notice, Page, Reply, done, show},
    http::Ids,
    model::{
        access::{
            actions::Action,
            agencies::{Agency, AgencyChange, Duration, DurationChange},
            grants::Grantee,
        },
        clock::Time,
        credentials::logins::Reference,
        error::{Code, Error, Result},
        ids::AgencyId,
        text::Description,
    },
    service::Iam,
};

const AGENCIES: &str = "/console/agencies";
const TRUSTED: &str = "trust_domain_name";

pub fn routes(config: &mut ServiceConfig) {
    config.service((list, blank, create, settings, update, list_roles, give, revoke, confirm_deletion, delete));
}

#[derive(Template)]
#[template(path = "agencies/list.html")]
struct AgencyList<'a> {
    page: &'a Page,
    agencies: Vec<Agency>,
    now: Time,
}

#[derive(Template)]
#[template(path = "agencies/new.html")]
struct NewAgency<'a> {
    page: &'a Page,
    form: &'a Form,
}

#[derive(Template)]
#[template(path = "agencies/settings.html")]
struct Settings<'a> {
    page: &'a Page,
    agency: &'a Agency,
    form: &'a Form,
    now: Time,
}

#[derive(Template)]
#[template(path = "agencies/roles.html")]
struct Roles<'a> {
    page: &'a Page,
    agency: &'a Agency,
    form: &'a Form,
    now: Time,
    grants: Grants,
}

pub fn agency_path(id: AgencyId) -> String {
    format!("{AGENCIES}/{id}")
}

fn tabs(page: &Page, agency: &Agency) -> Vec<Link> {
    let of_roles = roles_path(Grantee::Agency(agency.id));
    page.links([("Settings", agency_path(agency.id), None), ("Roles", of_roles, Some(Action::ListRoleAssignments))])
}

fn durations() -> Vec<(String, String)> {
    let days =
        [1, 7, 30, 90, 365].map(|days| (days.to_string(), format!("{days} day{}", if days > 1 { "s" } else { "" })));
    [("FOREVER".to_owned(), "Without end".to_owned())].into_iter().chain(days).collect()
}

fn read_change(form: &Form) -> Result<AgencyChange> {
    let trusted = |name: String| match name.trim() {
        "" => Err(Error::missing(TRUSTED)),
        name => Ok(Reference::Name(name.to_owned())),
    };
    Ok(AgencyChange {
        name: form.changed("name").map(Agency::parse_name).transpose()?,
        description: form.changed("description").map(|text| Description::parse("description", text)).transpose()?,
        trusted: form.changed(TRUSTED).map(trusted).transpose()?,
        duration: form.filled("duration").map(Duration::parse).transpose()?.map(DurationChange::Set),
    })
}

/// The agency itself is known to exist, so what is not found is the account.
fn refused(form: Form, error: Error) -> Result<Form> {
    form.refused(if error.code == Code::NotFound { Error::invalid(TRUSTED, "does not exist") } else { error })
}

#[get("/agencies")]
async fn list(iam: Data<Iam>, page: Page) -> Reply {
    show(AgencyList { page: &page, now: iam.node.clock.now(), agencies: iam.agencies(&page.caller).await? })
}

#[get("/agencies/new")]
async fn blank(page: Page) -> Reply {
    page.require_to_offer(Action::CreateAgency)?;
    show(NewAgency { page: &page, form: &Form::default() })
}

#[post("/agencies/new")]
async fn create(iam: Data<Iam>, page: Page, form: Form) -> Reply {
    match async { iam.create_agency(&page.caller, &read_change(&form)?).await }.await {
        Ok(agency) => done(&agency_path(agency.id), Notice::AgencyCreated),
        Err(error) => {
            let form = refused(form, error)?;
            form.show(NewAgency { page: &page, form: &form })
        }
    }
}

#[get("/agencies/{agency_id}")]
async fn settings(iam: Data<Iam>, page: Page, Ids((id,)): Ids<(AgencyId,)>) -> Reply {
    let agency = iam.agency(&page.caller, id).await?;
    let form = Form::default().with(TRUSTED, &agency.trusted.name).with("description", &agency.description);
    show(Settings { page: &page, agency: &agency, now: iam.node.clock.now(), form: &form.for_editing() })
}

#[post("/agencies/{agency_id}")]
async fn update(iam: Data<Iam>, page: Page, Ids((id,)): Ids<(AgencyId,)>, form: Form) -> Reply {
    match async { iam.update_agency(&page.caller, id, &read_change(&form)?).await }.await {
        Ok(_) => done(&page.path, Notice::Saved),
        Err(error) => {
            let (agency, form) = (iam.agency(&page.caller, id).await?, refused(form, error)?);
            form.show(Settings { page: &page, agency: &agency, now: iam.node.clock.now(), form: &form })
        }
    }
}

async fn show_roles(iam: &Iam, page: &Page, id: AgencyId, form: &Form) -> Reply {
    let agency = iam.agency(&page.caller, id).await?;
    form.show(Roles {
        page,
        agency: &agency,
        now: iam.node.clock.now(),
        form,
        grants: Grants::of(iam, page, Grantee::Agency(id), false).await?,
    })
}

#[get("/agencies/{agency_id}/roles")]
async fn list_roles(iam: Data<Iam>, page: Page, Ids((id,)): Ids<(AgencyId,)>) -> Reply {
    show_roles(&iam, &page, id, &Form::default()).await
}

#[post("/agencies/{agency_id}/roles")]
async fn give(iam: Data<Iam>, page: Page, Ids((id,)): Ids<(AgencyId,)>, form: Form) -> Reply {
    match iam.grant(&page.caller, read_grant(Grantee::Agency(id), &form)?).await {
        Ok(()) => done(&page.path, Notice::RoleGranted),
        Err(error) => show_roles(&iam, &page, id, &form.refused(error)?).await,
    }
}

#[post("/agencies/{agency_id}/roles/revoke")]
async fn revoke(iam: Data<Iam>, page: Page, Ids((id,)): Ids<(AgencyId,)>, form: Form) -> Reply {
    revoke_from(&iam, &page, Grantee::Agency(id), &form).await
}

#[get("/agencies/{agency_id}/delete")]
async fn confirm_deletion(iam: Data<Iam>, page: Page, Ids((id,)): Ids<(AgencyId,)>) -> Reply {
    show(Confirmation {
        page: &page,
        question: format!("Delete the agency {}?", iam.agency(&page.caller, id).await?.name),
        consequence: "Its grants go with it, and its tokens and temporary keys end at once. This cannot be undone.",
        operation: "Delete agency",
        back: agency_path(id),
    })
}

#[post("/agencies/{agency_id}/delete")]
async fn delete(iam: Data<Iam>, page: Page, Ids((id,)): Ids<(AgencyId,)>) -> Reply {
    iam.delete_agency(&page.caller, id).await?;
    done(AGENCIES, Notice::AgencyDeleted)
}
