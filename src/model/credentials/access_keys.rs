//! Access keys, with which users sign requests.

use std::sync::Arc;

use serde_json::{Value, json};

use crate::model::{
    access::identity::Identity,
    audit::{Audited, Target},
    clock::Time,
    ids::{AccountId, UserId},
    text::{Description, assign},
    users::{User, fields::AccessMode},
};

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct AccessKey {
    /// The public half, and the key's id.
    pub access: String,
    pub account_id: AccountId,
    pub user_id: UserId,
    pub active: bool,
    pub description: Description,
    pub created_at: Time,
    pub last_used_at: Option<Time>,
}

/// A key with all that it takes to accept a signature.
pub struct KeyHolder {
    pub key: AccessKey,
    pub sealed_secret: Vec<u8>,
    pub identity: Arc<Identity>,
    pub enabled: bool,
    pub access_mode: AccessMode,
    pub seen_at: Time,
}

#[derive(Debug, Default)]
pub struct AccessKeyChange {
    pub active: Option<bool>,
    pub description: Option<Description>,
}

impl KeyHolder {
    /// Why the key does not work, if it does not.
    pub fn obstacle(&self, now: Time) -> Option<&'static str> {
        let cutoff = self.identity.account.login_policy.dormancy_cutoff(now);
        let is_dormant = !self.identity.permissions.is_owner && cutoff.is_some_and(|cutoff| self.seen_at <= cutoff);
        if !self.key.active {
            Some("the access key is inactive")
        } else if !self.enabled || is_dormant {
            Some("the access key's user is disabled")
        } else {
            (!self.access_mode.allows_api()).then_some("the access key's user has console access only")
        }
    }
}

impl AccessKey {
    pub fn new(access: String, user: &User, description: Description, now: Time) -> Self {
        let (account_id, user_id) = (user.account_id, user.id);
        Self { access, account_id, user_id, active: true, description, created_at: now, last_used_at: None }
    }

    pub fn changed(&self, change: AccessKeyChange) -> Self {
        let mut key = self.clone();
        assign(&mut key.active, change.active);
        assign(&mut key.description, change.description);
        key
    }

    /// What its sealed secret is bound to, so that the secret opens in no other row.
    pub fn sealing_context(&self) -> String {
        Self::sealing_context_of(self.account_id, self.user_id, &self.access)
    }

    pub fn sealing_context_of(account: AccountId, user: UserId, access: &str) -> String {
        format!("access_keys/{account}/{user}/{access}")
    }

    pub fn status(&self) -> &'static str {
        if self.active { "active" } else { "inactive" }
    }
}

impl Audited for AccessKey {
    fn target(&self) -> Target {
        Target::new("access_key", &self.access, &self.access)
    }

    fn fields(&self) -> Value {
        json!({"user_id": self.user_id, "status": self.status(), "description": self.description})
    }
}
