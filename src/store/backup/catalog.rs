//! Telling iamd's objects from whatever else the operator keeps in the schema.
//!
//! An object is iamd's if a migration that the database has had creates one of that kind and name.

use anyhow::Result;
use serde::{Deserialize, Serialize};
use sqlx::PgConnection;

use super::{quoted, quoted_list};
use crate::store::engine::migration;

/// In the order in which they can be dropped.
const KINDS: [&str; 5] = ["view", "table", "function", "sequence", "type"];

/// The kind, the name, and the name as DROP wants it.
const OBJECTS: &str = "
    WITH here AS (SELECT oid FROM pg_namespace WHERE nspname = current_schema())
    SELECT CASE relkind WHEN 'v' THEN 'view' WHEN 'S' THEN 'sequence' ELSE 'table' END, relname::text,
           quote_ident(relname)
    FROM pg_class WHERE relnamespace = (TABLE here) AND relkind IN ('r', 'v', 'S')
    UNION ALL
    SELECT 'function', proname::text, oid::regprocedure::text FROM pg_proc WHERE pronamespace = (TABLE here)
    UNION ALL
    SELECT 'type', typname::text, quote_ident(typname) FROM pg_type WHERE typnamespace = (TABLE here)
    ORDER BY 1, 2";

/// Part of a backup's manifest.
#[derive(Serialize, Deserialize)]
pub struct Table {
    pub name: String,
    pub columns: Vec<String>,
}

impl Table {
    /// As COPY wants it.
    pub(super) fn with_columns(&self) -> String {
        format!("{} ({})", quoted(&self.name), quoted_list(&self.columns))
    }
}

/// Part of a backup's manifest.
#[derive(Serialize, Deserialize)]
pub struct Sequence {
    pub name: String,
    pub last_value: i64,
}

struct Object {
    kind: String,
    name: String,
    identifier: String,
}

pub(super) struct Catalog {
    /// The last migration that was applied, or 0.
    pub schema: i64,
    own: Vec<Object>,
    others: Vec<Object>,
}

impl Catalog {
    pub async fn read(connection: &mut PgConnection) -> Result<Self> {
        let rows: Vec<(String, String, String)> = sqlx::query_as(OBJECTS).fetch_all(&mut *connection).await?;
        let was_migrated = rows.iter().any(|(_, name, _)| name == migration::TABLE);
        let schema = if was_migrated { migration::applied_version(connection).await? } else { 0 };
        let created: Vec<_> = migration::scripts(schema).flat_map(created_by).collect();
        let (own, others) = (rows.into_iter().map(|(kind, name, identifier)| Object { kind, name, identifier }))
            .filter(|object| object.name != migration::TABLE)
            .partition(|object| created.iter().any(|(kind, name)| *kind == object.kind && *name == object.name));
        Ok(Self { schema, own, others })
    }

    pub fn names(&self, kind: &str) -> Vec<String> {
        names_of_kind(&self.own, kind)
    }

    pub fn relations(&self) -> Vec<String> {
        [self.names("view"), self.names("table")].concat()
    }

    pub fn other_tables(&self) -> Vec<String> {
        names_of_kind(&self.others, "table")
    }

    /// Whoever made it.
    pub fn has_any_table(&self, name: &str) -> bool {
        self.own.iter().chain(&self.others).any(|object| object.kind == "table" && object.name == name)
    }

    pub fn has_table(&self, name: &str) -> bool {
        self.own.iter().any(|object| object.kind == "table" && object.name == name)
    }

    /// Without CASCADE, so that they fail rather than take an object of the operator's along.
    pub fn drop_statements(&self) -> String {
        let statements = KINDS.iter().filter_map(|kind| {
            let objects = self.own.iter().filter(|object| object.kind == *kind);
            let list = objects.map(|object| object.identifier.as_str()).collect::<Vec<_>>().join(", ");
            // A sequence may have gone with its table.
            (!list.is_empty()).then(|| format!("DROP {kind} IF EXISTS {list};"))
        });
        let own_record = (self.schema > 0).then(|| format!("DROP TABLE {};", migration::TABLE));
        statements.chain(own_record).collect()
    }

    pub async fn tables(&self, connection: &mut PgConnection) -> Result<Vec<Table>> {
        let select = "
            SELECT name, array_agg(attname::text ORDER BY attnum)
            FROM unnest($1::text[]) AS name JOIN pg_attribute ON attrelid = quote_ident(name)::regclass
            WHERE attnum > 0 AND NOT attisdropped AND attgenerated = ''
            GROUP BY name ORDER BY name";
        let rows = sqlx::query_as(select).bind(self.names("table")).fetch_all(connection).await?;
        Ok(rows.into_iter().map(|(name, columns)| Table { name, columns }).collect())
    }

    /// Those that have been used, be they named in a migration or made for a serial or identity column.
    pub async fn sequences(&self, connection: &mut PgConnection) -> Result<Vec<Sequence>> {
        let select = "
            SELECT sequencename::text, last_value FROM pg_sequences
            WHERE schemaname = current_schema() AND last_value IS NOT NULL AND (sequencename = ANY($1) OR EXISTS (
                SELECT FROM pg_depend
                WHERE classid = 'pg_class'::regclass AND objid = format('%I.%I', schemaname, sequencename)::regclass
                  AND refobjid IN (SELECT quote_ident(name)::regclass FROM unnest($2::text[]) AS name)))";
        let select = sqlx::query_as(select).bind(self.names("sequence")).bind(self.names("table"));
        let rows = select.fetch_all(connection).await?;
        Ok(rows.into_iter().map(|(name, last_value)| Sequence { name, last_value }).collect())
    }
}

fn names_of_kind(objects: &[Object], kind: &str) -> Vec<String> {
    objects.iter().filter(|object| object.kind == kind).map(|object| object.name.clone()).collect()
}

/// The kind and name of what a script creates, or renames something to.
fn created_by(script: &str) -> Vec<(String, String)> {
    const FILLERS: [&str; 6] = ["or", "replace", "unlogged", "if", "not", "exists"];
    let script = script.to_lowercase();
    let code = script.lines().filter_map(|line| line.split("--").next());
    let words = code.flat_map(|line| line.split(|c: char| !c.is_alphanumeric() && c != '_'));
    let words: Vec<_> = words.filter(|word| !word.is_empty() && !FILLERS.contains(word)).collect();
    let named = (0..words.len()).filter_map(|start| match words[start..] {
        ["create", kind, name, ..] | ["alter", kind, _, "rename", "to", name, ..] => Some((kind, name)),
        _ => None,
    });
    named.filter(|(kind, _)| KINDS.contains(kind)).map(|(kind, name)| (kind.to_owned(), name.to_owned())).collect()
}
