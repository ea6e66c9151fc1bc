//! Getting a token through an identity provider.

use secrecy::SecretString;

use super::{
    admission::{LoginContext, Proven, check_enabled, configured},
    challenge::Challenge,
    consumer::Consumer,
    saml_message::SamlMessage,
    verification::Answer,
};
use crate::{
    crypto::federation::AuthnRequest,
    model::{
        accounts::address_lists::Channel,
        audit::Origin,
        credentials::{
            logins::WantedScope,
            tokens::{Token, TokenDigest},
        },
        error::{Code, Error, Result},
        federation::{protocols::ProtocolKind, providers::Provider},
    },
    service::Iam,
};

impl Iam {
    /// Without a scope, the token is unscoped.
    pub async fn log_in_with_id_token(
        &self,
        origin: &Origin,
        provider: &str,
        token: SecretString,
        scope: Option<&WantedScope>,
    ) -> Result<(SecretString, Token)> {
        let (_attempt, kind) = (self.start_attempt(origin, "login").await?, ProtocolKind::Oidc);
        let connection = self.connection_named(origin, provider, kind).await?;
        let proven =
            self.prove(origin, connection, Channel::Api, Answer::IdToken { token: Ok(token), nonce: None }).await?;
        self.issue_for(origin, proven, scope).await
    }

    pub async fn log_in_with_unsolicited_saml(
        &self,
        origin: &Origin,
        provider: &str,
        form_field: String,
    ) -> Result<(SecretString, Token)> {
        let (_attempt, kind) = (self.start_attempt(origin, "login").await?, ProtocolKind::Saml);
        let connection = self.connection_named(origin, provider, kind).await?;
        let audience = self.entity_id()?.to_owned();
        let consumers = vec![self.consumer_url(Consumer::Unsolicited)?, self.consumer_url(Consumer::Post)?];
        let answer = Answer::Saml { message: SamlMessage::Form(form_field), audience, consumers, request_id: None };
        self.issue_for(origin, self.prove(origin, connection, Channel::Api, answer).await?, None).await
    }

    pub async fn log_in_with_saml_form(&self, origin: &Origin, form_field: String) -> Result<(SecretString, Token)> {
        let _attempt = self.start_attempt(origin, "login").await?;
        let message = SamlMessage::Form(form_field);
        self.issue_for(origin, self.prove_solicited_saml(origin, Consumer::Post, message).await?.0, None).await
    }

    pub async fn log_in_with_ecp(&self, origin: &Origin, envelope: Vec<u8>) -> Result<(SecretString, Token)> {
        let _attempt = self.start_attempt(origin, "login").await?;
        let message = SamlMessage::Soap(envelope);
        self.issue_for(origin, self.prove_solicited_saml(origin, Consumer::Ecp, message).await?.0, None).await
    }

    async fn issue_for(
        &self,
        origin: &Origin,
        Proven { login, proofs }: Proven,
        scope: Option<&WantedScope>,
    ) -> Result<(SecretString, Token)> {
        let account = login.provider.account_id;
        let tx = if proofs.is_empty() {
            self.store.begin(account).await?
        } else {
            let begun = self.store.begin_with(account, async |tx| tx.use_proofs(account, &proofs, origin.now).await);
            self.on_record(origin, &LoginContext::of_login(&login), begun.await).await?.0
        };
        self.issue_federated_token(tx, origin, &login, scope).await
    }

    /// The envelope that an ECP client takes to the provider.
    pub async fn start_ecp_login(&self, origin: &Origin, provider: &str) -> Result<String> {
        let provider = self.provider_to_ask(provider, ProtocolKind::Saml).await?;
        let challenge = Challenge::new(&self.node.keyring, &provider, Consumer::Ecp, None, origin.now)?;
        let (consumer, now) = (self.consumer_url(Consumer::Ecp)?, self.node.clock.real(origin.now));
        Ok(self.service_provider()?.ecp_envelope(&AuthnRequest { id: &challenge.text, consumer: &consumer, now }))
    }

    /// The URL at the provider to which a client is sent.
    pub async fn start_saml_login(&self, origin: &Origin, provider: &str) -> Result<String> {
        self.saml_redirect(origin, provider, Consumer::Post, None).await
    }

    pub(super) async fn saml_redirect(
        &self,
        origin: &Origin,
        name: &str,
        consumer: Consumer,
        browser: Option<TokenDigest>,
    ) -> Result<String> {
        let provider = self.provider_to_ask(name, ProtocolKind::Saml).await?;
        let endpoint = provider.protocol(ProtocolKind::Saml)?.saml().and_then(|it| it.redirect_endpoint.as_deref());
        let missing = || Error::new(Code::NotFound, format!("Could not find an HTTP-Redirect endpoint of {name}."));
        let challenge = Challenge::new(&self.node.keyring, &provider, consumer, browser, origin.now)?;
        let (consumer, now) = (self.consumer_url(consumer)?, self.node.clock.real(origin.now));
        let request = AuthnRequest { id: &challenge.text, consumer: &consumer, now };
        self.service_provider()?.redirect(endpoint.ok_or_else(missing)?, &request)
    }

    /// Asking tries no secret, so a refusal is neither counted nor recorded.
    pub(super) async fn provider_to_ask(&self, name: &str, kind: ProtocolKind) -> Result<Provider> {
        let found = self.store.quick_db().await?.connection_named(name, None).await?;
        let provider = configured(found, name, kind)?.provider;
        check_enabled(&provider).map(|()| provider)
    }
}
