use std::collections::{HashMap, HashSet};

use crate::{
    model::{
        access::{
            actions::Action,
            explanation::{AssessedRole, Assessment},
            policy::{Facts, Verdict},
            principal::Credential,
        },
        accounts::address_lists::Channel,
        error::Result,
        ids::{ProjectId, RoleId, UserId},
    },
    service::{Caller, Iam},
};

impl Iam {
    /// What a request of `user` would be allowed now, with a token for `project` or the account.
    ///
    /// It shows the user's groups, grants and policies, so the caller must be able to read each of those.
    pub async fn assess(
        &self,
        caller: &Caller,
        user: UserId,
        project: Option<ProjectId>,
        has_second_factor: bool,
    ) -> Result<Assessment> {
        caller.require(Action::ListRoleAssignments)?;
        let account = caller.require(Action::GetRole)?.id;
        let groups: HashSet<_> = self.groups_of_user(caller, user).await?.iter().map(|group| group.id).collect();
        let user = self.user(caller, user).await?;
        let project = match project {
            Some(id) => Some(self.project_with_status(caller, id).await?),
            None => None,
        };
        let identity = self.store.identity(account, user.id).await?;
        let held = identity.permissions.roles.all().chunk_by(|a, b| a.id == b.id);

        let mut db = self.store.db(account).await?;
        let mut grants: HashMap<RoleId, Vec<_>> = HashMap::new();
        let assignments = db.assignments(&self.node.roles, account).await?;
        for assignment in
            assignments.into_iter().filter(|it| it.grant.grantee.group().is_some_and(|id| groups.contains(&id)))
        {
            grants.entry(assignment.grant.role_id).or_default().push(assignment);
        }
        let ids: Vec<_> = held.clone().map(|role| role[0].id).collect();
        let named = db.roles_with_ids(&self.node.roles, account, &ids).await?;
        let mut names: HashMap<_, _> = named.into_iter().map(|role| (role.id, role.display_name.to_string())).collect();
        drop(db);

        let mfa_at = has_second_factor.then(|| caller.now());
        let credential = Credential::Password { mfa_at, channel: Channel::Api };
        let project_name = project.as_ref().map(|project| project.name.as_str());
        let facts = Facts { project_name, ..identity.facts(&credential, caller.now()) };
        let (mut verdict, mut roles) = (Verdict::default(), Vec::new());
        let _turn = self.long_evaluations.take(account).await?;
        for part in identity.permissions.verdicts(&facts) {
            verdict = verdict.union(part);
            tokio::task::yield_now().await;
        }
        for (role, id) in held.zip(ids) {
            // It may have been revoked and deleted since the identity was read.
            let name = names.remove(&id).unwrap_or_else(|| role[0].name.to_string());
            roles.extend(AssessedRole::new(role, name, grants.remove(&id).unwrap_or_default(), &facts));
            tokio::task::yield_now().await;
        }
        Ok(Assessment { user, permissions: identity.permissions.clone(), project, has_second_factor, verdict, roles })
    }
}
