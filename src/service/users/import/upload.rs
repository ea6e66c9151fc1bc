//! An import by a user: a small file, shown first and written once it is confirmed.

use std::{
    collections::BTreeSet,
    sync::{Mutex, PoisonError},
};

use super::Import;
use crate::{
    files::{self, FileColumn, Inspection, Limits, Options, Table},
    model::{
        access::actions::Action,
        error::{Code, Error, Result},
        ids::AccountId,
        users::import::{MOST_UPLOADED_BYTES, MOST_UPLOADED_COLUMNS, MOST_UPLOADED_ROWS, Summary},
    },
    service::{Caller, Iam},
};

const LIMITS: Limits = Limits {
    bytes: MOST_UPLOADED_BYTES as u64,
    rows: MOST_UPLOADED_ROWS,
    columns: MOST_UPLOADED_COLUMNS,
    sheets: 20,
    unpacked_bytes: 16 << 20,
};
const MOST_FAULTS_SHOWN: usize = 100;

/// The accounts for which any thread of this process is importing.
static BUSY: Mutex<BTreeSet<AccountId>> = Mutex::new(BTreeSet::new());

pub struct Review {
    /// Empty if the file cannot be split into columns.
    pub columns: Vec<FileColumn>,
    pub state: ReviewState,
    /// Sentences about the rows, and about how the file was read.
    pub remarks: Vec<String>,
}

pub enum ReviewState {
    /// The first few faults, and the number of all.
    Faulty(Vec<String>, usize),
    Unconfirmed(Box<Summary>),
    Imported(Box<Summary>),
}

impl Iam {
    /// Writes only if `confirmed` is the digest of what the file would change now.
    pub async fn import_upload(
        &self,
        caller: &Caller,
        file: Vec<u8>,
        options: Options,
        confirmed: Option<&str>,
    ) -> Result<Review> {
        let account = self.require_to_import(caller)?;
        let turn = Turn::take(account)?;
        let options = Options { limits: LIMITS, today: caller.now().date_naive(), ..options };
        // The turn goes along, so that a request which is dropped does not end it early.
        let read = tokio::task::spawn_blocking(move || (files::inspect(&file, &options), turn));
        let (Inspection { columns, table }, _turn) = read.await.map_err(Error::internal)?;
        let (state, remarks) = match table {
            Ok(table) => self.review(caller, &table, confirmed).await?,
            Err(error) => {
                let faults: Vec<_> = error.to_string().lines().map(str::to_owned).collect();
                let count = faults.len();
                (ReviewState::Faulty(faults, count), Vec::new())
            }
        };
        Ok(Review { columns, state, remarks })
    }

    /// A review shows users' fields, and who has an address.
    pub fn require_to_import(&self, caller: &Caller) -> Result<AccountId> {
        caller.require_unconfined("import users")?;
        caller.require(Action::ListUsers)?;
        caller.require(Action::GetUser)?;
        let action = if caller.may(Action::UpdateUser) { Action::UpdateUser } else { Action::CreateUser };
        caller.require(action).map(|account| account.id)
    }

    async fn review(
        &self,
        caller: &Caller,
        table: &Table,
        confirmed: Option<&str>,
    ) -> Result<(ReviewState, Vec<String>)> {
        let import = Import { iam: self, caller, rows: table, report: &drop, is_upload: true };
        let plan = match import.check().await? {
            Ok(plan) => plan,
            Err(faults) => {
                let shown = table.describe(&faults).take(MOST_FAULTS_SHOWN).collect();
                return Ok((ReviewState::Faulty(shown, faults.len()), table.notes.clone()));
            }
        };
        let remarks = plan.summary.remarks(table).into_iter().chain(table.notes.iter().cloned()).collect();
        if confirmed.is_none_or(|digest| digest != plan.summary.digest()) {
            return Ok((ReviewState::Unconfirmed(Box::new(plan.summary)), remarks));
        }
        import.write(&plan, &import.hash(&plan.passwords).await?).await?;
        Ok((ReviewState::Imported(Box::new(plan.summary)), remarks))
    }
}

struct Turn(AccountId);

impl Turn {
    fn take(account: AccountId) -> Result<Self> {
        if BUSY.lock().unwrap_or_else(PoisonError::into_inner).insert(account) {
            return Ok(Self(account));
        }
        let message = "another import into this account is under way; try again when it is done";
        Err(Error::new(Code::RateLimited { retry_after_seconds: 5 }, message))
    }
}

impl Drop for Turn {
    fn drop(&mut self) {
        BUSY.lock().unwrap_or_else(PoisonError::into_inner).remove(&self.0);
    }
}
