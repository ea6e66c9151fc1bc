//! Work that comes with time. Any number of nodes may do it at once.

use chrono::TimeDelta;

use super::Iam;
use crate::{
    model::{
        accounts::Account,
        audit::{Actor, Origin},
        clock::Time,
        error::Result,
        ids::AccountId,
        users::{User, UserChange},
    },
    store::Tx,
};

/// Rows in one statement: few enough to hold no lock for long.
const BATCH: i64 = 1000;

impl Iam {
    pub async fn run_housekeeping(&self) -> Result<()> {
        let now = self.node.clock.now();
        in_batches(async || self.store.quick_db().await?.remove_expired_credentials(now, BATCH).await).await?;
        in_batches(async || self.store.quick_db().await?.remove_expired_links(now, BATCH).await).await?;
        in_batches(async || self.store.quick_db().await?.remove_stale_login_failures(now, BATCH).await).await?;
        in_batches(async || self.store.quick_db().await?.remove_expired_proofs(now, BATCH).await).await?;
        in_batches(async || self.store.quick_db().await?.remove_expired_sign_on_codes(now, BATCH).await).await?;

        // The command that made an account may not have had this node's regions.
        self.add_region_projects().await?;
        let accounts = self.accounts().await?;
        for account in &accounts {
            in_batches(async || self.disable_dormant_users(account, now).await).await?;
            self.count_sign_ins(account.id, now).await?;
        }
        if let Some(days) = self.node.settings.audit.retention_days {
            let cutoff = now - TimeDelta::days(days.get().into());
            for account in accounts.iter().map(|account| account.id).chain([AccountId::UNKNOWN]) {
                in_batches(async || self.store.quick_db().await?.remove_events_before(account, cutoff, BATCH).await)
                    .await?;
                in_batches(async || self.store.quick_db().await?.remove_feed_before(account, cutoff, BATCH).await)
                    .await?;
            }
        }
        Ok(())
    }

    /// Disables one batch, and returns its size.
    pub(super) async fn disable_dormant_users(&self, account: &Account, now: Time) -> Result<u64> {
        let Some(cutoff) = account.login_policy.dormancy_cutoff(now) else { return Ok(0) };
        let mut tx = self.store.begin(account.id).await?;
        let users = tx.lock_users_unseen(account.id, cutoff, BATCH).await?;
        disable_dormant(tx, account, &users, now).await?;
        Ok(users.len() as u64)
    }
}

/// `tx` has locked `users`.
pub(super) async fn disable_dormant(mut tx: Tx<'_>, account: &Account, users: &[User], now: Time) -> Result<()> {
    let change = UserChange { enabled: Some(false), ..UserChange::default() };
    let disabled = users.iter().map(|user| user.changed(account, &change, now)).collect::<Result<Vec<_>>>()?;
    tx.save_users(&disabled.iter().collect::<Vec<_>>()).await?;
    let record = |(before, after): (&User, &User)| {
        Origin::local(now).record(account.id, Actor::System, after.change_event(before))
    };
    tx.commit_all(&users.iter().zip(&disabled).map(record).collect::<Vec<_>>()).await
}

async fn in_batches(batch: impl AsyncFn() -> Result<u64>) -> Result<()> {
    while batch().await? == BATCH.unsigned_abs() {}
    Ok(())
}
