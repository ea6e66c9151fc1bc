//! Merges what concurrent requests ask of the database into one round trip.
//!
//! A batch starts only after each of its requests arrived, so it sees all that was committed before them:
//! nothing is cached, and revocation stays immediate. A lone request goes out at once.

use std::{iter, rc::Rc, time::Duration};

use tokio::sync::{mpsc, oneshot};

use super::{arrivals::Arrivals, pool::Pool};
use crate::{
    model::error::{Error, Result},
    store::Db,
};

const LARGEST_BATCH: usize = 128;

pub struct Batcher<In, Out> {
    /// Bounded by the number of open requests.
    queue: mpsc::UnboundedSender<(In, oneshot::Sender<Result<Out>>)>,
    timeout: Duration,
}

impl<In: 'static, Out: 'static> Batcher<In, Out> {
    /// `work` answers its inputs in order. The task ends when the batcher is dropped.
    pub fn spawn(pool: &Pool, work: impl AsyncFn(Db, Vec<In>) -> Result<Vec<Out>> + 'static) -> Self {
        Self::spawn_waiting_for(Rc::default(), pool, work)
    }

    /// The same for writes: each batch first waits a moment for the `arrivals`.
    pub fn spawn_waiting_for(
        arrivals: Rc<Arrivals>,
        pool: &Pool,
        work: impl AsyncFn(Db, Vec<In>) -> Result<Vec<Out>> + 'static,
    ) -> Self {
        let (queue, mut waiting) = mpsc::unbounded_channel::<(In, oneshot::Sender<Result<Out>>)>();
        let (pool, timeout) = (pool.clone(), pool.timeout());
        tokio::task::spawn_local(async move {
            while let Some(first) = waiting.recv().await {
                // Requests that have reached the worker's sockets can still join.
                tokio::task::yield_now().await;
                arrivals.wait().await;
                let batch = iter::once(first).chain(iter::from_fn(|| waiting.try_recv().ok())).take(LARGEST_BATCH);
                let (inputs, replies): (_, Vec<_>) = batch.filter(|(_, reply)| !reply.is_closed()).unzip();
                // A send fails only if its request has gone meanwhile.
                match async { work(pool.get().await?, inputs).await }.await {
                    Ok(outputs) => replies.into_iter().zip(outputs).for_each(|(reply, out)| drop(reply.send(Ok(out)))),
                    Err(error) => replies.into_iter().for_each(|reply| drop(reply.send(Err(error.clone())))),
                }
            }
        });
        Self { queue, timeout }
    }

    pub async fn run(&self, input: In) -> Result<Out> {
        let (reply, outcome) = oneshot::channel();
        // If the task has ended, the reply is dropped and the wait below fails.
        drop(self.queue.send((input, reply)));
        match tokio::time::timeout(self.timeout, outcome).await {
            Ok(Ok(outcome)) => outcome,
            Ok(Err(_)) | Err(_) => Err(Error::unavailable("the database did not answer in time")),
        }
    }
}
