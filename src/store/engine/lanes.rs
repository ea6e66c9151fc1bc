//! Who gets a connection, so that neither a busy account nor a locked row keeps anyone else waiting.
//!
//! - A quarter of the pool is kept for look-ups by key, which never wait for a lock.
//! - One account gets two thirds of the rest.
//! - Few requests wait for a row lock inside PostgreSQL. The others give their connection back, and try again.

use std::{pin::pin, sync::Arc, time::Duration};

use futures_util::FutureExt;
use tokio::{
    sync::Semaphore,
    time::{sleep, timeout},
};

use super::{
    pool::{Db, Pool},
    shares::Shares,
};
use crate::{
    model::{
        error::{Code, Error, Result},
        ids::AccountId,
    },
    store::{Store, Tx},
};

/// A commit may need a look-up on a second connection.
pub const FEWEST_CONNECTIONS: usize = 2;
const PAUSE_BETWEEN_TRIES: Duration = Duration::from_millis(100);

pub struct Lanes {
    general: Arc<Semaphore>,
    accounts: Shares,
    lock_waits: Semaphore,
}

impl Lanes {
    pub fn new(connections: usize, patience: Duration) -> Self {
        let general = connections - (connections / 4).max(1);
        let each = (general * 2 / 3).max(1);
        Self {
            general: Arc::new(Semaphore::new(general)),
            accounts: Shares::new(each, patience),
            lock_waits: Semaphore::new(each / 2),
        }
    }

    async fn lend(&self, pool: &Pool, account: AccountId) -> Result<Db> {
        let turn = async {
            let share = self.accounts.take(account).await?;
            Ok([share, self.general.clone().acquire_owned().await.map_err(Error::internal)?])
        };
        let permits = timeout(pool.timeout(), turn).await;
        let permits =
            permits.unwrap_or_else(|_| Err(Error::unavailable("no database connection came free in time")))?;
        let mut db = pool.get().await?;
        db.permits = Some(permits);
        Ok(db)
    }
}

impl Store {
    /// A connection out of the account's share.
    pub async fn db(&self, account: AccountId) -> Result<Db> {
        self.lanes.lend(&self.pool, account).await
    }

    /// A connection for short statements that wait for no lock: look-ups by key, and the batches of background jobs.
    pub async fn quick_db(&self) -> Result<Db> {
        self.pool.get().await
    }

    /// For a transaction that does not start with a lock.
    pub async fn begin(&self, account: AccountId) -> Result<Tx<'_>> {
        Tx::begin(self, self.db(account).await?, "BEGIN").await
    }

    /// Begins a transaction with `lock`, which takes the locks that others may hold for long. It may be run again.
    pub async fn begin_with<T>(
        &self,
        account: AccountId,
        lock: impl AsyncFn(&mut Tx) -> Result<T>,
    ) -> Result<(Tx<'_>, T)> {
        // One place in the queue for all tries, so that requests for a busy row get it in turn.
        let mut turn_to_wait = pin!(self.lanes.lock_waits.acquire());
        let mut deadline = pin!(sleep(self.pool.timeout()));
        let mut turn = turn_to_wait.as_mut().now_or_never();
        while turn.is_none() {
            let mut tx = Tx::begin(self, self.db(account).await?, "BEGIN; SET LOCAL lock_timeout = '1ms'").await?;
            match lock(&mut tx).await {
                Ok(locked) => return tx.command("SET LOCAL lock_timeout TO DEFAULT").await.map(|()| (tx, locked)),
                Err(error) if error.code == Code::Conflict => drop(tx),
                Err(error) => return Err(error),
            }
            tokio::select! {
                permit = &mut turn_to_wait => turn = Some(permit),
                () = sleep(PAUSE_BETWEEN_TRIES) => {}
                () = &mut deadline => return Err(Error::unavailable("a row stayed locked for too long")),
            }
        }
        let mut tx = self.begin(account).await?;
        lock(&mut tx).await.map(|locked| (tx, locked))
    }
}
