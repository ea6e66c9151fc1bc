//! An account's address lists and suspended projects. They are too large to be read with each credential, so a worker
//! keeps them while their version, which is read with it, stays the same. An account with none has no version.

use std::{
    cell::{Cell, RefCell},
    collections::HashMap,
    rc::Rc,
    time::Duration,
};

use sqlx::query;
use uuid::Uuid;

use crate::{
    model::{
        access::{authority::Authority, principal::Principal},
        accounts::{
            Account,
            address_lists::{AddressList, Channel},
            address_ranges::AddressRanges,
            protect_policy::Restricted,
        },
        audit::Origin,
        error::{Error, Result},
        ids::{AccountId, ProjectId},
    },
    store::{Db, Shares, Store, Tx, from_json, to_json},
};

/// For each worker. Two full lists take 14 KiB.
const MOST_BYTES: usize = 4 << 20;

struct Restrictions {
    version: Option<Uuid>,
    api: Option<AddressRanges>,
    console: Option<AddressRanges>,
    /// In order.
    suspended_projects: Vec<Uuid>,
}

impl Restrictions {
    fn bytes(&self) -> usize {
        let lists: usize = self.api.iter().chain(&self.console).map(AddressRanges::bytes).sum();
        size_of::<Self>() + lists + size_of_val(&self.suspended_projects[..])
    }
}

pub struct RestrictionCache {
    accounts: RefCell<HashMap<AccountId, Rc<Restrictions>>>,
    bytes: Cell<usize>,
    /// One load at a time for an account, so that many requests at once read its lists only once.
    loads: Shares,
}

impl RestrictionCache {
    pub fn new(patience: Duration) -> Self {
        Self { accounts: RefCell::default(), bytes: Cell::new(0), loads: Shares::new(1, patience) }
    }

    fn get(&self, account: &Account) -> Option<Rc<Restrictions>> {
        self.accounts.borrow().get(&account.id).filter(|it| it.version == account.restrictions_version).cloned()
    }

    fn keep(&self, account: AccountId, restrictions: Rc<Restrictions>) {
        let mut accounts = self.accounts.borrow_mut();
        let mut bytes = self.bytes.get() + restrictions.bytes();
        bytes -= accounts.insert(account, restrictions).map_or(0, |replaced| replaced.bytes());
        if bytes > MOST_BYTES {
            // The map's order is random, and so is the choice.
            accounts.retain(|id, other| {
                let stays = *id == account || bytes <= MOST_BYTES / 8 * 7;
                bytes -= if stays { 0 } else { other.bytes() };
                stays
            });
        }
        self.bytes.set(bytes);
    }
}

impl Store {
    /// Refuses a client whom the account's list for `channel` does not allow.
    pub async fn check_address(&self, account: &Account, channel: Channel, origin: &Origin) -> Result<()> {
        let Some(restrictions) = self.restrictions_of(account).await? else { return Ok(()) };
        let ranges = match channel {
            Channel::Api => &restrictions.api,
            Channel::Console => &restrictions.console,
        };
        match ranges {
            Some(ranges) if !origin.address.is_some_and(|it| ranges.contain(it)) => {
                Err(channel.refusal(origin.address))
            }
            _ => Ok(()),
        }
    }

    /// The same for each list that applies to a principal.
    pub async fn check_address_of(&self, principal: &Principal, origin: &Origin) -> Result<()> {
        let Principal::Identified(identity, credential) = principal else { return Ok(()) };
        if let Some(agency) = identity.agency() {
            self.check_address(&agency.assumed_by.account, credential.channel(), origin).await?;
        }
        self.check_address(&identity.account, credential.channel(), origin).await
    }

    pub async fn is_project_suspended(&self, account: &Account, project: ProjectId) -> Result<bool> {
        let restrictions = self.restrictions_of(account).await?;
        Ok(restrictions.is_some_and(|it| it.suspended_projects.binary_search(&project.0).is_ok()))
    }

    pub async fn check_project_open(&self, account: &Account, project: ProjectId) -> Result<()> {
        if self.is_project_suspended(account, project).await? {
            return Err(Error::forbidden(format!("the project {project} is suspended")));
        }
        Ok(())
    }

