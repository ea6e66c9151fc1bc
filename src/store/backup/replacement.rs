//! Replacing all of iamd's tables in one transaction.
//!
//! The schema is dropped, built again as it was at the backup, filled, and then migrated. So a backup of any age meets
//! the same migrations as a database of that age would. Nodes wait for the locks meanwhile, or answer 503.

use anyhow::{Context, Result, anyhow, ensure};
use sqlx::migrate::Migrate;

use super::{Catalog, Sequence, Session, Table, quoted, quoted_list};
use crate::{
    model::audit::Event,
    store::engine::{error, migration},
};

/// The new tables must belong to the role that the nodes use, also if an administrator restores.
const BECOME_OWNER: &str = "
    SELECT set_config('search_path', quote_ident(current_schema()) || ', ' || current_setting('search_path'), true);
    SELECT set_config('role', tableowner, true) FROM pg_tables
    WHERE schemaname = current_schema() AND tablename = '_sqlx_migrations' AND tableowner <> current_user";

/// Statements that give other roles their privileges back, on the tables `$1` and their columns, if those still exist.
const GRANTS: &str = "
    SELECT format('DO %L', format(
        'BEGIN GRANT %s %s ON %I TO %s %s; EXCEPTION WHEN undefined_table OR undefined_column THEN END',
        privilege_type, part, relname, CASE grantee WHEN 0 THEN 'PUBLIC' ELSE grantee::regrole::text END,
        CASE WHEN is_grantable THEN 'WITH GRANT OPTION' END))
    FROM pg_class c,
         LATERAL (SELECT '', relacl UNION ALL
                  SELECT format('(%I)', attname), attacl FROM pg_attribute WHERE attrelid = c.oid AND NOT attisdropped
         ) AS parts (part, acl),
         aclexplode(acl)
    WHERE c.oid IN (SELECT quote_ident(name)::regclass FROM unnest($1::text[]) AS name) AND grantee <> relowner";

/// For each index and foreign key of the tables `$1`, the statements that drop and make it. They are in the order in
/// which they were made, since that decides which of two violated constraints is reported.
const INDEXES_AND_KEYS: &str = "
    WITH tables AS (SELECT quote_ident(name)::regclass::oid FROM unnest($1::text[]) AS name)
    SELECT removal, creation FROM (
        SELECT contype = 'f', oid, format('ALTER TABLE %s DROP CONSTRAINT %I', conrelid::regclass, conname),
               format('ALTER TABLE %s ADD CONSTRAINT %I %s', conrelid::regclass, conname, pg_get_constraintdef(oid))
        FROM pg_constraint WHERE conrelid IN (TABLE tables) AND contype IN ('p', 'u', 'x', 'f')
        UNION ALL
        SELECT false, indexrelid, format('DROP INDEX %s', indexrelid::regclass), pg_get_indexdef(indexrelid)
        FROM pg_index WHERE indrelid IN (TABLE tables)
          AND NOT EXISTS (SELECT FROM pg_constraint WHERE conindid = indexrelid AND contype <> 'f')
    ) AS found (is_foreign_key, oid, removal, creation)
    ORDER BY is_foreign_key, oid";

/// The transaction. It is rolled back unless it is committed before its session ends.
pub struct Replacement<'a> {
    pub session: &'a mut Session,
    /// The version of the schema that is being filled.
    schema: i64,
    tables: Vec<String>,
    /// What is left to run after the rows are in.
    deferred: Vec<String>,
    grants: Vec<String>,
}

impl Session {
    /// Waits until the writes in flight have ended, and keeps all others out.
    pub async fn begin_replacement(&mut self) -> Result<Replacement<'_>> {
        // The migrator's lock, for the rest of the session: a node that starts must not migrate meanwhile.
        self.connection.lock().await?;
        let catalog = Catalog::read(&mut self.connection).await?;
        self.begin_with_locks(&catalog.relations()).await?;
        self.run(BECOME_OWNER).await?;
        // A table with deferred triggers pending cannot be altered.
        self.run("SET CONSTRAINTS ALL IMMEDIATE").await?;
        Ok(Replacement { session: self, schema: 0, tables: Vec::new(), deferred: Vec::new(), grants: Vec::new() })
    }
}

