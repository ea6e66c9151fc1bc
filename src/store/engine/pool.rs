//! Connections, each statement on them under a deadline.
//!
//! sqlx's own pool pings a connection whenever it comes back, with no time limit. That is a second round
//! trip for every statement, and a connection stuck for minutes behind a cut cable.

use std::{
    sync::Arc,
    time::{Duration, Instant},
};

use deadpool::managed::{self, Object, PoolError, QueueMode, RecycleError, RecycleResult};
use sqlx::{
    PgConnection, Postgres,
    postgres::{PgArguments, PgRow},
    query::{Map, Query},
};
use tokio::{runtime::Handle, sync::OwnedSemaphorePermit, time::timeout};

use super::{
    database::{Database, check_writable},
    error,
};
use crate::{
    metrics::{Counted, Metrics},
    model::{
        clock::Time,
        error::{Error, Result},
    },
};

/// After this long a connection is tested before it is used: it may be dead, or its server no longer the primary.
const TRUSTED_FOR: Duration = Duration::from_secs(1);
const TEST_TIMEOUT: Duration = Duration::from_millis(500);
/// A plan made while a table was nearly empty can scan a whole account, and PostgreSQL would keep it until its next
/// ANALYZE, however fast the table grows.
const LOANS_PER_PLAN: usize = 2000;

struct Connection {
    raw: PgConnection,
    tested_at: Instant,
    _open: Counted,
}

struct Connector {
    database: Database,
    metrics: Arc<Metrics>,
}

impl managed::Manager for Connector {
    type Type = Connection;
    type Error = sqlx::Error;

    async fn create(&self) -> sqlx::Result<Connection> {
        let raw = self.database.connect().await?;
        Ok(Connection { raw, tested_at: Instant::now(), _open: Counted::new(&self.metrics.connections_open) })
    }

    async fn recycle(&self, connection: &mut Connection, usage: &managed::Metrics) -> RecycleResult<sqlx::Error> {
        if connection.tested_at.elapsed() >= TRUSTED_FOR {
            let test = timeout(TEST_TIMEOUT, check_writable(&mut connection.raw));
            test.await.map_err(|_| RecycleError::message("no answer"))??;
            connection.tested_at = Instant::now();
        }
        if (usage.recycle_count + 1).is_multiple_of(LOANS_PER_PLAN) {
            sqlx::raw_sql("DISCARD PLANS").execute(&mut connection.raw).await?;
        }
        Ok(())
    }
}

#[derive(Clone)]
pub(in crate::store) struct Pool(managed::Pool<Connector>);

impl Pool {
    pub fn new(database: Database, size: usize, metrics: Arc<Metrics>) -> Self {
        let builder = managed::Pool::builder(Connector { database, metrics });
        #[expect(clippy::expect_used, reason = "building fails only if deadpool's own timeouts are set")]
        Self(builder.max_size(size).queue_mode(QueueMode::Lifo).build().expect("no timeouts are set"))
    }

    pub fn timeout(&self) -> Duration {
        self.0.manager().database.timeout
    }

    pub fn now(&self) -> Time {
        self.0.manager().database.clock.now()
    }

    pub async fn get(&self) -> Result<Db> {
        match timeout(self.timeout(), self.0.get()).await {
            Ok(Ok(connection)) => Ok(self.lend(connection)),
            Ok(Err(PoolError::Backend(error))) => {
                Err(Error::unavailable(format!("cannot connect to the database: {error}")))
            }
            Ok(Err(error)) => Err(Error::internal(error)),
            Err(_) => Err(Error::unavailable("no database connection came free in time")),
        }
    }

    fn lend(&self, connection: Object<Connector>) -> Db {
        let _in_use = Counted::new(&self.0.manager().metrics.connections_in_use);
        Db {
            connection: Some(connection),
            reusable: true,
            in_transaction: false,
            pool: self.clone(),
            permits: None,
            _in_use,
        }
    }

