//! Checking and revoking tokens.

use actix_web::{
    HttpResponse, delete, get, head,
    http::header::{CACHE_CONTROL, HeaderName, HeaderValue},
    post,
    web::Data,
};
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

use crate::{
    api::{
        Routes,
        accounts::catalog::{CatalogEntry, catalog_entries},
        wire::{Query, no_content, ok, time},
    },
    http::{AnyCaller, Ids, Reply, Site, extractor},
    model::{
        access::identity::Identity,
        credentials::tokens,
        error::{Code, Error, Result},
        ids::{AccountId, GroupId, ProjectId, RoleId, UserId},
    },
    service::{Caller, Iam},
};

const SUBJECT_TOKEN: HeaderName = HeaderName::from_static("x-subject-token");

pub fn routes(config: &mut Routes) {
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
pub(in crate::api) struct TokenQuery {
    /// With any value, or none, leaves the catalog out.
    nocatalog: Option<String>,
}

#[derive(Serialize, ToSchema)]
pub(in crate::api) struct TokenBody<'a> {
    token: Token<'a>,
}

/// It has either `domain` or `project`: its scope. An unscoped federated token has neither, and no roles.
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
    #[schema(value_type = Vec<String>, example = json!(["password"]), examples("password", "totp", "token", "assume_role", "mapped"))]
    methods: &'a [String],
    #[schema(format = "zoned-time")]
    issued_at: String,
    #[schema(format = "zoned-time")]
    expires_at: String,
    /// When the second factor was given.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(format = "zoned-time")]
    mfa_authn_at: Option<String>,
    /// In an agency's token, the agency.
    user: TokenUser<'a>,
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(nullable = false)]
    assumed_by: Option<TokenAssumer<'a>>,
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
    #[serde(rename = "OS-FEDERATION", skip_serializing_if = "Option::is_none")]
    #[schema(nullable = false)]
    federation: Option<TokenFederation<'a>>,
}

impl<'a> TokenUser<'a> {
    fn new(holder: &'a Identity, federation: Option<TokenFederation<'a>>) -> Self {
        Self {
            id: holder.id(),
            name: &holder.name,
            domain: TokenDomain { id: holder.account.id, name: holder.account.name.as_str() },
            password_expires_at: holder.password_expires_at().filter(|_| federation.is_none()).map(time::zoneless),
            federation,
        }
    }
}

#[derive(Serialize, ToSchema)]
struct TokenAssumer<'a> {
    user: TokenUser<'a>,
}

#[derive(Serialize, ToSchema)]
struct TokenFederation<'a> {
    identity_provider: TokenReference<'a>,
    protocol: TokenReference<'a>,
    groups: Vec<TokenGroup>,
}

#[derive(Serialize, ToSchema)]
struct TokenReference<'a> {
    #[schema(example = "oidc")]
    id: &'a str,
}

#[derive(Serialize, ToSchema)]
struct TokenGroup {
    #[schema(value_type = String, format = "id")]
    id: GroupId,
    #[schema(example = "developers")]
    name: String,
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
    pub async fn new(token: &'a tokens::Token, iam: &'a Iam, site: &Site, query: &TokenQuery) -> Result<Self> {
        let (holder, is_scoped) = (&token.identity, !token.is_unscoped());
        let groups = iam.groups_of_token(token).await?.into_iter().map(|(id, name)| TokenGroup { id, name });
        let federation = token.federation().map(|federation| TokenFederation {
            identity_provider: TokenReference { id: &federation.provider.name },
            protocol: TokenReference { id: &federation.protocol },
            groups: groups.collect(),
        });
        let user = TokenUser::new(holder, federation);
        let domain = user.domain;
        let roles = if is_scoped { holder.permissions.roles_in(token.scope()) } else { Vec::new() };
        let token = Token {
            methods: &token.methods,
            issued_at: time::zoned(token.issued_at),
            expires_at: time::zoned(token.expires_at),
            mfa_authn_at: token.mfa_at.map(time::zoned),
            user,
            assumed_by: holder.agency().map(|agency| TokenAssumer { user: TokenUser::new(&agency.assumed_by, None) }),
            domain: (is_scoped && token.project.is_none()).then_some(domain),
            project: token.project.as_ref().map(|project| TokenProject { id: project.id, name: &project.name, domain }),
            roles: roles.into_iter().map(|role| TokenRole { id: role.id, name: &role.name }).collect(),
            catalog: (is_scoped && query.nocatalog.is_none())
                .then(|| catalog_entries(&iam.node.catalog, token.scope().project(), site)),
        };
        Ok(Self { token })
    }
}

/// The Terraform provider takes its token from this header even when it only validates one.
pub(in crate::api) fn with_token(mut response: HttpResponse, token: HeaderValue) -> Reply {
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
    AnyCaller(caller): AnyCaller,
    site: Site,
    subject: SubjectToken,
    query: Query<TokenQuery>,
) -> Reply {
    let token = iam.validate_token(&caller, subject.0.as_bytes()).await?;
    with_token(ok(TokenBody::new(&token, &iam, &site, &query.0).await?)?, subject.0)
}

/// Validate a token.
///
/// Needs `iam:tokens:validate`, except for one's own.
#[utoipa::path(operation_id = "checkToken", tag = "tokens", params(SubjectToken), responses(
    (status = 200, description = "The token is valid.", headers(("X-Subject-Token" = String, description = "The same token.")))
))]
#[head("/v3/auth/tokens")]
async fn check(iam: Data<Iam>, AnyCaller(caller): AnyCaller, subject: SubjectToken) -> Reply {
    iam.validate_token(&caller, subject.0.as_bytes()).await?;
    with_token(HttpResponse::Ok().finish(), subject.0)
}

/// Revoke a token.
///
/// Needs `iam:tokens:revoke`, except for one's own.
#[utoipa::path(operation_id = "revokeToken", tag = "tokens", params(SubjectToken), responses((status = 204, description = "Revoked.")))]
#[delete("/v3/auth/tokens")]
async fn revoke(iam: Data<Iam>, AnyCaller(caller): AnyCaller, subject: SubjectToken) -> Reply {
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
