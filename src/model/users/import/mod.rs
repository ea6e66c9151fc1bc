//! The rows of an import, whatever file they came from, and what they ask for.

mod summary;

use sha2::{Digest, Sha256};

pub use self::summary::{FieldChange, RowChange, Summary};
use super::{
    User, UserChange,
    fields::{Email, Phone},
};
use crate::model::{
    accounts::Account,
    clock::Time,
    credentials::passwords::PasswordHash,
    error::{Code, Error, Result},
    ids::UserId,
    text::{Label, fold},
};

pub const MOST_UPLOADED_BYTES: usize = 1 << 20;
pub const MOST_UPLOADED_ROWS: usize = 5000;
pub const MOST_UPLOADED_COLUMNS: usize = 200;
pub const MOST_UPLOADED_PASSWORDS: usize = 500;
/// That begin or end.
pub const MOST_UPLOADED_MEMBERSHIPS: usize = 20_000;

/// A file of users. Rows are parsed when asked for, because text takes far less memory than users do.
pub trait Rows {
    fn count(&self) -> usize;

    fn row(&self, index: usize) -> Row;

    /// Where a person finds the row, such as `line 12`.
    fn place(&self, index: usize) -> String;
}

/// The cells that could be read, and what is wrong with the others.
#[derive(Debug, Default)]
pub struct Row {
    pub id: Option<UserId>,
    pub change: UserChange,
    /// What follows the `@`, if the name is the first part of an address.
    pub name_domain: Option<String>,
    /// The source would switch the user off on a day that is still to come.
    pub expires_later: bool,
    /// As another system wrote it, and not yet checked.
    pub password_hash: Option<PasswordHash>,
    /// All the groups that the user is to be in.
    pub groups: Option<Vec<Label>>,
    pub faults: Vec<Error>,
}

impl Row {
    pub fn has_password(&self) -> bool {
        self.change.password.is_some() || self.password_hash.is_some()
    }

    /// `ines@example.com` must not take over the user who came in as `ines@example.org`.
    pub fn check_is_same_person(&self, known: &User) -> Result<()> {
        let (Some(domain), Some(address)) = (&self.name_domain, &known.email) else { return Ok(()) };
        let domain_of = |email: &Email| email.key().rsplit('@').next().map(str::to_owned);
        let own = [Some(fold(domain)), self.change.email.as_ref().and_then(Option::as_ref).and_then(domain_of)];
        if own.contains(&domain_of(address)) || self.id == Some(known.id) {
            return Ok(());
        }
        let complaint = format!(
            "is that of the user with the address {address}, who may be someone else; rename them, or change their address"
        );
        Err(Error::in_field(Code::Conflict, "name", complaint))
    }

    /// The user that this row makes of `known`, or of nobody, leaving passwords aside.
    pub fn apply(&self, account: &Account, known: Option<&User>, now: Time) -> Result<User> {
        let Some(known) = known else {
            let user = User::new(account, &self.change, now)?;
            // As in the API, a password that someone else has seen must be changed.
            let must_change_password = self.change.must_change_password.unwrap_or(self.change.password.is_some());
            return Ok(User { must_change_password, ..user });
        };
        // A spreadsheet turns +49 into 49, which is no reason to change a user.
        let is_new = |phone: &Option<Phone>| phone.as_ref().map(Phone::key) != known.phone.as_ref().map(Phone::key);
        let phone = self.change.phone.clone().filter(is_new);
        // The name only finds the user. Policies may go by its case.
        known.changed(account, &UserChange { name: None, phone, ..self.change.clone() }, now)
    }
}

/// A field in which no two users of an account may have the same value. Names aside, since they identify rows.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum UniqueField {
    Email,
    Phone,
    ExternalId,
}

impl UniqueField {
    pub const ALL: [Self; 3] = [Self::Email, Self::Phone, Self::ExternalId];

    pub fn name(self) -> &'static str {
        match self {
            Self::Email => "email",
            Self::Phone => "phone",
            Self::ExternalId => "xuser_id",
        }
    }

    /// The value that `change` asks for, in the form that is compared. Only an external id has a first part.
    pub fn key(self, change: &UserChange) -> Option<(String, String)> {
        match self {
            Self::Email => Some((String::new(), Email::key(change.email.as_ref()?.as_ref()?))),
            Self::Phone => Some((String::new(), Phone::key(change.phone.as_ref()?.as_ref()?))),
            Self::ExternalId => {
                change.external_id.as_ref()?.as_ref().map(|id| (id.kind().to_owned(), id.id().to_owned()))
            }
        }
    }

    pub fn clear(self, user: &mut User) {
        match self {
            Self::Email => user.email = None,
            Self::Phone => user.phone = None,
            Self::ExternalId => user.external_id = None,
        }
    }

    pub fn taken_by(self, holder: &str) -> Error {
        Error::in_field(Code::Conflict, self.name(), format!("is already used by the user {holder}"))
    }
}

#[derive(Debug)]
pub struct Fault {
    /// The index of the row, unless the file as a whole is at fault.
    pub row: Option<usize>,
    pub error: Error,
}

/// Finds the values that come twice in a file. It keeps digests, which are smaller than the values.
#[derive(Default)]
pub struct Duplicates(Vec<([u8; 16], usize, &'static str)>);

impl Duplicates {
    pub fn add(&mut self, index: usize, row: &Row) {
        let mut add = |field: &'static str, parts: [&[u8]; 2]| {
            let hasher =
                parts.iter().fold(Sha256::new_with_prefix(field), |sha, part| sha.chain_update([0]).chain_update(part));
            self.0.extend(hasher.finalize().first_chunk().map(|digest| (*digest, index, field)));
        };
        if let Some(id) = row.id {
            add("id", [&[], id.0.as_bytes()]);
        }
        if let Some(name) = &row.change.name {
            add("name", [&[], name.key().as_bytes()]);
        }
        for field in UniqueField::ALL {
            if let Some((kind, value)) = field.key(&row.change) {
                add(field.name(), [kind.as_bytes(), value.as_bytes()]);
            }
        }
    }

    /// A fault for each row that repeats an earlier one.
    pub fn faults(mut self, rows: &impl Rows) -> Vec<Fault> {
        self.0.sort_unstable();
        let mut faults = Vec::new();
        for same in self.0.chunk_by(|a, b| a.0 == b.0) {
            let [(_, first, field), repeats @ ..] = same else { continue };
            faults.extend(repeats.iter().map(|(_, index, _)| Fault {
                row: Some(*index),
                error: Error::in_field(Code::Conflict, field, format!("is the same as in {}", rows.place(*first))),
            }));
        }
        faults
    }
}

#[derive(Debug)]
pub enum Outcome {
    Accepted(Box<Summary>),
    /// Nothing was written. The faults are in the order of the file.
    Refused(Vec<Fault>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stage {
    Checking,
    Hashing,
    Writing,
}

#[derive(Clone, Copy, Debug)]
pub struct Progress {
    pub stage: Stage,
    pub done: usize,
    pub total: usize,
}
