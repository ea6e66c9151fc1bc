//! Checking and revoking tokens.

use actix_web::{
    HttpResponse, delete, get, head,
    http::header::{CACHE_CONTROL, HeaderName, HeaderValue},
    post,
    web::Data,
};
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};
use utoipa_actix_web::service_config::ServiceConfig;

use crate::{
    api::{
        accounts::catalog::{CatalogEntry, catalog_entries},
        wire::{Query, no_content, ok, time},
    },
    http::{Ids, Reply, Site, extractor},
    model::{
        credentials::tokens,
        error::{Code, Error},
        ids::{AccountId, ProjectId, RoleId, UserId},
    },
    service::{Caller, Iam},
};

const SUBJECT_TOKEN: HeaderName = HeaderName::from_static("x-subject-token");

pub fn routes(config: &mut ServiceConfig) {
    config.service(validate).service(check).service(revoke).service(revoke_all);
}

#[derive(IntoParams)]
#[into_params(parameter_in = Header, names("X-Subject-Token"))]
struct SubjectToken(
    /// The token in question.
    #[param(value_type = String)]
    HeaderValue,
);

extractor!(SubjectToken, |request| {
    let missing = || Error::new(Code::NotFound, "Could not find token: send it in X-Subject-Token.");
    request.headers().get(SUBJECT_TOKEN).cloned().map(Self).ok_or_else(missing)
});

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub(super) struct TokenQuery {
    /// With any value, or none, leaves the catalog out.
    nocatalog: Option<String>,
}

#[derive(Serialize, ToSchema)]
pub(super) struct TokenBody<'a> {
    token: Token<'a>,
}

/// It has either `domain` or `project`: its scope.
#[derive(Serialize, ToSchema)]
#[schema(example = json!({
    "methods": ["password"], "issued_at": "2027-03-01T08:00:00.000000Z", "expires_at": "2027-03-02T08:00:00.000000Z",
    "user": {
        "id": "07664aec578026691f00c003a1b2c3d4", "name": "admin", "password_expires_at": null,
        "domain": {"id": "d78cbac186b744899480f25bd022f468", "name": "default"}
    },
    "domain": {"id": "d78cbac186b744899480f25bd022f468", "name": "default"},
    "roles": [{"id": "1a3d0000000080008000000000000001", "name": "secu_admin"}]
}))]
struct Token<'a> {
    #[schema(value_type = Vec<String>, example = json!(["password"]), examples("password", "totp", "token"))]
    methods: &'a [String],
    #[schema(format = "zoned-time")]
    issued_at: String,
    #[schema(format = "zoned-time")]
    expires_at: String,
    /// When the second factor was given.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(format = "zoned-time")]
    mfa_authn_at: Option<String>,
    user: TokenUser<'a>,
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(nullable = false)]
    domain: Option<TokenDomain<'a>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(nullable = false)]
    project: Option<TokenProject<'a>>,
    /// The roles that the user has in the scope now.
    roles: Vec<TokenRole<'a>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(nullable = false)]
    catalog: Option<Vec<CatalogEntry<'a>>>,
}

#[derive(Serialize, ToSchema)]
struct TokenUser<'a> {
    #[schema(value_type = String, format = "id")]
    id: UserId,
    name: &'a str,
    domain: TokenDomain<'a>,
    /// UTC with no zone suffix. Null if the password does not expire.
    #[schema(format = "zoneless-time")]
    password_expires_at: Option<String>,
}

#[derive(Clone, Copy, Serialize, ToSchema)]
struct TokenDomain<'a> {
    #[schema(value_type = String, format = "id")]
    id: AccountId,
    name: &'a str,
}

#[derive(Serialize, ToSchema)]
struct TokenProject<'a> {
    #[schema(value_type = String, format = "id")]
    id: ProjectId,
    name: &'a str,
    domain: TokenDomain<'a>,
}

#[derive(Serialize, ToSchema)]
struct TokenRole<'a> {
    #[schema(value_type = String, format = "id")]
    id: RoleId,
    name: &'a str,
}