    /// What broke one connection has most likely broken the idle ones too.
    fn close_idle(&self) {
        self.0.retain(|_, _| false);
    }
}

/// A connection on loan.
pub struct Db {
    /// `None` only while it is being dropped.
    connection: Option<Object<Connector>>,
    /// False while a statement is under way, so also after one was abandoned.
    reusable: bool,
    /// Closing the connection rolls an open transaction back.
    pub(in crate::store) in_transaction: bool,
    pool: Pool,
    /// Its place in an account's share of the pool.
    pub(super) permits: Option<[OwnedSemaphorePermit; 2]>,
    _in_use: Counted,
}

type Select<'q, F> = Map<'q, Postgres, F, PgArguments>;

impl Db {
    async fn run<'c, T, F>(&'c mut self, statement: impl FnOnce(&'c mut PgConnection) -> F) -> Result<T>
    where
        F: Future<Output = sqlx::Result<T>>,
    {
        let connection = self.connection.as_mut().filter(|_| self.reusable);
        let connection = connection.ok_or_else(|| Error::unavailable("the database connection is broken"))?;
        self.reusable = false;
        let outcome = match timeout(self.pool.timeout(), statement(&mut connection.raw)).await {
            Ok(outcome) => outcome,
            Err(_) => Err(std::io::Error::from(std::io::ErrorKind::TimedOut).into()),
        };
        self.reusable = !outcome.as_ref().is_err_and(error::breaks_connection);
        if !self.reusable {
            self.pool.close_idle();
        }
        outcome.map_err(error::translate)
    }

    pub(in crate::store) async fn all<T: Send + Unpin>(
        &mut self,
        query: Select<'_, impl FnMut(PgRow) -> sqlx::Result<T> + Send>,
    ) -> Result<Vec<T>> {
        self.run(|connection| query.fetch_all(connection)).await
    }

    pub(in crate::store) async fn optional<T: Send + Unpin>(
        &mut self,
        query: Select<'_, impl FnMut(PgRow) -> sqlx::Result<T> + Send>,
    ) -> Result<Option<T>> {
        self.run(|connection| query.fetch_optional(connection)).await
    }

    pub(in crate::store) async fn one<T: Send + Unpin>(
        &mut self,
        query: Select<'_, impl FnMut(PgRow) -> sqlx::Result<T> + Send>,
    ) -> Result<T> {
        self.optional(query).await?.ok_or_else(|| Error::internal("a statement returned no row"))
    }

    /// Returns the number of rows affected.
    pub(in crate::store) async fn execute(&mut self, query: Query<'_, Postgres, PgArguments>) -> Result<u64> {
        self.run(|connection| query.execute(connection)).await.map(|done| done.rows_affected())
    }

    pub(in crate::store) async fn command(&mut self, sql: &'static str) -> Result<()> {
        self.run(|connection| sqlx::raw_sql(sql).execute(connection)).await.map(drop)
    }

    pub(in crate::store) async fn end_transaction(&mut self, how: &'static str) -> Result<()> {
        self.command(how).await?;
        self.in_transaction = false;
        Ok(())
    }

    /// Ends an open transaction in the background, to keep the connection.
    pub(in crate::store) fn roll_back_later(&mut self) {
        let (Ok(runtime), Some(connection)) = (Handle::try_current(), self.connection.take_if(|_| self.reusable))
        else {
            return;
        };
        let mut db = self.pool.lend(connection);
        db.in_transaction = true;
        db.permits = self.permits.take();
        runtime.spawn(async move { db.end_transaction("ROLLBACK").await });
    }

    pub(in crate::store) fn now(&self) -> Time {
        self.pool.now()
    }

    pub async fn check_writable(&mut self) -> Result<()> {
        self.run(check_writable).await
    }
}

impl Drop for Db {
    fn drop(&mut self) {
        if let Some(connection) = self.connection.take_if(|_| !self.reusable || self.in_transaction) {
            drop(Object::take(connection));
        }
    }
}
