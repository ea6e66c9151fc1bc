//! The one statement that writes any number of users, with their audit events.

use std::collections::HashSet;

use sqlx::{AssertSqlSafe, Row, postgres::PgRow, query_with};
use uuid::Uuid;

use crate::{
    model::{
        access::identity::AccessVersion,
        audit::Record,
        credentials::passwords::PasswordHash,
        error::Result,
        ids::UserId,
        users::{
            User,
            fields::{DefaultProject, Email, ExternalId, Phone},
        },
    },
    store::{
        Db,
        audit::writes::insert_events,
        engine::rows::{Parameters, array_literal},
    },
};

const INSERT: &str = "
    INSERT INTO users (
        account_id, id, name, name_key, email, email_key, areacode, phone, phone_key, xuser_type, xuser_id,
        description, default_project_id, enabled, pwd_status, access_mode, is_owner, password_hash,
        password_changed_at, password_history, token_epoch, version, created_at, updated_at, seen_at)
    SELECT account_id, id, name, name_key, email, email_key, areacode, phone, phone_key, xuser_type, xuser_id,
           description, default_project_id, enabled, pwd_status, access_mode, is_owner, password_hash,
           password_changed_at, password_history, token_epoch, version, created_at, updated_at, seen_at
    FROM given RETURNING id";

const SET_PROFILE: &str = "
    email = n.email, email_key = n.email_key, areacode = n.areacode, phone = n.phone, phone_key = n.phone_key,
    description = n.description, default_project_id = n.default_project_id, pwd_status = n.pwd_status,
    updated_at = n.updated_at, version = u.version + 1";

const SET_THE_REST: &str = "
    name = n.name, name_key = n.name_key, xuser_type = n.xuser_type, xuser_id = n.xuser_id, enabled = n.enabled,
    access_mode = n.access_mode, password_hash = n.password_hash, password_changed_at = n.password_changed_at,
    password_history = n.password_history, token_epoch = n.token_epoch, seen_at = greatest(u.seen_at, n.seen_at)";

const IF_UNCHANGED: &str = "
    FROM given n,
         LATERAL (SELECT account_id, id FROM users
                  WHERE (account_id, id, version) = (n.account_id, n.id, n.version)
                  FOR NO KEY UPDATE SKIP LOCKED) free
    WHERE (u.account_id, u.id) = (free.account_id, free.id)
    RETURNING u.id";

#[derive(Clone, Copy, PartialEq)]
pub(in crate::store) enum Write {
    Insert,
    /// Only if the row is still the version that was read, and nobody has locked it.
    Save,
    /// The same for a change that [`User::differs_only_in_profile`]. Its columns set off no trigger on access.
    SaveProfile,
}

impl Write {
    /// It reads the users from `given`.
    fn sql(self) -> String {
        match self {
            Self::Insert => INSERT.to_owned(),
            Self::Save => format!("UPDATE users u SET {SET_PROFILE}, {SET_THE_REST} {IF_UNCHANGED}"),
            Self::SaveProfile => format!("UPDATE users u SET {SET_PROFILE} {IF_UNCHANGED}"),
        }
    }
}

impl Db {
    /// In a transaction, whose commit brings the records and confirms the caller. Returns the users who were written.
    pub(super) async fn write_users(&mut self, write: Write, users: &[&User]) -> Result<HashSet<UserId>> {
        let mut parameters = Parameters::default();
        let users: Vec<_> = users.iter().map(|user| (*user, [None; 2])).collect();
        let given = select_given(&mut parameters, write, &users)?;
        self.written(format!("WITH given AS ({given}) {}", write.sql()), parameters).await
    }

