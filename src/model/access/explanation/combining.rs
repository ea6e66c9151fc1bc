//! How the use cases combine actions.

use crate::model::access::actions::Action;

impl Action {
    /// No Allow is enough for these: whoever writes a provider's keys or rules can sign in as anyone.
    pub fn needs_security_administrator(self) -> bool {
        self.name().starts_with("iam:identityProviders:") && !self.only_reads()
    }

    pub(super) fn allowed_by(self) -> Vec<Self> {
        match self {
            Self::Assume | Self::AssumeAgency => vec![Self::Assume, Self::AssumeAgency],
            // It is a part of the modify call, and its own action counts only in a Deny.
            Self::ResetPassword => vec![Self::UpdateUser],
            _ => vec![self],
        }
    }

    pub(super) fn stopped_by(self) -> Vec<Self> {
        // A Deny of the reset stops only a part of the modify call.
        let limit = self.limited_by().filter(|_| self != Self::UpdateUser);
        self.allowed_by().into_iter().chain([self]).chain(limit).collect()
    }

    pub(super) fn only_reads(self) -> bool {
        [":get", ":list", ":check", ":validate"].iter().any(|verb| self.name().contains(verb))
    }

    pub(super) fn needs_no_allow(self) -> bool {
        matches!(
            self,
            Self::UpdatePassword | Self::CreateTemporaryCredential | Self::CreateMfaDevice | Self::BindMfaDevice
        )
    }
}
