use crate::{
    model::{access::actions::Action, error::Result, ids::UserId},
    service::{Caller, Iam},
};

impl Iam {
    /// Of up to `limit` users after `marker` for whom it was ever configured.
    pub async fn login_protections(
        &self,
        caller: &Caller,
        marker: Option<UserId>,
        limit: u32,
    ) -> Result<Vec<(UserId, bool)>> {
        let account = caller.require(Action::ListLoginProtections)?;
        self.store.db(account.id).await?.login_protections(account.id, marker, limit.into()).await
    }

    /// `None` if it was never configured.
    pub async fn login_protection(&self, caller: &Caller, user: UserId) -> Result<Option<bool>> {
        let account = caller.require_unless_self(Action::GetLoginProtection, user)?;
        let user = self.store.user(account.id, user).await?;
        Ok(self.store.db(user.account_id).await?.second_factor(&user).await?.protection)
    }

    pub async fn set_login_protection(&self, caller: &Caller, user: UserId, enabled: bool) -> Result<()> {
        let account = caller.require(Action::SetLoginProtection)?;
        caller.require_lasting_credential(user, "second factor")?;
        self.require_to_manage(caller, &self.store.user(account.id, user).await?).await?;

        let (mut tx, user) = self.store.lock_user(account.id, user).await?;
        let factor = tx.second_factor(&user).await?;
        if factor.protection != Some(enabled) {
            tx.save_login_protection(&user, enabled).await?;
            tx.commit(caller.record(factor.protection_event(&user, enabled))).await?;
        }
        Ok(())
    }
}
