//! The checks on ID tokens and SAML responses, and on the keys that they are checked with.

mod id_tokens;
mod key_sets;
mod metadata;
mod saml_assertions;
mod saml_documents;
mod saml_signatures;

use super::steps::{UNSOLICITED, federate, log_in, post_saml, saml_answer};
use crate::support::{
    Reply, TestApp, column,
    identity_provider::{IdToken, Key, SamlAnswer},
};

/// The provider `acme`, whose key is `Key::Rsa`, and whose users may fail as often as they like.
struct Scene {
    app: TestApp,
}

impl Scene {
    async fn start() -> Self {
        let app = TestApp::builder().set("IAMD_LOGINS__FAILURES_PER_MINUTE", 0).start().await;
        federate(&app.admin()).await;
        Self { app }
    }

    fn token(&self) -> IdToken {
        IdToken::new("ines", self.app.now())
    }

    fn answer(&self) -> SamlAnswer {
        saml_answer(&self.app, "ines", UNSOLICITED)
    }

    async fn send_jwt(&self, jwt: &str) -> Reply {
        log_in(&self.app, jwt, serde_json::Value::Null).await
    }

    async fn send_token(&self, token: IdToken) -> Reply {
        self.send_jwt(&token.signed(Key::Rsa)).await
    }

    async fn send_xml(&self, xml: &str) -> Reply {
        post_saml(&self.app, UNSOLICITED, xml).await
    }

    async fn send_answer(&self, answer: SamlAnswer) -> Reply {
        self.send_xml(&answer.signed(Key::Rsa)).await
    }
}

trait Verdict {
    fn assert_refused_for(&self, check: &str);
    fn assert_signed_in_as(&self, name: &str);
    fn groups(&self) -> Vec<String>;
}

impl Verdict for Reply {
    #[track_caller]
    fn assert_refused_for(&self, check: &str) {
        self.assert_unauthenticated().assert_mentions(check);
    }

    #[track_caller]
    fn assert_signed_in_as(&self, name: &str) {
        assert_eq!(self.assert_status(201)["token"]["user"]["name"], name);
    }

    #[track_caller]
    fn groups(&self) -> Vec<String> {
        let mut names = column(&self.assert_status(201)["token"]["user"]["OS-FEDERATION"]["groups"], "name");
        names.sort();
        names
    }
}
