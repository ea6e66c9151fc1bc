//! An account of a seed, and the order in which its parts are applied.

use super::{Pass, access::Grantable};
use crate::{
    model::{
        access::{grants::Grantee, groups::Group},
        accounts::{Account, AccountChange, AccountStatus, seed::AccountEntry},
        audit::{Audited, Event},
        error::{Code, Error, Result},
        ids::{AccountId, GroupId, UserId},
        users::{User, UserChange, fields::UserName},
    },
    service::accounts::{
        address_lists::change_address_list,
        found_account,
        security_policies::{change_login_policy, change_password_policy},
    },
};

impl Pass<'_> {
    /// All but its agencies, which may trust an account that comes later in the file.
    pub(super) async fn account<'e>(&mut self, entry: &'e AccountEntry) -> Result<Grantable<'e>> {
        let (mut account, new_owner) = match self.tx.account_named(entry.name.as_str()).await? {
            Some(stored) => (self.update_account(entry, stored.id).await?, None),
            None => self.create_account(entry).await.map(|(account, owner)| (account, Some(owner)))?,
        };
        let events = [
            change_password_policy(&mut self.tx, &mut account, &entry.password_policy).await?,
            change_login_policy(&mut self.tx, &mut account, &entry.login_policy, self.now).await?,
        ];
        self.record(&account, events.into_iter().flatten());
        for (channel, list) in &entry.address_lists {
            let event = change_address_list(&mut self.tx, &account, *channel, list).await?;
            self.record(&account, event);
        }

        let projects = self.projects(&account, &entry.projects).await?;
        let policies = self.policies(&account, &entry.policies).await?;
        let groups = self.groups(&account, &entry.groups).await?;
        let grantees = entry.groups.iter().filter_map(|declared| {
            let group = groups.get(&declared.name.key())?;
            Some((Grantee::Group(group.id), group.target(), &declared.grants[..]))
        });
        let grantable = Grantable { account: account.clone(), entry, policies, projects };
        self.grants(&grantable, grantees.collect()).await?;
        self.federation(&account, entry).await?;
        self.users(&account, &entry.users, &groups, new_owner).await.map(|()| grantable)
    }

    fn configured(&mut self, entry: &AccountEntry, account: &Account) -> Result<Account> {
        let change = AccountChange {
            name: None,
            user_quota: entry.user_quota.map(Some),
            external_type: entry.external_type.clone(),
        };
        let changed = account.changed(change).map_err(|error| Error { field: Some("external_type".into()), ..error });
        Ok(self.check(&entry.place, changed)?.unwrap_or_else(|| account.clone()))
    }

    async fn update_account(&mut self, entry: &AccountEntry, id: AccountId) -> Result<Account> {
        self.check_same_id(&entry.place, entry.id, id.0);
        let before = self.tx.lock_account(id).await?;
        if matches!(before.status, AccountStatus::BeingDeleted { .. }) {
            self.refuse(&entry.place, Error::invalid("name", "is that of an account that is being deleted"));
        }
        let after = self.configured(entry, &before)?;
        if after != before {
            self.tx.save_account(&after).await?;
            self.record(&after, [Event::updated(&before, &after)]);
        }
        Ok(after)
    }

    /// Also returns its owner.
    async fn create_account(&mut self, entry: &AccountEntry) -> Result<(Account, UserId)> {
        let is_taken = match entry.id {
            Some(id) => self.tx.account(id.into()).await?.is_some(),
            None => false,
        };
        let id = self.new_id(&entry.place, entry.id, is_taken, (AccountId::UNKNOWN, "account", entry.name.key()));
        let account =
            self.configured(entry, &Account { id: id.into(), ..Account::new(entry.name.clone(), self.now) })?;
        let owner = User { is_owner: true, ..self.first_owner(entry, &account).await? };

        let admins = Group::admin(account.id, self.now)?;
        let declared = entry.groups.iter().find(|group| group.name.key() == admins.name.key());
        let what = (account.id, "group", admins.name.key());
        let id = GroupId(self.new_id(&entry.place, declared.and_then(|group| group.id), false, what));
        let events = found_account(&mut self.tx, &account, &owner, &Group { id, ..admins }).await?;
        self.record(&account, events);
        Ok((account, owner.id))
    }

    /// If there is none, a blank one stands in, so that the rest of the account is checked.
    async fn first_owner(&mut self, entry: &AccountEntry, account: &Account) -> Result<User> {
        let Some(owner) = entry.users.iter().find(|user| user.is_owner == Some(true)) else {
            self.refuse(&entry.place, Error::new(Code::Missing, "a new account needs a user with owner = true"));
            let name = Some(UserName::stored("(the owner)".to_owned()));
            return User::new(account, &UserChange { name, ..UserChange::default() }, self.now);
        };
        let is_taken = !self.tx.user_ids_in_use(&Vec::from_iter(owner.id.map(UserId))).await?.is_empty();
        let password_policy = account.password_policy.changed(&entry.password_policy)?;
        let user = self.new_user(&Account { password_policy, ..account.clone() }, owner, is_taken)?;
        // If the entry disables the owner, that is refused with the other users' changes.
        Ok(User { enabled: true, ..user })
    }
}
