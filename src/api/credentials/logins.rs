//! Getting a token.

use actix_web::{http::header::HeaderValue, post, web::Data};
use secrecy::{ExposeSecret, SecretString};
use serde::Deserialize;
use serde_json::Value;
use utoipa::ToSchema;

use super::tokens::{TokenBody, TokenQuery, with_token};
use crate::{
    api::{
        Routes,
        wire::{Json, NumberOrText, Query, created},
    },
    http::{Refusal, Reply, Site},
    model::{
        audit::Origin,
        credentials::{
            delegated::{Lifetime, WantedAgency},
            logins::{Reference, UserRef, WantedScope},
            passwords::Password,
        },
        error::{Error, Result},
        text::check_line,
    },
    service::{Caller, Iam},
};

pub fn routes(config: &mut Routes) {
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
    /// `["password"]`, `["password", "totp"]`, `["token"]` or `["assume_role"]`.
    #[schema(examples("password", "totp", "token", "assume_role"), example = json!(["password"]))]
    methods: Vec<String>,
    #[schema(nullable = false)]
    password: Option<AuthPassword>,
    #[schema(nullable = false)]
    totp: Option<AuthTotp>,
    #[schema(nullable = false)]
    token: Option<AuthToken>,
    /// `domain_name` or `domain_id`, and `agency_name`: the agency to assume, with the request's token or signature.
    #[schema(value_type = Option<Object>)]
    assume_role: Option<AuthAgency>,
    #[schema(ignore)]
    policy: Option<Value>,
}

/// An agency of an account that trusts the caller's.
#[derive(Deserialize, ToSchema)]
pub(super) struct AuthAgency {
    #[schema(format = "id-or-empty")]
    domain_id: Option<String>,
    domain_name: Option<String>,
    agency_name: Option<String>,
    /// Another spelling of `agency_name`.
    xrole_name: Option<String>,
    /// 900 to 86400. By default 900 for a key, and 86400 for a token.
    #[serde(alias = "duration-seconds", alias = "duration-secods")]
    #[schema(value_type = Option<i32>, minimum = 900, maximum = 86400)]
    duration_seconds: Option<NumberOrText>,
    #[schema(nullable = false)]
    session_user: Option<SessionUser>,
    #[schema(ignore)]
    restrict: Option<Value>,
}

/// Only for the audit trail.
#[derive(Deserialize, ToSchema)]
struct SessionUser {
    #[schema(max_length = 64)]
    name: Option<String>,
}

impl AuthAgency {
    pub fn read(self) -> Result<WantedAgency> {
        if self.restrict.is_some() {
            return Err(Error::invalid("restrict", "is not supported; narrow a temporary key with a session policy"));
        }
        let given = |text: Option<String>| text.filter(|text| !text.is_empty());
        let account = given(self.domain_id).map(Reference::Id).or(given(self.domain_name).map(Reference::Name));
        let name = given(self.agency_name).or(given(self.xrole_name));
        let session_user = self.session_user.and_then(|user| user.name);
        session_user.iter().try_for_each(|name| check_line("session_user.name", name, 0..=64))?;
        Ok(WantedAgency {
            lifetime: self.duration_seconds.map(|seconds| Lifetime::parse(&seconds.0)).transpose()?,
            session_user,
            account: account.ok_or_else(|| Error::missing("assume_role.domain_id or assume_role.domain_name"))?,
            name: name.ok_or_else(|| Error::missing("assume_role.agency_name"))?,
        })
    }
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
pub(in crate::api) struct AuthScope {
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
    pub fn read(self) -> Result<WantedScope> {
        let (project, domain) = match self.project {
            Some(project) => (Some(reference("project", project.id, project.name)?), project.domain.or(self.domain)),
            None => (None, self.domain),
        };
        Ok(WantedScope { account: domain.map(AuthDomain::read).transpose()?, project })
    }
}

/// Get a token.
///
/// It lasts 24 hours. One that is made from another token ends when that one would. The method `assume_role` takes a
/// token or a signature, as other calls do, and `iam:tokens:assume`.
#[utoipa::path(operation_id = "createToken", tag = "tokens", security(()), params(TokenQuery), responses(
    (status = 201, description = "The token is in the header.", body = TokenBody, headers(("X-Subject-Token" = String, description = "The token, to be sent in `X-Auth-Token`.")))
))]
#[post("/v3/auth/tokens")]
async fn create(
    iam: Data<Iam>,
    origin: Origin,
    caller: Result<Caller, Refusal>,
    site: Site,
    query: Query<TokenQuery>,
    body: Json<LoginRequest>,
) -> Reply {
    let Auth { identity, scope } = body.0.auth;
    let scope = scope.map(AuthScope::read).transpose()?.unwrap_or_default();
    if identity.policy.is_some() {
        return Err(Error::invalid("policy", "narrows only a temporary key, and no token").into());
    }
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
        ["assume_role"] => {
            let caller = caller?;
            let agency = identity.assume_role.ok_or_else(|| Error::missing("auth.identity.assume_role"))?;
            Box::pin(iam.log_in_as_agency(&caller, &agency.read()?, &scope)).await?
        }
        _ => {
            let complaint = r#"must be ["password"], ["password", "totp"], ["token"] or ["assume_role"]"#;
            return Err(Error::invalid("methods", complaint).into());
        }
    };
    let secret = HeaderValue::from_str(secret.expose_secret()).map_err(Error::internal)?;
    with_token(created(TokenBody::new(&token, &iam, &site, &query.0).await?)?, secret)
}
