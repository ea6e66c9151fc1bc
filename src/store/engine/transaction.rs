use std::ops::{Deref, DerefMut};

use crate::{
    model::{audit::Record, error::Result},
    store::{Db, Store},
};

/// A transaction. Dropping it rolls it back.
pub struct Tx<'a> {
    db: Db,
    pub(in crate::store) store: &'a Store,
}

impl<'a> Tx<'a> {
    pub(in crate::store) async fn begin(store: &'a Store, mut db: Db, how: &'static str) -> Result<Self> {
        db.in_transaction = true;
        db.command(how).await?;
        Ok(Self { db, store })
    }

    pub async fn commit(self, record: Record) -> Result<()> {
        self.commit_all(&[record]).await
    }

    /// With no records there was no change, and nothing is committed. All records are of one caller.
    pub async fn commit_all(mut self, records: &[Record]) -> Result<()> {
        if records.is_empty() {
            return Ok(());
        }
        self.insert_records(records).await?;
        if let Some((authority, record)) =
            records.iter().find_map(|record| Some((record.authority.as_deref()?, record)))
        {
            self.confirm(authority, &record.origin).await?;
        }
        self.end_transaction("COMMIT").await
    }
}

impl Deref for Tx<'_> {
    type Target = Db;

    fn deref(&self) -> &Db {
        &self.db
    }
}

impl DerefMut for Tx<'_> {
    fn deref_mut(&mut self) -> &mut Db {
        &mut self.db
    }
}

impl Drop for Tx<'_> {
    fn drop(&mut self) {
        if self.in_transaction {
            self.roll_back_later();
        }
    }
}
