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
    model::{accounts::seed::Seed, clock::Clock},
    service::{FEWEST_CONNECTIONS, Iam, NewAccount, Node, Purpose},
    settings::{Settings, seed},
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
        let seed = settings.seed.as_deref().map(seed::read).transpose()?.unwrap_or_default();

        let postgres = Postgres::start_if_needed(&settings)?.map(Arc::new);
        let node = Node::open(settings, clock, postgres.as_deref(), Purpose::Serving).await?;
        let iam = Rc::new(Iam::new(node.clone(), FEWEST_CONNECTIONS));
        iam.notice_restore().await?;
        iam.load_sealing_key().await?;
        iam.add_region_projects().await?;
        iam.warn_of_undeclared_roles().await?;

        let (address, servers) = sockets.listen(&node)?;
        node.own_url.get_or_init(|| node.settings.server.configured_url(address));
        // Last, so that no failure can come between a generated password and its being shown.
        let first_account = create_accounts(&iam, &seed).await?;

        let listeners = servers.iter().map(actix_web::dev::Server::handle).collect();
        for server in servers {
            spawn_local(
                async move { server.await.inspect_err(|error| tracing::error!(%error, "a listener has failed")) },
            );
        }
        let mut jobs =
            vec![spawn_local(jobs::housekeeping(iam.clone())), spawn_local(jobs::follow_sealing_keys(iam.clone()))];
        // A sandbox's mail stays in the queue, which is its inbox.
        jobs.extend((!node.settings.sandbox).then(|| spawn_local(jobs::send_mail(iam, mailer))));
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

/// The bootstrap account, which it returns if it is new, and then the seed's.
async fn create_accounts(iam: &Iam, seed: &Seed) -> Result<Option<NewAccount>> {
    let settings = &iam.node.settings;
    let first_account = if seed.accounts.is_empty() || settings.bootstrap.password.is_some() {
        iam.bootstrap().await.context("cannot create the first account from the bootstrap settings")?
    } else {
        None
    };
    let refusal = || settings.seed.as_deref().map(seed::refusal).unwrap_or_default();
    let changes = iam.apply_seed_at_start(seed).await?.with_context(refusal)?;
    if !changes.is_empty() {
        tracing::info!(changes = changes.len(), "applied the seed");
    }
    Ok(first_account)
}
