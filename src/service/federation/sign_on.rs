//! Single sign-on to the console.
//!
//! A provider posts its answer from another site, so the console's cookie does not come along. The answer is therefore
//! traded for a code, which the browser brings back by a redirect, with its cookie. `browser` stands for that cookie.

use secrecy::{ExposeSecret, SecretString};
use url::Url;

use super::{
    admission::{LoginContext, Proven},
    challenge::Challenge,
    consumer::Consumer,
    saml_message::SamlMessage,
    verification::Answer,
};
use crate::{
    crypto::random,
    model::{
        accounts::address_lists::Channel,
        audit::Origin,
        credentials::federated::FederatedLogin,
        error::{Code, Error, Result},
        federation::{
            oidc::{OidcSettings, RESPONSE_TYPE, ResponseMode},
            protocols::ProtocolKind,
            providers::Provider,
        },
    },
    service::Iam,
};

impl Iam {
    /// Whether any account has an enabled provider.
    pub async fn has_providers(&self) -> Result<bool> {
        self.store.quick_db().await?.has_providers().await
    }

    /// The providers through which people can sign in to an account's console. An unknown account has none.
    pub async fn sign_on_providers(&self, account: &str) -> Result<Vec<Provider>> {
        let Some(account) = self.store.quick_db().await?.account_named(account).await? else { return Ok(Vec::new()) };
        let mut providers = self.store.db(account.id).await?.providers(account.id).await?;
        providers.retain(|provider| provider.console_protocols().next().is_some());
        Ok(providers)
    }

    /// The URL at the provider to which the browser is sent.
    pub async fn start_sign_on(
        &self,
        origin: &Origin,
        name: &str,
        kind: ProtocolKind,
        browser: &str,
    ) -> Result<String> {
        let (consumer, browser) = (Consumer::of_console(kind), Some(random::digest(browser.as_bytes())));
        if kind == ProtocolKind::Saml {
            return self.saml_redirect(origin, name, consumer, browser).await;
        }
        let provider = self.provider_to_ask(name, kind).await?;
        let (settings, endpoint, scope) = console_settings(&provider)?;
        let challenge = Challenge::new(&self.node.keyring, &provider, consumer, browser, origin.now)?;
        let mut url = Url::parse(endpoint).map_err(Error::internal)?;
        url.query_pairs_mut().extend_pairs([
            ("response_type", RESPONSE_TYPE),
            // Reading a fragment takes a script.
            ("response_mode", ResponseMode::FormPost.as_str()),
            ("client_id", &settings.client_id),
            ("redirect_uri", &self.consumer_url(consumer)?),
            ("scope", scope),
            ("state", &challenge.text),
            ("nonce", &challenge.nonce()),
        ]);
        Ok(url.into())
    }

    /// Returns the code for [`Self::finish_sign_on`].
    pub async fn accept_saml_sign_on(&self, origin: &Origin, form_field: String) -> Result<SecretString> {
        let _attempt = self.start_attempt(origin, "login").await?;
        let message = SamlMessage::Form(form_field);
        let (proven, challenge) = self.prove_solicited_saml(origin, Consumer::ConsoleSaml, message).await?;
        self.keep_for_browser(origin, proven, &challenge).await
    }

    /// The same for OpenID Connect. `token` is an error if the provider sent none.
    pub async fn accept_oidc_sign_on(
        &self,
        origin: &Origin,
        state: Option<&str>,
        token: Result<SecretString>,
    ) -> Result<SecretString> {
        let (_attempt, kind) = (self.start_attempt(origin, "login").await?, ProtocolKind::Oidc);
        let opened = Challenge::open(&self.node.keyring, state, Consumer::ConsoleOidc, origin.now);
        let challenge = self.on_record(origin, &LoginContext::unknown(kind), opened).await?;
        let connection = self.connection_of(origin, &challenge, kind).await?;
        // The access mode may have changed since the challenge was made.
        console_settings(&connection.provider)?;
        let nonce = Some(challenge.nonce());
        let mut proven = self.prove(origin, connection, Channel::Console, Answer::IdToken { token, nonce }).await?;
        proven.proofs.push(challenge.digest());
        self.keep_for_browser(origin, proven, &challenge).await
    }

    async fn keep_for_browser(&self, origin: &Origin, proven: Proven, challenge: &Challenge) -> Result<SecretString> {
        let (account, code) = (challenge.account_id, random::token());
        let browser = challenge.browser.ok_or_else(|| Error::internal("a console's challenge names no browser"))?;
        let login = serde_json::to_string(&proven.login).map_err(Error::internal)?;
        let digest = random::digest(code.expose_secret().as_bytes());
        let mut db = self.store.db(account).await?;
        let kept = db.insert_sign_on_code(account, &proven.proofs, digest, browser, &login, origin.now).await;
        drop(db);
        self.on_record(origin, &LoginContext::of_login(&proven.login), kept).await.map(|()| code)
    }

    /// Spends the code, and returns the secret of a new session.
    pub async fn finish_sign_on(&self, origin: &Origin, code: &str, browser: &str) -> Result<SecretString> {
        let _attempt = self.start_attempt(origin, "login").await?;
        let (code, browser) = (random::digest(code.as_bytes()), random::digest(browser.as_bytes()));
        let taken = self.store.quick_db().await?.take_sign_on_code(code, browser, origin.now).await?;
        let Some((login, is_own)) = taken else {
            self.node.throttle.count_failure(origin);
            return Err(Error::new(Code::Replayed, "this sign-in was finished before, or has expired; start it again"));
        };
        let login: FederatedLogin = serde_json::from_str(&login).map_err(Error::internal)?;
        if !is_own {
            let message = format!(
                "this sign-in was not started in this browser, or not at {}; start it again there",
                self.entity_id()?
            );
            return self
                .on_record(origin, &LoginContext::of_login(&login), Err(Error::new(Code::BadAssertion, message)))
                .await;
        }
        self.start_federated_session(self.store.begin(login.provider.account_id).await?, origin, &login).await
    }
}

/// With the endpoint and the scope.
fn console_settings(provider: &Provider) -> Result<(&OidcSettings, &str, &str)> {
    let settings = provider.protocol(ProtocolKind::Oidc)?.oidc();
    let found = settings.and_then(|it| it.console_request().map(|(endpoint, scope)| (it, endpoint, scope)));
    found.ok_or_else(|| Error::forbidden("the provider is for programs only: its access_mode is not program_console"))
}
