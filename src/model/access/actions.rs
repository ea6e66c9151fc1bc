//! What a policy can allow or deny in IAM.

macro_rules! actions {
    ($($action:ident = $name:literal,)*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum Action {
            $($action,)*
        }

        impl Action {
            pub const ALL: &[Self] = &[$(Self::$action,)*];

            pub fn name(self) -> &'static str {
                match self {
                    $(Self::$action => $name,)*
                }
            }
        }
    };
}

actions! {
    ListUsers = "iam:users:listUsers",
    ListUsersForGroup = "iam:users:listUsersForGroup",
    GetUser = "iam:users:getUser",
    CreateUser = "iam:users:createUser",
    UpdateUser = "iam:users:updateUser",
    ResetPassword = "iam:users:resetUserPassword",
    UpdatePassword = "iam:users:updateUserPassword",
    DeleteUser = "iam:users:deleteUser",
    ValidateToken = "iam:tokens:validate",
    RevokeToken = "iam:tokens:revoke",
    GetPasswordPolicy = "iam:securitypolicies:getPasswordPolicy",
    UpdatePasswordPolicy = "iam:securitypolicies:updatePasswordPolicy",
    GetLoginPolicy = "iam:securitypolicies:getLoginPolicy",
    UpdateLoginPolicy = "iam:securitypolicies:updateLoginPolicy",
    ListQuotas = "iam:quotas:listQuotas",
    ListAuditEvents = "iam:auditEvents:listAuditEvents",
    ListMfaDevices = "iam:mfa:listVirtualMFADevices",
    GetMfaDevice = "iam:mfa:getVirtualMFADevice",
    CreateMfaDevice = "iam:mfa:createVirtualMFADevice",
    DeleteMfaDevice = "iam:mfa:deleteVirtualMFADevice",
    BindMfaDevice = "iam:mfa:bindMFADevice",
    UnbindMfaDevice = "iam:mfa:unbindMFADevice",
    ListLoginProtections = "iam:users:listUserLoginProtects",
    GetLoginProtection = "iam:users:getUserLoginProtect",
    SetLoginProtection = "iam:users:setUserLoginProtect",
    ListGroups = "iam:groups:listGroups",
    ListGroupsForUser = "iam:groups:listGroupsForUser",
    GetGroup = "iam:groups:getGroup",
    CreateGroup = "iam:groups:createGroup",
    UpdateGroup = "iam:groups:updateGroup",
    DeleteGroup = "iam:groups:deleteGroup",
    CheckUserInGroup = "iam:permissions:checkUserInGroup",
    AddUserToGroup = "iam:permissions:addUserToGroup",
    RemoveUserFromGroup = "iam:permissions:removeUserFromGroup",
    ListRoleAssignments = "iam:permissions:listRoleAssignments",
    ListRolesOnDomain = "iam:permissions:listRolesForGroupOnDomain",
    ListRolesOnProject = "iam:permissions:listRolesForGroupOnProject",
    ListRolesOnAllProjects = "iam:permissions:listRolesForGroup",
    CheckRoleOnDomain = "iam:permissions:checkRoleForGroupOnDomain",
    CheckRoleOnProject = "iam:permissions:checkRoleForGroupOnProject",
    CheckRoleOnAllProjects = "iam:permissions:checkRoleForGroup",
    GrantRoleOnDomain = "iam:permissions:grantRoleToGroupOnDomain",
    GrantRoleOnProject = "iam:permissions:grantRoleToGroupOnProject",
    GrantRoleOnAllProjects = "iam:permissions:grantRoleToGroup",
    RevokeRoleOnDomain = "iam:permissions:revokeRoleFromGroupOnDomain",
    RevokeRoleOnProject = "iam:permissions:revokeRoleFromGroupOnProject",
    RevokeRoleOnAllProjects = "iam:permissions:revokeRoleFromGroup",
    ListRoles = "iam:roles:listRoles",
    GetRole = "iam:roles:getRole",
    CreateRole = "iam:roles:createRole",
    UpdateRole = "iam:roles:updateRole",
    DeleteRole = "iam:roles:deleteRole",
    ListProjectsForUser = "iam:projects:listProjectsForUser",
    CreateProject = "iam:projects:createProject",
    UpdateProject = "iam:projects:updateProject",
    DeleteProject = "iam:projects:deleteProject",
    ListCredentials = "iam:credentials:listCredentials",
    GetCredential = "iam:credentials:getCredential",
    CreateCredential = "iam:credentials:createCredential",
    UpdateCredential = "iam:credentials:updateCredential",
    DeleteCredential = "iam:credentials:deleteCredential",
    CreateTemporaryCredential = "iam:credentials:createTemporaryCredential",
    GetProject = "iam:projects:getProject",
    ListProjectQuotas = "iam:quotas:listQuotasForProject",
    GetApiAclPolicy = "iam:securitypolicies:getApiAclPolicy",
    UpdateApiAclPolicy = "iam:securitypolicies:updateApiAclPolicy",
    GetConsoleAclPolicy = "iam:securitypolicies:getConsoleAclPolicy",
    UpdateConsoleAclPolicy = "iam:securitypolicies:updateConsoleAclPolicy",
    GetProtectPolicy = "iam:securitypolicies:getProtectPolicy",
    UpdateProtectPolicy = "iam:securitypolicies:updateProtectPolicy",
    ListAgencies = "iam:agencies:listAgencies",
    GetAgency = "iam:agencies:getAgency",
    CreateAgency = "iam:agencies:createAgency",
    UpdateAgency = "iam:agencies:updateAgency",
    DeleteAgency = "iam:agencies:deleteAgency",
    Assume = "iam:tokens:assume",
    AssumeAgency = "iam:agencies:assume",
    ListAgencyRolesOnDomain = "iam:permissions:listRolesForAgencyOnDomain",
    ListAgencyRolesOnProject = "iam:permissions:listRolesForAgencyOnProject",
    ListAgencyRolesOnAllProjects = "iam:permissions:listRolesForAgency",
    CheckAgencyRoleOnDomain = "iam:permissions:checkRoleForAgencyOnDomain",
    CheckAgencyRoleOnProject = "iam:permissions:checkRoleForAgencyOnProject",
    CheckAgencyRoleOnAllProjects = "iam:permissions:checkRoleForAgency",
    GrantAgencyRoleOnDomain = "iam:permissions:grantRoleToAgencyOnDomain",
    GrantAgencyRoleOnProject = "iam:permissions:grantRoleToAgencyOnProject",
    GrantAgencyRoleOnAllProjects = "iam:permissions:grantRoleToAgency",
    RevokeAgencyRoleOnDomain = "iam:permissions:revokeRoleFromAgencyOnDomain",
    RevokeAgencyRoleOnProject = "iam:permissions:revokeRoleFromAgencyOnProject",
    RevokeAgencyRoleOnAllProjects = "iam:permissions:revokeRoleFromAgency",
    ListIdentityProviders = "iam:identityProviders:listIdentityProviders",
    GetIdentityProvider = "iam:identityProviders:getIdentityProvider",
    CreateIdentityProvider = "iam:identityProviders:createIdentityProvider",
    UpdateIdentityProvider = "iam:identityProviders:updateIdentityProvider",
    DeleteIdentityProvider = "iam:identityProviders:deleteIdentityProvider",
    ListMappings = "iam:identityProviders:listMappings",
    GetMapping = "iam:identityProviders:getMapping",
    CreateMapping = "iam:identityProviders:createMapping",
    UpdateMapping = "iam:identityProviders:updateMapping",
    DeleteMapping = "iam:identityProviders:deleteMapping",
    ListProtocols = "iam:identityProviders:listProtocols",
    GetProtocol = "iam:identityProviders:getProtocol",
    CreateProtocol = "iam:identityProviders:createProtocol",
    UpdateProtocol = "iam:identityProviders:updateProtocol",
    DeleteProtocol = "iam:identityProviders:deleteProtocol",
    GetOidcConfig = "iam:identityProviders:getOpenIDConnectConfig",
    CreateOidcConfig = "iam:identityProviders:createOpenIDConnectConfig",
    UpdateOidcConfig = "iam:identityProviders:updateOpenIDConnectConfig",
    GetSamlMetadata = "iam:identityProviders:getIDPMetadata",
    CreateSamlMetadata = "iam:identityProviders:createIDPMetadata",
}

