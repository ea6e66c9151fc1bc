//! How the use cases combine actions.

use crate::model::access::actions::Action;

impl Action {
    pub(super) fn allowed_by(self) -> Vec<Self> {
        match self {
            Self::Assume | Self::AssumeAgency => vec![Self::Assume, Self::AssumeAgency],
            _ => vec![self],
        }
    }

    pub(super) fn stopped_by(self) -> Vec<Self> {
        // A Deny of the reset stops only a part of the modify call.
        let limit = self.limited_by().filter(|_| self != Self::UpdateUser);
        self.allowed_by().into_iter().chain(limit).collect()
    }

    pub(super) fn needs_no_allow(self) -> bool {
        matches!(
            self,
            Self::ResetPassword
                | Self::UpdatePassword
                | Self::CreateTemporaryCredential
                | Self::CreateMfaDevice
                | Self::BindMfaDevice
        )
    }
}
