//! The few threads that do all password hashing, behind a bounded queue.

use std::{io, sync::Arc, thread, time::Duration};

use argon2::Params;
use crossbeam_channel::{Receiver, Sender};
use tokio::sync::oneshot;

use super::argon::Argon;
use crate::{
    metrics::{Counted, Metrics},
    model::error::{Error, Result},
};

const IDLE_BEFORE_RELEASING_MEMORY: Duration = Duration::from_secs(2);

type Job = Box<dyn FnOnce(&mut Argon) + Send>;

pub struct Hasher {
    queue: Sender<Job>,
    metrics: Arc<Metrics>,
}

impl Hasher {
    /// The threads end when the hasher is dropped.
    pub fn start(params: &Params, threads: usize, queue_length: usize, metrics: Arc<Metrics>) -> io::Result<Self> {
        let (queue, jobs) = crossbeam_channel::bounded(queue_length);
        for _ in 0..threads {
            let (argon, jobs) = (Argon::new(params.clone()), jobs.clone());
            thread::Builder::new().name("hashing".to_owned()).spawn(move || work(argon, &jobs))?;
        }
        Ok(Self { queue, metrics })
    }

    /// Runs `task` on a hashing thread, or refuses at once if too many are waiting.
    pub async fn run<T: Send + 'static>(
        &self,
        task: impl FnOnce(&mut Argon) -> Result<T> + Send + 'static,
    ) -> Result<T> {
        let (reply, outcome) = oneshot::channel();
        let waiting = Counted::new(&self.metrics.hashing_queue);
        let job = Box::new(move |argon: &mut Argon| {
            drop(waiting);
            if !reply.is_closed() {
                // Fails only if the request has gone meanwhile.
                let _ = reply.send(task(argon));
            }
        });
        self.queue.try_send(job).map_err(|_| Error::unavailable("the hashing queue is full"))?;
        outcome.await.map_err(|_| Error::internal("a hashing thread has ended"))?
    }
}

fn work(mut argon: Argon, jobs: &Receiver<Job>) {
    yield_to_other_threads();
    loop {
        let next = jobs.recv_timeout(IDLE_BEFORE_RELEASING_MEMORY).or_else(|_| {
            argon.release_memory();
            jobs.recv()
        });
        let Ok(job) = next else { return };
        job(&mut argon);
    }
}

/// Keeps reads quick during a flood of logins. Only Linux has a priority for each thread.
fn yield_to_other_threads() {
    #[cfg(target_os = "linux")]
    if let Err(error) = rustix::process::nice(10) {
        tracing::warn!(%error, "cannot lower the priority of a hashing thread");
    }
}