impl Action {
    /// The other action whose Deny stops this one, or a part of it.
    pub fn limited_by(self) -> Option<Self> {
        Some(match self {
            Self::UpdateUser => Self::ResetPassword,
            // The cloud lists the action for all projects for the other scopes too.
            Self::ListRolesOnDomain | Self::ListRolesOnProject => Self::ListRolesOnAllProjects,
            Self::CheckRoleOnDomain | Self::CheckRoleOnProject => Self::CheckRoleOnAllProjects,
            Self::GrantRoleOnDomain | Self::GrantRoleOnProject => Self::GrantRoleOnAllProjects,
            Self::RevokeRoleOnDomain | Self::RevokeRoleOnProject => Self::RevokeRoleOnAllProjects,
            Self::ListAgencyRolesOnDomain | Self::ListAgencyRolesOnProject => Self::ListAgencyRolesOnAllProjects,
            Self::CheckAgencyRoleOnDomain | Self::CheckAgencyRoleOnProject => Self::CheckAgencyRoleOnAllProjects,
            Self::GrantAgencyRoleOnDomain | Self::GrantAgencyRoleOnProject => Self::GrantAgencyRoleOnAllProjects,
            Self::RevokeAgencyRoleOnDomain | Self::RevokeAgencyRoleOnProject => Self::RevokeAgencyRoleOnAllProjects,
            // The reference has both spellings.
            Self::Assume => Self::AssumeAgency,
            Self::AssumeAgency => Self::Assume,
            _ => return None,
        })
    }

    pub fn names_projects(self) -> bool {
        matches!(self, Self::CreateProject | Self::UpdateProject)
    }
}

/// Any number of actions, a bit for each.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct ActionSet(u128);

const _: () = assert!(Action::ALL.len() <= u128::BITS as usize);

impl ActionSet {
    pub const ALL: Self = Self(u128::MAX);
    pub const NONE: Self = Self(0);
    pub const ASSUMING: Self = Self::of(&[Action::Assume, Action::AssumeAgency]);

    pub const fn of(actions: &[Action]) -> Self {
        match actions {
            [] => Self::NONE,
            [first, rest @ ..] => Self(1 << *first as u32 | Self::of(rest).0),
        }
    }

    pub fn contains(self, action: Action) -> bool {
        self.0 >> action as u32 & 1 == 1
    }

    pub fn is_empty(self) -> bool {
        self.0 == 0
    }

    pub fn union(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }

    pub fn intersection(self, other: Self) -> Self {
        Self(self.0 & other.0)
    }

    pub fn without(self, other: Self) -> Self {
        Self(self.0 & !other.0)
    }

    pub fn iter(self) -> impl Iterator<Item = Action> {
        Action::ALL.iter().copied().filter(move |action| self.contains(*action))
    }
}

impl FromIterator<Action> for ActionSet {
    fn from_iter<I: IntoIterator<Item = Action>>(actions: I) -> Self {
        Self(actions.into_iter().fold(0, |bits, action| bits | 1 << action as u32))
    }
}
