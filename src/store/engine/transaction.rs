use std::ops::{Deref, DerefMut};

use crate::{
    model::{audit::Record, error::Result},
    store::Db,
};

/// A transaction. Dropping it rolls it back.
pub struct Tx(Db);

impl Db {
    pub(in crate::store) async fn begin(mut self) -> Result<Tx> {
        self.in_transaction = true;
        self.command("BEGIN").await?;
        Ok(Tx(self))
    }
}

impl Tx {
    pub async fn commit(self, record: Record) -> Result<()> {
        self.commit_all(&[record]).await
    }

    /// With no records there was no change, and nothing is committed.
    pub async fn commit_all(mut self, records: &[Record]) -> Result<()> {
        if !records.is_empty() {
            self.insert_records(records).await?;
            self.end_transaction("COMMIT").await?;
        }
        Ok(())
    }
}

impl Deref for Tx {
    type Target = Db;

    fn deref(&self) -> &Db {
        &self.0
    }
}

impl DerefMut for Tx {
    fn deref_mut(&mut self) -> &mut Db {
        &mut self.0
    }
}

impl Drop for Tx {
    fn drop(&mut self) {
        if self.in_transaction {
            self.roll_back_later();
        }
    }
}
