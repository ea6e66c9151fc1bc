//! The limits of credentials that hold lent or narrowed rights.

use std::sync::Arc;

use super::{
    actions::{Action::*, ActionSet},
    policy::Policy,
};

/// A confined caller is never the owner or a Security Administrator, and cannot do what is `WITHHELD`.
#[derive(Clone, Debug)]
pub enum Confinement {
    Agency,
    /// Of a temporary key, which may be an agency's. An action needs an Allow from it as well as from the roles.
    SessionPolicy(Arc<Policy>),
}

/// Whatever would outlast the credential as a way in, or decides who gets in.
pub const WITHHELD: ActionSet = ActionSet::of(&[
    ResetPassword,
    UpdatePassword,
    CreateCredential,
    CreateMfaDevice,
    DeleteMfaDevice,
    BindMfaDevice,
    UnbindMfaDevice,
    SetLoginProtection,
    UpdatePasswordPolicy,
    UpdateLoginPolicy,
    UpdateApiAclPolicy,
    UpdateConsoleAclPolicy,
    UpdateProtectPolicy,
    Assume,
    AssumeAgency,
    CreateAgency,
    UpdateAgency,
    DeleteAgency,
    GrantAgencyRoleOnDomain,
    GrantAgencyRoleOnProject,
    GrantAgencyRoleOnAllProjects,
    RevokeAgencyRoleOnDomain,
    RevokeAgencyRoleOnProject,
    RevokeAgencyRoleOnAllProjects,
    CreateIdentityProvider,
    UpdateIdentityProvider,
    DeleteIdentityProvider,
    CreateMapping,
    UpdateMapping,
    DeleteMapping,
    CreateProtocol,
    UpdateProtocol,
    DeleteProtocol,
    CreateOidcConfig,
    UpdateOidcConfig,
    CreateSamlMetadata,
]);

/// Allowed, but without the password or the activation that anyone else could add.
pub const PARTLY_WITHHELD: ActionSet = ActionSet::of(&[CreateUser, UpdateUser, UpdateCredential]);

/// What no temporary key does to its own user, confined or not.
pub const OWN_CREDENTIALS: ActionSet = ActionSet::of(&[
    CreateCredential,
    UpdateCredential,
    DeleteCredential,
    CreateMfaDevice,
    DeleteMfaDevice,
    BindMfaDevice,
    UnbindMfaDevice,
]);
