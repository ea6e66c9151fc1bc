//! Accounts are made and configured by the operator, who needs no credential.

mod address_lists;
mod lifecycle;
mod protection;
pub mod security_policies;
mod seed;

use secrecy::SecretString;

use super::{Caller, Iam};
use crate::{
    crypto::random,
    model::{
        access::{
            actions::Action,
            grants::{Grant, Grantee, Scope},
            groups::Group,
            projects::Project,
            roles::SECURITY_ADMINISTRATOR,
        },
        accounts::{Account, limits::Limited},
        audit::{Actor, Event, Origin},
        error::{Code, Error, Result},
        federation::providers::MOST_PROVIDERS,
        ids::AccountId,
        text::Label,
        users::{User, UserChange, fields::UserName},
    },
    store::Tx,
};

pub struct NewAccount {
    pub account: Account,
    pub owner: User,
    /// The owner's password, if none was given.
    pub generated_password: Option<SecretString>,
}

/// What an account has a number of.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Resource {
    Users,
    Groups,
    Policies,
    Providers,
    Agencies,
}

impl Iam {
    pub async fn accounts(&self) -> Result<Vec<Account>> {
        self.store.quick_db().await?.accounts().await
    }

    /// `None` unless there is exactly one account.
    pub async fn sole_account_name(&self) -> Result<Option<String>> {
        self.store.quick_db().await?.sole_account_name().await
    }

    /// The operator at work in an account, which need not be named while there is only one.
    pub async fn operator(&self, account: Option<&str>) -> Result<Caller> {
        let account = match account {
            Some(name) => self
                .store
                .quick_db()
                .await?
                .account_named(name)
                .await?
                .ok_or_else(|| Error::not_found("account", name))?,
            None => match <[Account; 1]>::try_from(self.accounts().await?) {
                Ok([only]) => only,
                Err(all) if all.is_empty() => {
                    return Err(Error::new(
                        Code::NotFound,
                        "there is no account yet; start iamd once, or create one. If there should be one, check database.url and data_dir",
                    ));
                }
                Err(_) => return Err(Error::new(Code::Missing, "there are several accounts; name one with --account")),
            },
        };
        Ok(Caller::operator(account, self.node.clock.now()))
    }

    /// Makes the first account from the settings, unless there is one.
    pub async fn bootstrap(&self) -> Result<Option<NewAccount>> {
        if self.store.quick_db().await?.has_accounts().await? {
            return Ok(None);
        }
        let settings = &self.node.settings.bootstrap;
        match self.set_up_account(Actor::System, &settings.account, &settings.user, settings.password.clone()).await {
            // Another node was first.
            Err(error) if error.code == Code::Conflict => Ok(None),
            created => created.map(Some),
        }
    }

    pub async fn create_account(&self, name: &str, owner: &str, password: Option<SecretString>) -> Result<NewAccount> {
        self.set_up_account(Actor::Operator, name, owner, password).await
    }

    async fn set_up_account(
        &self,
        actor: Actor,
        name: &str,
        owner: &str,
        given: Option<SecretString>,
    ) -> Result<NewAccount> {
        let origin = Origin::local(self.node.clock.now());
        let account = Account::new(Label::parse("the account's name", name.to_owned())?, origin.now);
        let details = UserChange { name: Some(UserName::parse(owner.to_owned())?), ..UserChange::default() };
        let mut owner = User { is_owner: true, ..User::new(&account, &details, origin.now)? };
        let password = given.clone().unwrap_or_else(|| self.generate_password(&account));
        owner.set_first_password(self.hash_first_password(&account, &owner, &password.clone().into()).await?);
        let admins = Group::admin(account.id, origin.now)?;

        let mut tx = self.store.begin(account.id).await?;
        let mut events = found_account(&mut tx, &account, &owner, &admins).await?;
        events.extend(add_projects(&mut tx, account.id, &self.node.catalog.regions).await?);
        let records: Vec<_> = events.into_iter().map(|event| origin.record(account.id, actor.clone(), event)).collect();
        tx.commit_all(&records).await?;
        Ok(NewAccount { account, owner, generated_password: given.is_none().then_some(password) })
    }

    pub fn generate_password(&self, account: &Account) -> SecretString {
        random::password(account.password_policy.minimum_password_length)
    }

    /// Gives every account a project for each region that was added to the settings.
    pub async fn add_region_projects(&self) -> Result<()> {
        let (origin, regions) = (Origin::local(self.node.clock.now()), &self.node.catalog.regions);
        let lacking = self.store.quick_db().await?.accounts_lacking_projects(regions).await?;
        for account in lacking {
            let (mut tx, _) = self.store.lock_account(account).await?;
            let events = add_projects(&mut tx, account, regions).await?;
            let records: Vec<_> =
                events.into_iter().map(|event| origin.record(account, Actor::System, event)).collect();
            tx.commit_all(&records).await?;
        }
        Ok(())
    }

    /// How many of `resource` the account has, and may have.
    pub async fn usage(&self, caller: &Caller, id: AccountId, resource: Resource) -> Result<(i64, Option<i32>)> {
        let account = caller.require(Action::ListQuotas)?.check_is(id)?;
        let mut db = self.store.db(account.id).await?;
        Ok(match resource {
            Resource::Users => (db.count_users(account.id).await?, account.user_quota),
            Resource::Groups => (db.count(account.id, Limited::Groups).await?, None),
            Resource::Agencies => (db.count(account.id, Limited::Agencies).await?, None),
            Resource::Policies => (db.count(account.id, Limited::Policies).await?, None),
            Resource::Providers => (db.count_providers(account.id).await?, Some(MOST_PROVIDERS)),
        })
    }

    /// Refuses a change that has taken an account past a limit. Changes that are under way at the same time do not see
    /// each other, so they may pass it by their number.
    pub(in crate::service) async fn check_limit(
        &self,
        tx: &mut Tx<'_>,
        account: AccountId,
        things: Limited,
    ) -> Result<()> {
        things.check(tx.count(account, things).await?, self.node.settings.limits.of(things))
    }
}

/// What every account starts with, but for its regions' projects.
async fn found_account(tx: &mut Tx<'_>, account: &Account, owner: &User, admins: &Group) -> Result<Vec<Event>> {
    tx.insert_account(account).await?;
    tx.insert_users(&[owner]).await?;
    tx.save_group(admins).await?;
    tx.add_member(admins, owner.id).await?;
    let grant = Grant { grantee: Grantee::Group(admins.id), role_id: SECURITY_ADMINISTRATOR, scope: Scope::Account };
    tx.insert_grant(account.id, grant).await?;
    Ok(vec![Event::created(account), owner.creation_event(), Event::created(admins)])
}

async fn add_projects(tx: &mut Tx<'_>, account: AccountId, regions: &[Label]) -> Result<Vec<Event>> {
    let mut events = Vec::new();
    for region in regions {
        if tx.project_named(account, region.as_str()).await?.is_none() {
            let project = Project::of_region(account, region.clone());
            tx.save_project(&project).await?;
            events.push(Event::created(&project));
        }
    }
    Ok(events)
}
