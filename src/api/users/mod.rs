//! Users in the cloud's own spelling, `/v3.0/OS-USER/users`.

pub mod keystone;
pub mod listing;

use actix_web::{get, http::StatusCode, post, put, web::Data};
use secrecy::SecretString;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::wire::{Json, created, empty, no_content, ok, time};
use crate::{
    api::Routes,
    http::{Ids, Link, Reply, Site},
    model::{
        accounts::Account,
        error::{Code, Error, Result},
        ids::{AccountId, UserId},
        text::Description,
        users::{
            self, UserChange,
            fields::{AccessMode, Email, ExternalId, Phone, UserName},
        },
    },
    service::{Caller, Iam},
};

pub fn routes(config: &mut Routes) {
    config.service(update).service(show).service(create).service(update_own_contact).service(send_welcome);
}

/// A field that is absent or null stays as it is, or at creation gets its default. Unknown fields are ignored.
#[derive(Default, Deserialize, ToSchema)]
#[schema(example = json!({
    "name": "IAMUser", "password": "IAMPassword@", "email": "IAMEmail@123.com", "areacode": "0086",
    "phone": "12345678910", "enabled": true, "pwd_status": false, "xuser_type": "", "xuser_id": "",
    "description": "IAMDescription"
}))]
pub(super) struct UserFields {
    /// Required at creation. ASCII letters, digits, space, `-`, `_` and `.`; no digit or space first, no space last.
    /// Unique in the account, ignoring case.
    #[schema(min_length = 1, max_length = 255)]
    pub name: Option<String>,
    /// Must meet the account's password policy. A new one ends the user's tokens.
    #[schema(value_type = Option<String>, max_length = 256)]
    pub password: Option<SecretString>,
    /// Unique in the account, ignoring case. `""` clears it.
    #[schema(max_length = 255)]
    pub email: Option<String>,
    /// The country code, such as `0049`, `+49` or `49`. Sent together with `phone`; `""` in both clears them.
    #[schema(max_length = 8)]
    pub areacode: Option<String>,
    /// Digits. Unique in the account, with the country code.
    #[schema(max_length = 32)]
    pub phone: Option<String>,
    /// The account's `xdomain_type`. Sent together with `xuser_id`; `""` in both clears them.
    #[schema(max_length = 64)]
    pub xuser_type: Option<String>,
    /// The user's id in an external system. Unique in the account.
    #[schema(max_length = 128)]
    pub xuser_id: Option<String>,
    /// True by default. Disabling ends the user's tokens.
    pub enabled: Option<bool>,
    /// Whether the password must be changed at the next console sign-in. By default true if there is a password.
    pub pwd_status: Option<bool>,
    /// `default` (both), `programmatic` (no console) or `console` (no token, no access key).
    #[schema(pattern = "^(default|programmatic|console)$")]
    pub access_mode: Option<String>,
    /// `""` clears it.
    #[schema(max_length = 255)]
    pub description: Option<String>,
    /// Read at creation only, where it must be the caller's account.
    pub domain_id: Option<String>,
}

impl UserFields {
    pub fn into_change(self) -> Result<UserChange> {
        Ok(UserChange {
            name: self.name.map(UserName::parse).transpose()?,
            password: self.password.map(Into::into),
            email: self.email.map(Email::parse).transpose()?,
            phone: Phone::parse_change(self.areacode, self.phone)?,
            external_id: ExternalId::parse_change(self.xuser_type, self.xuser_id)?,
            description: self.description.map(Description::parse_for_user).transpose()?,
            default_project: None,
            enabled: self.enabled,
            must_change_password: self.pwd_status,
            access_mode: self.access_mode.as_deref().map(AccessMode::parse).transpose()?,
        })
    }

    pub fn into_details(self, account: &Account) -> Result<UserChange> {
        account.check_claimed(self.domain_id.as_deref())?;
        let details = self.into_change()?;
        Ok(UserChange { password: details.password.filter(|password| !password.is_empty()), ..details })
    }
}

#[derive(Deserialize, ToSchema)]
struct UserRequest {
    user: UserFields,
}

/// A value that is not set reads as `""`.
#[derive(Serialize, ToSchema)]
struct User<'a> {
    #[schema(value_type = String, format = "id")]
    id: UserId,
    #[schema(value_type = String, format = "id")]
    domain_id: AccountId,
    #[schema(example = "IAMUser")]
    name: &'a str,
    email: &'a str,
    #[schema(example = "0086")]
    areacode: &'a str,
    #[schema(example = "12345678910")]
    phone: &'a str,
    enabled: bool,
    pwd_status: bool,
    #[schema(example = "")]
    xuser_type: &'a str,
    #[schema(example = "")]
    xuser_id: &'a str,
    #[schema(pattern = "^(default|programmatic|console)$")]
    access_mode: &'a str,
    description: &'a str,
    /// UTC with no zone suffix, like the other times here. Null if the password does not expire.
    #[schema(format = "zoneless-time")]
    password_expires_at: Option<String>,
    #[schema(example = false)]
    is_domain_owner: bool,
    #[schema(format = "zoneless-time")]
    create_time: String,
    /// Only in a read, and only if there was a change.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(format = "zoneless-time")]
    update_time: Option<String>,
    /// Only in a read, and only if there was a login.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(format = "zoneless-time")]
    last_login_time: Option<String>,
    /// When the password was last set. Only in a read, and only if there is a password.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(format = "zoneless-time")]
    pwd_create_time: Option<String>,
    /// The same as `pwd_create_time`.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(format = "zoneless-time")]
    modify_pwd_time: Option<String>,
    #[schema(example = "")]
    xdomain_id: &'a str,
    #[schema(example = "TenantIdp")]
    xdomain_type: &'a str,
    links: Link,
}

