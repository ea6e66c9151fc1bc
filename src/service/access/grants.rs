use std::collections::HashSet;

use serde_json::Value;

use crate::{
    model::{
        access::{
            actions::Action::{self, *},
            agencies::Agency,
            grants::{Assignment, Grant, Grantee, HeldRole, Scope},
            roles::{Role, SECURITY_ADMINISTRATOR},
        },
        accounts::{Account, limits::Limited},
        audit::{Audited, Event, Target},
        error::{Code, Error, Result},
        ids::{AccountId, UserId},
    },
    service::{Caller, Iam},
    store::{Db, Tx},
};

/// The cloud has an action for each scope, for a group and for an agency.
type Actions = [[Action; 3]; 2];

const LIST: Actions = [
    [ListRolesOnDomain, ListRolesOnProject, ListRolesOnAllProjects],
    [ListAgencyRolesOnDomain, ListAgencyRolesOnProject, ListAgencyRolesOnAllProjects],
];
const CHECK: Actions = [
    [CheckRoleOnDomain, CheckRoleOnProject, CheckRoleOnAllProjects],
    [CheckAgencyRoleOnDomain, CheckAgencyRoleOnProject, CheckAgencyRoleOnAllProjects],
];
const GRANT: Actions = [
    [GrantRoleOnDomain, GrantRoleOnProject, GrantRoleOnAllProjects],
    [GrantAgencyRoleOnDomain, GrantAgencyRoleOnProject, GrantAgencyRoleOnAllProjects],
];
const REVOKE: Actions = [
    [RevokeRoleOnDomain, RevokeRoleOnProject, RevokeRoleOnAllProjects],
    [RevokeAgencyRoleOnDomain, RevokeAgencyRoleOnProject, RevokeAgencyRoleOnAllProjects],
];

