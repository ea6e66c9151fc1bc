//! What a node does between requests.

use std::{sync::Arc, time::Duration};

use tokio::time::sleep;

use crate::{embedded::Postgres, service::Iam};

pub async fn keep_house(iam: Iam) {
    loop {
        if let Err(error) = iam.keep_house().await {
            tracing::warn!(%error, "housekeeping was cut short");
        }
        sleep(Duration::from_secs(iam.node.settings.housekeeping.interval_seconds.into())).await;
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
