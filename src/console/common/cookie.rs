//! The console's one cookie. Before sign-in it is a random value that only anchors the CSRF token.

use actix_web::{
    HttpRequest,
    http::header::{COOKIE, HeaderValue},
};
use secrecy::{ExposeSecret, SecretString};
use sha2::{Digest, Sha256};

use crate::{
    crypto::random,
    model::error::{Error, Result},
};

const NAME: &str = "iamd_console";
const ANONYMOUS: &str = "anonymous.";

pub fn anonymous() -> SecretString {
    format!("{ANONYMOUS}{}", random::token().expose_secret()).into()
}

pub fn is_anonymous(secret: &SecretString) -> bool {
    secret.expose_secret().starts_with(ANONYMOUS)
}

pub fn read(request: &HttpRequest) -> Option<SecretString> {
    // As bytes, because another application on this host may have cookies that are not ASCII.
    let mut cookies = request.headers().get_all(COOKIE).flat_map(|line| line.as_bytes().split(|byte| *byte == b';'));
    let value = cookies.find_map(|cookie| cookie.trim_ascii().strip_prefix(NAME.as_bytes())?.strip_prefix(b"="))?;
    str::from_utf8(value).ok().filter(|value| !value.is_empty()).map(Into::into)
}

/// Lax, so that a link from elsewhere finds the user signed in. No GET changes anything.
pub fn header(secret: &SecretString, is_https: bool) -> Result<HeaderValue> {
    let secure = if is_https { "; Secure" } else { "" };
    let text = format!("{NAME}={}; Path=/console; HttpOnly; SameSite=Lax{secure}", secret.expose_secret());
    text.try_into().map_err(Error::internal)
}

/// Only who knows the cookie can make this, and the cookie cannot be made from it.
pub fn csrf_token(secret: &SecretString) -> String {
    hex::encode(Sha256::new().chain_update("iamd csrf ").chain_update(secret.expose_secret()).finalize())
}

/// Compares digests, so the time taken tells nothing of the token.
pub fn is_csrf_token(secret: &SecretString, sent: &str) -> bool {
    Sha256::digest(sent) == Sha256::digest(csrf_token(secret))
}
