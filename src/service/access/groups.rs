use super::grants::keeps_lent_roles;
use crate::{
    model::{
        access::{
            actions::Action,
            grants::Grantee,
            groups::{Group, Naming},
        },
        accounts::limits::Limited,
        audit::Event,
        error::{Code, Error, Result},
        ids::{GroupId, UserId},
    },
    service::{Caller, Iam},
    store::Tx,
};

impl Iam {
    pub async fn groups(&self, caller: &Caller) -> Result<Vec<Group>> {
        let account = caller.require(Action::ListGroups)?;
        self.store.db(account.id).await?.groups(account.id).await
    }

    pub async fn group(&self, caller: &Caller, id: GroupId) -> Result<Group> {
        let account = caller.require(Action::GetGroup)?;
        self.store.db(account.id).await?.group(account.id, id).await
    }

    pub async fn groups_of_user(&self, caller: &Caller, user: UserId) -> Result<Vec<Group>> {
        let account = caller.require_unless_self(Action::ListGroupsForUser, user)?;
        self.store.user(account.id, user).await?;
        self.store.db(account.id).await?.groups_of_user(account.id, user).await
    }

    pub async fn create_group(&self, caller: &Caller, details: Naming) -> Result<Group> {
        let account = caller.require(Action::CreateGroup)?;
        let group = Group::new(account.id, details, caller.now())?;

        let mut tx = self.store.begin_insertion(account.id).await?;
        tx.save_group(&group).await?;
        self.check_limit(&mut tx, account.id, Limited::Groups).await?;
        tx.commit(caller.record(Event::created(&group))).await?;
        Ok(group)
    }

    pub async fn update_group(&self, caller: &Caller, id: GroupId, change: Naming) -> Result<Group> {
        let account = caller.require(Action::UpdateGroup)?;
        let (mut tx, before) = self.store.lock_group(account.id, id).await?;
        let after = before.changed(change)?;
        // A mapping finds groups by name, so a new name can give this one's roles to a provider's people.
        if after.name.key() != before.name.key() && !tx.mapping_names(account.id).await?.is_empty() {
            self.require_to_hand_out_roles_of(caller, Grantee::Group(id)).await?;
        }
        if after != before {
            tx.save_group(&after).await?;
            tx.commit(caller.record(Event::updated(&before, &after))).await?;
        }
        Ok(after)
    }

    pub async fn delete_group(&self, caller: &Caller, id: GroupId) -> Result<()> {
        let account = caller.require(Action::DeleteGroup)?;
        let (mut tx, group) = self.store.lock_group(account.id, id).await?;
        group.check_not_admin("be deleted")?;
        self.require_to_hand_out_roles_of(caller, Grantee::Group(group.id)).await?;
        tx.delete_group(&group).await?;
        tx.commit(caller.record(Event::deleted(&group))).await
    }

    pub async fn check_member(&self, caller: &Caller, group: GroupId, user: UserId) -> Result<()> {
        let account = caller.require(Action::CheckUserInGroup)?;
        let groups = self.store.db(account.id).await?.groups_of_user(account.id, user).await?;
        if groups.iter().any(|it| it.id == group) { Ok(()) } else { Err(no_member(group, user)) }
    }

    pub async fn add_member(&self, caller: &Caller, group: GroupId, user: UserId) -> Result<()> {
        let account = caller.require(Action::AddUserToGroup)?;
        let lock =
            async |tx: &mut Tx| Ok((tx.keep_user(account.id, user).await?, tx.lock_group(account.id, group).await?));
        let (mut tx, (user, group)) = self.store.begin_with(account.id, lock).await?;
        self.require_to_hand_out_roles_of(caller, Grantee::Group(group.id)).await?;
        if caller.local_assumer().is_some_and(|assumer| assumer.user_id() == Some(user.id)) {
            return Err(keeps_lent_roles());
        }
        if tx.add_member(&group, user.id).await? {
            tx.commit(caller.record(group.joining_event(&user))).await?;
        }
        Ok(())
    }

    pub async fn remove_member(&self, caller: &Caller, group: GroupId, user: UserId) -> Result<()> {
        let account = caller.require(Action::RemoveUserFromGroup)?;
        let (mut tx, group) = self.store.lock_group(account.id, group).await?;
        let user = self.store.user(account.id, user).await?;
        if user.is_owner {
            group.check_not_admin("lose the account's owner")?;
        }
        self.require_to_hand_out_roles_of(caller, Grantee::Group(group.id)).await?;
        if !tx.remove_member(&group, user.id).await? {
            return Err(no_member(group.id, user.id));
        }
        tx.commit(caller.record(group.leaving_event(&user))).await
    }
}

fn no_member(group: GroupId, user: UserId) -> Error {
    Error::new(Code::NotFound, format!("Could not find user {user} in group {group}."))
}
