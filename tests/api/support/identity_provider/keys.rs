//! Keys that protect nothing, made by `openssl req -x509 -nodes -days 1 -newkey …`.

use base64::{
    Engine,
    engine::general_purpose::{STANDARD, URL_SAFE_NO_PAD},
};
use ring::{
    rand::SystemRandom,
    rsa::PublicKeyComponents,
    signature::{self, EcdsaKeyPair, KeyPair, RsaEncoding, RsaKeyPair},
};
use serde_json::{Value, json};

#[derive(Clone, Copy, Debug)]
pub enum Key {
    Rsa,
    OtherRsa,
    P256,
    P384,
}

impl Key {
    pub fn id(self) -> &'static str {
        self.files().0
    }

    /// By its name in a JWT.
    pub fn algorithm(self) -> &'static str {
        match self {
            Self::Rsa | Self::OtherRsa => "RS256",
            Self::P256 => "ES256",
            Self::P384 => "ES384",
        }
    }

    /// In base64, in lines.
    pub fn certificate(self) -> &'static str {
        pem_body(self.files().2)
    }

    pub fn weak_certificate() -> &'static str {
        pem_body(include_str!("keys/rsa-1024.crt"))
    }

    pub fn jwk(self) -> Value {
        let encode = |bytes: &[u8]| URL_SAFE_NO_PAD.encode(bytes);
        if let Some(pair) = self.elliptic() {
            let coordinates = &pair.public_key().as_ref()[1..];
            let (x, y) = coordinates.split_at(coordinates.len() / 2);
            let curve = format!("P-{}", x.len() * 8);
            return json!({"kty": "EC", "kid": self.id(), "crv": curve, "x": encode(x), "y": encode(y)});
        }
        let PublicKeyComponents::<Vec<u8>> { n, e } = self.rsa().public().into();
        json!({"kty": "RSA", "kid": self.id(), "n": encode(&n), "e": encode(&e)})
    }

    /// An `algorithm` that does not fit the key gets the key's usual one.
    pub fn sign(self, algorithm: &str, message: &[u8]) -> Vec<u8> {
        if let Some(pair) = self.elliptic() {
            return pair.sign(&SystemRandom::new(), message).unwrap().as_ref().to_vec();
        }
        let padding: &dyn RsaEncoding = match algorithm {
            "RS384" => &signature::RSA_PKCS1_SHA384,
            "RS512" => &signature::RSA_PKCS1_SHA512,
            "PS256" => &signature::RSA_PSS_SHA256,
            "PS384" => &signature::RSA_PSS_SHA384,
            "PS512" => &signature::RSA_PSS_SHA512,
            _ => &signature::RSA_PKCS1_SHA256,
        };
        let pair = self.rsa();
        let mut signature = vec![0; pair.public().modulus_len()];
        pair.sign(padding, &SystemRandom::new(), message, &mut signature).unwrap();
        signature
    }

    fn rsa(self) -> RsaKeyPair {
        RsaKeyPair::from_pkcs8(&self.pkcs8()).unwrap()
    }

    fn elliptic(self) -> Option<EcdsaKeyPair> {
        let algorithm = match self {
            Self::Rsa | Self::OtherRsa => return None,
            Self::P256 => &signature::ECDSA_P256_SHA256_FIXED_SIGNING,
            Self::P384 => &signature::ECDSA_P384_SHA384_FIXED_SIGNING,
        };
        Some(EcdsaKeyPair::from_pkcs8(algorithm, &self.pkcs8(), &SystemRandom::new()).unwrap())
    }

    fn pkcs8(self) -> Vec<u8> {
        STANDARD.decode(pem_body(self.files().1).replace('\n', "")).unwrap()
    }

    /// The name, the private key and the certificate.
    fn files(self) -> (&'static str, &'static str, &'static str) {
        match self {
            Self::Rsa => ("rsa", include_str!("keys/rsa.key"), include_str!("keys/rsa.crt")),
            Self::OtherRsa => ("other-rsa", include_str!("keys/other-rsa.key"), include_str!("keys/other-rsa.crt")),
            Self::P256 => ("p256", include_str!("keys/p256.key"), include_str!("keys/p256.crt")),
            Self::P384 => ("p384", include_str!("keys/p384.key"), include_str!("keys/p384.crt")),
        }
    }
}

fn pem_body(pem: &str) -> &str {
    pem.split("-----").nth(2).unwrap()
}
