//! The users whom an index yields for a search, in no order.

use sqlx::{query, query_as};
use uuid::Uuid;

use crate::{
    model::{
        access::roles::SECURITY_ADMINISTRATOR,
        accounts::Account,
        clock::Time,
        error::Result,
        ids::{AccountId, GroupId},
        users::search::{Condition, UNUSED_AFTER, expiring_if_set_by},
    },
    store::Db,
};

pub(super) struct Trigrams {
    pub of_text: Vec<i32>,
    pub of_phone: Option<Vec<i32>>,
}

impl Db {
    /// Up to `limit` of those who are in `condition`.
    pub async fn users_in_condition(
        &mut self,
        account: &Account,
        condition: Condition,
        now: Time,
        limit: i64,
    ) -> Result<Vec<Uuid>> {
        macro_rules! ids {
            ($select:literal $(, $argument:expr)*) => {
                self.all(query!($select + " LIMIT $2", account.id.0, limit $(, $argument)*))
                    .await?
                    .into_iter()
                    .map(|row| row.id)
                    .collect()
            };
        }
        // An order holds the planner to the index that has it.
        Ok(match condition {
            Condition::Disabled => ids!("SELECT id FROM users WHERE account_id = $1 AND NOT enabled"),
            Condition::Locked => ids!(
                "SELECT subject AS id FROM login_failures
                 WHERE account_id = $1 AND locked_until > $3 AND (SELECT account_id FROM users WHERE id = subject) = $1",
                now
            ),
            Condition::Expiring => ids!(
                "SELECT id FROM users WHERE account_id = $1 AND password_changed_at <= $3 ORDER BY password_changed_at",
                expiring_if_set_by(account, now)
            ),
            Condition::Unused => ids!(
                "SELECT id FROM users WHERE account_id = $1 AND enabled AND NOT is_owner AND seen_at <= $3
                 ORDER BY seen_at",
                now - UNUSED_AFTER
            ),
            Condition::UnprotectedAdministrator => ids!(
                r#"SELECT member AS "id!" FROM (
                       SELECT id FROM users WHERE account_id = $1 AND is_owner
                       UNION
                       SELECT user_id FROM memberships WHERE account_id = $1 AND group_id = ANY(ARRAY(
                           SELECT group_id FROM grants WHERE account_id = $1 AND role_id = $3 AND project_id IS NULL))
                       OFFSET 0) administrators (member)
                   WHERE (SELECT enabled AND password_hash IS NOT NULL FROM users WHERE id = member)
                     AND (SELECT p.enabled AND d.is_bound
                          FROM login_protections p JOIN mfa_devices d USING (account_id, user_id)
                          WHERE account_id = $1 AND user_id = member) IS NOT TRUE"#,
                SECURITY_ADMINISTRATOR.0
            ),
        })
    }

    pub(super) async fn member_ids(&mut self, account: AccountId, group: GroupId, limit: i64) -> Result<Vec<Uuid>> {
        let select = query!(
            "SELECT user_id FROM memberships WHERE account_id = $1 AND group_id = $2 LIMIT $3",
            account.0,
            group.0,
            limit,
        );
        Ok(self.all(select).await?.into_iter().map(|row| row.user_id).collect())
    }

    /// What to look up in the index for a text, and for the digits of a phone. Each has three bytes or more.
    pub(super) async fn telling_trigrams(
        &mut self,
        account: AccountId,
        text: &str,
        phone_digits: Option<&str>,
    ) -> Result<Trigrams> {
        // The index would read all of a trigram that nearly everyone has, such as those of the mail domain, and learn
        // nothing. So those that ANALYZE found common are left out.
        let select = query_as!(
            Trigrams,
            r#"WITH common AS MATERIALIZED (
                   SELECT most_common_elems::text::integer[] AS trigrams, most_common_elem_freqs AS shares FROM pg_stats
                   WHERE schemaname = current_schema() AND tablename = 'users_by_trigram'
               ), rated AS (
                   SELECT trigram, coalesce(shares[array_position(trigrams, trigram)], 0) AS share
                   FROM unnest(trigrams($1, $2, NULL, NULL)) AS trigram LEFT JOIN common ON true)
               SELECT array_agg(trigram) AS "of_text!", nullif(trigrams($1, NULL, NULL, $3), '{}') AS of_phone
               FROM rated WHERE share <= greatest(0.2, (SELECT min(share) FROM rated))"#,
            account.0,
            text,
            phone_digits,
        );
        self.one(select).await
    }
}
