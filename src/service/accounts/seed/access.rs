//! A seed's projects, policies, groups and grants. Each step returns all that the account then has, by the key of its
//! name. An entry with a fault is there as `None`, so that what refers to it is no second fault.

use std::collections::HashMap;

use super::Pass;
use crate::{
    model::{
        access::{
            grants::{Grantee, HeldRole, Scope},
            groups::{Group, Naming},
            projects::{Project, ProjectChange},
            roles::{DisplayMode, Role, RoleChange},
        },
        accounts::{
            Account,
            limits::Limited,
            seed::{AccountEntry, GrantEntry, GroupEntry, Place, PolicyEntry, ProjectEntry},
        },
        audit::{Event, Target},
        error::{Error, Result},
        ids::RoleId,
        text::fold,
    },
    service::access::grants::add_grant,
};

pub type ByName<T> = HashMap<String, Option<T>>;

/// What the grants of an account's entry can refer to.
pub struct Grantable<'a> {
    pub account: Account,
    pub entry: &'a AccountEntry,
    pub policies: ByName<Role>,
    pub projects: ByName<Project>,
}

impl Pass<'_> {
    /// `last` is the last entry that added to `things`, if any did.
    pub(super) async fn check_limit(&mut self, account: &Account, things: Limited, last: Option<&Place>) -> Result<()> {
        let Some(place) = last else { return Ok(()) };
        let outcome = self.iam.check_limit(&mut self.tx, account.id, things).await;
        self.check(place, outcome).map(drop)
    }

    pub(super) async fn projects(&mut self, account: &Account, entries: &[ProjectEntry]) -> Result<ByName<Project>> {
        let mut stored = self.tx.projects(account.id).await?;
        for region in &self.iam.node.catalog.regions {
            if stored.iter().all(|project| project.name.key() != region.key()) {
                let entry = entries.iter().find(|entry| entry.name.key() == region.key());
                let project = Project::of_region(account.id, region.clone());
                stored.push(self.create_project(account, entry, project, &stored).await?);
            }
        }
        let (mut faulty, mut last) = (Vec::new(), None);
        for entry in entries {
            let ProjectEntry { place, name, description, tags, .. } = entry;
            let change =
                ProjectChange { name: Some(name.clone()), description: description.clone(), tags: tags.clone() };
            if let Some(id) = stored.iter().find(|project| project.name.key() == name.key()).map(|project| project.id) {
                self.check_same_id(place, entry.id, id.0);
                let before = self.tx.lock_project(account.id, id).await?;
                if let Some(after) = self.check(place, before.changed(change))?.filter(|after| *after != before) {
                    self.tx.save_project(&after).await?;
                    self.record(account, [Event::updated(&before, &after)]);
                }
            } else if let Some(project) = self.check(place, Project::new(change, &stored))? {
                stored.push(self.create_project(account, Some(entry), project, &stored).await?);
                last = Some(place);
            } else {
                faulty.push((name.key(), None));
            }
        }
        self.check_limit(account, Limited::Projects, last).await?;
        Ok(stored.into_iter().map(|project| (project.name.key(), Some(project))).chain(faulty).collect())
    }

    async fn create_project(
        &mut self,
        account: &Account,
        entry: Option<&ProjectEntry>,
        mut project: Project,
        stored: &[Project],
    ) -> Result<Project> {
        let what = (account.id, "project", project.name.key());
        project.id.0 = match entry {
            Some(ProjectEntry { place, id, .. }) => {
                self.new_id(place, *id, stored.iter().any(|other| Some(other.id.0) == *id), what)
            }
            None => self.chosen_id(what),
        };
        self.tx.save_project(&project).await?;
        self.record(account, [Event::created(&project)]);
        Ok(project)
    }

    pub(super) async fn policies(&mut self, account: &Account, entries: &[PolicyEntry]) -> Result<ByName<Role>> {
        let stored = self.tx.custom_roles(account.id).await?.into_iter();
        let mut roles: ByName<_> = stored.map(|role| (role.display_name.key(), Some(role))).collect();
        let mut last = None;
        for PolicyEntry { place, name, id, display_mode, description, document } in entries {
            let mut change = RoleChange {
                display_name: Some(name.clone()),
                display_mode: *display_mode,
                description: description.clone(),
                description_cn: None,
                policy: document.clone(),
            };
            if let Some(Some(stored)) = roles.get(&name.key()) {
                self.check_same_id(place, *id, stored.id.0);
                let before = self.tx.lock_custom_role(account.id, stored.id).await?;
                let after = before.changed(change, self.now);
                if after != before {
                    self.tx.save_role(account.id, &after, self.now).await?;
                    self.record(account, [Event::updated(&before, &after)]);
                }
            } else if document.is_some() {
                let is_taken = id
                    .map(RoleId)
                    .is_some_and(|id| id.is_system() || roles.values().flatten().any(|role| role.id == id));
                let id = self.new_id(place, *id, is_taken, (account.id, "role", name.key())).into();
                change.display_mode.get_or_insert(DisplayMode::Account);
                let number = self.tx.next_role_number(account.id).await?;
                let role = Role { id, ..Role::new(account.id, number, change, self.now)? };
                self.tx.save_role(account.id, &role, self.now).await?;
                self.record(account, [Event::created(&role)]);
                roles.insert(name.key(), Some(role));
                last = Some(place);
            } else {
                roles.insert(name.key(), None);
            }
        }
        self.check_limit(account, Limited::Policies, last).await?;
        Ok(roles)
    }

    pub(super) async fn groups(&mut self, account: &Account, entries: &[GroupEntry]) -> Result<HashMap<String, Group>> {
        let stored = self.tx.groups(account.id).await?.into_iter();
        let mut groups: HashMap<_, _> = stored.map(|group| (group.name.key(), group)).collect();
        let mut last = None;
        for GroupEntry { place, name, id, description, .. } in entries {
            let change = Naming { name: Some(name.clone()), description: description.clone() };
            let group = if let Some(stored) = groups.get(&name.key()) {
                self.check_same_id(place, *id, stored.id.0);
                let before = self.tx.lock_group(account.id, stored.id).await?;
                let Some(after) = self.check(place, before.changed(change))?.filter(|after| *after != before) else {
                    continue;
                };
                self.record(account, [Event::updated(&before, &after)]);
                after
            } else {
                let is_taken = id.is_some_and(|id| groups.values().any(|group| group.id.0 == id));
                let id = self.new_id(place, *id, is_taken, (account.id, "group", name.key())).into();
                let group = Group { id, ..Group::new(account.id, change, self.now)? };
                self.record(account, [Event::created(&group)]);
                last = Some(place);
                group
            };
            self.tx.save_group(&group).await?;
            groups.insert(name.key(), group);
        }
        self.check_limit(account, Limited::Groups, last).await?;
        Ok(groups)
    }

    /// Gives each grantee the grants beside it.
    pub(super) async fn grants(
        &mut self,
        Grantable { account, entry, policies, projects }: &Grantable<'_>,
        grantees: Vec<(Grantee, Target, &[GrantEntry])>,
    ) -> Result<()> {
        let mut last = None;
        for (grantee, target, wanted) in grantees {
            for grant in wanted {
                let role = find_role(&grant.role, entry, policies, self.iam.node.roles.all());
                let role = self.check(&grant.place, role)?.flatten();
                let scope = self.check(&grant.place, find_scope(grant, projects))?.flatten();
                let Some((role, scope)) = role.zip(scope) else { continue };
                let added =
                    add_grant(&mut self.tx, account.id, (grantee, target.clone()), &HeldRole::new(role, scope)).await;
                if let Some(event) = self.check(&grant.place, added)?.flatten() {
                    self.record(account, [event]);
                    last = Some(&grant.place);
                }
            }
        }
        self.check_limit(account, Limited::Grants, last).await
    }
}