#[derive(Serialize, ToSchema)]
struct UserBody<'a> {
    user: User<'a>,
}

impl<'a> UserBody<'a> {
    fn new(user: &'a users::User, account: &'a Account, site: &Site) -> Self {
        let user = User {
            id: user.id,
            domain_id: user.account_id,
            name: user.name.as_str(),
            email: user.email.as_ref().map_or("", Email::as_str),
            areacode: user.phone.as_ref().map_or("", Phone::areacode),
            phone: user.phone.as_ref().map_or("", Phone::number),
            enabled: user.enabled,
            pwd_status: user.must_change_password,
            xuser_type: user.external_id.as_ref().map_or("", ExternalId::kind),
            xuser_id: user.external_id.as_ref().map_or("", ExternalId::id),
            access_mode: user.access_mode.as_str(),
            description: user.description.as_str(),
            password_expires_at: user.password_expires_at(account).map(time::zoneless),
            is_domain_owner: user.is_owner,
            create_time: time::zoneless(user.created_at),
            update_time: None,
            last_login_time: None,
            pwd_create_time: None,
            modify_pwd_time: None,
            xdomain_id: "",
            xdomain_type: &account.external_type,
            links: site.link(format_args!("/v3.0/OS-USER/users/{}", user.id)),
        };
        Self { user }
    }
}

/// Modify a user as the administrator.
///
/// All of the change is made, or none of it. Needs `iam:users:updateUser`. The cloud also lists the error `1115`
/// (the user quota is reached) here; iamd gives it only at creation.
#[utoipa::path(operation_id = "updateUser", tag = "users", responses((status = 200, description = "The user after the change.", body = UserBody)))]
#[put("/v3.0/OS-USER/users/{user_id}")]
async fn update(
    iam: Data<Iam>,
    caller: Caller,
    site: Site,
    Ids((id,)): Ids<(UserId,)>,
    body: Json<UserRequest>,
) -> Reply {
    let user = iam.update_user(&caller, id, &body.0.user.into_change()?).await?;
    ok(UserBody::new(&user, caller.account(), &site))
}

/// Create a user.
///
/// Needs `iam:users:createUser`.
#[utoipa::path(operation_id = "createUser", tag = "users", extensions(("x-required" = json!(["user.name"]))), responses((status = 201, description = "The new user.", body = UserBody)))]
#[post("/v3.0/OS-USER/users")]
async fn create(iam: Data<Iam>, caller: Caller, site: Site, body: Json<UserRequest>) -> Reply {
    let mut details = body.0.user.into_details(caller.account())?;
    details.must_change_password.get_or_insert(details.password.is_some());
    let user = iam.create_user(&caller, &details).await?;
    created(UserBody::new(&user, caller.account(), &site))
}

/// Read a user.
///
/// Needs `iam:users:getUser`, except for oneself.
#[utoipa::path(operation_id = "showUser", tag = "users", responses((status = 200, description = "The user.", body = UserBody)))]
#[get("/v3.0/OS-USER/users/{user_id}")]
async fn show(iam: Data<Iam>, caller: Caller, site: Site, Ids((id,)): Ids<(UserId,)>) -> Reply {
    let user = iam.user(&caller, id).await?;
    let mut body = UserBody::new(&user, caller.account(), &site);
    body.user.update_time = user.updated_at.map(time::zoneless);
    body.user.last_login_time = user.last_login_at.map(time::zoneless);
    body.user.pwd_create_time = user.password_changed_at().map(time::zoneless);
    body.user.modify_pwd_time = body.user.pwd_create_time.clone();
    ok(body)
}

#[derive(Deserialize, ToSchema)]
struct ContactRequest {
    user: ContactFields,
}

#[derive(Deserialize, ToSchema)]
#[schema(example = json!({"email": "ines@example.org", "mobile": "0049-15550100"}))]
struct ContactFields {
    /// `""` clears it.
    #[schema(max_length = 255)]
    email: Option<String>,
    /// The country code, a hyphen and the number. `""` clears it.
    #[schema(max_length = 41)]
    mobile: Option<String>,
}

fn parse_mobile(mobile: &str) -> Result<Option<Phone>> {
    match mobile.split_once('-') {
        Some((areacode, number)) => Phone::parse(areacode.to_owned(), number.to_owned()),
        None if mobile.is_empty() => Ok(None),
        None => Err(Error::in_field(Code::InvalidPhone, "mobile", "must look like 0049-15550100")),
    }
}

/// Change one's own e-mail address and phone.
#[utoipa::path(operation_id = "updateUserInformation", tag = "users", responses((status = 204, description = "Changed.")))]
#[put("/v3.0/OS-USER/users/{user_id}/info")]
async fn update_own_contact(
    iam: Data<Iam>,
    caller: Caller,
    Ids((id,)): Ids<(UserId,)>,
    body: Json<ContactRequest>,
) -> Reply {
    let ContactFields { email, mobile } = body.0.user;
    let (email, phone) = (email.map(Email::parse).transpose()?, mobile.as_deref().map(parse_mobile).transpose()?);
    iam.update_own_contact(&caller, id, email, phone, None).await?;
    no_content()
}

/// Mail a user a link with which to set a password.
///
/// The link works once, for 7 days. Needs `iam:users:updateUser`.
#[utoipa::path(operation_id = "sendWelcomeMail", tag = "users", responses((status = 200, description = "The mail is queued.")))]
#[post("/v3.0/OS-USER/users/{user_id}/welcome")]
async fn send_welcome(iam: Data<Iam>, caller: Caller, Ids((id,)): Ids<(UserId,)>) -> Reply {
    iam.send_welcome_mail(&caller, id).await?;
    empty(StatusCode::OK)
}
