//! A user, and how a change applies to one.

pub mod export;
pub mod fields;
pub mod import;
pub mod listing;
pub mod search;

use serde_json::{Value, json};

use self::fields::{AccessMode, DefaultProject, Email, ExternalId, Phone, UserName};
use super::{
    accounts::Account,
    audit::{Actor, Audited, Event, Target},
    clock::Time,
    credentials::passwords::{Password, PasswordHash, StoredPassword},
    error::{Code, Error, Result},
    ids::{AccountId, UserId},
    text::{Description, assign},
};

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct User {
    pub account_id: AccountId,
    pub id: UserId,
    pub name: UserName,
    pub email: Option<Email>,
    pub phone: Option<Phone>,
    pub external_id: Option<ExternalId>,
    pub description: Description,
    pub default_project: Option<DefaultProject>,
    pub enabled: bool,
    /// `pwd_status` in the API.
    pub must_change_password: bool,
    pub access_mode: AccessMode,
    pub is_owner: bool,
    pub password: Option<StoredPassword>,
    /// Tokens are valid while they carry this number. It is random, so that a user who is deleted and
    /// imported under the same id does not get old tokens back.
    pub token_epoch: i64,
    /// The version of the stored row that this value was made from.
    pub version: i64,
    pub created_at: Time,
    pub updated_at: Option<Time>,
    pub last_login_at: Option<Time>,
    pub seen_at: Time,
}

/// `None` leaves a field as it is, and `Some(None)` clears it.
#[derive(Clone, Debug, Default)]
pub struct UserChange {
    pub name: Option<UserName>,
    pub password: Option<Password>,
    pub email: Option<Option<Email>>,
    pub phone: Option<Option<Phone>>,
    pub external_id: Option<Option<ExternalId>>,
    pub description: Option<Description>,
    pub default_project: Option<Option<DefaultProject>>,
    pub enabled: Option<bool>,
    pub must_change_password: Option<bool>,
    pub access_mode: Option<AccessMode>,
}

impl User {
    /// A user with the fields of `details` but its password, which has yet to be hashed.
    pub fn new(account: &Account, details: &UserChange, now: Time) -> Result<Self> {
        let blank = Self {
            account_id: account.id,
            id: UserId::generate(),
            name: details.name.clone().ok_or_else(|| Error::missing("name"))?,
            email: None,
            phone: None,
            external_id: None,
            description: Description::default(),
            default_project: None,
            enabled: true,
            must_change_password: false,
            access_mode: AccessMode::Default,
            is_owner: false,
            password: None,
            token_epoch: rand::random(),
            version: 0,
            created_at: now,
            updated_at: None,
            last_login_at: None,
            seen_at: now,
        };
        Ok(Self { updated_at: None, ..blank.changed(account, details, now)? })
    }

    /// This user after all of `change` but its password, which has yet to be hashed.
    pub fn changed(&self, account: &Account, change: &UserChange, now: Time) -> Result<Self> {
        let change = change.clone();
        let mut user = self.clone();
        assign(&mut user.name, change.name);
        assign(&mut user.email, change.email);
        assign(&mut user.phone, change.phone);
        assign(&mut user.external_id, change.external_id);
        assign(&mut user.description, change.description);
        assign(&mut user.default_project, change.default_project);
        assign(&mut user.enabled, change.enabled);
        assign(&mut user.must_change_password, change.must_change_password);
        assign(&mut user.access_mode, change.access_mode);

        if !user.enabled {
            self.check_removable()?;
        }
        // Only a new external id is checked: an old one may predate a change of the account's type.
        if user.external_id != self.external_id
            && user.external_id.as_ref().is_some_and(|id| id.kind() != account.external_type)
        {
            let complaint = format!("must be {:?}, the account's xdomain_type", account.external_type);
            return Err(Error::in_field(Code::ExternalTypeMismatch, "xuser_type", complaint));
        }

        let loses_the_api = self.access_mode.allows_api() && !user.access_mode.allows_api();
        if (self.enabled && !user.enabled) || loses_the_api {
            user.end_tokens();
        }
        if user.enabled && !self.enabled {
            // Or a user disabled for being unseen would be disabled again at once.
            user.seen_at = now;
        }
        if user != *self {
            user.updated_at = Some(now);
        }
        Ok(user)
    }

    pub fn set_password(&mut self, hash: PasswordHash, now: Time) {
        self.password = Some(StoredPassword::after(self.password.as_ref(), hash, now));
        self.updated_at = Some(now);
        self.end_tokens();
    }

