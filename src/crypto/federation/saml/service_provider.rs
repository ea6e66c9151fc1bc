//! The XML that iamd emits. None of it is signed.

use std::io::Read;

use base64::{Engine, engine::general_purpose::STANDARD};
use chrono::SecondsFormat;
use flate2::{Compression, read::DeflateEncoder};
use url::Url;
use xml_sec::xml_input::lexical::{escape_attribute, escape_text};

use super::{MD, SAML, SAMLP, SOAP};
use crate::model::{
    clock::Time,
    error::{Error, Result},
};

const HTTP_POST: &str = "urn:oasis:names:tc:SAML:2.0:bindings:HTTP-POST";
const PAOS: &str = "urn:oasis:names:tc:SAML:2.0:bindings:PAOS";
const ECP: &str = "urn:oasis:names:tc:SAML:2.0:profiles:SSO:ecp";
const FOR_THE_CLIENT: &str = r#"S:mustUnderstand="1" S:actor="http://schemas.xmlsoap.org/soap/actor/next""#;

pub struct ServiceProvider<'a> {
    pub entity_id: &'a str,
}

pub struct AuthnRequest<'a> {
    /// An XML name, so it cannot start with a digit.
    pub id: &'a str,
    pub consumer: &'a str,
    pub now: Time,
}

impl ServiceProvider<'_> {
    /// The first of `post_consumers` is the default, to which providers send unsolicited responses.
    pub fn metadata(&self, post_consumers: &[&str], ecp_consumer: &str) -> String {
        let consumers = post_consumers.iter().map(|url| (HTTP_POST, *url)).chain([(PAOS, ecp_consumer)]);
        let services: Vec<_> = consumers
            .enumerate()
            .map(|(index, (binding, url))| {
                let url = escape_attribute(url);
                format!(r#"<md:AssertionConsumerService index="{index}" Binding="{binding}" Location="{url}"/>"#)
            })
            .collect();
        format!(
            r#"<?xml version="1.0" encoding="UTF-8"?>
<md:EntityDescriptor xmlns:md="{MD}" entityID="{entity_id}">
  <md:SPSSODescriptor protocolSupportEnumeration="{SAMLP}" AuthnRequestsSigned="false" WantAssertionsSigned="true">
    {services}
  </md:SPSSODescriptor>
</md:EntityDescriptor>
"#,
            entity_id = escape_attribute(self.entity_id),
            services = services.join("\n    "),
        )
    }

    /// Where to send a browser, by the HTTP-Redirect binding.
    pub fn redirect(&self, endpoint: &str, request: &AuthnRequest<'_>) -> Result<String> {
        let destination = format!(r#" Destination="{}""#, escape_attribute(endpoint));
        let xml = self.authn_request(request, HTTP_POST, &destination);
        let mut deflated = Vec::new();
        DeflateEncoder::new(xml.as_bytes(), Compression::default())
            .read_to_end(&mut deflated)
            .map_err(Error::internal)?;
        let mut url = Url::parse(endpoint).map_err(Error::internal)?;
        url.query_pairs_mut().append_pair("SAMLRequest", &STANDARD.encode(deflated));
        Ok(url.into())
    }

    /// keystoneauth takes the envelope's first child for the header.
    pub fn ecp_envelope(&self, request: &AuthnRequest<'_>) -> String {
        format!(
            r#"<S:Envelope xmlns:S="{SOAP}">
  <S:Header>
    <paos:Request xmlns:paos="urn:liberty:paos:2003-08" {FOR_THE_CLIENT} service="{ECP}" responseConsumerURL="{url}"/>
    <ecp:Request xmlns:ecp="{ECP}" xmlns:saml="{SAML}" {FOR_THE_CLIENT} IsPassive="0">{issuer}</ecp:Request>
  </S:Header>
  <S:Body>{request}</S:Body>
</S:Envelope>
"#,
            url = escape_attribute(request.consumer),
            issuer = self.issuer(),
            request = self.authn_request(request, PAOS, ""),
        )
    }

    fn authn_request(&self, request: &AuthnRequest<'_>, binding: &str, more_attributes: &str) -> String {
        format!(
            r#"<samlp:AuthnRequest xmlns:samlp="{SAMLP}" xmlns:saml="{SAML}" ID="{id}" Version="2.0"
  IssueInstant="{now}" ProtocolBinding="{binding}"
  AssertionConsumerServiceURL="{consumer}"{more_attributes}>{issuer}</samlp:AuthnRequest>"#,
            id = escape_attribute(request.id),
            now = request.now.to_rfc3339_opts(SecondsFormat::Secs, true),
            consumer = escape_attribute(request.consumer),
            issuer = self.issuer(),
        )
    }

    fn issuer(&self) -> String {
        format!("<saml:Issuer>{}</saml:Issuer>", escape_text(self.entity_id))
    }
}
