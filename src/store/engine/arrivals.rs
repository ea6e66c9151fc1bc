//! The writes that are on their way: requests whose credential is being checked.
//!
//! A statement with its commit costs PostgreSQL as much as ten more rows do, so a batch of writes waits a moment for
//! them, as PostgreSQL's own `commit_delay` does. A lone write does not wait.

use std::{cell::Cell, rc::Rc, time::Duration};

use tokio::{sync::Notify, task::yield_now, time::timeout};

/// One for the checks that are with the database, and one for those that queue behind them.
const MOST_WAITS: usize = 2;
/// A check may take long, and be another account's.
const LONGEST_DELAY: Duration = Duration::from_millis(2);

#[derive(Default)]
pub struct Arrivals {
    expected: Cell<usize>,
    arrived: Notify,
}

/// A write is expected until this is dropped.
pub struct ExpectedWrite(Rc<Arrivals>);

impl Arrivals {
    pub fn expect(self: &Rc<Self>) -> ExpectedWrite {
        self.expected.update(|count| count + 1);
        ExpectedWrite(self.clone())
    }

    pub async fn wait(&self) {
        let waits = async {
            for _ in (0..MOST_WAITS).take_while(|_| self.expected.get() > 0) {
                self.arrived.notified().await;
                yield_now().await;
            }
        };
        // Those that are late go into the next batch.
        timeout(LONGEST_DELAY, waits).await.unwrap_or_default();
    }
}

impl Drop for ExpectedWrite {
    fn drop(&mut self) {
        self.0.expected.update(|count| count - 1);
        self.0.arrived.notify_waiters();
    }
}

#[cfg(test)]
mod tests {
    use futures_util::FutureExt;

    use super::*;

    #[tokio::test]
    async fn a_batch_waits_only_while_a_write_is_expected_and_not_for_ever() {
        let arrivals = Rc::<Arrivals>::default();
        assert!(arrivals.wait().now_or_never().is_some());

        let stuck = arrivals.expect();
        assert!(arrivals.wait().now_or_never().is_none());
        arrivals.wait().await;

        drop(stuck);
        assert!(arrivals.wait().now_or_never().is_some());
    }
}
