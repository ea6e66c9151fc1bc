//! What ties a provider's answer to the request that iamd made. It is sealed, so starting a login writes nothing.

use base64::{Engine, engine::general_purpose::URL_SAFE_NO_PAD};
use chrono::TimeDelta;
use secrecy::ExposeSecret;
use uuid::Uuid;

use super::consumer::Consumer;
use crate::{
    crypto::{keyring::Keyring, random},
    model::{
        clock::Time,
        credentials::tokens::TokenDigest,
        error::{Code, Error, Result},
        federation::providers::Provider,
        ids::{AccountId, ProviderId},
    },
};

const LIFETIME: TimeDelta = TimeDelta::minutes(10);

pub struct Challenge {
    /// As it travels: an XML name, and under 256 characters, which is all that some providers take.
    pub text: String,
    pub account_id: AccountId,
    pub provider_id: ProviderId,
    /// The console's has a digest of the cookie.
    pub browser: Option<TokenDigest>,
}

impl Challenge {
    pub fn new(
        keyring: &Keyring,
        provider: &Provider,
        consumer: Consumer,
        browser: Option<TokenDigest>,
        now: Time,
    ) -> Result<Self> {
        let (account_id, provider_id) = (provider.account_id, provider.id);
        let content = [
            &account_id.0.as_bytes()[..],
            provider_id.0.as_bytes(),
            &(now + LIFETIME).timestamp().to_be_bytes(),
            browser.as_ref().map_or(&[][..], |digest| &digest.0),
        ];
        let sealed = keyring.current()?.seal(&content.concat(), &context(consumer))?;
        Ok(Self { text: format!("_{}", URL_SAFE_NO_PAD.encode(sealed)), account_id, provider_id, browser })
    }

    pub fn open(keyring: &Keyring, text: Option<&str>, consumer: Consumer, now: Time) -> Result<Self> {
        let field = if consumer == Consumer::ConsoleOidc { "state" } else { "InResponseTo" };
        let refusal = |complaint| Error::new(Code::BadAssertion, format!("the answer's {field} {complaint}"));
        let text = text.ok_or_else(|| refusal("is missing; here, a sign-in must be started at iamd"))?;
        let read = || {
            let sealed = URL_SAFE_NO_PAD.decode(text.strip_prefix('_')?).ok()?;
            let content = keyring.open(&sealed, &context(consumer)).ok()?;
            let (account, rest) = content.expose_secret().split_first_chunk()?;
            let (provider, rest) = rest.split_first_chunk()?;
            let (expiry, browser) = rest.split_first_chunk()?;
            let challenge = Self {
                text: text.to_owned(),
                account_id: Uuid::from_bytes(*account).into(),
                provider_id: Uuid::from_bytes(*provider).into(),
                browser: browser.try_into().ok().map(TokenDigest),
            };
            Some((challenge, i64::from_be_bytes(*expiry)))
        };
        match read() {
            Some((challenge, expiry)) if now.timestamp() < expiry => Ok(challenge),
            Some(_) => Err(refusal("has expired: the sign-in took more than 10 minutes; start it again")),
            None => Err(refusal("is no request that iamd made for this URL")),
        }
    }

    /// The base 64 has one spelling, so no second text opens to this challenge.
    pub fn digest(&self) -> TokenDigest {
        random::digest(self.text.as_bytes())
    }

    pub fn nonce(&self) -> String {
        hex::encode(self.digest().0)
    }
}

fn context(consumer: Consumer) -> String {
    format!("challenge for {}", consumer.path())
}
