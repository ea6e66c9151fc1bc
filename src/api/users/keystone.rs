//! The same users in Keystone's spelling, `/v3/users`.

use actix_web::{delete, get, patch, post, web::Data};
use secrecy::SecretString;
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};
use utoipa::ToSchema;

use super::UserFields;
use crate::{
    api::{
        Routes,
        wire::{Json, created, no_content, ok, time},
    },
    http::{Ids, Link, Refusal, Reply, Site},
    model::{
        accounts::Account,
        audit::Origin,
        credentials::passwords::PasswordChange,
        error::{Code, Error, Result},
        ids::{AccountId, UserId},
        users::{User, UserChange, fields::DefaultProject, listing::UserSummary},
    },
    service::{Caller, Iam},
};

pub fn routes(config: &mut Routes) {
    config.service(show).service(update).service(create).service(delete).service(change_password);
}

/// The fields have the rules that they have in `UserFields`.
#[derive(Deserialize, ToSchema)]
#[schema(example = json!({"name": "ines", "email": "ines@example.org", "description": "Accounting"}))]
struct KeystoneUserFields {
    #[schema(min_length = 1, max_length = 255)]
    name: Option<String>,
    #[schema(value_type = Option<String>, max_length = 256)]
    password: Option<SecretString>,
    #[schema(max_length = 255)]
    email: Option<String>,
    #[schema(max_length = 255)]
    description: Option<String>,
    enabled: Option<bool>,
    /// False by default.
    pwd_status: Option<bool>,
    #[schema(pattern = "^(default|programmatic|console)$")]
    access_mode: Option<String>,
    /// A hint for clients. It grants nothing.
    #[schema(max_length = 64)]
    default_project_id: Option<String>,
    domain_id: Option<String>,
    /// Must be empty: Keystone's security flags would not take effect.
    #[schema(value_type = Option<Object>)]
    options: Option<Map<String, Value>>,
}

impl KeystoneUserFields {
    fn read(self, common: impl FnOnce(UserFields) -> Result<UserChange>) -> Result<UserChange> {
        let Self { name, password, email, description, enabled, pwd_status, access_mode, domain_id, .. } = self;
        if self.options.is_some_and(|options| !options.is_empty()) {
            return Err(Error::invalid("options", "must be empty: iamd has none of Keystone's user options"));
        }
        let fields = UserFields {
            name,
            password,
            email,
            description,
            enabled,
            pwd_status,
            access_mode,
            domain_id,
            ..UserFields::default()
        };
        Ok(UserChange {
            default_project: self.default_project_id.map(DefaultProject::parse).transpose()?,
            ..common(fields)?
        })
    }
}

#[derive(Deserialize, ToSchema)]
struct KeystoneUserRequest {
    user: KeystoneUserFields,
}

#[derive(Serialize, ToSchema)]
pub(super) struct KeystoneUser {
    #[schema(value_type = String, format = "id")]
    id: UserId,
    #[schema(value_type = String, format = "id")]
    domain_id: AccountId,
    #[schema(example = "ines")]
    name: String,
    email: String,
    description: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    default_project_id: Option<String>,
    enabled: bool,
    pwd_status: bool,
    #[schema(pattern = "^(default|programmatic|console)$")]
    access_mode: &'static str,
    /// UTC with no zone suffix. Null if the password does not expire.
    #[schema(format = "zoneless-time")]
    password_expires_at: Option<String>,
    #[schema(required = false)]
    extra: KeystoneUserExtra,
    links: Link,
}

/// What Keystone keeps outside its own fields. Without this object the OpenStack Terraform provider fills it with
/// every field that it does not know, and its plan never empties.
#[derive(Serialize, ToSchema)]
struct KeystoneUserExtra {
    /// Only if it is set.
    #[serde(skip_serializing_if = "Option::is_none")]
    email: Option<String>,
}

impl KeystoneUser {
    pub fn new(user: UserSummary, account: &Account, site: &Site) -> Self {
        Self {
            id: user.id,
            domain_id: account.id,
            name: user.name,
            email: user.email.clone().unwrap_or_default(),
            description: user.description,
            default_project_id: user.default_project_id,
            enabled: user.enabled,
            pwd_status: user.must_change_password,
            access_mode: user.access_mode.as_str(),
            password_expires_at: account.password_policy.expiry(user.password_changed_at).map(time::zoneless),
            extra: KeystoneUserExtra { email: user.email },
            links: site.link(format_args!("/v3/users/{}", user.id)),
        }
    }
}