    /// Commits by itself. A user goes in, with their record, only while the access versions are those with which
    /// the caller was checked. Others queue behind this statement, so it gives up rather than wait for a lock.
    pub(super) async fn commit_users(&mut self, write: Write, changes: &[&(User, Record)]) -> Result<HashSet<UserId>> {
        let versions = |record: &Record| record.authority.as_ref().map(|it| it.principal.access_versions());
        let (users, records): (Vec<_>, Vec<_>) =
            changes.iter().map(|(user, record)| ((user, versions(record).unwrap_or_default()), record)).unzip();
        let accounts: HashSet<_> =
            users.iter().flat_map(|(_, versions)| versions).flatten().map(|it| it.account.0).collect();

        let mut parameters = Parameters::default();
        let accounts = parameters.add(Vec::from_iter(accounts))?;
        let wanted = select_given(&mut parameters, write, &users)?;
        let events = insert_events(&mut parameters, &records, self.now())?;
        // Versions are random, so no account has another's.
        let sql = format!(
            "WITH given AS (
                 SELECT * FROM ({wanted}) AS wanted
                 WHERE set_config('lock_timeout', '20ms', true) IS NOT NULL
                   AND array_remove(ARRAY[access_version, home_version], NULL)
                       <@ ARRAY(SELECT try_lock_access(unnest(${accounts}::uuid[])))
             ), written AS ({write}
             ), audited AS ({events} WHERE event.target_id::uuid = ANY(ARRAY(SELECT id FROM written)))
             SELECT id FROM written",
            write = write.sql(),
        );
        self.written(sql, parameters).await
    }

    async fn written(&mut self, sql: String, parameters: Parameters) -> Result<HashSet<UserId>> {
        let statement = query_with(AssertSqlSafe(sql), parameters.0).try_map(|row: PgRow| row.try_get::<Uuid, _>(0));
        Ok(self.all(statement).await?.into_iter().map(UserId).collect())
    }
}

/// Beside each user are the access versions with which the caller was checked. An agency has a second, of its assumer.
fn select_given(
    parameters: &mut Parameters,
    write: Write,
    users: &[(&User, [Option<AccessVersion>; 2])],
) -> Result<String> {
    let profile = parameters
        .rows(users)
        .column("access_version", |(_, [own, _])| own.map(|version| version.number))?
        .column("home_version", |(_, [_, home])| home.map(|version| version.number))?
        .column("account_id", |(user, _)| user.account_id.0)?
        .column("id", |(user, _)| user.id.0)?
        .column("version", |(user, _)| user.version)?
        .column("email", |(user, _)| user.email.as_ref().map(Email::as_str))?
        .column("email_key", |(user, _)| user.email.as_ref().map(Email::key))?
        .column("areacode", |(user, _)| user.phone.as_ref().map(Phone::areacode))?
        .column("phone", |(user, _)| user.phone.as_ref().map(Phone::number))?
        .column("phone_key", |(user, _)| user.phone.as_ref().map(Phone::key))?
        .column("description", |(user, _)| user.description.as_str())?
        .column("default_project_id", |(user, _)| user.default_project.as_ref().map(DefaultProject::as_str))?
        .column("pwd_status", |(user, _)| user.must_change_password)?
        .column("updated_at", |(user, _)| user.updated_at)?;
    if write == Write::SaveProfile {
        return Ok(profile.into_select());
    }
    let history =
        |user: &User| array_literal(user.password.iter().flat_map(|it| &it.history).map(PasswordHash::expose));
    Ok(profile
        .column("name", |(user, _)| user.name.as_str())?
        .column("name_key", |(user, _)| user.name.key())?
        .column("xuser_type", |(user, _)| user.external_id.as_ref().map(ExternalId::kind))?
        .column("xuser_id", |(user, _)| user.external_id.as_ref().map(ExternalId::id))?
        .column("enabled", |(user, _)| user.enabled)?
        .column("access_mode", |(user, _)| user.access_mode.as_str())?
        .column("is_owner", |(user, _)| user.is_owner)?
        .column("password_hash", |(user, _)| user.password_hash().map(PasswordHash::expose))?
        .column("password_changed_at", |(user, _)| user.password_changed_at())?
        .column_with_cast("password_history", "::text[]", |(user, _)| history(user))?
        .column("token_epoch", |(user, _)| user.token_epoch)?
        .column("created_at", |(user, _)| user.created_at)?
        .column("seen_at", |(user, _)| user.seen_at)?
        .into_select())
}
