//! What an import did, or would do.

use serde::Serialize;
use serde_json::{Value, json};
use sha2::{Digest, Sha256};

use super::Rows;
use crate::model::{audit::Audited, text::Label, users::User};

/// How many rows or groups a remark names.
const MOST_NAMED: usize = 10;

#[derive(Debug, Default)]
pub struct Summary {
    pub created: usize,
    pub updated: usize,
    pub unchanged: usize,
    /// Rows for the account's owner.
    pub skipped: Vec<usize>,
    /// Rows for the user who imports.
    pub own: Vec<usize>,
    /// Rows of new users whose id was in use.
    pub ids_replaced: Vec<usize>,
    /// Rows of new users whose id only the operator could have kept.
    pub ids_dropped: Vec<usize>,
    /// Rows of known users who have another id.
    pub ids_ignored: Vec<usize>,
    /// Rows with a password for a user who has one.
    pub passwords_ignored: Vec<usize>,
    /// Rows that create a disabled user, or disable one.
    pub disabled: Vec<usize>,
    /// Rows of enabled users whom the source would switch off later.
    pub expiring: Vec<usize>,
    /// Rows that put a user into the built-in admin group.
    pub new_administrators: Vec<usize>,
    pub groups_created: Vec<Label>,
    pub memberships_added: usize,
    pub memberships_ended: usize,
    /// Kept only for an upload, whose rows are few. In the order of the file.
    pub changes: Vec<RowChange>,
}

#[derive(Debug, PartialEq, Eq, Serialize)]
pub struct RowChange {
    pub row: usize,
    pub place: String,
    pub name: String,
    pub is_new: bool,
    pub fields: Vec<FieldChange>,
    pub sets_password: bool,
    pub joins: Vec<Label>,
    pub leaves: Vec<Label>,
}

#[derive(Debug, PartialEq, Eq, Serialize)]
pub struct FieldChange {
    pub name: String,
    /// Empty if there was none, and for a new user.
    pub old: String,
    pub new: String,
}

impl FieldChange {
    /// For a new user, `before` is one with nothing but the name.
    pub fn between(before: &User, after: &User, is_new: bool) -> Vec<Self> {
        let text = |value: &Value| match value {
            Value::Null => String::new(),
            Value::String(text) => text.clone(),
            other => other.to_string(),
        };
        let (old, new) = (before.fields(), after.fields());
        let changed = new.as_object().into_iter().flatten().filter(|(name, value)| old[name.as_str()] != **value);
        let change = |(name, value): (&String, &Value)| {
            let old = if is_new { String::new() } else { text(&old[name.as_str()]) };
            Self { name: name.clone(), old, new: text(value) }
        };
        changed.map(change).collect()
    }
}

impl Summary {
    /// Differs if any row would do something else.
    pub fn digest(&self) -> String {
        let digest = self.changes.iter().fold(Sha256::new(), |sha, change| sha.chain_update(json!(change).to_string()));
        hex::encode(digest.finalize())
    }

    /// Sentences about what deserves a look.
    pub fn remarks(&self, file: &impl Rows) -> Vec<String> {
        let rows = |remark, rows: &[usize]| listing(remark, rows.iter().map(|row| file.place(*row)));
        let Self { memberships_added: added, memberships_ended: ended, .. } = self;
        let remarks = [
            rows("Skipped the account's owner", &self.skipped),
            rows("Skipped your own user", &self.own),
            rows("Disabled", &self.disabled),
            rows("Enabled with no end, though they expire later in the file", &self.expiring),
            rows("Given a new id, because theirs is in use", &self.ids_replaced),
            rows("Given a new id, because only the command line keeps ids", &self.ids_dropped),
            rows("Known under another id, which stays", &self.ids_ignored),
            rows("Kept the password that they have", &self.passwords_ignored),
            listing("Groups created", self.groups_created.iter().map(ToString::to_string)),
            (added + ended > 0).then(|| format!("Memberships: {added} added, {ended} ended.")),
            rows("Made Security Administrators, by joining the group admin", &self.new_administrators),
        ];
        remarks.into_iter().flatten().collect()
    }
}

fn listing(remark: &str, items: impl ExactSizeIterator<Item = String>) -> Option<String> {
    let count = items.len();
    let more = if count > MOST_NAMED { format!(" and {} more", count - MOST_NAMED) } else { String::new() };
    (count > 0).then(|| format!("{remark}: {}{more}.", items.take(MOST_NAMED).collect::<Vec<_>>().join("; ")))
}