#[derive(Serialize, ToSchema)]
struct KeystoneUserBody {
    user: KeystoneUser,
}

impl KeystoneUserBody {
    fn new(user: &User, caller: &Caller, site: &Site) -> Self {
        Self { user: KeystoneUser::new(user.into(), caller.account(), site) }
    }
}

/// Create a user, in Keystone's spelling.
///
/// Needs `iam:users:createUser`.
#[utoipa::path(operation_id = "keystoneCreateUser", tag = "users", extensions(("x-required" = json!(["user.name"]))), responses((status = 201, description = "The new user.", body = KeystoneUserBody)))]
#[post("/v3/users")]
async fn create(iam: Data<Iam>, caller: Caller, site: Site, body: Json<KeystoneUserRequest>) -> Reply {
    let details = body.0.user.read(|fields| fields.into_details(caller.account()))?;
    let user = iam.create_user(&caller, &details).await.map_err(Refusal::in_keystone_style)?;
    created(KeystoneUserBody::new(&user, &caller, &site))
}

/// Read a user, in Keystone's spelling.
///
/// Needs `iam:users:getUser`, except for oneself.
#[utoipa::path(operation_id = "keystoneShowUser", tag = "users", responses((status = 200, description = "The user.", body = KeystoneUserBody)))]
#[get("/v3/users/{user_id}")]
async fn show(iam: Data<Iam>, caller: Caller, site: Site, Ids((id,)): Ids<(UserId,)>) -> Reply {
    ok(KeystoneUserBody::new(&iam.user(&caller, id).await?, &caller, &site))
}

/// Modify a user, in Keystone's spelling.
///
/// Needs `iam:users:updateUser`.
#[utoipa::path(operation_id = "keystoneUpdateUser", tag = "users", responses((status = 200, description = "The user after the change.", body = KeystoneUserBody)))]
#[patch("/v3/users/{user_id}")]
async fn update(
    iam: Data<Iam>,
    caller: Caller,
    site: Site,
    Ids((id,)): Ids<(UserId,)>,
    body: Json<KeystoneUserRequest>,
) -> Reply {
    let change = body.0.user.read(UserFields::into_change)?;
    let user = iam.update_user(&caller, id, &change).await.map_err(Refusal::in_keystone_style)?;
    ok(KeystoneUserBody::new(&user, &caller, &site))
}

/// Delete a user.
///
/// Needs `iam:users:deleteUser`.
#[utoipa::path(operation_id = "deleteUser", tag = "users", responses((status = 204, description = "Deleted.")))]
#[delete("/v3/users/{user_id}")]
async fn delete(iam: Data<Iam>, caller: Caller, Ids((id,)): Ids<(UserId,)>) -> Reply {
    iam.delete_user(&caller, id).await?;
    no_content()
}

#[derive(Deserialize, ToSchema)]
struct PasswordRequest {
    user: PasswordFields,
}

#[derive(Deserialize, ToSchema)]
#[schema(example = json!({"original_password": "IAMPassword@", "password": "IAMNewPassword@"}))]
struct PasswordFields {
    #[schema(value_type = String)]
    original_password: SecretString,
    #[schema(value_type = String, max_length = 256)]
    password: SecretString,
    /// A code from the MFA device. A user with login protection needs one, or a token that was got with one.
    #[schema(value_type = Option<String>)]
    passcode: Option<SecretString>,
}

/// Change a password, given the original one.
///
/// Needs no token, so that a user whose password has expired has a way out. The original password is checked as a
/// login's is.
#[utoipa::path(operation_id = "changePassword", tag = "users", security((), ("token" = [])), responses((status = 204, description = "Changed. The user's tokens have ended.")))]
#[post("/v3/users/{user_id}/password")]
async fn change_password(
    iam: Data<Iam>,
    caller: Result<Caller, Refusal>,
    origin: Origin,
    Ids((id,)): Ids<(UserId,)>,
    body: Json<PasswordRequest>,
) -> Reply {
    let caller = match caller {
        Err(refusal) if refusal.error.code != Code::Unauthenticated => return Err(refusal),
        caller => caller.ok(),
    };
    let PasswordFields { original_password, password, passcode } = body.0.user;
    let change = PasswordChange { original: original_password.into(), password: password.into(), code: passcode };
    iam.change_own_password(&origin, caller.as_ref(), id, change).await?;
    no_content()
}