impl<'a> TokenBody<'a> {
    pub fn new(token: &'a tokens::Token, iam: &'a Iam, site: &Site, query: &TokenQuery) -> Self {
        let (holder, account) = (&token.identity, &token.identity.account);
        let domain = TokenDomain { id: account.id, name: account.name.as_str() };
        let password_expires_at = account.password_policy.expiry(holder.password_changed_at).map(time::zoneless);
        let roles = holder.permissions.roles_in(token.scope());
        let token = Token {
            methods: &token.methods,
            issued_at: time::zoned(token.issued_at),
            expires_at: time::zoned(token.expires_at),
            mfa_authn_at: token.mfa_at.map(time::zoned),
            user: TokenUser { id: holder.user_id, name: &holder.user_name, domain, password_expires_at },
            domain: token.project.is_none().then_some(domain),
            project: token.project.as_ref().map(|project| TokenProject { id: project.id, name: &project.name, domain }),
            roles: roles.into_iter().map(|role| TokenRole { id: role.id, name: &role.name }).collect(),
            catalog: query
                .nocatalog
                .is_none()
                .then(|| catalog_entries(&iam.node.catalog, token.scope().project(), site)),
        };
        Self { token }
    }
}

/// The Terraform provider takes its token from this header even when it only validates one.
pub(super) fn with_token(mut response: HttpResponse, token: HeaderValue) -> Reply {
    response.headers_mut().insert(SUBJECT_TOKEN, token);
    response.headers_mut().insert(CACHE_CONTROL, HeaderValue::from_static("no-store"));
    Ok(response)
}

/// Validate a token, and read it.
///
/// A token that is unknown, expired or revoked gives 404. Needs `iam:tokens:validate`, except for one's own.
#[utoipa::path(operation_id = "validateToken", tag = "tokens", params(SubjectToken, TokenQuery), responses(
    (status = 200, description = "The token is valid.", body = TokenBody, headers(("X-Subject-Token" = String, description = "The same token.")))
))]
#[get("/v3/auth/tokens")]
async fn validate(
    iam: Data<Iam>,
    caller: Caller,
    site: Site,
    subject: SubjectToken,
    query: Query<TokenQuery>,
) -> Reply {
    let token = iam.validate_token(&caller, subject.0.as_bytes()).await?;
    with_token(ok(TokenBody::new(&token, &iam, &site, &query.0))?, subject.0)
}

/// Validate a token.
///
/// Needs `iam:tokens:validate`, except for one's own.
#[utoipa::path(operation_id = "checkToken", tag = "tokens", params(SubjectToken), responses(
    (status = 200, description = "The token is valid.", headers(("X-Subject-Token" = String, description = "The same token.")))
))]
#[head("/v3/auth/tokens")]
async fn check(iam: Data<Iam>, caller: Caller, subject: SubjectToken) -> Reply {
    iam.validate_token(&caller, subject.0.as_bytes()).await?;
    with_token(HttpResponse::Ok().finish(), subject.0)
}

/// Revoke a token.
///
/// Needs `iam:tokens:revoke`, except for one's own.
#[utoipa::path(operation_id = "revokeToken", tag = "tokens", params(SubjectToken), responses((status = 204, description = "Revoked.")))]
#[delete("/v3/auth/tokens")]
async fn revoke(iam: Data<Iam>, caller: Caller, subject: SubjectToken) -> Reply {
    iam.revoke_token(&caller, subject.0.as_bytes()).await?;
    no_content()
}

/// Sign a user out everywhere.
///
/// Ends the user's tokens, console sessions and mailed links. The password and access keys go on working. Needs
/// `iam:tokens:revoke` or `iam:users:updateUser`, except for oneself.
#[utoipa::path(operation_id = "revokeUserTokens", tag = "tokens", responses((status = 204, description = "Revoked.")))]
#[post("/iamd/users/{user_id}/revoke-tokens")]
async fn revoke_all(iam: Data<Iam>, caller: Caller, Ids((id,)): Ids<(UserId,)>) -> Reply {
    iam.revoke_tokens(&caller, id).await?;
    no_content()
}
