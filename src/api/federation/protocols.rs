use actix_web::{delete, get, patch, put, web::Data};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::providers::provider_url;
use crate::{
    api::{
        Routes,
        wire::{Json, Paging, Query, created, no_content, ok},
    },
    http::{Ids, ListLinks, Reply, Site},
    model::{
        error::Result,
        federation::{protocols::ProtocolKind, providers::Provider},
    },
    service::{Caller, Iam},
};

pub fn routes(config: &mut Routes) {
    config.service(list).service(create).service(show).service(update).service(delete);
}

#[derive(Deserialize, ToSchema)]
#[schema(example = json!({"mapping_id": "staff"}))]
struct ProtocolFields {
    /// `""` is none. If it is absent or null, it stays as it is.
    #[schema(format = "mapping-id-or-empty")]
    mapping_id: Option<String>,
}

#[derive(Deserialize, ToSchema)]
struct ProtocolRequest {
    protocol: ProtocolFields,
}

#[derive(Serialize, ToSchema)]
struct Protocol {
    #[schema(pattern = "^(saml|oidc)$")]
    id: &'static str,
    #[schema(format = "mapping-id-or-empty")]
    mapping_id: String,
    links: ProtocolLinks,
}

#[derive(Serialize, ToSchema)]
struct ProtocolLinks {
    #[serde(rename = "self")]
    own: String,
    #[schema(example = "https://iam.example.org/v3/OS-FEDERATION/identity_providers/acme")]
    identity_provider: String,
}

impl Protocol {
    fn new(provider: &Provider, kind: ProtocolKind, site: &Site) -> Result<Self> {
        let identity_provider = provider_url(provider, site);
        Ok(Self {
            id: kind.as_str(),
            mapping_id: provider.protocol(kind)?.mapping_id().to_owned(),
            links: ProtocolLinks { own: format!("{identity_provider}/protocols/{kind}"), identity_provider },
        })
    }
}

#[derive(Serialize, ToSchema)]
struct ProtocolBody {
    protocol: Protocol,
}

#[derive(Serialize, ToSchema)]
struct ProtocolList {
    protocols: Vec<Protocol>,
    links: ListLinks,
}

/// List the protocols of an identity provider.
///
/// Needs `iam:identityProviders:listProtocols`.
#[utoipa::path(operation_id = "listProtocols", tag = "federation", params(Paging), responses((status = 200, description = "The protocols.", body = ProtocolList)))]
#[get("/v3/OS-FEDERATION/identity_providers/{idp_id}/protocols")]
async fn list(iam: Data<Iam>, caller: Caller, site: Site, Ids((id,)): Ids<(String,)>, paging: Query<Paging>) -> Reply {
    let provider = iam.provider_for_protocols(&caller, &id).await?;
    let all = provider.protocols.keys().map(|kind| Protocol::new(&provider, *kind, &site));
    let (protocols, links) = paging.0.apply(all.collect::<Result<Vec<_>>>()?, |it| it.id.to_owned(), &site)?;
    ok(ProtocolList { protocols, links })
}

/// Add a protocol to an identity provider.
///
/// Needs `iam:identityProviders:createProtocol` and Security Administrator.
#[utoipa::path(operation_id = "createProtocol", tag = "federation", responses((status = 201, description = "The new protocol.", body = ProtocolBody)))]
#[put("/v3/OS-FEDERATION/identity_providers/{idp_id}/protocols/{protocol_id}")]
async fn create(
    iam: Data<Iam>,
    caller: Caller,
    site: Site,
    Ids((id, kind)): Ids<(String, String)>,
    body: Json<ProtocolRequest>,
) -> Reply {
    let (kind, mapping_id) = (ProtocolKind::parse(&kind)?, body.0.protocol.mapping_id.unwrap_or_default());
    let provider = iam.create_protocol(&caller, &id, kind, mapping_id).await?;
    created(ProtocolBody { protocol: Protocol::new(&provider, kind, &site)? })
}

/// Read a protocol.
///
/// Needs `iam:identityProviders:getProtocol`.
#[utoipa::path(operation_id = "showProtocol", tag = "federation", responses((status = 200, description = "The protocol.", body = ProtocolBody)))]
#[get("/v3/OS-FEDERATION/identity_providers/{idp_id}/protocols/{protocol_id}")]
async fn show(iam: Data<Iam>, caller: Caller, site: Site, Ids((id, kind)): Ids<(String, ProtocolKind)>) -> Reply {
    ok(ProtocolBody { protocol: Protocol::new(&iam.protocol(&caller, &id, kind).await?, kind, &site)? })
}

/// Give a protocol another mapping.
///
/// A change ends the provider's credentials. Needs `iam:identityProviders:updateProtocol` and Security Administrator.
#[utoipa::path(operation_id = "updateProtocol", tag = "federation", responses((status = 200, description = "The protocol after the change.", body = ProtocolBody)))]
#[patch("/v3/OS-FEDERATION/identity_providers/{idp_id}/protocols/{protocol_id}")]
async fn update(
    iam: Data<Iam>,
    caller: Caller,
    site: Site,
    Ids((id, kind)): Ids<(String, ProtocolKind)>,
    body: Json<ProtocolRequest>,
) -> Reply {
    let provider = iam.update_protocol(&caller, &id, kind, body.0.protocol.mapping_id).await?;
    ok(ProtocolBody { protocol: Protocol::new(&provider, kind, &site)? })
}

/// Delete a protocol, with its configuration or metadata.
///
/// It ends the provider's credentials. Needs `iam:identityProviders:deleteProtocol` and Security Administrator.
#[utoipa::path(operation_id = "deleteProtocol", tag = "federation", responses((status = 204, description = "Deleted.")))]
#[delete("/v3/OS-FEDERATION/identity_providers/{idp_id}/protocols/{protocol_id}")]
async fn delete(iam: Data<Iam>, caller: Caller, Ids((id, kind)): Ids<(String, ProtocolKind)>) -> Reply {
    iam.delete_protocol(&caller, &id, kind).await?;
    no_content()
}
