//! The audit feed: every event exactly once, in whatever order transactions commit.
//!
//! Events are read in the order of their transactions' ids. A transaction that was still open when the reader passed
//! its id stays in the cursor until it has ended, so its events come late but are not missed, and hold up no others.

use std::{fmt, str::FromStr};

use base64::{Engine, prelude::BASE64_URL_SAFE_NO_PAD};

use crate::model::{
    clock::Time,
    error::{Error, Result},
    ids::{AccountId, EventId},
};

/// Far more than PostgreSQL has connections.
const MOST_PASSED: usize = 10_000;

/// An event's place in the feed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Position {
    /// Transaction ids can be compared within an era only.
    pub era: Time,
    pub xact: i64,
    pub event: EventId,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Cursor {
    pub account: AccountId,
    /// All before it was read, but for `passed`.
    pub last: Position,
    /// Transactions of the same era, each with the last of its events that was read, if any was.
    pub passed: Vec<(i64, Option<EventId>)>,
}

impl Cursor {
    /// Before the oldest event.
    pub fn start(account: AccountId) -> Self {
        let last = Position { era: Time::UNIX_EPOCH, xact: -1, event: EventId::floor(Time::UNIX_EPOCH) };
        Self { account, last, passed: Vec::new() }
    }

    /// The cursor after a page that ended at `end`. `open` are the transactions that its statement could not see yet,
    /// and `is_full` says that there may be more.
    pub fn after(&self, end: Option<Position>, is_full: bool, open: &[i64]) -> Self {
        let last = end.map_or(self.last, |end| end.max(self.last));
        let is_new_era = last.era > self.last.era;
        let cut = end.filter(|_| is_full);
        let unfinished = self.passed.iter().filter(|_| !is_new_era).filter_map(|&(xact, read)| match cut {
            Some(cut) if xact == cut.xact => Some((xact, Some(cut.event))),
            _ => (open.contains(&xact) || cut.is_some_and(|cut| xact > cut.xact)).then_some((xact, read)),
        });
        let just_passed = open.iter().filter(|&&xact| xact < last.xact && (is_new_era || xact > self.last.xact));
        Self { account: self.account, last, passed: unfinished.chain(just_passed.map(|&xact| (xact, None))).collect() }
    }
}

impl fmt::Display for Cursor {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Position { era, xact, event } = self.last;
        let compact = serde_json::to_vec(&(self.account, era.timestamp_micros(), xact, event, &self.passed))
            .map_err(|_| fmt::Error)?;
        f.write_str(&BASE64_URL_SAFE_NO_PAD.encode(compact))
    }
}

impl FromStr for Cursor {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let read = || {
            let (account, era, xact, event, passed): (_, u64, _, _, Vec<_>) =
                serde_json::from_slice(&BASE64_URL_SAFE_NO_PAD.decode(text).ok()?).ok()?;
            let era = Time::from_timestamp_micros(era.try_into().ok()?)?;
            (passed.len() <= MOST_PASSED).then_some(Self { account, last: Position { era, xact, event }, passed })
        };
        read().ok_or_else(|| Error::invalid("cursor", "must be one that the feed has returned"))
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    /// What the store's statement returns.
    fn page(committed: &[Position], cursor: &Cursor, limit: usize) -> Vec<Position> {
        let was_passed =
            |at: &Position| cursor.passed.iter().any(|&(xact, read)| xact == at.xact && Some(at.event) > read);
        let mut page: Vec<_> = committed.iter().copied().filter(|at| *at > cursor.last || was_passed(at)).collect();
        page.sort();
        page.truncate(limit);
        page
    }

    proptest! {
        #![proptest_config(crate::model::seeded())]

        #[test]
        fn every_event_comes_once_in_whatever_order_transactions_commit(
            steps in prop::collection::vec((0..3_u8, 0..8_usize, 1..4_usize), 0..80)
        ) {
            let (mut open, mut committed, mut read, mut cursor) = (Vec::new(), Vec::new(), Vec::new(), Cursor::start(AccountId::generate()));
            let ending = std::iter::repeat_n((1, 0, 1), 80).chain(std::iter::repeat_n((2, 0, 3), 120));
            for (xact, (step, which, size)) in (1..).zip(steps.into_iter().chain(ending)) {
                match step {
                    0 => open.push(xact),
                    1 if !open.is_empty() => {
                        let (era, xact) = (Time::UNIX_EPOCH, open.remove(which % open.len()));
                        committed.extend((0..size).map(|_| Position { era, xact, event: EventId::at(era) }));
                    }
                    _ => {
                        let page = page(&committed, &cursor, size);
                        cursor = cursor.after(page.last().copied(), page.len() == size, &open).to_string().parse().unwrap();
                        read.extend(page);
                    }
                }
            }
            read.sort();
            committed.sort();
            prop_assert_eq!(read, committed);
            prop_assert!(cursor.passed.is_empty());
        }
    }
}
