//! What a deleted user leaves behind.

use sqlx::query;

use crate::{
    model::{
        audit::ERASED,
        error::Result,
        ids::{AccountId, UserId},
    },
    store::Tx,
};

/// The fields of an event that say nothing about who someone is. Any other is erased, so a new field is by default.
const IMPERSONAL: [&str; 17] = [
    "access_mode",
    "console",
    "default_project_id",
    "enabled",
    "group_id",
    "group_name",
    "identity_provider",
    "login_protect",
    "methods",
    "mfa",
    "next_step",
    "password",
    "project_id",
    "protocol",
    "pwd_status",
    "status",
    "user_id",
];

impl Tx<'_> {
    /// Returns the number of events that are about the user or their access keys, or by the user. `keys` are
    /// keys of theirs whose creation may be gone from the trail.
    pub async fn erase_traces(&mut self, account: AccountId, user: UserId, keys: &[String]) -> Result<u64> {
        // The first release did not note whom a message is for. One whose link is gone is of no use to anyone.
        let mail = query!(
            "DELETE FROM outbox WHERE account_id = $1
               AND coalesce(user_id = $2, expires_at <> ALL(ARRAY(SELECT expires_at FROM password_links WHERE account_id = $1)))",
            account.0,
            user.0,
        );
        self.execute(mail).await?;
        self.clear_lockouts(account, &[user]).await?;
        let events = query!(
            "WITH targets AS (
                 SELECT ARRAY(SELECT target_id FROM audit_events
                              WHERE account_id = $1 AND action IN ('access_key.create', 'access_key.delete', 'temporary_key.create')
                                AND $3 IN (changes -> 'user_id' ->> 'new', changes -> 'user_id' ->> 'old')) || $3::text || $6::text[] AS ids)
             UPDATE audit_events e
             SET actor_name = CASE WHEN actor_id = $2 THEN $4 ELSE actor_name END,
                 address = CASE WHEN actor_id = $2 OR actor_type = 'anonymous' THEN NULL ELSE address END,
                 target_name = CASE WHEN target_id = $3 THEN $4 ELSE target_name END,
                 changes = CASE WHEN target_id = ANY(targets.ids) THEN (
                     SELECT coalesce(json_object_agg(field, CASE WHEN field = ANY($5) THEN change ELSE json_build_object(
                                'old', CASE WHEN change ->> 'old' IS NOT NULL THEN $4 END,
                                'new', CASE WHEN change ->> 'new' IS NOT NULL THEN $4 END) END), '{}')
                     FROM json_each(changes) AS each (field, change)) ELSE changes END
             FROM targets
             WHERE account_id = $1 AND id = ANY(ARRAY(
                 SELECT id FROM audit_events WHERE account_id = $1 AND actor_id = $2
                 UNION SELECT id FROM audit_events
                       WHERE account_id = $1 AND target_id = ANY((SELECT ids FROM targets)::text[])
                         AND target_type IN ('user', 'access_key', 'temporary_key')))",
            account.0,
            user.0,
            user.to_string(),
            ERASED,
            &IMPERSONAL.map(str::to_owned),
            keys,
        );
        self.delete_federated_of(account, user).await?;
        Ok(self.execute(events).await? + self.erase_assumer(account, user).await?)
    }

    /// What the user did as an agency is in the trail of the agency's account.
    async fn erase_assumer(&mut self, account: AccountId, user: UserId) -> Result<u64> {
        let events = query!(
            "UPDATE audit_events e
             SET address = NULL, actor_details = jsonb_set(actor_details::jsonb, '{assumed_by,name}', to_jsonb($3::text))::json
             FROM audit_assumers a
             WHERE a.user_id = $2 AND (e.account_id, e.id) = (a.account_id, a.event_id)
               AND (actor_details -> 'assumed_by' ->> 'account_id')::uuid = $1",
            account.0,
            user.0,
            ERASED,
        );
        self.execute(events).await
    }
}
