//! Sign-ins by the day. Hours that are over are counted once, so that a reader counts only the events since.

use sqlx::{query, query_as};

use crate::{
    model::{audit::sign_ins::SignInDay, clock::Time, error::Result, ids::AccountId},
    store::Db,
};

impl Db {
    /// Only the days from `since` on that had any.
    pub async fn sign_in_days(&mut self, account: AccountId, since: Time) -> Result<Vec<SignInDay>> {
        let select = query_as!(
            SignInDay,
            r#"SELECT (at AT TIME ZONE 'UTC')::date AS "day!",
                      sum(succeeded)::bigint AS "succeeded!", sum(failed)::bigint AS "failed!"
               FROM (SELECT hour, succeeded, failed FROM sign_in_counts WHERE account_id = $1 AND hour >= $2
                     UNION ALL
                     SELECT occurred_at, (failure IS NULL)::integer, (failure IS NOT NULL)::integer FROM audit_events
                     WHERE account_id = $1 AND action = 'user.login' AND id >= (
                         SELECT event_id_floor(greatest(max(hour) + interval '1 hour', $2))
                         FROM sign_in_counts WHERE account_id = $1)
               ) parts (at, succeeded, failed)
               GROUP BY 1"#,
            account.0,
            since,
        );
        self.all(select).await
    }

    /// Counts the next few hours that had sign-ins, of those from `since` on that were over at `settled`, and forgets
    /// earlier ones. False if there were none. Nodes that do this together arrive at the same rows.
    pub async fn count_next_sign_ins(&mut self, account: AccountId, since: Time, settled: Time) -> Result<bool> {
        // In the order of ids alone, the planner may look for the next sign-in among the events of every action.
        let insert = query!(
            "WITH forgotten AS (
                 DELETE FROM sign_in_counts WHERE ctid = ANY(ARRAY(
                     SELECT ctid FROM sign_in_counts WHERE account_id = $1 AND hour < $2 FOR UPDATE SKIP LOCKED))
             ), next (start) AS MATERIALIZED (
                 SELECT date_trunc('hour', occurred_at, 'UTC') FROM audit_events
                 WHERE account_id = $1 AND action <= 'user.login' AND (action, id) >= ('user.login', (
                     SELECT event_id_floor(greatest(max(hour) + interval '1 hour', $2))
                     FROM sign_in_counts WHERE account_id = $1))
                 ORDER BY action, id LIMIT 1)
             INSERT INTO sign_in_counts (account_id, hour, succeeded, failed)
             SELECT $1, date_trunc('hour', occurred_at, 'UTC'), count(*) - count(failure), count(failure)
             FROM audit_events
             WHERE account_id = $1 AND action = 'user.login'
               AND id >= (SELECT event_id_floor(start) FROM next)
               AND id < (SELECT event_id_floor(least(start + interval '3 hours', date_trunc('hour', $3, 'UTC'))) FROM next)
             GROUP BY 2 ORDER BY 2
             ON CONFLICT DO NOTHING",
            account.0,
            since,
            settled,
        );
        Ok(self.execute(insert).await? > 0)
    }
}
