//! The columns of iamd's own files.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Column {
    Id,
    Name,
    Email,
    Areacode,
    Phone,
    Enabled,
    PwdStatus,
    XuserType,
    XuserId,
    AccessMode,
    Description,
    DefaultProject,
    Groups,
    PasswordHash,
    Password,
}

impl Column {
    pub const ALL: [Self; 15] = [
        Self::Id,
        Self::Name,
        Self::Email,
        Self::Areacode,
        Self::Phone,
        Self::Enabled,
        Self::PwdStatus,
        Self::XuserType,
        Self::XuserId,
        Self::AccessMode,
        Self::Description,
        Self::DefaultProject,
        Self::Groups,
        Self::PasswordHash,
        Self::Password,
    ];

    /// The name in the API, in errors and in an export.
    pub fn field(self) -> &'static str {
        match self {
            Self::Id => "id",
            Self::Name => "name",
            Self::Email => "email",
            Self::Areacode => "areacode",
            Self::Phone => "phone",
            Self::Enabled => "enabled",
            Self::PwdStatus => "pwd_status",
            Self::XuserType => "xuser_type",
            Self::XuserId => "xuser_id",
            Self::AccessMode => "access_mode",
            Self::Description => "description",
            Self::DefaultProject => "default_project_id",
            Self::Groups => "groups",
            Self::PasswordHash => "password_hash",
            Self::Password => "password",
        }
    }
}
