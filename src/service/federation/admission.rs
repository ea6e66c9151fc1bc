//! The steps that every login through a provider takes, up to where a token or a session is made.

use serde_json::{Value, json};

use super::{
    challenge::Challenge,
    consumer::Consumer,
    saml_message::SamlMessage,
    verification::{Answer, Verified, not_mapped},
};
use crate::{
    model::{
        accounts::address_lists::Channel,
        audit::{Actor, Event, Origin, Target},
        credentials::{
            federated::{FederatedLogin, Person, ProviderRef},
            tokens::TokenDigest,
        },
        error::{Code, Error, Result},
        federation::{
            protocols::ProtocolKind,
            providers::{Provider, ProviderName, SsoType},
        },
        ids::AccountId,
        text::fold,
    },
    service::Iam,
    store::Connection,
};

/// A login that has passed its checks.
pub struct Proven {
    pub login: FederatedLogin,
    /// What must not have led to a login before.
    pub proofs: Vec<TokenDigest>,
}

/// Where a refusal is filed.
pub struct LoginContext {
    account_id: AccountId,
    provider: Option<String>,
    protocol: String,
}

impl LoginContext {
    fn of(provider: &Provider, kind: ProtocolKind) -> Self {
        Self { account_id: provider.account_id, provider: Some(provider.name.to_string()), protocol: kind.to_string() }
    }

    pub fn of_login(FederatedLogin { provider, protocol, .. }: &FederatedLogin) -> Self {
        Self { account_id: provider.account_id, provider: Some(provider.name.clone()), protocol: protocol.clone() }
    }

    /// For an answer that does not show which provider it is from.
    pub fn unknown(kind: ProtocolKind) -> Self {
        Self { account_id: AccountId::UNKNOWN, provider: None, protocol: kind.to_string() }
    }
}

/// A provider that is there, and configured for the protocol.
pub fn configured(found: Option<Connection>, name: &str, kind: ProtocolKind) -> Result<Connection> {
    let connection = found.ok_or_else(|| ProviderName::not_found(name))?;
    let is_configured = connection.provider.protocol(kind)?.trust.is_some();
    if is_configured { Ok(connection) } else { Err(kind.not_configured(name)) }
}

pub fn check_enabled(provider: &Provider) -> Result<()> {
    if provider.enabled {
        return Ok(());
    }
    Err(Error::new(Code::ProviderDisabled, format!("the identity provider {} is disabled", provider.name)))
}

impl Iam {
    pub(super) async fn connection_named(&self, origin: &Origin, name: &str, kind: ProtocolKind) -> Result<Connection> {
        let found = self.store.quick_db().await?.connection_named(name, Some(kind)).await?;
        configured(found, name, kind).inspect_err(|_| self.node.throttle.count_failure(origin))
    }

    pub(super) async fn connection_of(
        &self,
        origin: &Origin,
        challenge: &Challenge,
        kind: ProtocolKind,
    ) -> Result<Connection> {
        let found = self.store.quick_db().await?.connection(challenge.account_id, challenge.provider_id, kind).await?;
        configured(found, "the one that was asked", kind).inspect_err(|_| self.node.throttle.count_failure(origin))
    }

    /// The request that `message` answers, which tells whose turn the checks are.
    async fn challenge_in(&self, origin: &Origin, message: &SamlMessage, consumer: Consumer) -> Result<Challenge> {
        let open = |id: Option<String>| Challenge::open(&self.node.keyring, id.as_deref(), consumer, origin.now);
        if let Ok(challenge) = open(message.apparent_request_id()) {
            return Ok(challenge);
        }
        // Mostly this finds out what is wrong with it. Junk thus waits in a turn that real logins do not need.
        let message = message.clone();
        open(self.in_turn(AccountId::UNKNOWN, move || Ok(message.parse()?.claimed_request_id().map(Into::into))).await?)
    }

