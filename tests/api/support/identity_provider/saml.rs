use std::io::read_to_string;

use base64::{Engine, engine::general_purpose::STANDARD};
use chrono::{DateTime, SecondsFormat, TimeDelta, Utc};
use flate2::read::DeflateDecoder;
use sha2::{Digest, Sha256};
use url::Url;
use uuid::Uuid;
use xml_sec::{
    c14n::{C14nAlgorithm, C14nMode, canonicalize_xml},
    xml_input::lexical::escape_attribute,
};

use super::{ISSUER, Key, SIGN_ON_URL};

const SAML: &str = "urn:oasis:names:tc:SAML:2.0:assertion";
const SAMLP: &str = "urn:oasis:names:tc:SAML:2.0:protocol";
const DS: &str = "http://www.w3.org/2000/09/xmldsig#";
const EXCLUSIVE: &str = "http://www.w3.org/2001/10/xml-exc-c14n#";

pub fn metadata(keys: &[Key]) -> String {
    let describe = |key: &Key| {
        let certificate = format!("<ds:X509Certificate>{}</ds:X509Certificate>", key.certificate());
        let info = format!(r#"<ds:KeyInfo xmlns:ds="{DS}"><ds:X509Data>{certificate}</ds:X509Data></ds:KeyInfo>"#);
        format!(r#"<KeyDescriptor use="signing">{info}</KeyDescriptor>"#)
    };
    format!(
        r#"<EntityDescriptor xmlns="urn:oasis:names:tc:SAML:2.0:metadata" entityID="{ISSUER}">
  <IDPSSODescriptor protocolSupportEnumeration="{SAMLP}">
    {}
    <SingleSignOnService Binding="urn:oasis:names:tc:SAML:2.0:bindings:HTTP-Redirect" Location="{SIGN_ON_URL}"/>
  </IDPSSODescriptor>
</EntityDescriptor>"#,
        keys.iter().map(describe).collect::<String>()
    )
}

/// A SAML response that is yet to be signed.
#[derive(Clone)]
pub struct SamlAnswer {
    xml: String,
    signature_edits: Vec<(String, String)>,
}

impl SamlAnswer {
    /// With fresh IDs, and good for five minutes.
    pub fn new(subject: &str, audience: &str, consumer: &str, now: DateTime<Utc>) -> Self {
        let (id, subject) = (Uuid::new_v4().simple(), escape_attribute(subject));
        let (now, end) = (Self::time(now), Self::time(now + TimeDelta::minutes(5)));
        let xml = format!(
            r#"<samlp:Response xmlns:samlp="{SAMLP}" ID="_r{id}" Version="2.0" IssueInstant="{now}"
    Destination="{consumer}">
  <Issuer xmlns="{SAML}">{ISSUER}</Issuer>
  <samlp:Status><samlp:StatusCode Value="urn:oasis:names:tc:SAML:2.0:status:Success"/></samlp:Status>
  <Assertion xmlns="{SAML}" ID="_a{id}" IssueInstant="{now}" Version="2.0">
    <Issuer>{ISSUER}</Issuer>
    <Subject>
      <NameID>{subject}</NameID>
      <SubjectConfirmation Method="urn:oasis:names:tc:SAML:2.0:cm:bearer">
        <SubjectConfirmationData NotOnOrAfter="{end}" Recipient="{consumer}"/>
      </SubjectConfirmation>
    </Subject>
    <Conditions NotBefore="{now}" NotOnOrAfter="{end}">
      <AudienceRestriction><Audience>{audience}</Audience></AudienceRestriction>
    </Conditions>
    <AuthnStatement AuthnInstant="{now}"/>
  </Assertion>
</samlp:Response>"#
        );
        Self { xml, signature_edits: Vec::new() }
    }

    pub fn time(time: DateTime<Utc>) -> String {
        time.to_rfc3339_opts(SecondsFormat::Micros, true)
    }

    pub fn attribute(self, name: &str, values: &[&str]) -> Self {
        let tagged = |value: &&str| format!("<AttributeValue>{}</AttributeValue>", escape_attribute(value));
        let attribute =
            format!(r#"<Attribute Name="{name}">{}</Attribute>"#, values.iter().map(tagged).collect::<String>());
        self.replace("</Assertion>", &format!("<AttributeStatement>{attribute}</AttributeStatement></Assertion>"))
    }

    pub fn in_response_to(self, request_id: &str) -> Self {
        self.replace(" Destination=", &format!(r#" InResponseTo="{request_id}" Destination="#))
            .replace(" Recipient=", &format!(r#" InResponseTo="{request_id}" Recipient="#))
    }

    pub fn session_ends(self, time: DateTime<Utc>) -> Self {
        self.replace("<AuthnStatement ", &format!(r#"<AuthnStatement SessionNotOnOrAfter="{}" "#, Self::time(time)))
    }

    /// Changes the XML before it is signed.
    #[track_caller]
    pub fn replace(self, old: &str, new: &str) -> Self {
        assert!(self.xml.contains(old), "no {old:?} in {}", self.xml);
        Self { xml: self.xml.replace(old, new), ..self }
    }

    /// Changes `SignedInfo` before it is signed.
    pub fn replace_in_signature(mut self, old: &str, new: &str) -> Self {
        self.signature_edits.push((old.to_owned(), new.to_owned()));
        self
    }

    pub fn unsigned(&self) -> String {
        self.xml.clone()
    }

    /// The XML, with the assertion signed.
    pub fn signed(&self, key: Key) -> String {
        self.sign(&self.xml, "Assertion", key)
    }

    /// Signs the response, and first the assertion if there is a key for that.
    pub fn signed_outside(&self, key: Key, assertion_key: Option<Key>) -> String {
        self.sign(&assertion_key.map_or_else(|| self.unsigned(), |key| self.signed(key)), "samlp:Response", key)
    }

    /// The first element of that name in `xml`, with its tags.
    pub fn element<'a>(xml: &'a str, name: &str) -> &'a str {
        let starts = [' ', '>'].into_iter().filter_map(|next| xml.find(&format!("<{name}{next}")));
        let (rest, end) = (&xml[starts.min().unwrap()..], format!("</{name}>"));
        &rest[..rest.find(&end).unwrap() + end.len()]
    }

    fn sign(&self, xml: &str, name: &str, key: Key) -> String {
        let element = Self::element(xml, name);
        let method = match key {
            Key::Rsa | Key::OtherRsa => "rsa-sha256",
            Key::P256 => "ecdsa-sha256",
            Key::P384 => "ecdsa-sha384",
        };
        let mut info = format!(
            r##"<ds:SignedInfo xmlns:ds="{DS}">
  <ds:CanonicalizationMethod Algorithm="{EXCLUSIVE}"/>
  <ds:SignatureMethod Algorithm="http://www.w3.org/2001/04/xmldsig-more#{method}"/>
  <ds:Reference URI="#{id}">
    <ds:Transforms>
      <ds:Transform Algorithm="{DS}enveloped-signature"/>
      <ds:Transform Algorithm="{EXCLUSIVE}"/>
    </ds:Transforms>
    <ds:DigestMethod Algorithm="http://www.w3.org/2001/04/xmlenc#sha256"/>
    <ds:DigestValue>{digest}</ds:DigestValue>
  </ds:Reference>
</ds:SignedInfo>"##,
            id = first_id(element),
            digest = STANDARD.encode(Sha256::digest(canonical(element))),
        );
        for (old, new) in &self.signature_edits {
            assert!(info.contains(old), "no {old:?} in {info}");
            info = info.replace(old, new);
        }
        let value = STANDARD.encode(key.sign(key.algorithm(), &canonical(&info)));
        let signature = format!(
            r#"<ds:Signature xmlns:ds="{DS}">{info}<ds:SignatureValue>{value}</ds:SignatureValue></ds:Signature>"#
        );
        xml.replacen(element, &element.replacen("</Issuer>", &format!("</Issuer>{signature}"), 1), 1)
    }
}

fn canonical(element: &str) -> Vec<u8> {
    canonicalize_xml(element.as_bytes(), &C14nAlgorithm::new(C14nMode::Exclusive1_0, false)).unwrap()
}

fn first_id(xml: &str) -> &str {
    xml.split_once(r#" ID=""#).unwrap().1.split_once('"').unwrap().0
}

/// The value of `SAMLResponse`.
pub fn form_field(xml: &str) -> String {
    STANDARD.encode(xml)
}

pub fn soap(xml: &str) -> String {
    format!(r#"<S:Envelope xmlns:S="http://schemas.xmlsoap.org/soap/envelope/"><S:Body>{xml}</S:Body></S:Envelope>"#)
}

/// The `ID` of the request in the URL of a redirect, or in an ECP envelope.
pub fn request_id(url_or_envelope: &str) -> String {
    let Ok(url) = Url::parse(url_or_envelope) else { return first_id(url_or_envelope).to_owned() };
    let (_, request) = url.query_pairs().find(|(name, _)| name == "SAMLRequest").unwrap();
    first_id(&read_to_string(DeflateDecoder::new(&STANDARD.decode(&*request).unwrap()[..])).unwrap()).to_owned()
}
