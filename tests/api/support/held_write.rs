//! Holds a user's writes between their check and their commit, while everyone else's go through.

use sqlx::{Connection, PgConnection};

use super::{Entity, Reply, Request, TestApp, held_row::wait_for_waiters};

pub struct HeldWrite {
    app: TestApp,
    connection: PgConnection,
}

impl HeldWrite {
    /// Stops them when they write their audit event.
    pub async fn of(app: &TestApp, actor: &Entity) -> Self {
        Self::new(app, actor, "INITIALLY IMMEDIATE").await
    }

    /// Stops them inside the commit, past every check.
    pub async fn in_its_commit(app: &TestApp, actor: &Entity) -> Self {
        Self::new(app, actor, "INITIALLY DEFERRED").await
    }

    async fn new(app: &TestApp, actor: &Entity, timing: &str) -> Self {
        let mut connection = app.connect().await;
        let hold = format!(
            "CREATE OR REPLACE FUNCTION hold() RETURNS trigger LANGUAGE plpgsql
                 AS 'BEGIN PERFORM pg_advisory_xact_lock_shared(1, 1); RETURN NULL; END';
             DROP TRIGGER IF EXISTS hold ON audit_events;
             CREATE CONSTRAINT TRIGGER hold AFTER INSERT ON audit_events {timing} FOR EACH ROW
                 WHEN (NEW.actor_id = '{actor}') EXECUTE FUNCTION hold();
             SELECT pg_advisory_lock(1, 1)"
        );
        sqlx::raw_sql(sqlx::AssertSqlSafe(hold)).execute(&mut connection).await.unwrap();
        Self { app: app.clone(), connection }
    }

    /// `request` has passed its checks before `meanwhile` runs, and goes on afterwards.
    pub async fn stall(self, request: Request, meanwhile: impl Future<Output = ()>) -> Reply {
        tokio::join!(request.into_future(), self.release_after(meanwhile)).0
    }

    /// `None` if the request is answered without writing.
    pub async fn stall_if_it_writes(self, request: Request, meanwhile: impl Future<Output = ()>) -> Option<Reply> {
        let mut reply = request.into_future();
        tokio::select! {
            _ = &mut reply => return None,
            () = wait_for_waiters(&self.app, 1) => {}
        }
        Some(tokio::join!(reply, self.release_after(meanwhile)).0)
    }

    pub async fn release_after(self, meanwhile: impl Future<Output = ()>) {
        wait_for_waiters(&self.app, 1).await;
        meanwhile.await;
        self.connection.close().await.unwrap();
    }
}
