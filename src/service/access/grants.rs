use serde_json::Value;

use crate::{
    model::{
        access::{
            actions::Action,
            grants::{Assignment, Grant, HeldRole, Scope},
            roles::{Role, SECURITY_ADMINISTRATOR},
        },
        accounts::Account,
        audit::{Audited, Event},
        error::{Code, Error, Result},
        ids::{AccountId, GroupId, UserId},
    },
    service::{Caller, Iam},
    store::Db,
};

/// The cloud has an action for each scope.
fn require_in_scope(caller: &Caller, scope: Scope, actions: [Action; 3]) -> Result<&Account> {
    let [on_account, on_project, on_all_projects] = actions;
    let action = match scope {
        Scope::Account => on_account,
        Scope::Project(_) => on_project,
        Scope::AllProjects => on_all_projects,
    };
    if let Some(limit) = action.limited_by() {
        caller.require_not_denied(limit)?;
    }
    caller.require(action)
}

const LIST: [Action; 3] = [Action::ListRolesOnDomain, Action::ListRolesOnProject, Action::ListRolesOnAllProjects];
const CHECK: [Action; 3] = [Action::CheckRoleOnDomain, Action::CheckRoleOnProject, Action::CheckRoleOnAllProjects];
const GRANT: [Action; 3] = [Action::GrantRoleOnDomain, Action::GrantRoleOnProject, Action::GrantRoleOnAllProjects];
const REVOKE: [Action; 3] = [Action::RevokeRoleOnDomain, Action::RevokeRoleOnProject, Action::RevokeRoleOnAllProjects];

impl Iam {
    /// The roles granted to a group on exactly `scope`.
    pub async fn granted_roles(&self, caller: &Caller, group: GroupId, scope: Scope) -> Result<Vec<Role>> {
        let account = require_in_scope(caller, scope, LIST)?;
        let mut db = self.store.db().await?;
        db.group(account.id, group).await?;
        check_exists(&mut db, account.id, scope).await?;
        let mut roles = Vec::new();
        for held in db.roles_of_group(account.id, group).await?.iter().filter(|held| held.scope == scope) {
            roles.push(db.role(account.id, held.id).await?);
        }
        roles.sort_by_key(|role| role.id);
        Ok(roles)
    }

    pub async fn check_grant(&self, caller: &Caller, grant: Grant) -> Result<()> {
        let account = require_in_scope(caller, grant.scope, CHECK)?;
        let roles = self.store.db().await?.roles_of_group(account.id, grant.group_id).await?;
        let is_there = roles.iter().any(|held| held.id == grant.role_id && held.scope == grant.scope);
        if is_there { Ok(()) } else { Err(no_grant(grant)) }
    }

    pub async fn grant(&self, caller: &Caller, grant: Grant) -> Result<()> {
        let account = require_in_scope(caller, grant.scope, GRANT)?;
        let mut tx = self.store.begin().await?;
        let group = tx.lock_group(account.id, grant.group_id).await?;
        let role = role_to_hand_out(&mut tx, caller, grant).await?;
        if tx.insert_grant(account.id, grant).await? {
            let event = Event::new("grant", group.target()).with_changes(&Value::Null, &role.audit_fields());
            tx.commit(caller.record(event)).await?;
        }
        Ok(())
    }

    pub async fn revoke(&self, caller: &Caller, grant: Grant) -> Result<()> {
        let account = require_in_scope(caller, grant.scope, REVOKE)?;
        let mut tx = self.store.begin().await?;
        let group = tx.lock_group(account.id, grant.group_id).await?;
        if (grant.role_id, grant.scope) == (SECURITY_ADMINISTRATOR, Scope::Account) {
            group.check_not_admin("lose Security Administrator")?;
        }
        let role = role_to_hand_out(&mut tx, caller, grant).await?;
        if !tx.delete_grant(account.id, grant).await? {
            return Err(no_grant(grant));
        }
        let event = Event::new("revoke", group.target()).with_changes(&role.audit_fields(), &Value::Null);
        tx.commit(caller.record(event)).await
    }

    /// The account's grants, or those that reach one user.
    pub async fn assignments(&self, caller: &Caller, user: Option<UserId>) -> Result<Vec<Assignment>> {
        let account = caller.require(Action::ListRoleAssignments)?;
        let mut db = self.store.db().await?;
        let mut assignments = db.assignments(account.id).await?;
        if let Some(user) = user {
            let groups = db.groups_of_user(account.id, user).await?;
            assignments.retain(|assignment| groups.iter().any(|group| group.id == assignment.grant.group_id));
        }
        Ok(assignments)
    }
}

async fn role_to_hand_out(db: &mut Db, caller: &Caller, grant: Grant) -> Result<HeldRole> {
    let account = caller.account().id;
    check_exists(db, account, grant.scope).await?;
    let role = HeldRole::new(&db.role(account, grant.role_id).await?, grant.scope);
    caller.require_to_hand_out(std::slice::from_ref(&role))?;
    Ok(role)
}

async fn check_exists(db: &mut Db, account: AccountId, scope: Scope) -> Result<()> {
    match scope.project() {
        Some(id) if db.project(account, id).await?.is_none() => Err(id.not_found()),
        _ => Ok(()),
    }
}

fn no_grant(grant: Grant) -> Error {
    Error::new(
        Code::NotFound,
        format!("Could not find a grant of role {} to group {} there.", grant.role_id, grant.group_id),
    )
}