    /// Gives a user who is being created their password.
    pub fn set_first_password(&mut self, hash: PasswordHash) {
        self.password = Some(StoredPassword::after(None, hash, self.created_at));
    }

    /// The same password under another hash.
    pub fn rehashed(&self, hash: PasswordHash) -> Self {
        Self { password: self.password.clone().map(|password| StoredPassword { hash, ..password }), ..self.clone() }
    }

    /// The profile is what bears on no credential and no right. A field that is not named here is no part of it.
    pub fn differs_only_in_profile(&self, before: &Self) -> bool {
        let Self { email, phone, description, default_project, must_change_password, updated_at, .. } = self.clone();
        *self == Self { email, phone, description, default_project, must_change_password, updated_at, ..before.clone() }
    }

    pub fn check_api_access(&self) -> Result<()> {
        if self.access_mode.allows_api() {
            return Ok(());
        }
        Err(Error::new(Code::ConsoleOnly, "the user's access_mode is console, which allows no token and no access key"))
    }

    pub fn check_console_access(&self) -> Result<()> {
        if self.access_mode == AccessMode::Programmatic {
            return Err(Error::forbidden("this user has programmatic access only, and cannot sign in to the console"));
        }
        Ok(())
    }

    pub fn actor(&self) -> Actor {
        Actor::User { id: self.id, name: self.name.to_string() }
    }

    pub fn end_tokens(&mut self) {
        self.token_epoch = rand::random();
    }

    pub fn check_removable(&self) -> Result<()> {
        if self.is_owner {
            return Err(Error::new(Code::OwnerProtected, "the account's owner cannot be disabled or deleted"));
        }
        Ok(())
    }

    pub fn password_hash(&self) -> Option<&PasswordHash> {
        self.password.as_ref().map(|password| &password.hash)
    }

    pub fn password_changed_at(&self) -> Option<Time> {
        self.password.as_ref().map(|password| password.changed_at)
    }

    pub fn password_expires_at(&self, account: &Account) -> Option<Time> {
        account.password_policy.expiry(self.password_changed_at())
    }

    pub fn password_is_expired(&self, account: &Account, now: Time) -> bool {
        self.password_expires_at(account).is_some_and(|expiry| expiry <= now)
    }

    pub fn needs_new_password(&self, account: &Account, now: Time) -> bool {
        self.must_change_password || self.password_is_expired(account, now)
    }

    /// Whether the password is still the one that `earlier` had. A rehash changes the hash alone and
    /// disabling the epoch alone; a new password changes both.
    pub fn has_password_of(&self, earlier: &Self) -> bool {
        self.token_epoch == earlier.token_epoch || self.password_hash() == earlier.password_hash()
    }

    /// Whether the login policy is due to disable this user.
    pub fn is_dormant(&self, account: &Account, now: Time) -> bool {
        let cutoff = account.login_policy.dormancy_cutoff(now);
        self.enabled && !self.is_owner && cutoff.is_some_and(|cutoff| self.seen_at <= cutoff)
    }

    pub fn creation_event(&self) -> Event {
        let changes = self.audited_fields().into_iter().map(|(field, new)| (field, Value::Null, new));
        Event::new("create", self.target()).with_differing(changes).with_secret_if("password", self.password.is_some())
    }

    pub fn change_event(&self, before: &Self) -> Event {
        let pairs = before.audited_fields().into_iter().zip(self.audited_fields());
        Event::new("update", self.target())
            .with_differing(pairs.map(|((field, old), (_, new))| (field, old, new)))
            .with_secret_if("password", self.password_hash() != before.password_hash())
    }

    /// A list, since building a map would take much of a modify call's time.
    fn audited_fields(&self) -> [(&'static str, Value); 11] {
        [
            ("name", json!(self.name)),
            ("email", json!(self.email)),
            ("areacode", json!(self.phone.as_ref().map(Phone::areacode))),
            ("phone", json!(self.phone.as_ref().map(Phone::number))),
            ("xuser_type", json!(self.external_id.as_ref().map(ExternalId::kind))),
            ("xuser_id", json!(self.external_id.as_ref().map(ExternalId::id))),
            ("description", json!(self.description)),
            ("default_project_id", json!(self.default_project)),
            ("enabled", json!(self.enabled)),
            ("pwd_status", json!(self.must_change_password)),
            ("access_mode", json!(self.access_mode)),
        ]
    }
}

impl Audited for User {
    fn target(&self) -> Target {
        Target::new("user", self.id, &self.name)
    }

    fn fields(&self) -> Value {
        Value::from_iter(self.audited_fields())
    }
}
