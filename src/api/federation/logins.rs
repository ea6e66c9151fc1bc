//! Getting a token through an identity provider.

use actix_web::{
    HttpRequest, HttpResponse, get,
    http::header::{AUTHORIZATION, CACHE_CONTROL, HeaderValue, LOCATION},
    post,
    web::Data,
};
use secrecy::{ExposeSecret, SecretString};
use serde::Deserialize;
use utoipa::{IntoParams, ToSchema};

use crate::{
    api::{
        Routes,
        credentials::{
            logins::AuthScope,
            tokens::{TokenBody, TokenQuery, with_token},
        },
        wire::{Json, Query, created},
    },
    http::{Ids, Reply, Site, extractor, from_request_data},
    model::{
        audit::Origin,
        credentials::tokens::Token,
        error::{Code, Error},
        federation::protocols::ProtocolKind,
    },
    service::Iam,
};

pub fn routes(config: &mut Routes) {
    config.service(with_id_token).service(with_bearer).service(with_unsolicited_saml);
    config.service(start_saml).service(with_saml_form).service(with_ecp).service(own_metadata);
}

#[derive(IntoParams)]
#[into_params(parameter_in = Header, names("X-Idp-Id"))]
struct IdpId(
    /// The id of the identity provider.
    #[param(format = "provider-id")]
    String,
);

extractor!(IdpId, |request| {
    let id = request.headers().get("x-idp-id").filter(|id| !id.is_empty()).ok_or_else(|| Error::missing("X-Idp-Id"))?;
    Ok(Self(String::from_utf8_lossy(id.as_bytes()).into_owned()))
});

#[derive(Deserialize, ToSchema)]
#[schema(example = json!({"auth": {"id_token": {"id": "eyJhbGciOiJSUzI1NiJ9.e30.c2lnbmF0dXJl"}}}))]
struct IdTokenRequest {
    auth: IdTokenAuth,
}

/// Without `scope`, the token is unscoped.
#[derive(Deserialize, ToSchema)]
struct IdTokenAuth {
    id_token: IdTokenValue,
    #[schema(nullable = false)]
    scope: Option<AuthScope>,
}

#[derive(Deserialize, ToSchema)]
struct IdTokenValue {
    /// The ID token, of up to 32 KiB.
    #[schema(value_type = String, pattern = r"^[\w.-]+$")]
    id: SecretString,
}

#[derive(ToSchema)]
struct SamlForm {
    /// The provider's `Response`, in base 64.
    #[schema(rename = "SAMLResponse", example = "PHNhbWxwOlJlc3BvbnNlLz4=")]
    response: String,
}

extractor!(SamlForm, |request| from_request_data(request, |data| {
    let field = form_urlencoded::parse(&data.body).find(|(name, _)| name == "SAMLResponse");
    field.map(|(_, value)| Self { response: value.into_owned() }).ok_or_else(|| Error::missing("SAMLResponse"))
}));

async fn issued(iam: &Iam, site: &Site, query: &TokenQuery, (secret, token): (SecretString, Token)) -> Reply {
    let secret = HeaderValue::from_str(secret.expose_secret()).map_err(Error::internal)?;
    with_token(created(TokenBody::new(&token, iam, site, query).await?)?, secret)
}

/// Get a token with an OpenID Connect ID token.
///
/// A refusal names the check that failed.
#[utoipa::path(operation_id = "createTokenWithIdToken", tag = "federation", security(()), params(IdpId, TokenQuery), responses(
    (status = 201, description = "The token is in the header.", body = TokenBody, headers(("X-Subject-Token" = String, description = "The token.")))
))]
#[post("/v3.0/OS-AUTH/id-token/tokens")]
async fn with_id_token(
    iam: Data<Iam>,
    origin: Origin,
    site: Site,
    provider: IdpId,
    query: Query<TokenQuery>,
    body: Json<IdTokenRequest>,
) -> Reply {
    let IdTokenAuth { id_token, scope } = body.0.auth;
    // Generated clients send an empty object for a scope that was not set.
    let scope = scope.map(AuthScope::read).transpose()?.filter(|it| it.account.is_some() || it.project.is_some());
    issued(&iam, &site, &query.0, iam.log_in_with_id_token(&origin, &provider.0, id_token.id, scope.as_ref()).await?)
        .await
}

/// Get an unscoped token with an OpenID Connect ID token.
///
/// The protocol is `oidc`, and the ID token goes in `Authorization: Bearer`.
#[utoipa::path(operation_id = "createUnscopedTokenWithIdToken", tag = "federation", security(("idToken" = [])), params(TokenQuery), responses(
    (status = 201, description = "The token is in the header.", body = TokenBody, headers(("X-Subject-Token" = String, description = "The unscoped token.")))
))]
#[post("/v3/OS-FEDERATION/identity_providers/{idp_id}/protocols/{protocol_id}/auth")]
async fn with_bearer(
    iam: Data<Iam>,
    origin: Origin,
    site: Site,
    Ids((id, kind)): Ids<(String, ProtocolKind)>,
    query: Query<TokenQuery>,
    request: HttpRequest,
) -> Reply {
    if kind != ProtocolKind::Oidc {
        return Err(Error::not_found("login", "POST is for the protocol oidc, and saml starts with GET").into());
    }
    let header = request.headers().get(AUTHORIZATION).and_then(|value| value.to_str().ok()?.split_once(' '));
    let token = header.filter(|(scheme, _)| scheme.eq_ignore_ascii_case("Bearer")).map(|(_, token)| token.trim());
    let token = token.ok_or_else(|| Error::new(Code::Unauthenticated, "send the ID token in Authorization: Bearer"))?;
    issued(&iam, &site, &query.0, iam.log_in_with_id_token(&origin, &id, token.into(), None).await?).await
}

