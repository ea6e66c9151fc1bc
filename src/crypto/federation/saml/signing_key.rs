//! The public key of a certificate in a provider's metadata.

use x509_cert::{
    Certificate,
    der::{
        Decode, Encode,
        asn1::UintRef,
        oid::{
            ObjectIdentifier,
            db::rfc5912::{ID_EC_PUBLIC_KEY, RSA_ENCRYPTION, SECP_256_R_1, SECP_384_R_1, SECP_521_R_1},
        },
    },
};
use xml_sec::xmldsig::{SignatureAlgorithm, verify_ecdsa_signature_spki, verify_rsa_signature_spki};

use crate::crypto::federation::{fingerprint, is_usable_rsa_key};

const CURVES: [ObjectIdentifier; 3] = [SECP_256_R_1, SECP_384_R_1, SECP_521_R_1];

/// Each holds a `SubjectPublicKeyInfo` in DER.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub enum SigningKey {
    Rsa(Vec<u8>),
    Elliptic(Vec<u8>),
}

impl SigningKey {
    /// The metadata is what is trusted, so the certificate's issuer and dates do not matter.
    pub fn of_certificate(der: &[u8]) -> Option<Self> {
        let certificate = Certificate::from_der(der).ok()?;
        let key = certificate.tbs_certificate().subject_public_key_info();
        let encoded = key.to_der().ok()?;
        match key.algorithm.oid {
            RSA_ENCRYPTION => {
                let numbers = Vec::<UintRef>::from_der(key.subject_public_key.as_bytes()?).ok()?;
                let [modulus, exponent] = numbers[..] else { return None };
                is_usable_rsa_key(modulus.as_bytes(), exponent.as_bytes()).then_some(Self::Rsa(encoded))
            }
            ID_EC_PUBLIC_KEY => {
                let curve = key.algorithm.parameters.as_ref()?.decode_as().ok()?;
                CURVES.contains(&curve).then_some(Self::Elliptic(encoded))
            }
            _ => None,
        }
    }

    pub fn fingerprint(&self) -> String {
        let (Self::Rsa(encoded) | Self::Elliptic(encoded)) = self;
        fingerprint(encoded)
    }

    /// False too if the algorithm is for another kind of key.
    pub fn verifies(&self, algorithm: SignatureAlgorithm, signed: &[u8], signature: &[u8]) -> bool {
        let outcome = match self {
            Self::Rsa(key) => verify_rsa_signature_spki(algorithm, key, signed, signature),
            Self::Elliptic(key) => verify_ecdsa_signature_spki(algorithm, key, signed, signature),
        };
        matches!(outcome, Ok(true))
    }
}
