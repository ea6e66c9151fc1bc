//! What the statements that check a batch of credentials have in common.

use uuid::Uuid;

use crate::{
    model::error::Result,
    store::{ReadAhead, users::read_ahead::UserAndGroups},
};

/// The bytes of a [`TokenDigest`](crate::model::credentials::tokens::TokenDigest).
pub type Digest = [u8; 32];

/// The users who were read ahead with one credential, in the order of the checks, each if they exist.
pub(super) type FoundUsers = Vec<Option<UserAndGroups>>;

/// One request's part of a batch.
pub struct Check<Key> {
    /// A digest, or an access key id.
    pub key: Key,
    pub read_ahead: ReadAhead,
}

/// Runs [`select_identity`](super::identities::select_identity) for the `$checks`, and yields each row's key with what
/// `$read` makes of the row; `continue` there skips it. The key is the column `$key`, of the SQL type `$kind`, and
/// `$rest` finds the wanted ones in `$1`.
macro_rules! check_credentials {
    (
        $db:ident, $checks:ident, $key:literal as $kind:literal, $columns:literal, $from:literal, $rest:literal,
        |$row:ident| $read:expr $(,)?
    ) => {{
        use crate::store::{
            credentials::{checks::{FoundUsers, deliver}, identities::select_identity},
            users::row::with_user_columns,
        };
        let keys: Vec<_> = $checks.iter().map(|check| &check.key).collect();
        let (askers, users): (Vec<&_>, Vec<_>) =
            $checks.iter().filter_map(|check| Some((&check.key, check.read_ahead.wanted()?.0))).unzip();
        let mut found = Vec::with_capacity(keys.len());
        // PostgreSQL sets up every part of a statement, whether it is needed or not.
        if users.is_empty() {
            let select = select_identity!($columns ", " $key r#" AS "key!""#, $from, $rest, keys as _);
            for $row in $db.all(select).await? {
                let read = $read;
                found.push(($row.key, read));
            }
        } else {
            let select = with_user_columns!(
                select_identity,
                [$columns ", " $key r#" AS "key!", ARRAY(SELECT (SELECT ROW(ROW("#],
                ["), ARRAY(SELECT group_id FROM memberships WHERE (account_id, user_id) = (u.account_id, u.id)))
                           FROM users u WHERE (u.account_id, u.id) = (v.account_id, asked.id))
                       FROM unnest($2::" $kind "[], $3::uuid[]) AS asked (key, id) WHERE asked.key = " $key
                 r#") AS "found_users!: FoundUsers""#,
                 $from, $rest, keys as _, askers as _, &users]
            );
            for $row in $db.all(select).await? {
                deliver($checks, $row.key.as_ref(), $row.found_users, $row.roles_version)?;
                let read = $read;
                found.push(($row.key, read));
            }
        }
        found
    }};
}
pub(super) use check_credentials;

/// Hands the users in a credential's row to the requests that asked for them.
pub(super) fn deliver(
    checks: &[Check<impl AsRef<[u8]>>],
    key: &[u8],
    found_users: FoundUsers,
    roles_version: Uuid,
) -> Result<()> {
    let askers = checks.iter().filter(|check| check.key.as_ref() == key && check.read_ahead.wanted().is_some());
    for (found, check) in found_users.into_iter().zip(askers) {
        found.map_or(Ok(()), |found| check.read_ahead.fill(found, roles_version))?;
    }
    Ok(())
}

/// One answer for each check, in order.
pub(super) fn answers<Row: Clone>(
    checks: &[Check<impl AsRef<[u8]>>],
    found: &[(impl AsRef<[u8]>, Row)],
) -> Vec<Option<Row>> {
    let row_of = |wanted: &[u8]| found.iter().find(|(key, _)| key.as_ref() == wanted).map(|(_, row)| row.clone());
    checks.iter().map(|check| row_of(check.key.as_ref())).collect()
}
