//! A provider's SAML metadata.

use actix_web::{get, post, web::Data};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::{
    api::{
        Routes,
        wire::{Json, created, ok, time},
    },
    http::{Ids, Reply},
    model::{
        error::{Error, Result},
        federation::protocols::ProtocolKind,
        ids::AccountId,
    },
    service::{Caller, Iam},
};

pub fn routes(config: &mut Routes) {
    config.service(import).service(show);
}

#[derive(Deserialize, ToSchema)]
#[schema(example = json!({
    "domain_id": "d78cbac186b744899480f25bd022f468", "xaccount_type": "",
    "metadata": "<EntityDescriptor xmlns=\"urn:oasis:names:tc:SAML:2.0:metadata\" entityID=\"https://idp.example.org\"/>"
}))]
struct SamlMetadataRequest {
    /// One `EntityDescriptor`, with up to 32 certificates. Its signature and its dates are ignored.
    metadata: String,
    /// If given, the caller's account.
    #[schema(format = "id-or-empty")]
    domain_id: Option<String>,
    /// It is only stored.
    #[schema(max_length = 64)]
    xaccount_type: Option<String>,
}

#[derive(Serialize, ToSchema)]
struct SamlMetadataImported {
    #[schema(example = "Import metadata successful")]
    message: &'static str,
}

#[derive(Serialize, ToSchema)]
struct SamlMetadata {
    /// It changes with `data`.
    #[schema(format = "id")]
    id: String,
    #[schema(format = "provider-id")]
    idp_id: String,
    #[schema(example = "https://idp.example.org")]
    entity_id: String,
    #[schema(pattern = "^(saml)$")]
    protocol_id: &'static str,
    #[schema(value_type = String, format = "id")]
    domain_id: AccountId,
    #[schema(example = "")]
    xaccount_type: String,
    #[schema(format = "zoneless-time")]
    update_time: String,
    /// As it was sent.
    #[schema(
        example = "<EntityDescriptor xmlns=\"urn:oasis:names:tc:SAML:2.0:metadata\" entityID=\"https://idp.example.org\"/>"
    )]
    data: String,
}

fn check_is_saml(kind: ProtocolKind) -> Result<()> {
    if kind == ProtocolKind::Saml {
        Ok(())
    } else {
        Err(Error::not_found("metadata", "only the protocol saml has any"))
    }
}

/// Import the SAML metadata of an identity provider, in place of any that it has.
///
/// The body may have 512 KiB. Removing a key ends the provider's credentials, as does a new `entityID`. Needs
/// `iam:identityProviders:createIDPMetadata` and Security Administrator.
#[utoipa::path(operation_id = "importSamlMetadata", tag = "federation", responses((status = 201, description = "Imported.", body = SamlMetadataImported)))]
#[post("/v3-ext/OS-FEDERATION/identity_providers/{idp_id}/protocols/{protocol_id}/metadata")]
async fn import(
    iam: Data<Iam>,
    caller: Caller,
    Ids((id, kind)): Ids<(String, ProtocolKind)>,
    body: Json<SamlMetadataRequest>,
) -> Reply {
    let SamlMetadataRequest { metadata, domain_id, xaccount_type } = body.0;
    caller.account().check_claimed(domain_id.as_deref())?;
    check_is_saml(kind)?;
    iam.import_saml_metadata(&caller, &id, metadata, xaccount_type.unwrap_or_default()).await?;
    created(SamlMetadataImported { message: "Import metadata successful" })
}

/// Read the SAML metadata of an identity provider.
///
/// Needs `iam:identityProviders:getIDPMetadata`.
#[utoipa::path(operation_id = "showSamlMetadata", tag = "federation", responses((status = 200, description = "The metadata.", body = SamlMetadata)))]
#[get("/v3-ext/OS-FEDERATION/identity_providers/{idp_id}/protocols/{protocol_id}/metadata")]
async fn show(iam: Data<Iam>, caller: Caller, Ids((id, kind)): Ids<(String, ProtocolKind)>) -> Reply {
    check_is_saml(kind)?;
    let (provider, settings, data) = iam.saml_metadata(&caller, &id).await?;
    ok(SamlMetadata {
        id: settings.keys.document_digest.chars().take(32).collect(),
        idp_id: provider.to_string(),
        entity_id: settings.entity_id,
        protocol_id: kind.as_str(),
        domain_id: caller.account().id,
        xaccount_type: settings.xaccount_type,
        update_time: time::zoneless(settings.updated_at),
        data,
    })
}
