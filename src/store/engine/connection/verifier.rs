//! Judges the database's certificate as libpq does, and says what to do when it fails.

use rustls::{
    DigitallySignedStruct, Error, SignatureScheme,
    client::danger::{HandshakeSignatureValid, ServerCertVerified, ServerCertVerifier},
    crypto::{WebPkiSupportedAlgorithms, verify_tls13_signature_with_raw_key},
    pki_types::{CertificateDer, ServerName, SignatureVerificationAlgorithm, SubjectPublicKeyInfoDer, UnixTime},
};
use webpki::{EndEntityCert, KeyUsage, anchor_from_trusted_cert};

use super::certificate::{Certificate, is_signature};

const UNREADABLE: &str = "the server's certificate is not valid X.509; issue a new one";

#[derive(Debug)]
pub struct Verifier {
    /// Without it, any certificate will do.
    pub trust: Option<Trust>,
    /// The name that the certificate must have.
    pub host: Option<String>,
    pub algorithms: WebPkiSupportedAlgorithms,
}

#[derive(Debug)]
pub struct Trust {
    roots: Vec<Certificate>,
    /// They may link the server's certificate to a root, but vouch for nothing themselves.
    intermediates: Vec<CertificateDer<'static>>,
    /// Where they come from, for messages.
    source: String,
}

impl Trust {
    /// As in OpenSSL, a chain must end in a certificate that is its own issuer.
    pub fn new(certificates: Vec<CertificateDer<'static>>, source: String) -> Self {
        let parsed = certificates.iter().filter_map(Certificate::parse);
        let (roots, others): (Vec<_>, Vec<_>) = parsed.partition(Certificate::is_self_issued);
        Self { roots, intermediates: others.into_iter().map(|other| other.der).collect(), source }
    }

    /// A chain may end in any of them.
    pub fn of_all(certificates: Vec<CertificateDer<'static>>, source: String) -> Self {
        Self { roots: certificates.iter().filter_map(Certificate::parse).collect(), intermediates: Vec::new(), source }
    }

    /// Returns whether an authority in the chain limits the names below it.
    fn check(
        &self,
        server: &Certificate,
        sent: &[CertificateDer],
        now: UnixTime,
        algorithms: &[&dyn SignatureVerificationAlgorithm],
    ) -> Result<bool, String> {
        if !server.is_valid_at(now) {
            return Err("the server's certificate has expired, or is not valid yet; renew it".to_owned());
        }
        if !server.may_serve() {
            return Err(
                "the extensions of the server's certificate do not allow a TLS server; issue a new one".to_owned()
            );
        }
        let roots = || self.roots.iter().filter(|root| root.is_valid_at(now));
        // This also takes what webpki does not: version 1, and a server's certificate that is marked as an authority.
        let signs_it =
            |root: &Certificate| root.may_issue(0) && !root.limits_names() && server.is_signed_by(root, algorithms);
        if roots().any(|root| root.der == server.der || signs_it(root)) {
            return Ok(false);
        }

        let intermediates = [sent, &self.intermediates].concat();
        let mut is_of_an_odd_kind = false;
        for root in roots() {
            let anchors = Vec::from_iter(anchor_from_trusted_cert(&root.der));
            let verify = |entity: EndEntityCert| {
                let usage = KeyUsage::server_auth();
                let path = entity.verify_for_usage(algorithms, &anchors, &intermediates, now, usage, None, None)?;
                Ok(path
                    .intermediate_certificates()
                    .map(|link| Certificate::parse(&link.der()))
                    .collect::<Option<Vec<_>>>())
            };
            match EndEntityCert::try_from(&server.der).and_then(verify) {
                Ok(Some(links)) if root.may_issue(links.len()) && links.iter().all(|link| link.may_issue(0)) => {
                    return Ok(links.iter().chain([root]).any(Certificate::limits_names));
                }
                Err(webpki::Error::UnsupportedCertVersion | webpki::Error::CaUsedAsEndEntity) => {
                    is_of_an_odd_kind = true
                }
                _ => {}
            }
        }
        let mut links = intermediates.iter().filter_map(Certificate::parse);
        let is_indirect = links.any(|link| !link.is_self_issued() && server.is_signed_by(&link, algorithms));
        Err(self.refusal(server, is_of_an_odd_kind && is_indirect))
    }

    fn refusal(&self, server: &Certificate, is_beyond_iamd: bool) -> String {
        let source = &self.source;
        if server.is_self_issued() {
            format!("the server's certificate is self-signed and not in {source}; set sslrootcert to a copy of it")
        } else if is_beyond_iamd {
            format!(
                "the server's certificate is of version 1 or marked as an authority, so a root in {source} must sign \
                 it directly; issue it again with a subjectAltName and basicConstraints=CA:FALSE"
            )
        } else {
            format!(
                "the server's certificate does not lead to a valid root in {source}; set sslrootcert to the root of \
                 its authority, or for a public one use sslmode=verify-full&sslrootcert=system"
            )
        }
    }
}

impl ServerCertVerifier for Verifier {
    fn verify_server_cert(
        &self,
        server: &CertificateDer,
        intermediates: &[CertificateDer],
        _: &ServerName,
        _: &[u8],
        now: UnixTime,
    ) -> Result<ServerCertVerified, Error> {
        let Some(trust) = &self.trust else { return Ok(ServerCertVerified::assertion()) };
        let server = Certificate::parse(server).ok_or_else(|| Error::General(UNREADABLE.to_owned()))?;
        let names_are_limited =
            trust.check(&server, intermediates, now, self.algorithms.all).map_err(Error::General)?;
        // webpki holds only alternative names against an authority's limits.
        match &self.host {
            Some(host) if !server.is_for(host, !names_are_limited) => Err(Error::General(format!(
                "the server's certificate is not valid for name {host}; use one of its names as the host, with the \
                 address in hostaddr if need be, or use sslmode=verify-ca"
            ))),
            _ => Ok(ServerCertVerified::assertion()),
        }
    }

    fn verify_tls12_signature(
        &self,
        message: &[u8],
        server: &CertificateDer,
        signed: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        let key = public_key(server)?;
        let mut schemes = self.algorithms.mapping.iter().filter(|(scheme, _)| *scheme == signed.scheme);
        let is_valid = schemes.any(|(_, algorithms)| is_signature(signed.signature(), message, &key, algorithms));
        is_valid.then(HandshakeSignatureValid::assertion).ok_or(rustls::CertificateError::BadSignature.into())
    }

    fn verify_tls13_signature(
        &self,
        message: &[u8],
        server: &CertificateDer,
        signed: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        verify_tls13_signature_with_raw_key(message, &public_key(server)?, signed, &self.algorithms)
    }

    fn supported_verify_schemes(&self) -> Vec<SignatureScheme> {
        self.algorithms.supported_schemes()
    }
}

fn public_key(server: &CertificateDer) -> Result<SubjectPublicKeyInfoDer<'static>, Error> {
    let key = EndEntityCert::try_from(server).ok().map(|entity| entity.subject_public_key_info());
    key.or_else(|| Certificate::parse(server)?.public_key()).ok_or_else(|| Error::General(UNREADABLE.to_owned()))
}
