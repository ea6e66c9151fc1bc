//! Keeps each account, with its policies read, while its access version stays the same.
//!
//! Any change to an account renews that version, and the statement that checks a credential reads it.

use std::{cell::RefCell, collections::HashMap, sync::Arc};

use uuid::Uuid;

use crate::{
    model::{access::identity::AccessVersion, accounts::Account, error::Result, ids::AccountId},
    store::Store,
};

/// For each worker. An account takes less than 2 KiB.
const MOST_ACCOUNTS: usize = 2048;

#[derive(Clone)]
pub struct KeptAccount {
    /// The access version that was read with it.
    pub(super) version: Option<Uuid>,
    pub(super) account: Arc<Account>,
}

#[derive(Default)]
pub struct AccountCache(RefCell<HashMap<AccountId, KeptAccount>>);

impl AccountCache {
    fn get(&self, version: AccessVersion) -> Option<Arc<Account>> {
        let accounts = self.0.borrow();
        accounts.get(&version.account).filter(|kept| kept.version == Some(version.number)).map(|it| it.account.clone())
    }

    fn keep(&self, kept: KeptAccount) {
        let mut accounts = self.0.borrow_mut();
        // The map's order is random, and so is the choice.
        if let Some(unlucky) = accounts.keys().next().copied().filter(|_| accounts.len() >= MOST_ACCOUNTS) {
            accounts.remove(&unlucky);
        }
        accounts.insert(kept.account.id, kept);
    }
}

impl Store {
    /// The account as of `version`, or newer. `None` if it is suspended or gone.
    pub(in crate::store) async fn active_account(&self, version: AccessVersion) -> Result<Option<Arc<Account>>> {
        if let Some(account) = self.account_cache.get(version) {
            return Ok(Some(account));
        }
        let Some(kept) = Box::pin(self.active_accounts.run(version.account)).await? else { return Ok(None) };
        self.account_cache.keep(kept.clone());
        Ok(Some(kept.account))
    }
}
