//! A provider's page for each protocol: its mapping, and its configuration or metadata.

use actix_web::{
    get, post,
    web::{Data, ServiceConfig},
};
use askama::Template;

use super::{
    may_write,
    providers::{Heading, section_path},
};
use crate::{
    console::common::{Confirmation, Form, Notice, Page, Reply, done, show},
    http::Ids,
    model::{
        access::actions::Action,
        error::Result,
        federation::{
            oidc::OidcChange,
            protocols::{Protocol, ProtocolKind},
        },
    },
    service::{Consumer, Iam},
};

pub fn routes(config: &mut ServiceConfig) {
    config.service((read, write, confirm_removal, remove));
}

/// The page has two forms, which say in this field which one they are.
const PART: &str = "part";

#[derive(Template)]
#[template(path = "federation/protocol.html")]
struct ProtocolPage<'a> {
    page: &'a Page,
    heading: &'a Heading,
    kind: ProtocolKind,
    protocol: Option<&'a Protocol>,
    mapping_form: &'a Form,
    mappings: Vec<(String, String)>,
    /// `None` if the caller may not read the configuration or the metadata.
    trust_form: Option<&'a Form>,
    entity_id: &'a str,
    consumer: String,
}

async fn stored_trust_form(
    iam: &Iam,
    page: &Page,
    name: &str,
    kind: ProtocolKind,
    protocol: &Protocol,
) -> Result<Option<Form>> {
    if !page.may(if kind == ProtocolKind::Oidc { Action::GetOidcConfig } else { Action::GetSamlMetadata }) {
        return Ok(None);
    }
    if protocol.oidc().is_none() {
        return Ok(Some(Form::default().with("access_mode", "program_console").with("scope", "openid")));
    }
    let (settings, signing_key) = iam.oidc_config(&page.caller, name).await?;
    let form = Form::default()
        .with("access_mode", settings.access_mode.as_str())
        .with("idp_url", settings.idp_url)
        .with("client_id", settings.client_id)
        .with("authorization_endpoint", settings.authorization_endpoint.unwrap_or_default())
        .with("scope", settings.scope.unwrap_or_default())
        .with("response_mode", settings.response_mode.map_or("", |mode| mode.as_str()))
        .with("signing_key", signing_key);
    Ok(Some(form.for_editing()))
}

/// `refused` takes the place of the form that it was sent from.
async fn show_protocol(iam: &Iam, page: &Page, name: &str, kind: ProtocolKind, refused: Option<&Form>) -> Reply {
    let heading = Heading::read(iam, page, name).await?;
    let protocol = heading.provider.protocols.get(&kind);
    if protocol.is_some() {
        iam.protocol(&page.caller, name, kind).await?;
    }
    let mapping_form = Form::default().with("mapping_id", protocol.map_or("", Protocol::mapping_id)).for_editing();
    let trust_form = match protocol {
        Some(protocol) => stored_trust_form(iam, page, name, kind, protocol).await?,
        None => None,
    };
    let names = if page.may(Action::ListMappings) {
        iam.mapping_names(&page.caller).await?
    } else {
        Vec::from_iter(protocol.and_then(|protocol| protocol.mapping.clone()))
    };
    // Without the protocol, the page has the first form alone.
    let is_for_trust = |form: &&Form| form.value(PART) == "trust" && protocol.is_some();
    refused.unwrap_or(&mapping_form).show(ProtocolPage {
        page,
        heading: &heading,
        kind,
        protocol,
        mapping_form: refused.filter(|form| !is_for_trust(form)).unwrap_or(&mapping_form),
        mappings: names.iter().map(|name| (name.to_string(), name.to_string())).collect(),
        trust_form: refused.filter(is_for_trust).or(trust_form.as_ref()),
        entity_id: iam.entity_id()?,
        consumer: iam.consumer_url(Consumer::of_console(kind))?,
    })
}

#[get("/identity-providers/{idp_id}/{protocol_id:oidc|saml}")]
async fn read(iam: Data<Iam>, page: Page, Ids((id, kind)): Ids<(String, ProtocolKind)>) -> Reply {
    show_protocol(&iam, &page, &id, kind, None).await
}

#[post("/identity-providers/{idp_id}/{protocol_id:oidc|saml}")]
async fn write(iam: Data<Iam>, page: Page, Ids((id, kind)): Ids<(String, ProtocolKind)>, form: Form) -> Reply {
    match save(&iam, &page, &id, kind, &form).await {
        Ok(()) => done(&page.path, Notice::Saved),
        Err(error) => show_protocol(&iam, &page, &id, kind, Some(&form.refused(error)?)).await,
    }
}

async fn save(iam: &Iam, page: &Page, name: &str, kind: ProtocolKind, form: &Form) -> Result<()> {
    let caller = &page.caller;
    match (form.value(PART), kind) {
        ("new", _) => iam.create_protocol(caller, name, kind, form.value("mapping_id").to_owned()).await.map(drop),
        ("trust", ProtocolKind::Saml) => {
            let provider = iam.protocol(caller, name, kind).await?;
            let kept = provider.protocol(kind)?.saml().map(|settings| settings.xaccount_type.clone());
            iam.import_saml_metadata(caller, name, form.value("metadata").trim().into(), kept.unwrap_or_default()).await
        }
        ("trust", ProtocolKind::Oidc) => {
            let changed = |field| form.changed(field).map(|text| text.trim().to_owned());
            let change = OidcChange {
                access_mode: changed("access_mode"),
                idp_url: changed("idp_url"),
                client_id: changed("client_id"),
                authorization_endpoint: changed("authorization_endpoint"),
                scope: changed("scope"),
                response_type: None,
                response_mode: changed("response_mode"),
                signing_key: changed("signing_key"),
            };
            match iam.protocol(caller, name, kind).await?.protocol(kind)?.oidc() {
                Some(_) => iam.update_oidc_config(caller, name, change).await.map(drop),
                None => iam.create_oidc_config(caller, name, change).await.map(drop),
            }
        }
        _ => iam.update_protocol(caller, name, kind, form.changed("mapping_id")).await.map(drop),
    }
}

#[get("/identity-providers/{idp_id}/{protocol_id}/remove")]
async fn confirm_removal(iam: Data<Iam>, page: Page, Ids((id, kind)): Ids<(String, ProtocolKind)>) -> Reply {
    let name = iam.protocol(&page.caller, &id, kind).await?.name;
    show(Confirmation {
        page: &page,
        question: format!("Remove {} from {name}?", kind.title()),
        consequence: "Its settings and keys go with it, and everyone who came through the provider is signed out at once.",
        operation: "Remove protocol",
        back: section_path(name.as_str(), kind.as_str()),
    })
}

#[post("/identity-providers/{idp_id}/{protocol_id}/remove")]
async fn remove(iam: Data<Iam>, page: Page, Ids((id, kind)): Ids<(String, ProtocolKind)>) -> Reply {
    iam.delete_protocol(&page.caller, &id, kind).await?;
    done(&section_path(&id, kind.as_str()), Notice::Deleted)
}
