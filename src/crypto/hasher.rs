//! The few threads that do all password hashing, behind a bounded queue.

use std::{
    io,
    sync::{Arc, Mutex, MutexGuard, PoisonError},
    thread,
    time::Duration,
};

use argon2::Params;
use crossbeam_channel::{Receiver, Sender};
use tokio::sync::oneshot;

use super::{argon::Argon, fair_queue::FairQueue};
use crate::{
    metrics::{Counted, Metrics},
    model::{
        error::{Error, Result},
        ids::AccountId,
    },
};

const IDLE_BEFORE_RELEASING_MEMORY: Duration = Duration::from_secs(2);

/// It is given no hasher if the queue has turned it away.
type Job = Box<dyn FnOnce(Option<&mut Argon>) + Send>;

struct Jobs(Mutex<FairQueue<Job>>);

impl Jobs {
    fn lock(&self) -> MutexGuard<'_, FairQueue<Job>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

pub struct Hasher {
    jobs: Arc<Jobs>,
    /// Has one signal for each job in the queue.
    signals: Sender<()>,
    metrics: Arc<Metrics>,
}

impl Hasher {
    /// The threads end when the hasher is dropped.
    pub fn start(params: &Params, threads: usize, queue_length: usize, metrics: Arc<Metrics>) -> io::Result<Self> {
        let (signals, received) = crossbeam_channel::unbounded();
        let jobs = Arc::new(Jobs(Mutex::new(FairQueue::new(queue_length))));
        for _ in 0..threads {
            let (argon, jobs, received) = (Argon::new(params.clone()), jobs.clone(), received.clone());
            thread::Builder::new().name("hashing".to_owned()).spawn(move || work(argon, &jobs, &received))?;
        }
        Ok(Self { jobs, signals, metrics })
    }

    /// Runs `task` on a hashing thread when it is the turn of `account`, or refuses if too many are waiting.
    pub async fn run<T: Send + 'static>(
        &self,
        account: AccountId,
        task: impl FnOnce(&mut Argon) -> Result<T> + Send + 'static,
    ) -> Result<T> {
        let (reply, outcome) = oneshot::channel();
        let waiting = Counted::new(&self.metrics.hashing_queue);
        let job = Box::new(move |argon: Option<&mut Argon>| {
            drop(waiting);
            if !reply.is_closed() {
                // Fails only if the request has gone meanwhile.
                let _ = reply.send(argon.ok_or_else(|| Error::unavailable("the hashing queue is full")).and_then(task));
            }
        });
        let ended = || Error::internal("a hashing thread has ended");
        let turned_away = self.jobs.lock().push(account, job);
        match turned_away {
            Some(job) => job(None),
            None => self.signals.send(()).map_err(|_| ended())?,
        }
        outcome.await.map_err(|_| ended())?
    }
}

fn work(mut argon: Argon, jobs: &Jobs, signals: &Receiver<()>) {
    yield_to_other_threads();
    loop {
        let signal = signals.recv_timeout(IDLE_BEFORE_RELEASING_MEMORY).or_else(|_| {
            argon.release_memory();
            signals.recv()
        });
        let Some(job) = signal.ok().and_then(|()| jobs.lock().pop()) else { return };
        job(Some(&mut argon));
    }
}

/// Keeps reads quick during a flood of logins. Only Linux has a priority for each thread.
fn yield_to_other_threads() {
    #[cfg(target_os = "linux")]
    if let Err(error) = rustix::process::nice(10) {
        tracing::warn!(%error, "cannot lower the priority of a hashing thread");
    }
}
