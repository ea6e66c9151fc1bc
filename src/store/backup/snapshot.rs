//! Reading all tables as they were at one moment, while nodes go on writing.

use anyhow::{Result, ensure};
use futures_util::TryStreamExt;
use sqlx::migrate::Migrate;

use super::{Catalog, Sequence, Session, Survey, Table, quoted_list};

pub struct Snapshot<'a> {
    session: &'a mut Session,
}

pub struct Contents {
    pub survey: Survey,
    pub tables: Vec<Table>,
    pub sequences: Vec<Sequence>,
    /// Those of the schema that are not iamd's.
    pub other_tables: Vec<String>,
    /// By the planner's statistics.
    pub estimated_rows: u64,
}

impl Session {
    pub async fn snapshot(&mut self) -> Result<(Snapshot<'_>, Contents)> {
        // The migrator's lock keeps migrations and restores off until the tables' own locks do.
        self.connection.lock().await?;
        let catalog = Catalog::read(&mut self.connection).await?;
        let names = catalog.names("table");
        ensure!(!names.is_empty(), "the database holds no data of iamd; check database.url");
        // LOCK takes no snapshot, so this sees what a TRUNCATE that it waited for has put in.
        let lock = format!("LOCK {} IN ACCESS SHARE MODE", quoted_list(&names));
        self.run(&format!("BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY; {lock}")).await?;
        self.connection.unlock().await?;

        let estimate = "SELECT sum(greatest(reltuples, 0))::bigint FROM pg_class
                        WHERE oid IN (SELECT quote_ident(name)::regclass FROM unnest($1::text[]) AS name)";
        let estimate: i64 = sqlx::query_scalar(estimate).bind(names).fetch_one(&mut self.connection).await?;
        let contents = Contents {
            survey: self.survey().await?,
            tables: catalog.tables(&mut self.connection).await?,
            // Sequences know no snapshot, but are at least as far as any row in it.
            sequences: catalog.sequences(&mut self.connection).await?,
            other_tables: catalog.other_tables(),
            estimated_rows: estimate.unsigned_abs(),
        };
        Ok((Snapshot { session: self }, contents))
    }
}

impl Snapshot<'_> {
    /// Each row is a line in the text format of COPY, which every version of PostgreSQL reads.
    pub async fn copy(&mut self, table: &Table, mut take_row: impl FnMut(&[u8]) -> Result<()>) -> Result<()> {
        let statement = format!("COPY {} TO STDOUT", table.with_columns());
        let mut rows = self.session.connection.copy_out_raw(&statement).await?;
        while let Some(row) = rows.try_next().await? {
            take_row(&row)?;
        }
        Ok(())
    }

    pub async fn end(self) -> Result<()> {
        Ok(self.session.run("COMMIT").await?)
    }
}
