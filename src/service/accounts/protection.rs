//! The guards of operation protection. Each notes its question, so that the commit asks it again.

use crate::{
    model::{
        accounts::protect_policy::{OwnData, Restricted},
        error::Result,
        ids::UserId,
        users::User,
    },
    service::Caller,
};

impl Caller {
    /// For a sensitive operation. `require` calls it for the actions that always are one.
    pub(in crate::service) fn require_recent_code(&self) -> Result<()> {
        self.authority.note(Restricted::SensitiveOperation);
        self.account().protect_policy.check_recent_code(self.principal(), self.now())
    }

    /// Passes if `user` is someone else.
    pub(in crate::service) fn require_to_change_own(&self, data: OwnData, user: UserId) -> Result<()> {
        if !self.is(user) {
            return Ok(());
        }
        self.authority.note(Restricted::Changing(data));
        self.account().protect_policy.check_own_change(data, self.principal().permissions())
    }

    /// For any change of a user but that of their password.
    pub(in crate::service) fn require_protection_allows(&self, before: &User, after: &User) -> Result<()> {
        let (has_new_email, has_new_phone) = (after.email != before.email, after.phone != before.phone);
        // A forced change of password is always allowed, so forcing one's own is as good as making it.
        let is_forced = after.must_change_password && !before.must_change_password;
        let changes =
            [(OwnData::Email, has_new_email), (OwnData::Phone, has_new_phone), (OwnData::Password, is_forced)];
        for (data, _) in changes.into_iter().filter(|(_, is_changed)| *is_changed) {
            self.require_to_change_own(data, before.id)?;
        }
        if has_new_email || has_new_phone || (before.enabled && !after.enabled) {
            self.require_recent_code()?;
        }
        Ok(())
    }
}
