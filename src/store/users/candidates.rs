//! The users whom an index yields for a search, in no order. Each call returns up to `limit` ids.

use sqlx::query;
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

impl Db {
    /// Exactly those who are in `condition`.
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

    /// All whose name, address or phone holds one of `texts`, and some others, who may be of any account. Each text
    /// has three bytes or more.
    pub(super) async fn ids_by_trigram(&mut self, account: AccountId, texts: &[&str], limit: i64) -> Result<Vec<Uuid>> {
        // The index would read all of a trigram that nearly everyone has, such as those of the mail domain, and learn
        // nothing. So those that ANALYZE found common are left out. With the account as a condition, the planner could
        // take another index, and work out the trigrams of every user.
        let select = query!(
            "WITH common AS MATERIALIZED (
                 SELECT most_common_elems::text::integer[] AS trigrams, most_common_elem_freqs AS shares FROM pg_stats
                 WHERE schemaname = current_schema() AND tablename = 'users_by_trigram')
             SELECT id FROM unnest($2::text[]) AS wanted, LATERAL (
                 SELECT id FROM users WHERE trigrams(account_id, name_key, email_key, phone_key) @> (
                     WITH rated AS (
                         SELECT trigram, coalesce(shares[array_position(trigrams, trigram)], 0) AS share
                         FROM unnest(trigrams($1, wanted)) AS trigram LEFT JOIN common ON true)
                     SELECT array_agg(trigram) FROM rated WHERE share <= greatest(0.2, (SELECT min(share) FROM rated)))
                 OFFSET 0) found
             LIMIT $3",
            account.0,
            texts as &[&str],
            limit,
        );
        Ok(self.all(select).await?.into_iter().map(|row| row.id).collect())
    }
}
