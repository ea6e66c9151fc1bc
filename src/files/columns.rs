//! The columns that iamd knows, and the headings that they go by.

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

    pub fn headed(heading: &str) -> Option<Self> {
        Some(match simplify(heading).as_str() {
            "id" | "userid" | "uuid" => Self::Id,
            "name" | "username" | "user" | "login" | "loginname" | "iamusername" => Self::Name,
            "email" | "emailaddress" | "mail" | "mailaddress" | "workemail" | "workemailaddress" | "businessemail"
            | "primaryemail" => Self::Email,
            "areacode" | "countrycode" | "callingcode" | "countrycallingcode" | "dialcode" | "dialingcode"
            | "diallingcode" => Self::Areacode,
            "phone" | "phonenumber" | "phoneno" | "mobile" | "mobilenumber" | "mobileno" | "mobilephone"
            | "mobilephonenumber" | "cell" | "cellphone" | "telephone" | "telephonenumber" | "tel" => Self::Phone,
            "enabled" | "isenabled" | "active" | "isactive" | "status" => Self::Enabled,
            "pwdstatus" | "mustchangepassword" => Self::PwdStatus,
            "xusertype" | "externaltype" | "externalidentitytype" => Self::XuserType,
            "xuserid" | "externalid" | "externalidentityid" => Self::XuserId,
            "accessmode" | "accesstype" => Self::AccessMode,
            "description" | "comment" | "comments" | "note" | "notes" | "remarks" => Self::Description,
            "defaultprojectid" | "defaultproject" | "project" => Self::DefaultProject,
            "groups" | "group" | "usergroups" | "usergroup" | "memberof" => Self::Groups,
            "passwordhash" | "hashedpassword" => Self::PasswordHash,
            "password" | "initialpassword" => Self::Password,
            _ => return None,
        })
    }

    /// Whether the heading may well mean something else, as `Name` does next to `Username`.
    pub fn is_vague(heading: &str) -> bool {
        ["name", "user", "status", "project", "comment", "comments", "note", "notes", "remarks"]
            .contains(&simplify(heading).as_str())
    }
}

fn simplify(heading: &str) -> String {
    let letters: String = heading.chars().filter(|c| c.is_alphanumeric()).flat_map(char::to_lowercase).collect();
    letters.trim_end_matches("optional").trim_end_matches("required").to_owned()
}

/// The column that each heading stands for. Of two for one column a vague one gives way; otherwise their positions
/// are the error.
pub fn match_headings(headings: &[&str]) -> Result<Vec<Option<Column>>, (usize, usize)> {
    let mut columns: Vec<_> = headings.iter().map(|heading| Column::headed(heading)).collect();
    for column in Column::ALL {
        let rivals = (0..headings.len()).filter(|at| columns[*at] == Some(column));
        let (vague, clear): (Vec<_>, Vec<_>) = rivals.partition(|at| Column::is_vague(headings[*at]));
        if let [first, second, ..] = if clear.is_empty() { &vague } else { &clear }[..] {
            return Err((first, second));
        }
        if !clear.is_empty() {
            vague.into_iter().for_each(|at| columns[at] = None);
        }
    }
    Ok(columns)
}
