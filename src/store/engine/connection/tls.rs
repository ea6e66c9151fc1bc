//! What `sslmode`, `sslrootcert`, `sslcert` and `sslkey` ask for.

use std::{
    fs, io,
    os::unix::fs::MetadataExt,
    path::{Path, PathBuf},
    sync::{Arc, Once},
};

use anyhow::{Context, Result, bail, ensure};
use rustls::{
    ClientConfig,
    pki_types::{CertificateDer, PrivateKeyDer, ServerName, pem::PemObject},
    sign::{CertifiedKey, SingleCertAndKey},
};
use tokio::{
    io::{AsyncReadExt, AsyncWriteExt},
    net::TcpStream,
};
use tokio_rustls::{TlsConnector, client::TlsStream};

use super::{
    parameters::{NEW_AUTHORITY, Parameters},
    verifier::{Trust, Verifier},
};
use crate::crypto::tls_provider;

/// The SSLRequest message: its length, and the code 80877103.
const SSL_REQUEST: [u8; 8] = [0, 0, 0, 8, 0x04, 0xd2, 0x16, 0x2f];

#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub enum SslMode {
    Disable,
    Allow,
    Prefer,
    Require,
    VerifyCa,
    VerifyFull,
}

impl SslMode {
    pub fn read(parameters: &Parameters) -> Result<Self> {
        let Some(parameter) = parameters.get("sslmode") else {
            return Ok(if asks_for_system_roots(parameters) { Self::VerifyFull } else { Self::Prefer });
        };
        let mode = match parameter.value.as_str() {
            "disable" => Self::Disable,
            "allow" => Self::Allow,
            "prefer" => Self::Prefer,
            "require" => Self::Require,
            "verify-ca" => Self::VerifyCa,
            "verify-full" => Self::VerifyFull,
            _ => bail!("{parameter} must be disable, allow, prefer, require, verify-ca or verify-full"),
        };
        ensure!(
            mode == Self::VerifyFull || !asks_for_system_roots(parameters),
            "with sslrootcert=system, {parameter} must be verify-full, as anyone can get a certificate from a public \
             authority; to check nothing, remove sslrootcert"
        );
        Ok(mode)
    }
}

fn asks_for_system_roots(parameters: &Parameters) -> bool {
    parameters.get("sslrootcert").is_some_and(|roots| roots.value == "system")
}

pub struct Tls {
    pub mode: SslMode,
    name: ServerName<'static>,
    connector: TlsConnector,
    warned: Once,
}

impl Tls {
    pub fn new(mode: SslMode, host: &str, parameters: &Parameters, trust_system_roots: bool) -> Result<Self> {
        let checks_name = mode == SslMode::VerifyFull;
        ensure!(!checks_name || parameters.get("host").is_some(), "sslmode=verify-full needs a host to check");
        let provider = tls_provider();
        let verifier = Verifier {
            trust: trust(mode, parameters, trust_system_roots)?,
            host: checks_name.then(|| host.to_owned()),
            algorithms: provider.signature_verification_algorithms,
        };
        let config = ClientConfig::builder_with_provider(provider).with_safe_default_protocol_versions()?;
        let config = config.dangerous().with_custom_certificate_verifier(Arc::new(verifier));
        let mut config = match client_certificate(parameters)? {
            Some(certificate) => config.with_client_cert_resolver(Arc::new(SingleCertAndKey::from(certificate))),
            None => config.with_no_client_auth(),
        };
        // A resumed session would skip the check of a certificate that has since expired.
        config.resumption = rustls::client::Resumption::disabled();
        // It only serves for SNI, which an address turns off.
        let name = ServerName::try_from(host.to_owned()).unwrap_or(std::net::Ipv4Addr::UNSPECIFIED.into());
        Ok(Self { mode, name, connector: Arc::new(config).into(), warned: Once::new() })
    }

    /// `None` if the server offers no TLS.
    pub async fn start(&self, mut stream: TcpStream) -> sqlx::Result<Option<TlsStream<TcpStream>>> {
        stream.write_all(&SSL_REQUEST).await?;
        match stream.read_u8().await? {
            b'N' => Ok(None),
            b'S' => match self.connector.connect(self.name.clone(), stream).await {
                Err(error) if error.kind() == io::ErrorKind::InvalidData => Err(explain(&error)),
                stream => Ok(Some(stream?)),
            },
            _ => Err(sqlx::Error::Protocol("the answer to the request for TLS is not PostgreSQL's".to_owned())),
        }
    }

    pub fn warn_of_fallback(&self, error: &sqlx::Error) {
        self.warned.call_once(|| {
            tracing::warn!(%error, "the database connection is not encrypted, which sslmode=prefer allows");
        });
    }
}

