//! What a page says about the form that led to it. The URL carries only a key, so no link can put words on a page.

macro_rules! notices {
    ($($notice:ident = $key:literal: $text:literal,)*) => {
        #[derive(Clone, Copy, PartialEq, Eq)]
        pub enum Notice {
            $($notice,)*
        }

        impl Notice {
            pub const PARAMETER: &str = "done";

            pub fn parse(key: &str) -> Option<Self> {
                match key {
                    $($key => Some(Self::$notice),)*
                    _ => None,
                }
            }

            pub fn key(self) -> &'static str {
                match self {
                    $(Self::$notice => $key,)*
                }
            }

            pub fn text(self) -> &'static str {
                match self {
                    $(Self::$notice => $text,)*
                }
            }
        }
    };
}

notices! {
    SignedIn = "signed-in": "You are signed in.",
    SignedOut = "signed-out": "You are signed out.",
    SessionEnded = "session-ended": "Your session has ended. Sign in to go on.",
    LinkRequested = "link-requested": "If that user exists and has a confirmed e-mail address, a link is on its way.",
    PasswordSet = "password-set": "Your password is set. Sign in with it.",
    PasswordChanged = "password-changed": "Your password is changed.",
    Saved = "saved": "The changes are saved.",
    Created = "created": "It is created.",
    Deleted = "deleted": "It is deleted.",
    UserCreated = "user-created": "The user is created.",
    UserDeleted = "user-deleted": "The user is deleted.",
    UserDisabled = "user-disabled": "The user is disabled and signed out.",
    UserEnabled = "user-enabled": "The user is enabled.",
    UserUnlocked = "user-unlocked": "The user is unlocked.",
    UserSignedOut = "user-signed-out": "The user is signed out everywhere.",
    PasswordReset = "password-reset": "The password is reset.",
    WelcomeSent = "welcome-sent": "The welcome mail is on its way.",
    ProtectionOn = "protection-on": "The user now needs a code to sign in.",
    ProtectionOff = "protection-off": "The user no longer needs a code to sign in.",
    DeviceAdded = "device-added": "The authenticator is set up.",
    DeviceRemoved = "device-removed": "The authenticator is removed.",
    KeyDeleted = "key-deleted": "The access key is deleted.",
    PolicyCreated = "policy-created": "The policy is created. It takes effect once it is granted.",
    PolicyDeleted = "policy-deleted": "The policy is deleted.",
    ProjectCreated = "project-created": "The project is created.",
    ProjectDeleted = "project-deleted": "The project is deleted.",
    ProjectSuspended = "project-suspended": "The project is suspended.",
    ProjectResumed = "project-resumed": "The project is resumed.",
    AgencyCreated = "agency-created": "The agency is created. Grant it the roles that it is to lend.",
    AgencyDeleted = "agency-deleted": "The agency is deleted.",
    GroupCreated = "group-created": "The group is created.",
    GroupDeleted = "group-deleted": "The group is deleted.",
    MemberAdded = "member-added": "The user is added to the group.",
    MemberRemoved = "member-removed": "The user is removed from the group.",
    RoleGranted = "role-granted": "The role is granted.",
    RoleRevoked = "role-revoked": "The role is revoked.",
}

impl Notice {
    pub fn is_success(self) -> bool {
        !matches!(self, Self::SessionEnded | Self::LinkRequested)
    }
}