    /// `message` answers a request that iamd made for `consumer`.
    pub(super) async fn prove_solicited_saml(
        &self,
        origin: &Origin,
        consumer: Consumer,
        message: SamlMessage,
    ) -> Result<(Proven, Challenge)> {
        let (kind, opened) = (ProtocolKind::Saml, self.challenge_in(origin, &message, consumer).await);
        let challenge = self.on_record(origin, &LoginContext::unknown(kind), opened).await?;
        let connection = self.connection_of(origin, &challenge, kind).await?;
        let (audience, consumers) = (self.entity_id()?.to_owned(), vec![self.consumer_url(consumer)?]);
        let answer = Answer::Saml { message, audience, consumers, request_id: Some(challenge.text.clone()) };
        let channel = if consumer == Consumer::ConsoleSaml { Channel::Console } else { Channel::Api };
        let mut proven = self.prove(origin, connection, channel, answer).await?;
        proven.proofs.push(challenge.digest());
        Ok((proven, challenge))
    }

    /// A refusal is on record when it is returned.
    pub(super) async fn prove(
        &self,
        origin: &Origin,
        connection: Connection,
        channel: Channel,
        answer: Answer,
    ) -> Result<Proven> {
        let kind = answer.kind();
        let context = LoginContext::of(&connection.provider, kind);
        let outcome = async {
            // First, so that an address that is shut out learns nothing of keys and mappings.
            let account = self.store.quick_db().await?.account(context.account_id).await?;
            self.store.check_address(&account.ok_or_else(|| context.account_id.not_found())?, channel, origin).await?;
            check_enabled(&connection.provider)?;
            let now = self.node.clock.real(origin.now);
            let verify = move || Ok((answer.verify(&connection, now)?, connection.provider, connection.epoch));
            let (verified, provider, epoch) = self.in_turn(context.account_id, verify).await?;
            let login = FederatedLogin {
                person: self.find_person(&provider, &verified).await?,
                provider: ProviderRef {
                    account_id: provider.account_id,
                    id: provider.id,
                    name: provider.name.to_string(),
                    epoch,
                },
                protocol: kind.to_string(),
                subject: verified.subject,
                // A sandbox's clock may be ahead of the provider's.
                ends_by: verified.session_ends.and_then(|end| end.checked_add_signed(origin.now - now)),
            };
            Ok(Proven { login, proofs: verified.proof.into_iter().collect() })
        };
        self.on_record(origin, &context, outcome.await).await
    }

    async fn find_person(&self, provider: &Provider, verified: &Verified) -> Result<Person> {
        let (account, Verified { name, group_names, .. }) = (provider.account_id, verified);
        match provider.sso_type {
            SsoType::VirtualUser if group_names.is_empty() => {
                Ok(Person::Virtual { name: name.clone(), groups: Vec::new() })
            }
            SsoType::VirtualUser => {
                let keys: Vec<_> = group_names.iter().map(|name| fold(name)).collect();
                let groups = self.store.db(account).await?.groups_with_keys(account, &keys).await?;
                Ok(Person::Virtual { name: name.clone(), groups })
            }
            SsoType::IamUser => {
                let user = self.store.quick_db().await?.user_with_external_id(account, name).await?;
                let refusal = "no user has the xuser_id that the provider gave; the account's owner is never matched";
                user.map(|id| Person::User { id, xuser_id: name.clone() }).ok_or_else(|| not_mapped(refusal.to_owned()))
            }
        }
    }

    /// Passes `outcome` on, once it is on record if it is a refusal. No such message quotes what a stranger sent, or
    /// says who the person is.
    pub(super) async fn on_record<T>(&self, origin: &Origin, context: &LoginContext, outcome: Result<T>) -> Result<T> {
        let refusal = match outcome {
            Err(error) if !matches!(error.code, Code::Internal | Code::Unavailable) => error,
            outcome => return outcome,
        };
        let details =
            json!({"identity_provider": context.provider, "protocol": context.protocol, "reason": refusal.message});
        let event = Event::new("login", Target::unknown_user()).with_changes(&Value::Null, &details);
        let record = origin.record(context.account_id, Actor::Anonymous, event);
        Err(self.commit_refusal(self.store.begin(context.account_id).await?, record, refusal).await)
    }
}
