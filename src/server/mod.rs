//! Puts a node together. [`Running::start`] is the whole start, from top to bottom.

mod app;
mod certificate;
mod handle;
mod jobs;
mod listeners;

use std::{net::SocketAddr, rc::Rc, sync::Arc};

use anyhow::{Context, Result};
use tokio::task::{JoinHandle, spawn_local};

pub use self::handle::Server;
use self::listeners::Sockets;
use crate::{
    embedded::Postgres,
    mail::Mailer,
    model::clock::Clock,
    service::{FEWEST_CONNECTIONS, Iam, NewAccount, Node, Purpose},
    settings::Settings,
};

struct Running {
    listeners: Vec<actix_web::dev::ServerHandle>,
    jobs: Vec<JoinHandle<()>>,
    /// It runs for as long as this is kept.
    _postgres: Option<Arc<Postgres>>,
}

/// What the start has to report.
struct Started {
    address: SocketAddr,
    node: Arc<Node>,
    first_account: Option<NewAccount>,
}

impl Running {
    async fn start(settings: Settings, clock: Clock) -> Result<(Self, Started)> {
        // First, so that a port in use is reported before anything is created.
        let sockets = Sockets::bind(&settings)?;
        let certificate = sockets.certificate.clone();
        let mailer = Mailer::new(&settings)?;

        let postgres = Postgres::start_if_needed(&settings)?.map(Arc::new);
        let node = Node::open(settings, clock, postgres.as_deref(), Purpose::Serving).await?;
        let iam = Rc::new(Iam::new(node.clone(), FEWEST_CONNECTIONS));
        iam.notice_restore().await?;
        iam.load_sealing_key().await?;
        iam.add_region_projects().await?;

        let (address, servers) = sockets.listen(&node)?;
        node.mail_url.get_or_init(|| node.settings.server.configured_url(address));
        // Last, so that no failure can come between a generated password and its being shown.
        let first_account =
            iam.bootstrap().await.context("cannot create the first account from the bootstrap settings")?;

        let listeners = servers.iter().map(actix_web::dev::Server::handle).collect();
        for server in servers {
            spawn_local(
                async move { server.await.inspect_err(|error| tracing::error!(%error, "a listener has failed")) },
            );
        }
        let mut jobs = vec![
            spawn_local(jobs::housekeeping(iam.clone())),
            spawn_local(jobs::follow_sealing_keys(iam.clone())),
            spawn_local(jobs::send_mail(iam, mailer)),
        ];
        jobs.extend(certificate.map(|certificate| spawn_local(jobs::reload_certificate(certificate))));
        jobs.extend(postgres.clone().map(|postgres| spawn_local(jobs::watch(postgres))));
        Ok((Self { listeners, jobs, _postgres: postgres }, Started { address, node, first_account }))
    }

    async fn stop(self, gracefully: bool) {
        for listener in &self.listeners {
            listener.stop(gracefully).await;
        }
        for job in self.jobs {
            job.abort();
            drop(job.await);
        }
    }
}