/// Says what to do about an error of rustls.
pub fn explain(error: &io::Error) -> sqlx::Error {
    use rustls::{AlertDescription as Alert, Error};
    let message = match error.get_ref().and_then(|inner| inner.downcast_ref()) {
        Some(Error::General(from_the_verifier)) => from_the_verifier.clone(),
        Some(Error::AlertReceived(Alert::UnknownCA | Alert::BadCertificate | Alert::CertificateExpired)) => {
            format!("the server refuses the certificate in sslcert ({error})")
        }
        Some(Error::AlertReceived(Alert::DecryptError)) => format!("sslkey is not the key of sslcert ({error})"),
        _ => format!(
            "{error}; iamd needs TLS 1.2 or 1.3, and a key that is RSA of 2048 bits or more, P-256, P-384 or Ed25519"
        ),
    };
    sqlx::Error::Tls(message.into())
}

/// As in libpq, a file of authorities that exists is used whatever the mode. `None` checks nothing.
fn trust(mode: SslMode, parameters: &Parameters, trust_system_roots: bool) -> Result<Option<Trust>> {
    let system = || rustls_native_certs::load_native_certs().certs;
    if asks_for_system_roots(parameters) {
        return Ok(Some(Trust::new(system(), "the system's authorities (sslrootcert=system)".to_owned())));
    }
    let named = parameters.get("sslrootcert");
    let Some(file) = PemFile::find(parameters, "sslrootcert", "root.crt")? else {
        return match (named, mode) {
            (Some(named), SslMode::VerifyCa | SslMode::VerifyFull) => bail!("{named} names a file that does not exist"),
            (Some(named), _) => {
                tracing::warn!(
                    "{named} names a file that does not exist, so the database's certificate is not checked"
                );
                Ok(None)
            }
            (None, SslMode::VerifyCa | SslMode::VerifyFull) if !trust_system_roots => bail!(
                "this sslmode needs sslrootcert=FILE; for a public authority, use sslmode=verify-full&sslrootcert=system"
            ),
            (None, SslMode::VerifyCa | SslMode::VerifyFull) => {
                Ok(Some(Trust::new(system(), "the system's authorities (sslrootcert is not set)".to_owned())))
            }
            (None, _) => Ok(None),
        };
    };
    if let Some(list) = in_home_folder("root.crl").filter(|list| list.exists()) {
        bail!("iamd cannot follow sslcrl in {}; remove it, and {NEW_AUTHORITY}", list.display());
    }
    let certificates = file.certificates()?;
    Ok(Some(if trust_system_roots {
        Trust::of_all([certificates, system()].concat(), format!("{} or the system's authorities", file.name))
    } else {
        Trust::new(certificates, file.name)
    }))
}

fn client_certificate(parameters: &Parameters) -> Result<Option<CertifiedKey>> {
    let Some(certificate) = PemFile::find(parameters, "sslcert", "postgresql.crt")? else {
        if let Some(named) = parameters.get("sslcert") {
            tracing::warn!("{named} names a file that does not exist, so no client certificate is sent");
        }
        return Ok(None);
    };
    let key = PemFile::find(parameters, "sslkey", "postgresql.key")?;
    let PemFile { path, name } = key.with_context(|| format!("{} needs sslkey to name its key", certificate.name))?;
    let metadata = fs::metadata(&path)?;
    let forbidden = if metadata.uid() == 0 { 0o037 } else { 0o077 };
    ensure!(metadata.mode() & forbidden == 0, "{name} is open to others; chmod it to 600, or to 640 if root owns it");
    let pem = fs::read(&path).with_context(|| format!("cannot read {name}"))?;
    let key = PrivateKeyDer::from_pem_slice(&pem).ok();
    let key = key.and_then(|key| tls_provider().key_provider.load_private_key(key).ok());
    let key = key.with_context(|| format!("{name} must be a PEM key with no passphrase; openssl pkey converts one"))?;
    Ok(Some(CertifiedKey::new(certificate.certificates()?, key)))
}

struct PemFile {
    path: PathBuf,
    /// The parameter and the path, for messages.
    name: String,
}

impl PemFile {
    /// The file that the parameter names, or else libpq's default, if it exists.
    fn find(parameters: &Parameters, key: &str, default: &str) -> Result<Option<Self>> {
        let path = match parameters.get(key) {
            Some(named) if named.value.contains("-----BEGIN") => bail!("{named} must be the path of a file"),
            Some(named) => Some(PathBuf::from(&named.value)),
            None => in_home_folder(default),
        };
        Ok(path.filter(|path| path.exists()).map(|path| Self { name: format!("{key} ({})", path.display()), path }))
    }

    fn certificates(&self) -> Result<Vec<CertificateDer<'static>>> {
        let pem = fs::read(&self.path).with_context(|| format!("cannot read {}", self.name))?;
        let pem = pem.strip_prefix("\u{feff}".as_bytes()).unwrap_or(&pem);
        let certificates = CertificateDer::pem_slice_iter(pem).collect::<Result<Vec<_>, _>>().ok();
        let certificates = certificates.filter(|certificates| !certificates.is_empty());
        certificates.with_context(|| format!("{} must hold PEM certificates; openssl x509 converts one", self.name))
    }
}

fn in_home_folder(name: impl AsRef<Path>) -> Option<PathBuf> {
    Some(std::env::home_dir()?.join(".postgresql").join(name))
}
