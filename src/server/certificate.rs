//! The listener's TLS certificate, which follows its files.

use std::{
    fs,
    path::{Path, PathBuf},
    sync::{Arc, Mutex, MutexGuard, PoisonError},
};

use anyhow::{Context, Result, ensure};
use rustls::{
    ServerConfig,
    pki_types::{CertificateDer, PrivateKeyDer, pem::PemObject},
    server::{ClientHello, ResolvesServerCert},
    sign::CertifiedKey,
};
use sha2::{Digest, Sha256};

use crate::crypto::tls_provider;

#[derive(Debug)]
pub struct Certificate {
    chain_file: PathBuf,
    key_file: PathBuf,
    state: Mutex<State>,
}

#[derive(Debug)]
struct State {
    in_use: Arc<CertifiedKey>,
    /// Of the files when they were last looked at, so that each change is reported once.
    fingerprint: [u8; 32],
}

impl Certificate {
    pub fn load(chain_file: &Path, key_file: &Path) -> Result<Arc<Self>> {
        let state = State { fingerprint: fingerprint([chain_file, key_file]), in_use: read(chain_file, key_file)? };
        Ok(Arc::new(Self { chain_file: chain_file.into(), key_file: key_file.into(), state: Mutex::new(state) }))
    }

    pub fn server_config(self: Arc<Self>) -> Result<ServerConfig> {
        let builder = ServerConfig::builder_with_provider(tls_provider()).with_safe_default_protocol_versions()?;
        Ok(builder.with_no_client_auth().with_cert_resolver(self))
    }

    /// A renewal writes two files, one after the other. Until they go together, the old pair stays in use.
    pub fn reload(&self) {
        let fingerprint = fingerprint([&self.chain_file, &self.key_file]);
        if std::mem::replace(&mut self.state().fingerprint, fingerprint) == fingerprint {
            return;
        }
        match read(&self.chain_file, &self.key_file) {
            Ok(renewed) => {
                self.state().in_use = renewed;
                tracing::info!("the TLS certificate was reloaded");
            }
            Err(error) => tracing::warn!("the old TLS certificate stays in use: {error:#}"),
        }
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl ResolvesServerCert for Certificate {
    fn resolve(&self, _: ClientHello<'_>) -> Option<Arc<CertifiedKey>> {
        Some(self.state().in_use.clone())
    }
}

/// Of the contents, since a renewal may keep the time of change, or swap a link.
fn fingerprint(files: [&Path; 2]) -> [u8; 32] {
    files.iter().fold(Sha256::new(), |sha, file| sha.chain_update(fs::read(file).unwrap_or_default())).finalize().into()
}

fn read(chain_file: &Path, key_file: &Path) -> Result<Arc<CertifiedKey>> {
    let unreadable = |path: &Path, setting| format!("cannot read {} (server.{setting})", path.display());
    let chain = CertificateDer::pem_file_iter(chain_file).and_then(Iterator::collect::<Result<Vec<_>, _>>);
    let chain = chain.with_context(|| unreadable(chain_file, "tls_certificate"))?;
    ensure!(!chain.is_empty(), "{}: it has no PEM certificate", unreadable(chain_file, "tls_certificate"));
    let key = PrivateKeyDer::from_pem_file(key_file).with_context(|| unreadable(key_file, "tls_key"))?;
    let pair = CertifiedKey::from_der(chain, key, &tls_provider());
    Ok(Arc::new(pair.context("server.tls_key does not go with server.tls_certificate")?))
}