fn require_in_scope(caller: &Caller, grantee: Grantee, scope: Scope, actions: Actions) -> Result<&Account> {
    let [for_group, for_agency] = actions;
    let [on_account, on_project, on_all_projects] = if grantee.group().is_some() { for_group } else { for_agency };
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

impl Iam {
    /// The roles that are granted on exactly `scope`.
    pub async fn granted_roles(&self, caller: &Caller, grantee: Grantee, scope: Scope) -> Result<Vec<Role>> {
        let account = require_in_scope(caller, grantee, scope, LIST)?;
        let mut db = self.store.db(account.id).await?;
        match grantee {
            Grantee::Group(id) => drop(db.group(account.id, id).await?),
            Grantee::Agency(id) => drop(db.agency(account.id, id).await?),
        }
        check_exists(&mut db, account.id, scope).await?;
        let ids = db.roles_granted(account.id, grantee, scope).await?;
        db.roles_with_ids(&self.node.roles, account.id, &ids).await
    }

    pub async fn check_grant(&self, caller: &Caller, grant: Grant) -> Result<()> {
        let account = require_in_scope(caller, grant.grantee, grant.scope, CHECK)?;
        let roles = self.store.db(account.id).await?.roles_granted(account.id, grant.grantee, grant.scope).await?;
        if roles.contains(&grant.role_id) { Ok(()) } else { Err(no_grant(grant)) }
    }

    pub async fn grant(&self, caller: &Caller, grant: Grant) -> Result<()> {
        let account = require_in_scope(caller, grant.grantee, grant.scope, GRANT)?;
        let (mut tx, target) = self.lock_grantee(account.id, grant.grantee).await?;
        let role = self.role_to_hand_out(&mut tx, caller, grant).await?;
        if let Some((assumer, group)) = caller.local_assumer().zip(grant.grantee.group()) {
            // A virtual user can be in any group at their next login.
            let user = assumer.user_id().ok_or_else(keeps_lent_roles)?;
            if tx.groups_of_user(account.id, user).await?.iter().any(|it| it.id == group) {
                return Err(keeps_lent_roles());
            }
        }
        if let Some(event) = add_grant(&mut tx, account.id, (grant.grantee, target), &role).await? {
            self.check_limit(&mut tx, account.id, Limited::Grants).await?;
            tx.commit(caller.record(event)).await?;
        }
        Ok(())
    }

    pub async fn revoke(&self, caller: &Caller, grant: Grant) -> Result<()> {
        let account = require_in_scope(caller, grant.grantee, grant.scope, REVOKE)?;
        let (mut tx, target) = self.lock_grantee(account.id, grant.grantee).await?;
        if let Grant { grantee: Grantee::Group(id), role_id: SECURITY_ADMINISTRATOR, scope: Scope::Account } = grant {
            tx.group(account.id, id).await?.check_not_admin("lose Security Administrator")?;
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
        tx.commit(caller.record(Event::new("revoke", target).with_changes(&role.audit_fields(), &Value::Null))).await
    }

    /// The account's grants, or those that reach one user.
    pub async fn assignments(&self, caller: &Caller, user: Option<UserId>) -> Result<Vec<Assignment>> {
        let account = caller.require(Action::ListRoleAssignments)?;
        let mut db = self.store.db(account.id).await?;
        let mut assignments = db.assignments(&self.node.roles, account.id).await?;
        if let Some(user) = user {
            let groups: HashSet<_> = db.groups_of_user(account.id, user).await?.iter().map(|group| group.id).collect();
            assignments.retain(|assignment| assignment.grant.grantee.group().is_some_and(|id| groups.contains(&id)));
        }
        Ok(assignments)
    }

    async fn lock_grantee(&self, account: AccountId, grantee: Grantee) -> Result<(Tx<'_>, Target)> {
        match grantee {
            Grantee::Group(id) => self.store.lock_group(account, id).await.map(|(tx, it)| (tx, it.target())),
            Grantee::Agency(id) => self.store.lock_agency(account, id).await.map(|(tx, it)| (tx, it.target())),
        }
    }

    /// The grantee is locked, so its grants stay as they are read.
    pub(in crate::service) async fn require_to_hand_out_roles_of(
        &self,
        caller: &Caller,
        grantee: Grantee,
    ) -> Result<()> {
        if caller.authority.is_security_administrator() {
            return Ok(());
        }
        caller.authority.require_to_hand_out(&self.store.roles_of(caller.account().id, grantee).await?)
    }

    async fn role_to_hand_out(&self, db: &mut Db, caller: &Caller, grant: Grant) -> Result<HeldRole> {
        let account = caller.account().id;
        check_exists(db, account, grant.scope).await?;
        let role = HeldRole::new(&db.role(&self.node.roles, account, grant.role_id).await?, grant.scope);
        caller.authority.require_to_hand_out(std::slice::from_ref(&role))?;
        Ok(role)
    }
}

/// `None` if the grantee had it already.
pub(in crate::service) async fn add_grant(
    tx: &mut Tx<'_>,
    account: AccountId,
    (grantee, target): (Grantee, Target),
    role: &HeldRole,
) -> Result<Option<Event>> {
    if grantee.agency().is_some() {
        Agency::check_may_hold(role)?;
    }
    let is_new = tx.insert_grant(account, Grant { grantee, role_id: role.id, scope: role.scope }).await?;
    Ok(is_new.then(|| Event::new("grant", target).with_changes(&Value::Null, &role.audit_fields())))
}

async fn check_exists(db: &mut Db, account: AccountId, scope: Scope) -> Result<()> {
    match scope.project() {
        Some(id) if db.project(account, id).await?.is_none() => Err(id.not_found()),
        _ => Ok(()),
    }
}

pub(super) fn keeps_lent_roles() -> Error {
    Error::forbidden("an agency cannot give its roles to whoever has assumed it")
}

fn no_grant(grant: Grant) -> Error {
    Error::new(Code::NotFound, format!("Could not find a grant of role {} to {} there.", grant.role_id, grant.grantee))
}
