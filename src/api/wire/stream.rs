//! Lists that may be too long for memory. They are read and sent a batch at a time.

use actix_web::{HttpResponse, http::header::ContentType, web::Bytes};
use futures_util::{StreamExt, stream};
use serde::Serialize;

use crate::{
    http::Reply,
    model::{
        error::{Error, Result},
        ids::UserId,
    },
};

pub const BATCH: u32 = 1000;

pub struct Piece {
    pub json: Vec<u8>,
    pub is_last: bool,
}

/// A reply whose body is the pieces that `next` makes.
pub async fn in_pieces(mut next: impl AsyncFnMut() -> Result<Piece> + 'static) -> Reply {
    // The first batch is read before the status is sent, so that it can still be an error's.
    let first = next().await?;
    let mut response = HttpResponse::Ok();
    response.content_type(ContentType::json());
    if first.is_last {
        return Ok(response.body(first.json));
    }
    // A failure now aborts the reply, which no client can take for a whole list.
    let rest = stream::try_unfold(Some(next), async |next| {
        let Some(mut next) = next else { return Ok(None) };
        let piece = next().await.inspect_err(|error| tracing::error!(%error, "a list was cut short"))?;
        Ok::<_, Error>(Some((Bytes::from(piece.json), (!piece.is_last).then_some(next))))
    });
    Ok(response.streaming(stream::iter([Ok(first.json.into())]).chain(rest)))
}

/// `{"key": […]}` with at most one entry for each user. `after` reads up to [`BATCH`] of them, from after a user.
pub async fn by_user<T: Serialize>(
    key: &'static str,
    after: impl AsyncFn(Option<UserId>) -> Result<Vec<(UserId, T)>> + 'static,
) -> Reply {
    let mut last = None;
    in_pieces(async move || {
        let batch = after(last).await?;
        let is_last = batch.len() < BATCH as usize;
        let mut json = if last.is_none() { format!(r#"{{"{key}":["#).into_bytes() } else { Vec::new() };
        for (user, entry) in batch {
            json.extend(last.replace(user).map(|_| b','));
            append(&mut json, &entry)?;
        }
        json.extend(if is_last { &b"]}"[..] } else { b"" });
        Ok(Piece { json, is_last })
    })
    .await
}

pub fn append(json: &mut Vec<u8>, value: &impl Serialize) -> Result<()> {
    serde_json::to_writer(json, value).map_err(Error::internal)
}
