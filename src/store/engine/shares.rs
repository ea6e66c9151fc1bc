//! Gives each account a share of something scarce, so that none can take all of it.

use std::{
    cell::RefCell,
    collections::HashMap,
    sync::{Arc, Weak},
    time::Duration,
};

use tokio::sync::{OwnedSemaphorePermit, Semaphore};

use crate::model::{
    error::{Error, Result},
    ids::AccountId,
};

pub struct Shares {
    each: usize,
    patience: Duration,
    /// A semaphore lives while a request holds it or waits for it.
    accounts: RefCell<HashMap<AccountId, Weak<Semaphore>>>,
}

impl Shares {
    pub fn new(each: usize, patience: Duration) -> Self {
        Self { each, patience, accounts: RefCell::default() }
    }

    /// Waits, in the order of arrival, while the account is using its whole share.
    pub async fn take(&self, account: AccountId) -> Result<OwnedSemaphorePermit> {
        match tokio::time::timeout(self.patience, self.semaphore(account).acquire_owned()).await {
            Ok(permit) => permit.map_err(Error::internal),
            Err(_) => Err(Error::unavailable(format!("the account {account} has too many requests under way"))),
        }
    }

    fn semaphore(&self, account: AccountId) -> Arc<Semaphore> {
        let mut accounts = self.accounts.borrow_mut();
        accounts.get(&account).and_then(Weak::upgrade).unwrap_or_else(|| {
            if accounts.len() == accounts.capacity() {
                accounts.retain(|_, semaphore| semaphore.strong_count() > 0);
            }
            let semaphore = Arc::new(Semaphore::new(self.each));
            accounts.insert(account, Arc::downgrade(&semaphore));
            semaphore
        })
    }
}
