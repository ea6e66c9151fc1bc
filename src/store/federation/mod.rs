//! Identity providers with their protocols, mappings, and what keeps a proof from being used twice.

mod mappings;
mod proofs;
mod providers;

use sqlx::query;

pub use self::providers::Connection;
use super::{Store, Tx};
use crate::model::{error::Result, ids::AccountId};

impl Store {
    /// An account's writes to providers and mappings take turns. That keeps their limits exact, and no protocol can
    /// take up a mapping while that is being changed. Logins do not wait for it.
    pub async fn lock_federation(&self, account: AccountId) -> Result<Tx<'_>> {
        let lock = async |tx: &mut Tx| {
            let select = query!("SELECT id FROM accounts WHERE id = $1 FOR NO KEY UPDATE", account.0);
            tx.optional(select).await?.map(drop).ok_or_else(|| account.not_found())
        };
        self.begin_with(account, lock).await.map(|(tx, ())| tx)
    }
}
