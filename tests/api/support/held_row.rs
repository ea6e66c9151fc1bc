//! Holds a user's row, so that the requests that lock it queue up in a known order.

use sqlx::{Connection, PgConnection};

use super::{Entity, Reply, Request, TestApp};

pub struct HeldRow {
    app: TestApp,
    connection: PgConnection,
}

impl HeldRow {
    pub async fn of(app: &TestApp, user: &Entity) -> Self {
        let mut connection = app.connect().await;
        let lock = format!("BEGIN; SELECT FROM users WHERE id = '{user}' FOR UPDATE");
        sqlx::raw_sql(sqlx::AssertSqlSafe(lock)).execute(&mut connection).await.unwrap();
        Self { app: app.clone(), connection }
    }

    /// `second` has read the user, and checked its password, before `first` commits.
    pub async fn interleave(self, first: Request, second: Request) -> (Reply, Reply) {
        let app = self.app.clone();
        let second = async {
            wait_for_waiters(&app, 1).await;
            second.await
        };
        let (first, second, ()) = tokio::join!(first.into_future(), second, self.release_after(2, async {}));
        (first, second)
    }

    /// `request` has checked its password before `meanwhile` runs, and goes on afterwards.
    pub async fn stall(self, request: Request, meanwhile: impl Future<Output = ()>) -> Reply {
        tokio::join!(request.into_future(), self.release_after(1, meanwhile)).0
    }

    async fn release_after(self, waiters: u32, meanwhile: impl Future<Output = ()>) {
        wait_for_waiters(&self.app, waiters).await;
        meanwhile.await;
        self.connection.close().await.unwrap();
    }
}

/// A batch waits for a moment too before it gives up, and does not count.
pub async fn wait_for_waiters(app: &TestApp, count: u32) {
    let waiters = "pg_stat_activity WHERE datname = current_database() AND wait_event_type = 'Lock' \
                   AND xact_start < query_start";
    app.wait_until(&format!("SELECT count(*) >= {count} FROM {waiters}")).await;
}
