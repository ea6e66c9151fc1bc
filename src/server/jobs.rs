//! Background jobs.

use std::{rc::Rc, sync::Arc, time::Duration};

use tokio::time::{sleep, timeout};

use super::certificate::Certificate;
use crate::{
    embedded::Postgres,
    mail::Mailer,
    service::{Iam, KEY_POLL_INTERVAL},
};

pub async fn housekeeping(iam: Rc<Iam>) {
    loop {
        let round = async {
            let _hold = iam.hold_sandbox().await?;
            iam.run_housekeeping().await
        };
        if let Err(error) = round.await {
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

/// Lets the sealing key be rotated without a restart.
pub async fn follow_sealing_keys(iam: Rc<Iam>) {
    let mut last_complaint = None;
    loop {
        let complaint = iam.follow_sealing_keys().await.err().map(|error| format!("{error:#}"));
        if let Some(error) = complaint.as_ref().filter(|_| complaint != last_complaint) {
            tracing::warn!(error, "cannot follow the sealing key");
        }
        last_complaint = complaint;
        sleep(KEY_POLL_INTERVAL).await;
    }
}

pub async fn reload_certificate(certificate: Arc<Certificate>) {
    loop {
        sleep(Duration::from_secs(1)).await;
        certificate.reload();
    }
}
