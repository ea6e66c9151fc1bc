//! An account is a tenant. The API calls it a domain.

pub mod address_lists;
pub mod address_ranges;
pub mod catalog;
pub mod limits;
pub mod login_policy;
pub mod password_policy;
pub mod protect_policy;
pub mod seed;

use serde_json::{Value, json};
use uuid::Uuid;

use self::{login_policy::LoginPolicy, password_policy::PasswordPolicy, protect_policy::ProtectPolicy};
use super::{
    audit::{Audited, Target},
    clock::Time,
    error::{Code, Error, Result},
    ids::AccountId,
    text::{Label, assign, check_line},
};

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Account {
    pub id: AccountId,
    pub name: Label,
    /// The `xuser_type` that its users' external ids must have.
    pub external_type: String,
    pub user_quota: Option<i32>,
    pub password_policy: PasswordPolicy,
    pub login_policy: LoginPolicy,
    pub protect_policy: ProtectPolicy,
    /// Stands for its address lists and suspended projects. `None` if it has none.
    pub restrictions_version: Option<Uuid>,
    pub created_at: Time,
    pub status: AccountStatus,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum AccountStatus {
    Active,
    /// No credential of it works.
    Suspended {
        since: Time,
    },
    /// A deletion has begun, and may have been cut short.
    BeingDeleted {
        since: Time,
    },
}

impl AccountStatus {
    pub fn as_str(self) -> &'static str {
        match self {
            Self::Active => "active",
            Self::Suspended { .. } => "suspended",
            Self::BeingDeleted { .. } => "being deleted",
        }
    }
}

#[derive(Debug, Default)]
pub struct AccountChange {
    pub name: Option<Label>,
    pub user_quota: Option<Option<i32>>,
    pub external_type: Option<String>,
}

impl Account {
    pub fn new(name: Label, now: Time) -> Self {
        Self {
            id: AccountId::generate(),
            name,
            external_type: "TenantIdp".to_owned(),
            user_quota: None,
            password_policy: PasswordPolicy::default(),
            login_policy: LoginPolicy::default(),
            protect_policy: ProtectPolicy::default(),
            restrictions_version: None,
            created_at: now,
            status: AccountStatus::Active,
        }
    }

    pub fn changed(&self, change: AccountChange) -> Result<Self> {
        let mut account = self.clone();
        assign(&mut account.name, change.name);
        assign(&mut account.user_quota, change.user_quota);
        assign(&mut account.external_type, change.external_type);
        check_line("the external type", &account.external_type, 1..=64)?;
        Ok(account)
    }

    pub fn check_active(&self) -> Result<()> {
        if self.status == AccountStatus::Active {
            return Ok(());
        }
        Err(Error::new(Code::UserDisabled, format!("The account {} is suspended.", self.name)))
    }

    /// Refuses a `domain_id` in a request body that names another account.
    pub fn check_claimed(&self, domain_id: Option<&str>) -> Result<()> {
        match domain_id {
            Some(id) if !id.is_empty() && id != self.id.to_string() => {
                Err(Error::forbidden(format!("domain_id must be your own account's, {}", self.id)))
            }
            _ => Ok(()),
        }
    }

    /// Treats another account's id in a path as unknown.
    pub fn check_is(&self, id: AccountId) -> Result<&Self> {
        if id == self.id { Ok(self) } else { Err(id.not_found()) }
    }
}

impl Audited for Account {
    fn target(&self) -> Target {
        Target::new("account", self.id, &self.name)
    }

    fn fields(&self) -> Value {
        json!({"name": self.name, "external_type": self.external_type, "user_quota": self.user_quota})
    }
}
