//! From PostgreSQL's errors, and the names of constraints, to ours.

use sqlx::{
    error::DatabaseError,
    postgres::{PgDatabaseError, PgSeverity},
};

use crate::model::error::{Code, Error};

pub fn translate(error: sqlx::Error) -> Error {
    let known = error.as_database_error().and_then(violated_constraint).or_else(|| lost_race(&error));
    match known {
        Some(known) => known,
        None if breaks_connection(&error) || state_starts_with(&error, &["53", "55", "57", "58"]) => {
            Error::unavailable(error)
        }
        None => Error::internal(error),
    }
}

fn violated_constraint(error: &dyn DatabaseError) -> Option<Error> {
    let taken = |code, field, by: &str| Error::in_field(code, field, format!("is already used by another {by}"));
    Some(match error.constraint()? {
        "users_name_unique" => taken(Code::NameTaken, "name", "user (case does not count)"),
        "users_email_unique" => taken(Code::EmailTaken, "email", "user"),
        "users_phone_unique" => taken(Code::PhoneTaken, "phone", "user"),
        "users_external_id_unique" => taken(Code::ExternalIdTaken, "xuser_id", "user"),
        "accounts_name_unique" => taken(Code::Conflict, "name", "account"),
        "agencies_name_unique" => taken(Code::Conflict, "name", "agency"),
        "groups_name_unique" => taken(Code::Conflict, "name", "group"),
        "projects_name_unique" => taken(Code::Conflict, "name", "project"),
        "roles_display_name_unique" => taken(Code::Conflict, "display_name", "policy"),
        "identity_providers_name_unique" => {
            taken(Code::Conflict, "id", "identity provider, in this or another account (case does not count)")
        }
        "identity_providers_one_for_iam_users" => {
            Error::in_field(Code::Conflict, "sso_type", "can be iam_user_sso for one provider of an account only")
        }
        "used_proofs_once" => {
            Error::new(Code::Replayed, "the provider's answer, or the request for it, was used before")
        }
        _ => return None,
    })
}

fn lost_race(error: &sqlx::Error) -> Option<Error> {
    let clashed = |error: &dyn DatabaseError| error.is_foreign_key_violation() || error.is_unique_violation();
    (gave_way(error) || error.as_database_error().is_some_and(clashed))
        .then(|| Error::new(Code::Conflict, "another request changed the same thing at the same time; try again"))
}

/// The statement lost a deadlock, or did not get a lock in time.
pub fn gave_way(error: &sqlx::Error) -> bool {
    state_starts_with(error, &["40", "55P03"])
}

/// The link is gone, or the server is shutting down, has become read-only or has ended the session.
pub fn breaks_connection(error: &sqlx::Error) -> bool {
    matches!(error, sqlx::Error::Io(_) | sqlx::Error::Tls(_) | sqlx::Error::Protocol(_))
        || state_starts_with(error, &["08", "57P", "25006", "25P03"])
        || met_a_restore(error)
        // Such as a full disk under the write-ahead log, whose state tells only of the disk.
        || from_server(error).is_some_and(|error| matches!(error.severity(), PgSeverity::Fatal | PgSeverity::Panic))
}

/// A restore makes the functions anew. A statement that waited for its locks meanwhile can keep a plan that names the
/// old ones, and then fails for as long as its connection lasts.
fn met_a_restore(error: &sqlx::Error) -> bool {
    from_server(error)
        .is_some_and(|error| error.code() == "XX000" && error.message().starts_with("cache lookup failed"))
}

pub fn from_server(error: &sqlx::Error) -> Option<&PgDatabaseError> {
    error.as_database_error()?.try_downcast_ref()
}

fn state_starts_with(error: &sqlx::Error, prefixes: &[&str]) -> bool {
    let state = error.as_database_error().and_then(|error| error.code());
    state.is_some_and(|state| prefixes.iter().any(|prefix| state.starts_with(prefix)))
}
