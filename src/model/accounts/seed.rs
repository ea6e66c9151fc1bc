//! A seed: the accounts that a file declares, with the line of each part. `None` is what the file does not mention.

use std::fmt;

use secrecy::SecretString;
use uuid::Uuid;

use super::{
    address_lists::{AddressList, Channel},
    login_policy::LoginPolicyChange,
    password_policy::PasswordPolicyChange,
};
use crate::model::{
    access::{agencies::Duration, policy::Policy, projects::Tags, roles::DisplayMode},
    audit::Event,
    error::Error,
    federation::{
        mappings::MappingName,
        oidc::OidcChange,
        providers::{ProviderChange, ProviderName},
        rules::Rules,
    },
    text::{Description, Label},
    users::{UserChange, fields::UserName},
};

/// What could be read of a file, so that the faults in the rest of it are found in the same run.
#[derive(Default)]
pub struct Seed {
    pub accounts: Vec<AccountEntry>,
    pub faults: Vec<Fault>,
}

pub struct AccountEntry {
    pub place: Place,
    pub name: Label,
    pub id: Option<Uuid>,
    pub user_quota: Option<i32>,
    pub external_type: Option<String>,
    pub password_policy: PasswordPolicyChange,
    pub login_policy: LoginPolicyChange,
    pub address_lists: Vec<(Channel, AddressList)>,
    pub projects: Vec<ProjectEntry>,
    pub policies: Vec<PolicyEntry>,
    pub groups: Vec<GroupEntry>,
    pub users: Vec<UserEntry>,
    pub agencies: Vec<AgencyEntry>,
    pub mappings: Vec<MappingEntry>,
    pub providers: Vec<ProviderEntry>,
}

pub struct ProjectEntry {
    pub place: Place,
    pub name: Label,
    pub id: Option<Uuid>,
    pub description: Option<Description>,
    pub tags: Option<Tags>,
}

pub struct PolicyEntry {
    pub place: Place,
    pub name: Label,
    pub id: Option<Uuid>,
    pub display_mode: Option<DisplayMode>,
    pub description: Option<Description>,
    /// `None` if it has a fault.
    pub document: Option<Policy>,
}

pub struct GroupEntry {
    pub place: Place,
    pub name: Label,
    pub id: Option<Uuid>,
    pub description: Option<Description>,
    pub grants: Vec<GrantEntry>,
}

pub struct AgencyEntry {
    pub place: Place,
    pub name: Label,
    pub id: Option<Uuid>,
    pub trust_domain_name: String,
    pub description: Option<Description>,
    pub duration: Option<Duration>,
    pub grants: Vec<GrantEntry>,
}

pub struct GrantEntry {
    pub place: Place,
    pub role: String,
    pub project: Option<String>,
    pub all_projects: bool,
}

pub struct UserEntry {
    pub place: Place,
    pub name: UserName,
    pub id: Option<Uuid>,
    pub is_owner: Option<bool>,
    pub change: UserChange,
    /// Each with its line.
    pub groups: Vec<(usize, String)>,
    pub access_keys: Vec<KeyEntry>,
    pub totp_secret: Option<SecretString>,
}

pub struct KeyEntry {
    pub place: Place,
    pub access: String,
    pub secret: SecretString,
    pub description: Option<Description>,
}

pub struct MappingEntry {
    pub place: Place,
    pub name: MappingName,
    /// `None` if they have a fault.
    pub rules: Option<Rules>,
}

pub struct ProviderEntry {
    pub place: Place,
    pub name: ProviderName,
    pub change: ProviderChange,
    pub oidc: Option<ProtocolEntry<OidcChange>>,
    /// With the metadata.
    pub saml: Option<ProtocolEntry<String>>,
}

pub struct ProtocolEntry<T> {
    pub place: Place,
    pub mapping: Option<Option<MappingName>>,
    pub trust: Option<T>,
}

impl Seed {
    pub fn has_sealed_secrets(&self) -> bool {
        let mut users = self.accounts.iter().flat_map(|account| &account.users);
        users.any(|user| !user.access_keys.is_empty() || user.totp_secret.is_some())
    }
}

/// The lines of an entry and of its keys.
#[derive(Clone)]
pub struct Place {
    pub line: usize,
    pub keys: Vec<(String, usize)>,
}

impl Place {
    /// At the key that the error is about, or else at the entry.
    pub fn fault(&self, error: Error) -> Fault {
        let key = self.keys.iter().find(|(key, _)| Some(key) == error.field.as_ref());
        Fault { line: key.map_or(self.line, |(_, line)| *line), message: error.message }
    }
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Fault {
    pub line: usize,
    /// It quotes no secret.
    pub message: String,
}

/// All the faults of a seed. It prints them in the order of the file.
#[derive(Debug, thiserror::Error)]
pub struct Faults(pub Vec<Fault>);

impl fmt::Display for Faults {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let faults: std::collections::BTreeSet<_> = self.0.iter().collect();
        write!(f, "it has {} fault{}", faults.len(), if faults.len() == 1 { "" } else { "s" })?;
        faults.iter().try_for_each(|fault| write!(f, "\n  line {}: {}", fault.line, fault.message))
    }
}

/// One thing that applying a seed does. It prints as a line of the report.
pub struct Change {
    pub account: Label,
    pub event: Event,
}

impl fmt::Display for Change {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Event { action, target, changes, .. } = &self.event;
        let thing = format!("{} {}", target.kind.replace('_', " "), target.name.as_deref().unwrap_or_default());
        let new = |field: &str| changes.get(field).and_then(|change| change["new"].as_str()).unwrap_or_default();
        write!(f, "{}: ", self.account)?;
        match action.split_once('.').map_or("", |(_, verb)| verb) {
            "create" => write!(f, "create {thing} ({})", target.id.as_deref().unwrap_or_default()),
            "update_api_acl" => write!(f, "change {thing}: api_acl"),
            "update_console_acl" => write!(f, "change {thing}: console_acl"),
            "delete" => write!(f, "remove the old secret of {thing}"),
            "join_group" => write!(f, "add {thing} to group {}", new("group_name")),
            "grant" => write!(f, "grant {} to {thing} (scope: {})", new("role_name"), new("scope")),
            "bind_mfa_device" => write!(f, "bind an MFA device to {thing}"),
            _ => write!(f, "change {thing}: {}", changes.keys().map(String::as_str).collect::<Vec<_>>().join(", ")),
        }
    }
}
