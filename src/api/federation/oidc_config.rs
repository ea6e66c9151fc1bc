use actix_web::{get, post, put, web::Data};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::{
    api::{
        Routes,
        wire::{Json, created, ok},
    },
    http::{Ids, Reply},
    model::federation::oidc::{OidcChange, OidcSettings, RESPONSE_TYPE, ResponseMode},
    service::{Caller, Iam},
};

pub fn routes(config: &mut Routes) {
    config.service(create).service(show).service(update);
}

/// A field that is absent or null stays as it is, and `""` clears one that is optional.
#[derive(Deserialize, ToSchema)]
#[schema(example = json!({
    "access_mode": "program", "idp_url": "https://accounts.example.org", "client_id": "iamd-client",
    "signing_key": "{\"keys\":[{\"kty\":\"RSA\",\"kid\":\"2027\",\"e\":\"AQAB\",\"n\":\"example\"}]}"
}))]
struct OidcConfigFields {
    /// `program_console` needs `authorization_endpoint` and `scope`.
    #[schema(pattern = "^(program|program_console)$")]
    access_mode: Option<String>,
    /// Exactly the `iss` of the ID tokens.
    #[schema(min_length = 10, max_length = 255)]
    idp_url: Option<String>,
    #[schema(min_length = 5, max_length = 255)]
    client_id: Option<String>,
    /// `https`, or `http` on loopback.
    #[schema(max_length = 255)]
    authorization_endpoint: Option<String>,
    /// 1 to 10 words, with `openid` among them.
    scope: Option<String>,
    /// `id_token`.
    response_type: Option<String>,
    /// `form_post` or `fragment`. iamd always asks for `form_post`.
    response_mode: Option<String>,
    /// A JWK set of up to 32 public keys. iamd fetches none.
    #[schema(max_length = 30000)]
    signing_key: Option<String>,
}

#[derive(Deserialize, ToSchema)]
struct OidcConfigRequest {
    openid_connect_config: OidcConfigFields,
}

impl From<OidcConfigRequest> for OidcChange {
    fn from(OidcConfigRequest { openid_connect_config: fields }: OidcConfigRequest) -> Self {
        Self {
            access_mode: fields.access_mode,
            idp_url: fields.idp_url,
            client_id: fields.client_id,
            authorization_endpoint: fields.authorization_endpoint,
            scope: fields.scope,
            response_type: fields.response_type,
            response_mode: fields.response_mode,
            signing_key: fields.signing_key,
        }
    }
}

/// It has the fields that are set, as they were sent.
#[derive(Serialize, ToSchema)]
struct OidcConfig {
    #[schema(pattern = "^(program|program_console)$")]
    access_mode: &'static str,
    #[schema(example = "https://accounts.example.org")]
    idp_url: String,
    #[schema(example = "iamd-client")]
    client_id: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(nullable = false)]
    authorization_endpoint: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(nullable = false)]
    scope: Option<String>,
    // Always there, or Terraform finds a drift.
    #[schema(pattern = "^(id_token)$")]
    response_type: &'static str,
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(nullable = false, pattern = "^(form_post|fragment)$")]
    response_mode: Option<&'static str>,
    #[schema(example = "{\"keys\":[{\"kty\":\"RSA\",\"kid\":\"2027\",\"e\":\"AQAB\",\"n\":\"example\"}]}")]
    signing_key: String,
}

#[derive(Serialize, ToSchema)]
struct OidcConfigBody {
    openid_connect_config: OidcConfig,
}

fn body((settings, signing_key): (OidcSettings, String)) -> OidcConfigBody {
    let openid_connect_config = OidcConfig {
        access_mode: settings.access_mode.as_str(),
        idp_url: settings.idp_url,
        client_id: settings.client_id,
        authorization_endpoint: settings.authorization_endpoint,
        scope: settings.scope,
        response_type: RESPONSE_TYPE,
        response_mode: settings.response_mode.map(ResponseMode::as_str),
        signing_key,
    };
    OidcConfigBody { openid_connect_config }
}

/// Configure OpenID Connect for an identity provider.
///
/// The provider must have the protocol `oidc`. Needs `iam:identityProviders:createOpenIDConnectConfig` and Security
/// Administrator.
#[utoipa::path(
    operation_id = "createOpenIdConnectConfig", tag = "federation",
    extensions(("x-required" = json!([
        "openid_connect_config.access_mode", "openid_connect_config.idp_url", "openid_connect_config.client_id",
        "openid_connect_config.signing_key"
    ]))),
    responses((status = 201, description = "The configuration.", body = OidcConfigBody))
)]
#[post("/v3.0/OS-FEDERATION/identity-providers/{idp_id}/openid-connect-config")]
async fn create(iam: Data<Iam>, caller: Caller, Ids((id,)): Ids<(String,)>, request: Json<OidcConfigRequest>) -> Reply {
    created(body(iam.create_oidc_config(&caller, &id, request.0.into()).await?))
}

/// Read the OpenID Connect configuration of an identity provider.
///
/// Needs `iam:identityProviders:getOpenIDConnectConfig`.
#[utoipa::path(operation_id = "showOpenIdConnectConfig", tag = "federation", responses((status = 200, description = "The configuration.", body = OidcConfigBody)))]
#[get("/v3.0/OS-FEDERATION/identity-providers/{idp_id}/openid-connect-config")]
async fn show(iam: Data<Iam>, caller: Caller, Ids((id,)): Ids<(String,)>) -> Reply {
    ok(body(iam.oidc_config(&caller, &id).await?))
}

/// Modify the OpenID Connect configuration of an identity provider.
///
/// Removing a key ends the provider's credentials, as does a new `idp_url`, `client_id` or `access_mode`. Needs
/// `iam:identityProviders:updateOpenIDConnectConfig` and Security Administrator.
#[utoipa::path(operation_id = "updateOpenIdConnectConfig", tag = "federation", responses((status = 200, description = "The configuration after the change.", body = OidcConfigBody)))]
#[put("/v3.0/OS-FEDERATION/identity-providers/{idp_id}/openid-connect-config")]
async fn update(iam: Data<Iam>, caller: Caller, Ids((id,)): Ids<(String,)>, request: Json<OidcConfigRequest>) -> Reply {
    ok(body(iam.update_oidc_config(&caller, &id, request.0.into()).await?))
}
