//! The actions that events have, so that a misspelt filter is not taken for "nothing happened".

use crate::model::error::{Error, Result};

const CHANGES: &[&str] = &["create", "update", "delete"];

/// Each kind of target with its verbs.
const ACTIONS: &[(&str, &[&[&str]])] = &[
    ("access_key", &[CHANGES]),
    (
        "account",
        &[
            CHANGES,
            &["update_password_policy", "update_login_policy", "suspend", "resume", "change_owner"],
            &["update_api_acl", "update_console_acl", "update_protect_policy"],
        ],
    ),
    ("agency", &[CHANGES, &["grant", "revoke", "assume", "revoke_token"]]),
    ("backup", &[&["create", "restore"]]),
    ("group", &[CHANGES, &["grant", "revoke"]]),
    ("identity_provider", &[CHANGES]),
    ("mapping", &[CHANGES]),
    ("project", &[CHANGES]),
    ("protocol", &[CHANGES]),
    ("role", &[CHANGES]),
    ("sealing_key", &[&["rotate", "reset"]]),
    ("temporary_key", &[&["create"]]),
    (
        "user",
        &[
            CHANGES,
            &["erase", "unlock", "join_group", "leave_group", "revoke_token", "revoke_tokens"],
            &["login", "begin_login", "renew_session", "logout", "confirm_code", "change_password"],
            &["create_mfa_device", "bind_mfa_device", "unbind_mfa_device", "delete_mfa_device"],
            &["send_welcome", "request_password_link", "confirm_email"],
        ],
    ),
];

pub fn check_known(action: &str) -> Result<()> {
    let (kind, verb) = action.split_once('.').unwrap_or((action, ""));
    let Some((_, verbs)) = ACTIONS.iter().find(|(known, _)| *known == kind) else {
        let kinds: Vec<_> = ACTIONS.iter().map(|(kind, _)| *kind).collect();
        return Err(Error::invalid(
            "action",
            format!("must be like user.login, and start with one of {}", kinds.join(", ")),
        ));
    };
    if verbs.iter().any(|verbs| verbs.contains(&verb)) {
        return Ok(());
    }
    Err(Error::invalid("action", format!("is unknown; after \"{kind}.\" comes one of {}", verbs.concat().join(", "))))
}
