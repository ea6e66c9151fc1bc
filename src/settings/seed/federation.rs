//! The keys of a seed's mappings and identity providers.

use secrecy::ExposeSecret;

use super::table::Table;
use crate::model::{
    accounts::seed::{MappingEntry, ProtocolEntry, ProviderEntry},
    error::Error,
    federation::{
        mappings::MappingName,
        oidc::OidcChange,
        providers::{ProviderChange, ProviderName, SsoType},
        rules::Rules,
    },
    json,
    text::Description,
};

/// `among` names the entries of which no two may have the same name.
pub fn mapping(table: &Table, among: &str) -> Option<MappingEntry> {
    table.require(&["name", "rules"]);
    let name = table.parsed("name", |text| MappingName::parse(text).map_err(as_name));
    let name = name.filter(|name| table.claim("name", format!("{among}: {name}")).is_some());
    let rules = table.parsed("rules", |text| Rules::parse(json::parse(&text, "rules")?));
    Some(MappingEntry { place: table.place.clone(), name: name?, rules })
}

pub fn provider(table: &Table) -> Option<ProviderEntry> {
    table.require(&["name"]);
    let name = table.parsed("name", |text| ProviderName::parse(text).map_err(as_name));
    let identity = |name: &ProviderName| format!("identity provider {}", ProviderName::key_of(name.as_str()));
    let name = name.filter(|name| table.claim("name", identity(name)).is_some());
    let change = ProviderChange {
        sso_type: table.parsed("sso_type", |text| SsoType::parse(&text)),
        description: table.parsed("description", |text| Description::parse("description", text)),
        enabled: table.flag("enabled"),
    };
    let oidc = table.table("oidc", |table| {
        let change = OidcChange {
            access_mode: table.text("access_mode"),
            idp_url: table.text("idp_url"),
            client_id: table.text("client_id"),
            authorization_endpoint: table.text("authorization_endpoint"),
            scope: table.text("scope"),
            response_type: None,
            response_mode: table.text("response_mode"),
            signing_key: document(table, "signing_key"),
        };
        protocol(table, Some(change).filter(|change| *change != OidcChange::default()))
    });
    let saml = table.table("saml", |table| protocol(table, document(table, "metadata")));
    Some(ProviderEntry { place: table.place.clone(), name: name?, change, oidc, saml })
}

fn protocol<T>(table: &Table, trust: Option<T>) -> ProtocolEntry<T> {
    ProtocolEntry { place: table.place.clone(), mapping: table.parsed("mapping", MappingName::parse_reference), trust }
}

/// It is no secret, but just as likely to be in a file of its own.
fn document(table: &Table, key: &'static str) -> Option<String> {
    table.secret(key).map(|text| text.expose_secret().to_owned())
}

/// What the API calls an id is a name here.
fn as_name(error: Error) -> Error {
    Error { message: error.message.replacen("id", "name", 1), ..error }
}
