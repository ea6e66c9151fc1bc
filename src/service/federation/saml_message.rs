//! A SAML response as it arrived. Its tree takes many times the room of its text, so only this waits in a queue.

use base64::{Engine, engine::general_purpose::STANDARD};

use crate::{crypto::federation::SamlResponse, model::error::Result};

#[derive(Clone)]
pub enum SamlMessage {
    /// The field `SAMLResponse`.
    Form(String),
    Soap(Vec<u8>),
}

impl SamlMessage {
    pub fn parse(&self) -> Result<SamlResponse> {
        match self {
            Self::Form(field) => SamlResponse::from_form(field),
            Self::Soap(envelope) => SamlResponse::from_soap(envelope),
        }
    }

    /// What looks like its `InResponseTo`, found without parsing. The checks make sure that the signed one is the same.
    pub fn apparent_request_id(&self) -> Option<String> {
        let find = |xml: &[u8]| {
            let (_, rest) = str::from_utf8(xml).ok()?.split_once("InResponseTo=")?;
            rest.get(1..)?.split(['"', '\'']).next().map(str::to_owned)
        };
        match self {
            Self::Form(field) => find(&STANDARD.decode(field.split_ascii_whitespace().collect::<String>()).ok()?),
            Self::Soap(envelope) => find(envelope),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_request_id_is_found_in_either_binding_and_with_either_quote() {
        let (first, rest) = (STANDARD.encode("<R"), STANDARD.encode(r#"<R ID="a" InResponseTo="_one"/>"#));
        let found = |message: SamlMessage| message.apparent_request_id();

        assert_eq!(found(SamlMessage::Form(format!("{}\r\n{}", &rest[..8], &rest[8..]))).as_deref(), Some("_one"));
        assert_eq!(found(SamlMessage::Soap(b"<R InResponseTo='_two'/>".into())).as_deref(), Some("_two"));
        assert_eq!(found(SamlMessage::Form(first)), None);
    }
}
