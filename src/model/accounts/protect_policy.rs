//! Operation protection: what the console wants a recent code for, and what users may change about themselves.

use chrono::TimeDelta;
use serde::{Deserialize, Serialize};

use super::address_lists::Channel;
use crate::model::{
    access::{
        actions::Action,
        permissions::Permissions,
        principal::{Credential, Principal},
    },
    clock::Time,
    error::{Code, Error, Result},
    ids::ProjectId,
    text::assign,
};

/// How long a code counts as recent.
pub const CODE_LIFETIME: TimeDelta = TimeDelta::minutes(15);

/// Stored as JSON under these field names.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct ProtectPolicy {
    pub operation_protection: bool,
    pub manage_accesskey: bool,
    pub manage_email: bool,
    pub manage_mobile: bool,
    pub manage_password: bool,
}

impl Default for ProtectPolicy {
    fn default() -> Self {
        Self {
            operation_protection: false,
            manage_accesskey: true,
            manage_email: true,
            manage_mobile: true,
            manage_password: true,
        }
    }
}

#[derive(Debug, Default)]
pub struct ProtectPolicyChange {
    pub operation_protection: Option<bool>,
    pub manage_accesskey: Option<bool>,
    pub manage_email: Option<bool>,
    pub manage_mobile: Option<bool>,
    pub manage_password: Option<bool>,
}

/// What users can change about themselves, unless the policy says otherwise.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum OwnData {
    AccessKeys,
    Email,
    Phone,
    Password,
}

/// Something that a request does, and that its account may rule out whatever the caller's roles.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Restricted {
    SensitiveOperation,
    Changing(OwnData),
    Entering(ProjectId),
}

impl ProtectPolicy {
    pub fn changed(mut self, change: &ProtectPolicyChange) -> Self {
        assign(&mut self.operation_protection, change.operation_protection);
        assign(&mut self.manage_accesskey, change.manage_accesskey);
        assign(&mut self.manage_email, change.manage_email);
        assign(&mut self.manage_mobile, change.manage_mobile);
        assign(&mut self.manage_password, change.manage_password);
        self
    }

    pub fn check_recent_code(&self, principal: &Principal, now: Time) -> Result<()> {
        let lacks_code = |credential: &Credential| {
            // The second factor of a federated user is their provider's business.
            let is_asked =
                credential.channel() == Channel::Console && !matches!(credential, Credential::FederatedSession(_));
            is_asked && credential.mfa_at().is_none_or(|at| at + CODE_LIFETIME < now)
        };
        if self.operation_protection && principal.credential().is_some_and(lacks_code) {
            let message = "operation protection is on, so this needs a recent code from your authenticator";
            return Err(Error::new(Code::RecentCodeNeeded, message));
        }
        Ok(())
    }

    /// `permissions` are the user's own, and `None` for the operator.
    pub fn check_own_change(&self, data: OwnData, permissions: Option<&Permissions>) -> Result<()> {
        let (is_allowed, noun) = match data {
            OwnData::AccessKeys => (self.manage_accesskey, "access keys"),
            OwnData::Email => (self.manage_email, "e-mail address"),
            OwnData::Phone => (self.manage_mobile, "phone number"),
            OwnData::Password => (self.manage_password, "password"),
        };
        if is_allowed || permissions.is_none_or(Permissions::is_security_administrator) {
            return Ok(());
        }
        Err(Error::forbidden(format!("users of this account cannot change their own {noun}; ask an administrator")))
    }
}

/// Whether each use of `action` is a sensitive operation. Some others are, depending on what they change.
pub fn is_always_sensitive(action: Action) -> bool {
    matches!(
        action,
        Action::DeleteUser
            | Action::DeleteGroup
            | Action::RevokeRoleOnDomain
            | Action::RevokeRoleOnProject
            | Action::RevokeRoleOnAllProjects
            | Action::RevokeAgencyRoleOnDomain
            | Action::RevokeAgencyRoleOnProject
            | Action::RevokeAgencyRoleOnAllProjects
            | Action::SetLoginProtection
            | Action::UpdateProtectPolicy
    )
}
