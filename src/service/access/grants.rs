use std::collections::HashSet;

use serde_json::Value;

use crate::{
    model::{
        access::{
            actions::Action,
            grants::{Assignment, Grant, HeldRole, Scope},
            groups::Group,
            roles::{Role, SECURITY_ADMINISTRATOR},
        },
        accounts::{Account, limits::Limited},
        audit::{Audited, Event},
        error::{Code, Error, Result},
        ids::{AccountId, GroupId, UserId},
    },
    service::{Caller, Iam},
    store::{Db, Tx},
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
        let mut db = self.store.db(account.id).await?;
        db.group(account.id, group).await?;
        check_exists(&mut db, account.id, scope).await?;
        let ids = db.roles_granted(account.id, group, scope).await?;
        db.roles_with_ids(&self.node.roles, account.id, &ids).await
    }

    pub async fn check_grant(&self, caller: &Caller, grant: Grant) -> Result<()> {
        let account = require_in_scope(caller, grant.scope, CHECK)?;
        let roles = self.store.db(account.id).await?.roles_granted(account.id, grant.group_id, grant.scope).await?;
        if roles.contains(&grant.role_id) { Ok(()) } else { Err(no_grant(grant)) }
    }

    pub async fn grant(&self, caller: &Caller, grant: Grant) -> Result<()> {
        let account = require_in_scope(caller, grant.scope, GRANT)?;
        let (mut tx, group) = self.store.lock_group(account.id, grant.group_id).await?;
        let role = self.role_to_hand_out(&mut tx, caller, grant).await?;
        if let Some(event) = add_grant(&mut tx, &group, &role).await? {
            self.check_limit(&mut tx, account.id, Limited::Grants).await?;
            tx.commit(caller.record(event)).await?;
        }
        Ok(())
    }

    pub async fn revoke(&self, caller: &Caller, grant: Grant) -> Result<()> {
        let account = require_in_scope(caller, grant.scope, REVOKE)?;
        let (mut tx, group) = self.store.lock_group(account.id, grant.group_id).await?;
        if (grant.role_id, grant.scope) == (SECURITY_ADMINISTRATOR, Scope::Account) {
            group.check_not_admin("lose Security Administrator")?;
        }
        let role = match self.node.roles.placeholder(grant.role_id) {
            // It gives nothing, but may have denied something, and will again if it is declared again.
            Some(role) => {
                caller.require_security_administrator("revoke a role that is no longer declared")?;
                HeldRole::new(&role, grant.scope)
            }
            None => self.role_to_hand_out(&mut tx, caller, grant).await?,
        };
        if !tx.delete_grant(account.id, grant).await? {
            return Err(no_grant(grant));
        }
        let event = Event::new("revoke", group.target()).with_changes(&role.audit_fields(), &Value::Null);
        tx.commit(caller.record(event)).await
    }

    /// The account's grants, or those that reach one user.
    pub async fn assignments(&self, caller: &Caller, user: Option<UserId>) -> Result<Vec<Assignment>> {
        let account = caller.require(Action::ListRoleAssignments)?;
        let mut db = self.store.db(account.id).await?;
        let mut assignments = db.assignments(&self.node.roles, account.id).await?;
        if let Some(user) = user {
            let groups: HashSet<_> = db.groups_of_user(account.id, user).await?.iter().map(|group| group.id).collect();
            assignments.retain(|assignment| groups.contains(&assignment.grant.group_id));
        }
        Ok(assignments)
    }

    async fn role_to_hand_out(&self, db: &mut Db, caller: &Caller, grant: Grant) -> Result<HeldRole> {
        let account = caller.account().id;
        check_exists(db, account, grant.scope).await?;
        let role = HeldRole::new(&db.role(&self.node.roles, account, grant.role_id).await?, grant.scope);
        caller.authority.require_to_hand_out(std::slice::from_ref(&role))?;
        Ok(role)
    }
}

/// `None` if the group had it already.
pub(in crate::service) async fn add_grant(tx: &mut Tx<'_>, group: &Group, role: &HeldRole) -> Result<Option<Event>> {
    let grant = Grant { group_id: group.id, role_id: role.id, scope: role.scope };
    let is_new = tx.insert_grant(group.account_id, grant).await?;
    Ok(is_new.then(|| Event::new("grant", group.target()).with_changes(&Value::Null, &role.audit_fields())))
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
