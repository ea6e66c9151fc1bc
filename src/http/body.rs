//! Reading a request's body, within the limit of its route.

use actix_web::{
    HttpRequest,
    dev::Payload,
    http::{Method, header::CONTENT_LENGTH},
    web::{Bytes, BytesMut},
};
use futures_util::StreamExt;
use tokio::sync::{Semaphore, SemaphorePermit};

use crate::model::error::{Code, Error, Result};

const KIB: usize = 1024;
const USUAL_LIMIT: usize = 64 * KIB;

/// The bytes that all bodies of a process may have beyond the usual limit. A body is read before its credential is
/// checked, so anyone can send a large one. It is charged for what has arrived, and not for what it announces.
static ALLOWANCE: Semaphore = Semaphore::const_new(32 * KIB * KIB);

/// A body's part of the allowance, to be kept until its request is answered.
#[derive(Default)]
pub struct Room(Option<SemaphorePermit<'static>>);

impl Room {
    fn grow_to(&mut self, length: usize) -> Result<()> {
        let held = self.0.as_ref().map_or(0, SemaphorePermit::num_permits);
        let lacking = u32::try_from(length.saturating_sub(USUAL_LIMIT + held)).map_err(Error::internal)?;
        if lacking == 0 {
            return Ok(());
        }
        let more =
            ALLOWANCE.try_acquire_many(lacking).map_err(|_| Error::unavailable("too many large bodies at once"))?;
        match &mut self.0 {
            Some(held) => held.merge(more),
            None => self.0 = Some(more),
        }
        Ok(())
    }
}

fn limit_of(request: &HttpRequest) -> usize {
    if request.method() != Method::POST {
        return USUAL_LIMIT;
    }
    let path = request.path().trim_end_matches('/');
    let is_under = |top: &str| path.strip_prefix(top).is_some_and(|rest| rest.is_empty() || rest.starts_with('/'));
    match path {
        "/v3.0/OS-FEDERATION/tokens" | "/console/sso/saml" => 256 * KIB,
        _ if is_under("/v3-ext/auth/OS-FEDERATION/SSO/SAML2") => 256 * KIB,
        _ if is_under("/v3-ext/OS-FEDERATION/identity_providers") && path.ends_with("/metadata") => 512 * KIB,
        // A form takes up to three bytes for one of the metadata or the rules in it.
        _ if is_under("/console/users/import") || is_under("/console/identity-providers") => 2 * KIB * KIB,
        _ => USUAL_LIMIT,
    }
}

pub async fn read(request: &HttpRequest, payload: &mut Payload) -> Result<(Bytes, Room)> {
    let limit = limit_of(request);
    let too_large = || Error::new(Code::BodyTooLarge, format!("the body must have at most {limit} bytes"));
    let declared = request.headers().get(CONTENT_LENGTH).and_then(|length| length.to_str().ok()?.parse::<u64>().ok());
    if declared.is_some_and(|length| length > limit as u64) {
        return Err(too_large());
    }
    let (mut body, mut room) = (BytesMut::new(), Room::default());
    while let Some(chunk) = payload.next().await {
        let chunk = chunk.map_err(|error| Error::new(Code::MalformedBody, format!("cannot read the body: {error}")))?;
        if body.len() + chunk.len() > limit {
            return Err(too_large());
        }
        room.grow_to(body.len() + chunk.len())?;
        body.extend_from_slice(&chunk);
    }
    Ok((body.freeze(), room))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn large_bodies_share_one_allowance_and_usual_ones_need_none() {
        let take = |length| {
            let mut room = Room::default();
            room.grow_to(length / 2).and_then(|()| room.grow_to(length)).map(|()| room)
        };
        let mut held: Vec<_> = (0..32).map(|_| take(USUAL_LIMIT + KIB * KIB).unwrap()).collect();

        assert!(take(USUAL_LIMIT).is_ok());
        assert_eq!(take(USUAL_LIMIT + 1).err().map(|error| error.code), Some(Code::Unavailable));
        held.pop();
        assert!(take(USUAL_LIMIT + KIB * KIB).is_ok());
    }
}
