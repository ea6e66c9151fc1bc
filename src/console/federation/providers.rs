//! Listing, creating, editing and deleting identity providers.

use actix_web::{
    get, post,
    web::{Data, ServiceConfig},
};
use askama::Template;

use super::{PROVIDERS, may_write};
use crate::{
    console::common::{Confirmation, Form, Link, Notice, Page, Reply, done, show, tick},
    http::Ids,
    model::{
        access::actions::Action,
        error::Result,
        federation::{
            protocols::ProtocolKind,
            providers::{Provider, ProviderChange, SsoType},
        },
    },
    service::{CheckedMapping, Iam},
};

pub fn routes(config: &mut ServiceConfig) {
    config.service((list, blank, create, settings, update, confirm_deletion, delete));
}

/// What every page of a provider starts with.
pub(super) struct Heading {
    pub provider: Provider,
    /// Those of its mappings too.
    pub warnings: Vec<String>,
}

impl Heading {
    pub async fn read(iam: &Iam, page: &Page, name: &str) -> Result<Self> {
        let provider = iam.provider(&page.caller, name).await?;
        let mut warnings = provider.warnings();
        for name in provider.mappings().into_iter().filter(|_| page.may(Action::GetMapping)) {
            let mapping = iam.mapping(&page.caller, name.as_str()).await?;
            warnings.extend(mapping.warnings.iter().map(|warning| format!("mapping {name}: {warning}")));
        }
        Ok(Self { provider, warnings })
    }

    pub fn tabs(&self, page: &Page) -> Vec<Link> {
        let path = |section| section_path(self.provider.name.as_str(), section);
        page.links([
            ("Settings", path("settings"), None),
            (ProtocolKind::Oidc.title(), path("oidc"), Some(Action::GetProtocol)),
            (ProtocolKind::Saml.title(), path("saml"), Some(Action::GetProtocol)),
            ("Try the mapping", path("trial"), Some(Action::GetMapping)),
        ])
    }
}

pub(super) fn section_path(provider: &str, section: &str) -> String {
    format!("{PROVIDERS}/{provider}/{section}")
}

pub(super) fn people(sso_type: SsoType) -> &'static str {
    match sso_type {
        SsoType::VirtualUser => "Virtual users",
        SsoType::IamUser => "Users of the account",
    }
}

#[derive(Template)]
#[template(path = "federation/list.html")]
struct ProviderList<'a> {
    page: &'a Page,
    providers: Vec<Provider>,
    /// `None` if the caller may not list them.
    mappings: Option<Vec<CheckedMapping>>,
}

impl ProviderList<'_> {
    fn count_warnings(&self, provider: &Provider) -> usize {
        let used = self.mappings.iter().flatten().filter(|mapping| provider.uses(&mapping.name));
        provider.warnings().len() + used.map(|mapping| mapping.warnings.len()).sum::<usize>()
    }

    fn users_of(&self, mapping: &CheckedMapping) -> String {
        let users = self.providers.iter().filter(|provider| provider.uses(&mapping.name));
        users.map(|provider| provider.name.as_str()).collect::<Vec<_>>().join(", ")
    }
}

#[derive(Template)]
#[template(path = "federation/new.html")]
struct NewProvider<'a> {
    page: &'a Page,
    form: &'a Form,
}

#[derive(Template)]
#[template(path = "federation/settings.html")]
struct Settings<'a> {
    page: &'a Page,
    heading: &'a Heading,
    form: &'a Form,
    site: &'a str,
}

#[get("/identity-providers")]
async fn list(iam: Data<Iam>, page: Page) -> Reply {
    let providers = iam.providers(&page.caller).await?;
    let mappings = if page.may(Action::ListMappings) { Some(iam.mappings(&page.caller).await?) } else { None };
    show(ProviderList { page: &page, providers, mappings })
}

fn read_change(form: &Form) -> Result<ProviderChange> {
    ProviderChange::parse(form.changed("sso_type"), form.changed("description"), form.changed_tick("enabled"))
}

fn show_new(page: &Page, form: &Form) -> Reply {
    form.show(NewProvider { page, form })
}

#[get("/identity-providers/new")]
async fn blank(page: Page) -> Reply {
    page.require_to_offer(Action::CreateIdentityProvider)?;
    show_new(&page, &Form::default().with("enabled", tick(true)))
}

#[post("/identity-providers/new")]
async fn create(iam: Data<Iam>, page: Page, form: Form) -> Reply {
    match async { iam.create_provider(&page.caller, form.value("id").trim().to_owned(), read_change(&form)?).await }
        .await
    {
        Ok(provider) => done(&section_path(provider.name.as_str(), "settings"), Notice::Created),
        Err(error) => show_new(&page, &form.refused(error)?),
    }
}

fn show_settings(iam: &Iam, page: &Page, heading: &Heading, form: &Form) -> Reply {
    form.show(Settings { page, heading, form, site: iam.entity_id()? })
}

#[get("/identity-providers/{idp_id}/settings")]
async fn settings(iam: Data<Iam>, page: Page, Ids((id,)): Ids<(String,)>) -> Reply {
    let heading = Heading::read(&iam, &page, &id).await?;
    let Provider { description, enabled, .. } = &heading.provider;
    let form = Form::default().with("description", description).with("enabled", tick(*enabled));
    show_settings(&iam, &page, &heading, &form.for_editing())
}

#[post("/identity-providers/{idp_id}/settings")]
async fn update(iam: Data<Iam>, page: Page, Ids((id,)): Ids<(String,)>, form: Form) -> Reply {
    match async { iam.update_provider(&page.caller, &id, read_change(&form)?).await }.await {
        Ok(_) => done(&page.path, Notice::Saved),
        Err(error) => show_settings(&iam, &page, &Heading::read(&iam, &page, &id).await?, &form.refused(error)?),
    }
}

#[get("/identity-providers/{idp_id}/delete")]
async fn confirm_deletion(iam: Data<Iam>, page: Page, Ids((id,)): Ids<(String,)>) -> Reply {
    let name = iam.provider(&page.caller, &id).await?.name;
    show(Confirmation {
        page: &page,
        question: format!("Delete the identity provider {name}?"),
        consequence: "Its protocols and keys go with it, and everyone who came through it is signed out at once. \
                      This cannot be undone.",
        operation: "Delete provider",
        back: section_path(name.as_str(), "settings"),
    })
}

#[post("/identity-providers/{idp_id}/delete")]
async fn delete(iam: Data<Iam>, page: Page, Ids((id,)): Ids<(String,)>) -> Reply {
    iam.delete_provider(&page.caller, &id).await?;
    done(PROVIDERS, Notice::Deleted)
}
