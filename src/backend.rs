//! The service on its database, be that the operator's or iamd's own.

use std::sync::Arc;

use anyhow::Result;

use crate::{
    embedded::Postgres,
    model::clock::Clock,
    service::{Node, Purpose},
    settings::Settings,
};

pub struct Backend {
    pub node: Arc<Node>,
    /// Runs for as long as this is kept.
    pub embedded: Option<Arc<Postgres>>,
}

impl Backend {
    pub async fn open(settings: Settings, clock: Clock, purpose: Purpose) -> Result<Self> {
        let (url, embedded) = match &settings.database.url {
            Some(url) => (url.clone(), None),
            None => {
                let postgres = Postgres::start(&settings.data_dir()?)?;
                (postgres.url().into(), Some(Arc::new(postgres)))
            }
        };
        Ok(Self { node: Node::open(settings, clock, &url, purpose).await?, embedded })
    }
}