impl Replacement<'_> {
    /// Leaves empty tables of version `schema`. They have no indexes, foreign keys or triggers, so that they fill fast
    /// and in any order, and nothing is derived a second time.
    pub async fn rebuild(&mut self, schema: i64) -> Result<()> {
        let session = &mut *self.session;
        let old = Catalog::read(&mut session.connection).await?;
        self.grants = sqlx::query_scalar(GRANTS).bind(old.relations()).fetch_all(&mut session.connection).await?;
        session.run(&old.drop_statements()).await.map_err(name_dependents)?;

        migration::apply_in_transaction(&mut session.connection, ..=schema).await?;
        self.schema = schema;
        self.tables = Catalog::read(&mut session.connection).await?.names("table");
        // A migration may have put rows in.
        session.run(&format!("TRUNCATE {}", quoted_list(&self.tables))).await?;

        let mut pairs: Vec<(String, String)> =
            sqlx::query_as(INDEXES_AND_KEYS).bind(&self.tables).fetch_all(&mut session.connection).await?;
        pairs.extend(self.tables.iter().map(|table| {
            ["DISABLE", "ENABLE"].map(|switch| format!("ALTER TABLE {} {switch} TRIGGER USER", quoted(table))).into()
        }));
        let (mut removals, creations): (Vec<_>, Vec<_>) = pairs.into_iter().unzip();
        removals.reverse();
        self.deferred = creations;
        Ok(session.run(&removals.join(";")).await?)
    }

    /// `next_rows` adds whole rows to an empty buffer, and returns false after the last.
    pub async fn load(&mut self, table: &Table, mut next_rows: impl FnMut(&mut Vec<u8>) -> Result<bool>) -> Result<()> {
        ensure!(self.tables.contains(&table.name), "schema {} has no table {}", self.schema, table.name);
        // A column that the operator has added must not make the backup useless.
        let columns = table.columns.iter().map(|column| format!("ADD IF NOT EXISTS {} text", quoted(column)));
        let columns = columns.collect::<Vec<_>>().join(", ");
        self.session.run(&format!("ALTER TABLE {} {columns}", quoted(&table.name))).await?;

        let statement = format!("COPY {} FROM STDIN (FREEZE)", table.with_columns());
        let mut copy = self.session.connection.copy_in_raw(&statement).await?;
        let (mut rows, mut more) = (Vec::new(), true);
        while more {
            rows.clear();
            more = next_rows(&mut rows)?;
            copy.send(&rows[..]).await?;
        }
        Ok(copy.finish().await.map(drop)?)
    }

    /// Makes the loaded rows a database of this release. `report` hears how many steps are done, and of how many.
    pub async fn complete(&mut self, sequences: &[Sequence], report: impl Fn(usize, usize)) -> Result<()> {
        let session = &mut *self.session;
        for Sequence { name, last_value } in sequences {
            let set = sqlx::query("SELECT setval(quote_ident($1), $2)").bind(name).bind(last_value);
            set.execute(&mut session.connection).await?;
        }
        self.deferred.push(format!("ANALYZE {}", quoted_list(&self.tables)));
        for (done, statement) in self.deferred.iter().enumerate() {
            report(done, self.deferred.len());
            session.run(statement).await?;
        }
        migration::apply_in_transaction(&mut session.connection, self.schema + 1..).await?;
        session.run(&self.grants.join(";")).await?;
        self.break_with_the_past().await
    }

    /// What nodes and clients remember of the data before must not be taken for the restored data. This runs on the
    /// current schema, with all rows loaded, and before the restore's own audit event.
    async fn break_with_the_past(&mut self) -> Result<()> {
        // The migrations have marked the database as new, which could then be made a sandbox.
        self.session.run("DROP VIEW IF EXISTS never_opened").await?;
        // Empties the nodes' caches of roles, and has every write in flight check its caller again.
        self.session.run("UPDATE access_versions SET version = DEFAULT, roles_version = DEFAULT").await?;
        // The audit feed is in the order of transaction ids, and this server's may be lower than the backup's.
        let new_era = "UPDATE audit_feed_era
                       SET era = greatest(era + interval '1 microsecond', clock_timestamp()), table_oid = tableoid::bigint";
        Ok(self.session.run(new_era).await?)
    }

    pub async fn commit(self, event: &Event) -> Result<()> {
        self.session.insert_events(event).await?;
        self.session.run("COMMIT").await.context("the commit was not confirmed, so run the restore again")
    }
}

fn name_dependents(error: sqlx::Error) -> anyhow::Error {
    match error::from_server(&error).filter(|error| error.code() == "2BP01").and_then(|error| error.detail()) {
        Some(detail) => anyhow!("{}; drop that first, and create it again afterwards", detail.replace('\n', ", ")),
        None => error.into(),
    }
}
