//! A running node: its listeners, its workers and its chores.

mod chores;
mod listeners;

use std::{
    net::SocketAddr,
    rc::Rc,
    sync::{Arc, mpsc},
    thread,
    time::Duration,
};

use anyhow::{Context, Result};
use tokio::sync::oneshot;

use self::listeners::Sockets;
use crate::{
    backend::Backend,
    mail::Mailer,
    model::clock::Clock,
    service::{Iam, NewAccount, Node, Purpose},
    settings::Settings,
};

/// How long dropping a server waits for it. Only a download of PostgreSQL, which loses nothing, takes longer.
const PATIENCE_ON_DROP: Duration = Duration::from_secs(10);

/// It runs on threads of its own, and stops when it is dropped.
pub struct Server {
    started: Started,
    control: Control,
}

struct Started {
    address: SocketAddr,
    node: Arc<Node>,
    first_account: Option<NewAccount>,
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

struct Running {
    listeners: Vec<actix_web::dev::ServerHandle>,
    chores: Vec<tokio::task::JoinHandle<()>>,
    _backend: Backend,
}

impl Running {
    async fn start(settings: Settings, clock: Clock) -> Result<(Self, Started)> {
        // First, so that a port in use is reported before anything is created.
        let sockets = Sockets::bind(&settings)?;
        let mailer = Mailer::new(&settings)?;
        let backend = Backend::open(settings, clock, Purpose::Serving).await?;
        let iam = Rc::new(Iam::new(backend.node.clone(), 1));
        iam.load_sealing_key().await?;
        iam.add_region_projects().await?;
        let (address, servers) = sockets.listen(&backend.node)?;
        backend.node.mail_url.get_or_init(|| backend.node.settings.server.configured_url(address));
        // Last, so that no failure can come between a generated password and its being shown.
        let first_account =
            iam.bootstrap().await.context("cannot create the first account from the bootstrap settings")?;

        let listeners = servers.iter().map(actix_web::dev::Server::handle).collect();
        for server in servers {
            tokio::task::spawn_local(async move {
                server.await.inspect_err(|error| tracing::error!(%error, "a listener has failed"))
            });
        }
        let mut chores = vec![
            tokio::task::spawn_local(chores::keep_house(iam.clone())),
            tokio::task::spawn_local(chores::send_mail(iam, mailer)),
        ];
        chores.extend(backend.embedded.clone().map(|postgres| tokio::task::spawn_local(chores::watch(postgres))));
        let started = Started { address, node: backend.node.clone(), first_account };
        Ok((Self { listeners, chores, _backend: backend }, started))
    }

    async fn stop(self, gracefully: bool) {
        for listener in &self.listeners {
            listener.stop(gracefully).await;
        }
        for chore in self.chores {
            chore.abort();
            drop(chore.await);
        }
    }
}
