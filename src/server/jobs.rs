//! Background jobs.

use std::{rc::Rc, sync::Arc, time::Duration};

use tokio::time::{sleep, timeout};

use crate::{embedded::Postgres, mail::Mailer, service::Iam};

pub async fn housekeeping(iam: Rc<Iam>) {
    loop {
        if let Err(error) = iam.run_housekeeping().await {
            tracing::warn!(%error, "housekeeping was cut short");
        }
        sleep(Duration::from_secs(iam.node.settings.housekeeping.interval_seconds.into())).await;
    }
}

/// Mail that this node queues goes at once. Retries, and other nodes' mail, are looked for now and then.
pub async fn send_mail(iam: Rc<Iam>, mailer: Mailer) {
    loop {
        if let Err(error) = iam.send_due_mail(&mailer).await {
            tracing::warn!(%error, "cannot read the mail queue");
        }
        let _ = timeout(Duration::from_secs(2), iam.node.mail_queued.notified()).await;
    }
}

/// Restarts iamd's own PostgreSQL if it dies.
pub async fn watch(postgres: Arc<Postgres>) {
    loop {
        sleep(Duration::from_secs(1)).await;
        let postgres = postgres.clone();
        match tokio::task::spawn_blocking(move || postgres.revive()).await.map_err(Into::into).flatten() {
            Ok(false) => {}
            Ok(true) => tracing::warn!("PostgreSQL had stopped, and was started again"),
            Err(error) => tracing::error!("cannot restart PostgreSQL: {error:#}"),
        }
    }
}
