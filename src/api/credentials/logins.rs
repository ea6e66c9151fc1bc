//! Getting a token.

use actix_web::{http::header::HeaderValue, post, web::Data};
use secrecy::{ExposeSecret, SecretString};
use serde::Deserialize;
use utoipa::ToSchema;
use utoipa_actix_web::service_config::ServiceConfig;

use super::tokens::{TokenBody, TokenQuery, with_token};
use crate::{
    api::wire::{Json, Query, created},
    http::{Reply, Site},
    model::{
        audit::Origin,
        credentials::{
            logins::{Reference, UserRef, WantedScope},
            passwords::Password,
        },
        error::{Error, Result},
    },
    service::Iam,
};

pub fn routes(config: &mut ServiceConfig) {
    config.service(create);
}

#[derive(Deserialize, ToSchema)]
#[schema(example = json!({"auth": {"identity": {
    "methods": ["password"],
    "password": {"user": {"name": "admin", "password": "IAMPassword@", "domain": {"name": "default"}}}
}}}))]
struct LoginRequest {
    auth: Auth,
}

#[derive(Deserialize, ToSchema)]
struct Auth {
    identity: AuthIdentity,
    #[schema(nullable = false)]
    scope: Option<AuthScope>,
}

#[derive(Deserialize, ToSchema)]
struct AuthIdentity {
    /// `["password"]`, `["password", "totp"]` or `["token"]`.
    #[schema(examples("password", "totp", "token"), example = json!(["password"]))]
    methods: Vec<String>,
    #[schema(nullable = false)]
    password: Option<AuthPassword>,
    #[schema(nullable = false)]
    totp: Option<AuthTotp>,
    #[schema(nullable = false)]
    token: Option<AuthToken>,
}

#[derive(Deserialize, ToSchema)]
struct AuthPassword {
    user: AuthUser,
}

/// By `id`, or by `name` and `domain`.
#[derive(Deserialize, ToSchema)]
struct AuthUser {
    id: Option<String>,
    name: Option<String>,
    #[schema(nullable = false)]
    domain: Option<AuthDomain>,
    #[schema(value_type = String)]
    password: SecretString,
}

#[derive(Deserialize, ToSchema)]
struct AuthTotp {
    user: AuthPasscode,
}

/// The code is checked against the user of the password, so `id` and `name` are not needed.
#[derive(Deserialize, ToSchema)]
struct AuthPasscode {
    #[schema(value_type = String, example = "123456")]
    passcode: SecretString,
}

#[derive(Deserialize, ToSchema)]
struct AuthToken {
    #[schema(value_type = String)]
    id: SecretString,
}

/// By default, the user's account. If both are given, the scope is the project.
#[derive(Deserialize, ToSchema)]
struct AuthScope {
    #[schema(nullable = false)]
    domain: Option<AuthDomain>,
    #[schema(nullable = false)]
    project: Option<AuthProject>,
}

/// By `id` or by `name`.
#[derive(Deserialize, ToSchema)]
struct AuthDomain {
    id: Option<String>,
    name: Option<String>,
}

/// By `id` or by `name`.
#[derive(Deserialize, ToSchema)]
struct AuthProject {
    id: Option<String>,
    name: Option<String>,
    #[schema(nullable = false)]
    domain: Option<AuthDomain>,
}

/// Clients send `""` for what they were not given.
fn reference(field: &str, id: Option<String>, name: Option<String>) -> Result<Reference> {
    let given = |text: Option<String>| text.filter(|text| !text.is_empty());
    let reference = given(id).map(Reference::Id).or(given(name).map(Reference::Name));
    reference.ok_or_else(|| Error::missing(&format!("{field}.id or {field}.name")))
}

impl AuthDomain {
    fn read(self) -> Result<Reference> {
        reference("domain", self.id, self.name)
    }
}

impl AuthUser {
    fn read(self) -> Result<(UserRef, Password)> {
        let user = match reference("user", self.id, self.name)? {
            Reference::Id(id) => UserRef::Id(id),
            Reference::Name(name) => {
                UserRef::Name { account: self.domain.ok_or_else(|| Error::missing("user.domain"))?.read()?, name }
            }
        };
        Ok((user, self.password.into()))
    }
}

impl AuthScope {
    fn read(self) -> Result<WantedScope> {
        let (project, domain) = match self.project {
            Some(project) => (Some(reference("project", project.id, project.name)?), project.domain.or(self.domain)),
            None => (None, self.domain),
        };
        Ok(WantedScope { account: domain.map(AuthDomain::read).transpose()?, project })
    }
}

/// Get a token.
///
/// It lasts 24 hours. One that is made from another token ends when that one would.
#[utoipa::path(operation_id = "createToken", tag = "tokens", security(()), params(TokenQuery), responses(
    (status = 201, description = "The token is in the header.", body = TokenBody, headers(("X-Subject-Token" = String, description = "The token, to be sent in `X-Auth-Token`.")))
))]
#[post("/v3/auth/tokens")]
async fn create(
    iam: Data<Iam>,
    origin: Origin,
    site: Site,
    query: Query<TokenQuery>,
    body: Json<LoginRequest>,
) -> Reply {
    let Auth { identity, scope } = body.0.auth;
    let scope = scope.map(AuthScope::read).transpose()?.unwrap_or_default();
    let (secret, token) = match identity.methods.iter().map(String::as_str).collect::<Vec<_>>()[..] {
        ["password"] | ["password", "totp"] | ["totp", "password"] => {
            let totp =
                (identity.methods.len() > 1).then(|| identity.totp.ok_or_else(|| Error::missing("auth.identity.totp")));
            let code = totp.transpose()?.map(|totp| totp.user.passcode);
            let (user, password) =
                identity.password.ok_or_else(|| Error::missing("auth.identity.password"))?.user.read()?;
            iam.log_in_with_password(&origin, &user, password, code.as_ref(), &scope).await?
        }
        ["token"] => {
            let parent = identity.token.ok_or_else(|| Error::missing("auth.identity.token"))?.id;
            iam.log_in_with_token(&origin, parent.expose_secret().as_bytes(), &scope).await?
        }
        _ => return Err(Error::invalid("methods", r#"must be ["password"], ["password", "totp"] or ["token"]"#).into()),
    };
    let secret = HeaderValue::from_str(secret.expose_secret()).map_err(Error::internal)?;
    with_token(created(TokenBody::new(&token, &iam, &site, &query.0))?, secret)
}
