use crate::{
    model::{
        access::{
            actions::Action,
            roles::{Role, RoleChange},
        },
        accounts::limits::Limited,
        audit::Event,
        error::{Code, Error, Result},
        ids::RoleId,
    },
    service::{Caller, Iam},
};

impl Iam {
    /// The system roles and the account's custom policies.
    pub async fn roles(&self, caller: &Caller) -> Result<Vec<Role>> {
        let account = caller.require(Action::ListRoles)?;
        let custom = self.store.db(account.id).await?.custom_roles(account.id).await?;
        Ok(self.node.roles.all().iter().cloned().chain(custom).collect())
    }

    pub async fn role(&self, caller: &Caller, id: RoleId) -> Result<Role> {
        let account = caller.require(Action::GetRole)?;
        self.store.db(account.id).await?.role(&self.node.roles, account.id, id).await
    }

    pub async fn warn_of_undeclared_roles(&self) -> Result<()> {
        for (role, grants) in self.store.quick_db().await?.granted_system_roles().await? {
            if self.node.roles.get(role).is_none() {
                tracing::warn!(%role, grants, "a role is granted but no longer declared in the settings, so it gives nothing");
            }
        }
        Ok(())
    }

    pub async fn create_role(&self, caller: &Caller, details: RoleChange) -> Result<Role> {
        let account = caller.require(Action::CreateRole)?;
        let (mut tx, number) =
            self.store.begin_with(account.id, async |tx| tx.next_role_number(account.id).await).await?;
        let role = Role::new(account.id, number, details, caller.now())?;
        tx.save_role(account.id, &role, caller.now()).await?;
        self.check_limit(&mut tx, account.id, Limited::Policies).await?;
        tx.commit(caller.record(Event::created(&role))).await?;
        Ok(role)
    }

    pub async fn update_role(&self, caller: &Caller, id: RoleId, change: RoleChange) -> Result<Role> {
        let account = caller.require(Action::UpdateRole)?;
        let (mut tx, before) =
            self.store.begin_with(account.id, async |tx| tx.lock_custom_role(account.id, id).await).await?;
        if before.is_in_use() {
            caller.require_security_administrator("edit a policy that is in use")?;
        }
        let after = before.changed(change, caller.now());
        if after != before {
            tx.save_role(account.id, &after, caller.now()).await?;
            tx.commit(caller.record(Event::updated(&before, &after))).await?;
        }
        Ok(after)
    }

    pub async fn delete_role(&self, caller: &Caller, id: RoleId) -> Result<()> {
        let account = caller.require(Action::DeleteRole)?;
        let (mut tx, role) =
            self.store.begin_with(account.id, async |tx| tx.lock_custom_role(account.id, id).await).await?;
        if role.is_in_use() {
            return Err(Error::new(Code::Conflict, "the policy is granted to a group or an agency; revoke it first"));
        }
        tx.delete_role(account.id, id).await?;
        tx.commit(caller.record(Event::deleted(&role))).await
    }
}