/// Get an unscoped token with an unsolicited SAML response.
///
/// The response is addressed to this URL or to `/v3-ext/auth/OS-FEDERATION/SSO/SAML2/POST`, and works once. The body
/// may have 256 KiB.
#[utoipa::path(
    operation_id = "createUnscopedTokenWithSaml", tag = "federation", security(()), params(IdpId, TokenQuery),
    request_body(content = SamlForm, content_type = "application/x-www-form-urlencoded"),
    responses((status = 201, description = "The token is in the header.", body = TokenBody, headers(("X-Subject-Token" = String, description = "The unscoped token."))))
)]
#[post("/v3.0/OS-FEDERATION/tokens")]
async fn with_unsolicited_saml(
    iam: Data<Iam>,
    origin: Origin,
    site: Site,
    provider: IdpId,
    query: Query<TokenQuery>,
    form: SamlForm,
) -> Reply {
    issued(&iam, &site, &query.0, iam.log_in_with_unsolicited_saml(&origin, &provider.0, form.response).await?).await
}

/// Start a SAML login.
///
/// The protocol is `saml`. With a `PAOS` header it is an ECP login. The provider's answer is due within 10 minutes.
#[utoipa::path(operation_id = "startSamlLogin", tag = "federation", security(()), responses(
    (status = 200, description = "The ECP envelope, to be taken to the provider.", body = String, content_type = "application/vnd.paos+xml"),
    (status = 302, description = "Without `PAOS`.", headers(("Location" = String, description = "The provider's HTTP-Redirect endpoint, with the request.")))
))]
#[get("/v3/OS-FEDERATION/identity_providers/{idp_id}/protocols/{protocol_id}/auth")]
async fn start_saml(
    iam: Data<Iam>,
    origin: Origin,
    Ids((id, kind)): Ids<(String, ProtocolKind)>,
    request: HttpRequest,
) -> Reply {
    if kind != ProtocolKind::Saml {
        return Err(Error::not_found("login", "GET is for the protocol saml, and oidc takes POST").into());
    }
    let fresh = (CACHE_CONTROL, "no-store");
    if request.headers().contains_key("paos") {
        let envelope = iam.start_ecp_login(&origin, &id).await?;
        // No charset: keystoneauth compares the whole header.
        return Ok(HttpResponse::Ok().content_type("application/vnd.paos+xml").insert_header(fresh).body(envelope));
    }
    let location = iam.start_saml_login(&origin, &id).await?;
    Ok(HttpResponse::Found().insert_header((LOCATION, location)).insert_header(fresh).finish())
}

/// Finish a SAML login that was started with a redirect.
///
/// The body may have 256 KiB.
#[utoipa::path(
    operation_id = "finishSamlLogin", tag = "federation", security(()), params(TokenQuery),
    request_body(content = SamlForm, content_type = "application/x-www-form-urlencoded"),
    responses((status = 201, description = "The token is in the header.", body = TokenBody, headers(("X-Subject-Token" = String, description = "The unscoped token."))))
)]
#[post("/v3-ext/auth/OS-FEDERATION/SSO/SAML2/POST")]
async fn with_saml_form(iam: Data<Iam>, origin: Origin, site: Site, query: Query<TokenQuery>, form: SamlForm) -> Reply {
    issued(&iam, &site, &query.0, iam.log_in_with_saml_form(&origin, form.response).await?).await
}

/// Finish an ECP login.
///
/// The body is the provider's SOAP envelope, of up to 256 KiB.
#[utoipa::path(
    operation_id = "finishEcpLogin", tag = "federation", security(()), params(TokenQuery),
    request_body(content = String, content_type = "application/vnd.paos+xml"),
    responses((status = 201, description = "The token is in the header.", body = TokenBody, headers(("X-Subject-Token" = String, description = "The unscoped token."))))
)]
#[post("/v3-ext/auth/OS-FEDERATION/SSO/SAML2/ECP")]
async fn with_ecp(iam: Data<Iam>, origin: Origin, site: Site, query: Query<TokenQuery>, request: HttpRequest) -> Reply {
    let envelope = from_request_data(&request, |data| Ok(data.body.to_vec()))?;
    issued(&iam, &site, &query.0, iam.log_in_with_ecp(&origin, envelope).await?).await
}

/// Read iamd's own SAML metadata.
///
/// It is never signed, so `unsigned` is ignored.
#[utoipa::path(operation_id = "showOwnSamlMetadata", tag = "federation", security(()), responses(
    (status = 200, description = "An `EntityDescriptor`.", body = String, content_type = "application/xml")
))]
#[get("/v3-ext/auth/OS-FEDERATION/SSO/metadata")]
async fn own_metadata(iam: Data<Iam>) -> Reply {
    Ok(HttpResponse::Ok().content_type("application/xml").body(iam.own_saml_metadata()?))
}
