use actix_web::{delete, get, patch, put, web::Data};
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

use crate::{
    api::{
        Routes,
        wire::{Flag, Json, Paging, Query, created, no_content, ok},
    },
    http::{Ids, ListLinks, Reply, Site},
    model::{
        error::{Error, Result},
        federation::providers::{Provider, ProviderChange},
    },
    service::{Caller, Iam},
};

pub fn routes(config: &mut Routes) {
    config.service(list).service(create).service(show).service(update).service(delete);
}

pub(super) fn provider_url(provider: &Provider, site: &Site) -> String {
    site.url(format_args!("/v3/OS-FEDERATION/identity_providers/{}", provider.name))
}

/// A field that is absent or null stays as it is.
#[derive(Deserialize, ToSchema)]
#[schema(example = json!({"description": "The company's directory", "enabled": true}))]
struct IdentityProviderFields {
    /// `virtual_user_sso` by default. It is fixed at creation, and an account has one `iam_user_sso` at most.
    #[schema(pattern = "^(virtual_user_sso|iam_user_sso)$")]
    sso_type: Option<String>,
    #[schema(max_length = 255)]
    description: Option<String>,
    /// False by default. Disabling ends all credentials that came from the provider.
    enabled: Option<bool>,
    /// Must be empty: the issuer is in the configuration or the metadata.
    #[schema(max_items = 0)]
    remote_ids: Option<Vec<String>>,
}

#[derive(Deserialize, ToSchema)]
struct IdentityProviderRequest {
    identity_provider: IdentityProviderFields,
}

impl IdentityProviderRequest {
    fn read(self) -> Result<ProviderChange> {
        let IdentityProviderFields { sso_type, description, enabled, remote_ids } = self.identity_provider;
        if remote_ids.is_some_and(|ids| !ids.is_empty()) {
            return Err(Error::invalid(
                "remote_ids",
                "must be empty; the issuer is idp_url, or the metadata's entityID",
            ));
        }
        ProviderChange::parse(sso_type, description, enabled)
    }
}

#[derive(Serialize, ToSchema)]
struct IdentityProvider {
    #[schema(format = "provider-id")]
    id: String,
    #[schema(pattern = "^(virtual_user_sso|iam_user_sso)$")]
    sso_type: &'static str,
    description: String,
    enabled: bool,
    /// Always empty.
    #[schema(example = json!([]))]
    remote_ids: Vec<String>,
    /// What keeps a protocol from working, in words for people.
    #[schema(example = json!([]))]
    warnings: Vec<String>,
    links: IdentityProviderLinks,
}

#[derive(Serialize, ToSchema)]
struct IdentityProviderLinks {
    #[serde(rename = "self")]
    own: String,
    #[schema(example = "https://iam.example.org/v3/OS-FEDERATION/identity_providers/acme/protocols")]
    protocols: String,
}

impl IdentityProvider {
    fn new(provider: &Provider, site: &Site) -> Self {
        let own = provider_url(provider, site);
        Self {
            id: provider.name.to_string(),
            sso_type: provider.sso_type.as_str(),
            description: provider.description.to_string(),
            enabled: provider.enabled,
            remote_ids: Vec::new(),
            warnings: provider.warnings(),
            links: IdentityProviderLinks { protocols: format!("{own}/protocols"), own },
        }
    }
}

#[derive(Serialize, ToSchema)]
struct IdentityProviderBody {
    identity_provider: IdentityProvider,
}

fn body(provider: &Provider, site: &Site) -> IdentityProviderBody {
    IdentityProviderBody { identity_provider: IdentityProvider::new(provider, site) }
}

#[derive(Serialize, ToSchema)]
struct IdentityProviderList {
    identity_providers: Vec<IdentityProvider>,
    links: ListLinks,
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
struct ProviderQuery {
    /// The whole id, in any case.
    id: Option<String>,
    #[param(value_type = Option<bool>)]
    enabled: Option<Flag>,
}

/// List identity providers.
///
/// Needs `iam:identityProviders:listIdentityProviders`.
#[utoipa::path(operation_id = "listIdentityProviders", tag = "federation", params(ProviderQuery, Paging), responses((status = 200, description = "The providers.", body = IdentityProviderList)))]
#[get("/v3/OS-FEDERATION/identity_providers")]
async fn list(iam: Data<Iam>, caller: Caller, site: Site, query: Query<ProviderQuery>, paging: Query<Paging>) -> Reply {
    let (providers, ProviderQuery { id, enabled }) = (iam.providers(&caller).await?, query.0);
    let matches = providers.iter().filter(|provider| {
        id.as_ref().is_none_or(|id| id.eq_ignore_ascii_case(provider.name.as_str()))
            && enabled.is_none_or(|flag| flag.0 == provider.enabled)
    });
    let all = matches.map(|provider| IdentityProvider::new(provider, &site));
    let (identity_providers, links) = paging.0.apply(all, |provider| provider.id.clone(), &site)?;
    ok(IdentityProviderList { identity_providers, links })
}

/// Create an identity provider.
///
/// Its id is unique across all accounts, ignoring case. Needs `iam:identityProviders:createIdentityProvider` and
/// Security Administrator.
#[utoipa::path(operation_id = "createIdentityProvider", tag = "federation", responses((status = 201, description = "The new provider.", body = IdentityProviderBody)))]
#[put("/v3/OS-FEDERATION/identity_providers/{idp_id}")]
async fn create(
    iam: Data<Iam>,
    caller: Caller,
    site: Site,
    Ids((id,)): Ids<(String,)>,
    request: Json<IdentityProviderRequest>,
) -> Reply {
    created(body(&iam.create_provider(&caller, id, request.0.read()?).await?, &site))
}

/// Read an identity provider.
///
/// Needs `iam:identityProviders:getIdentityProvider`.
#[utoipa::path(operation_id = "showIdentityProvider", tag = "federation", responses((status = 200, description = "The provider.", body = IdentityProviderBody)))]
#[get("/v3/OS-FEDERATION/identity_providers/{idp_id}")]
async fn show(iam: Data<Iam>, caller: Caller, site: Site, Ids((id,)): Ids<(String,)>) -> Reply {
    ok(body(&iam.provider(&caller, &id).await?, &site))
}

/// Modify an identity provider.
///
/// Needs `iam:identityProviders:updateIdentityProvider` and Security Administrator.
#[utoipa::path(operation_id = "updateIdentityProvider", tag = "federation", responses((status = 200, description = "The provider after the change.", body = IdentityProviderBody)))]
#[patch("/v3/OS-FEDERATION/identity_providers/{idp_id}")]
async fn update(
    iam: Data<Iam>,
    caller: Caller,
    site: Site,
    Ids((id,)): Ids<(String,)>,
    request: Json<IdentityProviderRequest>,
) -> Reply {
    ok(body(&iam.update_provider(&caller, &id, request.0.read()?).await?, &site))
}

/// Delete an identity provider, with its protocols and the credentials that came from it.
///
/// The mapping `mapping_{idp_id}` goes too, if this provider alone uses it. Needs
/// `iam:identityProviders:deleteIdentityProvider` and Security Administrator.
#[utoipa::path(operation_id = "deleteIdentityProvider", tag = "federation", responses((status = 204, description = "Deleted.")))]
#[delete("/v3/OS-FEDERATION/identity_providers/{idp_id}")]
async fn delete(iam: Data<Iam>, caller: Caller, Ids((id,)): Ids<(String,)>) -> Reply {
    iam.delete_provider(&caller, &id).await?;
    no_content()
}
