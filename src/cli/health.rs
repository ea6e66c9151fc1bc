use std::time::Duration;

use anyhow::{Context, Result};
use ureq::{Agent, tls::TlsConfig};

use crate::{crypto::tls_provider, settings::Settings};

pub fn run(settings: &Settings) -> Result<()> {
    let url = format!("{}/readyz", settings.server.local_url(settings.server.listen));
    // The certificate is for the public name, and nothing secret is sent.
    let tls =
        TlsConfig::builder().unversioned_rustls_crypto_provider(tls_provider()).disable_verification(true).build();
    let config = Agent::config_builder().proxy(None).tls_config(tls).timeout_global(Some(Duration::from_secs(4)));
    Agent::from(config.build()).get(&url).call().with_context(|| format!("not ready: {url}"))?;
    super::say("ready")
}
