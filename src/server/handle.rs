//! A node on threads of its own, as the `serve` command and the tests hold one.

use std::{net::SocketAddr, sync::mpsc, thread, time::Duration};

use anyhow::{Context, Result};
use tokio::sync::oneshot;

use super::{Running, Started};
use crate::{model::clock::Clock, service::NewAccount, settings::Settings};

/// How long dropping a server waits for it. Only a download of PostgreSQL, which loses nothing, takes longer.
const PATIENCE_ON_DROP: Duration = Duration::from_secs(10);

/// It runs on threads of its own, and stops when it is dropped.
pub struct Server {
    started: Started,
    control: Control,
}

struct Control {
    /// Sending asks for the requests in flight to be finished. Dropping does not wait for them.
    stop: Option<oneshot::Sender<()>>,
    /// Closes when the thread ends.
    ended: mpsc::Receiver<()>,
}

impl Drop for Control {
    fn drop(&mut self) {
        self.stop = None;
        // Both ways out, the thread's end and the time limit, are errors.
        let _ = self.ended.recv_timeout(PATIENCE_ON_DROP);
    }
}

impl Server {
    /// Returns once requests are being answered.
    pub async fn start(settings: Settings, clock: Clock) -> Result<Self> {
        let ((stop, mut stopped), (report, started), (alive, ended)) =
            (oneshot::channel(), oneshot::channel(), mpsc::channel());
        thread::Builder::new().name("server".to_owned()).spawn(move || {
            let _alive = alive;
            actix_web::rt::System::new().block_on(async {
                let outcome = tokio::select! {
                    outcome = Running::start(settings, clock) => outcome,
                    _ = &mut stopped => return,
                };
                match outcome {
                    Ok((running, started)) => {
                        drop(report.send(Ok(started)));
                        running.stop(stopped.await.is_ok()).await;
                    }
                    Err(error) => drop(report.send(Err(error))),
                }
            });
        })?;
        let control = Control { stop: Some(stop), ended };
        Ok(Self { started: started.await.context("the server ended while it was starting")??, control })
    }

    pub fn address(&self) -> SocketAddr {
        self.started.address
    }

    pub(crate) fn settings(&self) -> &Settings {
        &self.started.node.settings
    }

    /// The account that this start created, if it was the first.
    pub(crate) fn first_account(&self) -> Option<&NewAccount> {
        self.started.first_account.as_ref()
    }

    /// Finishes the requests in flight, and stops.
    pub async fn stop(mut self) {
        let control = &mut self.control;
        if control.stop.take().is_some_and(|stop| stop.send(()).is_ok()) {
            let ended = std::mem::replace(&mut control.ended, mpsc::channel().1);
            drop(tokio::task::spawn_blocking(move || ended.recv()).await);
        }
    }
}