/// A policy that the file does not declare comes last. Otherwise a user who may create policies could have theirs
/// granted at the next start, by naming it after a system role.
fn find_role<'r>(
    name: &str,
    entry: &AccountEntry,
    policies: &'r ByName<Role>,
    system: &'r [Role],
) -> Result<Option<&'r Role>> {
    let key = fold(name);
    if entry.policies.iter().all(|policy| policy.name.key() != key) {
        if let Some(role) = system.iter().find(|role| fold(&role.name) == key) {
            return Ok(Some(role));
        }
        match system.iter().filter(|role| role.display_name.key() == key).collect::<Vec<_>>()[..] {
            [] => {}
            [role] => return Ok(Some(role)),
            [role, ..] => {
                let complaint = format!("{name:?} is the display name of several; give a name, such as {}", role.name);
                return Err(Error::invalid("role", complaint));
            }
        }
    }
    let missing = || Error::invalid("role", format!("{name:?} is neither a policy of the account nor a system role"));
    policies.get(&key).map(Option::as_ref).ok_or_else(missing)
}

fn find_scope(grant: &GrantEntry, projects: &ByName<Project>) -> Result<Option<Scope>> {
    let Some(name) = &grant.project else {
        return Ok(Some(if grant.all_projects { Scope::AllProjects } else { Scope::Account }));
    };
    let missing = || Error::invalid("project", format!("{name:?} is neither in the file nor in the account"));
    Ok(projects.get(&fold(name)).ok_or_else(missing)?.as_ref().map(|project| Scope::Project(project.id)))
}
