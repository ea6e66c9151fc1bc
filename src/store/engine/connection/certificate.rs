//! The facts about one certificate that libpq and OpenSSL go by, also for kinds that webpki does not read.

use std::net::IpAddr;

use rustls::pki_types::{CertificateDer, SignatureVerificationAlgorithm, SubjectPublicKeyInfoDer, UnixTime};
use webpki::RawPublicKeyEntity;
use x509_cert::{
    TbsCertificate, Version,
    der::{
        Decode, Encode,
        oid::{AssociatedOid, db::rfc5280::ID_KP_SERVER_AUTH},
    },
    ext::pkix::{BasicConstraints, ExtendedKeyUsage, KeyUsage, NameConstraints, SubjectAltName, name::GeneralName},
};

#[derive(Debug)]
pub struct Certificate {
    pub der: CertificateDer<'static>,
    parsed: x509_cert::Certificate,
}

impl Certificate {
    pub fn parse(der: &CertificateDer) -> Option<Self> {
        Some(Self { parsed: x509_cert::Certificate::from_der(der).ok()?, der: der.clone().into_owned() })
    }

    fn fields(&self) -> &TbsCertificate {
        self.parsed.tbs_certificate()
    }

    fn extension<'a, T: Decode<'a> + AssociatedOid>(&'a self) -> Option<T> {
        self.fields().get_extension().ok()?.map(|(_, extension)| extension)
    }

    pub fn public_key(&self) -> Option<SubjectPublicKeyInfoDer<'static>> {
        self.fields().subject_public_key_info().to_der().ok().map(Into::into)
    }

    pub fn is_self_issued(&self) -> bool {
        self.fields().subject() == self.fields().issuer()
    }

    pub fn is_valid_at(&self, now: UnixTime) -> bool {
        let validity = self.fields().validity();
        let seconds = |time: x509_cert::time::Time| time.to_unix_duration().as_secs();
        (seconds(validity.not_before)..=seconds(validity.not_after)).contains(&now.as_secs())
    }

    /// Whether it may head a chain with so many authorities below it.
    pub fn may_issue(&self, authorities_below: usize) -> bool {
        let signs = self.extension::<KeyUsage>().map(|usage| usage.key_cert_sign());
        let is_authority = match self.extension::<BasicConstraints>() {
            Some(limits) => {
                limits.ca && limits.path_len_constraint.is_none_or(|most| authorities_below <= usize::from(most))
            }
            None => self.fields().version() == Version::V1 || signs.is_some(),
        };
        is_authority && signs != Some(false)
    }

    pub fn may_serve(&self) -> bool {
        let understood = [BasicConstraints::OID, ExtendedKeyUsage::OID, KeyUsage::OID, SubjectAltName::OID];
        let mut extensions = self.fields().extensions().into_iter().flatten();
        extensions.all(|extension| !extension.critical || understood.contains(&extension.extn_id))
            && self.extension::<ExtendedKeyUsage>().is_none_or(|usages| usages.0.contains(&ID_KP_SERVER_AUTH))
            && self
                .extension::<KeyUsage>()
                .is_none_or(|usage| usage.digital_signature() || usage.key_encipherment() || usage.key_agreement())
    }

    pub fn limits_names(&self) -> bool {
        self.fields().extensions().into_iter().flatten().any(|extension| extension.extn_id == NameConstraints::OID)
    }

    pub fn is_signed_by(&self, issuer: &Self, algorithms: &[&dyn SignatureVerificationAlgorithm]) -> bool {
        let (Ok(message), Some(key)) = (self.fields().to_der(), issuer.public_key()) else { return false };
        self.fields().issuer() == issuer.fields().subject()
            && is_signature(self.parsed.signature().raw_bytes(), &message, &key, algorithms)
    }

    /// The common name counts only if no alternative name is of the host's kind.
    pub fn is_for(&self, host: &str, may_use_common_name: bool) -> bool {
        let address = host.parse::<IpAddr>().ok().map(GeneralName::from);
        let names = self.extension::<SubjectAltName>().map(|names| names.0).unwrap_or_default();
        let is_match = |name: &GeneralName| match name {
            GeneralName::DnsName(pattern) => matches_host(pattern.as_str(), host),
            other => Some(other) == address.as_ref(),
        };
        let is_of_its_kind = |name: &GeneralName| {
            matches!((name, &address), (GeneralName::DnsName(_), None) | (GeneralName::IpAddress(_), Some(_)))
        };
        let common_name = self.fields().subject().common_name().ok().flatten();
        let common_name = common_name.filter(|_| may_use_common_name && !names.iter().any(is_of_its_kind));
        names.iter().any(is_match) || common_name.is_some_and(|name| matches_host(&name.value(), host))
    }
}

pub fn is_signature(
    signature: &[u8],
    message: &[u8],
    key: &SubjectPublicKeyInfoDer,
    algorithms: &[&dyn SignatureVerificationAlgorithm],
) -> bool {
    let Ok(key) = RawPublicKeyEntity::try_from(key) else { return false };
    algorithms.iter().any(|algorithm| key.verify_signature(*algorithm, message, signature).is_ok())
}

/// A leading `*` stands for exactly one label.
fn matches_host(pattern: &str, host: &str) -> bool {
    match (pattern.strip_prefix("*."), host.split_once('.')) {
        (Some(domain), Some((label, rest))) => {
            !label.is_empty() && !rest.is_empty() && domain.eq_ignore_ascii_case(rest)
        }
        _ => pattern.eq_ignore_ascii_case(host),
    }
}