    /// Asks all that a request was asked again, of its principal as they are now.
    pub(in crate::store) async fn check_restrictions_again(
        &self,
        current: &Principal,
        earlier: &Authority,
        origin: &Origin,
    ) -> Result<()> {
        self.check_address_of(current, origin).await?;
        let account = current.account();
        for operation in earlier.restricted_operations() {
            match operation {
                Restricted::SensitiveOperation => account.protect_policy.check_recent_code(current, origin.now)?,
                Restricted::Changing(data) => account.protect_policy.check_own_change(data, current.permissions())?,
                Restricted::Entering(project) => self.check_project_open(account, project).await?,
            }
        }
        Ok(())
    }

    /// Those of the account's version, or newer ones.
    async fn restrictions_of(&self, account: &Account) -> Result<Option<Rc<Restrictions>>> {
        if account.restrictions_version.is_none() {
            return Ok(None);
        }
        match self.restrictions.get(account) {
            Some(known) => Ok(Some(known)),
            None => Box::pin(self.load_restrictions(account)).await.map(Some),
        }
    }

    async fn load_restrictions(&self, account: &Account) -> Result<Rc<Restrictions>> {
        let _turn = self.restrictions.loads.take(account.id).await?;
        if let Some(known) = self.restrictions.get(account) {
            return Ok(known);
        }
        let select = query!(
            r#"SELECT restrictions_version, api_acl::text, console_acl::text,
                      ARRAY(SELECT id FROM projects WHERE account_id = $1 AND suspended_at IS NOT NULL ORDER BY id) AS "projects!"
               FROM accounts WHERE id = $1"#,
            account.id.0,
        );
        let row = self.quick_db().await?.optional(select).await?.ok_or_else(|| account.id.not_found())?;
        let ranges = |list: Option<String>| list.map(|list| from_json(&list).map(|it| AddressList::ranges(&it)));
        let restrictions = Rc::new(Restrictions {
            version: row.restrictions_version,
            api: ranges(row.api_acl).transpose()?,
            console: ranges(row.console_acl).transpose()?,
            suspended_projects: row.projects,
        });
        self.restrictions.keep(account.id, restrictions.clone());
        Ok(restrictions)
    }
}

impl Db {
    pub async fn address_list(&mut self, account: AccountId, channel: Channel) -> Result<AddressList> {
        let select = query!(
            "SELECT (CASE WHEN $2 THEN api_acl ELSE console_acl END)::text AS list FROM accounts WHERE id = $1",
            account.0,
            channel == Channel::Api,
        );
        let row = self.optional(select).await?.ok_or_else(|| account.not_found())?;
        row.list.map_or_else(|| Ok(AddressList::default()), |list| from_json(&list))
    }
}

impl Tx<'_> {
    /// A trigger renews the version.
    pub async fn save_address_list(&mut self, account: AccountId, channel: Channel, list: &AddressList) -> Result<()> {
        let list = (*list != AddressList::default()).then(|| to_json(list)).transpose()?;
        let update = match channel {
            Channel::Api => query!("UPDATE accounts SET api_acl = $2::text::json WHERE id = $1", account.0, list),
            Channel::Console => {
                query!("UPDATE accounts SET console_acl = $2::text::json WHERE id = $1", account.0, list)
            }
        };
        self.execute(update).await.map(drop)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_cache_stays_within_its_bound_and_keeps_the_newest() {
        let cache = RestrictionCache::new(Duration::ZERO);
        for account in std::iter::repeat_with(AccountId::generate).take(200).flat_map(|id| [id, id]) {
            let suspended_projects = vec![Uuid::nil(); 5000];
            cache.keep(account, Rc::new(Restrictions { version: None, api: None, console: None, suspended_projects }));

            let accounts = cache.accounts.borrow();
            assert!(accounts.contains_key(&account) && cache.bytes.get() <= MOST_BYTES);
            assert_eq!(cache.bytes.get(), accounts.values().map(|it| it.bytes()).sum::<usize>());
        }
    }
}
