//! A CSV file that is sent as it is made.

use actix_web::{HttpResponse, http::header::ContentDisposition, web::Bytes};
use futures_util::{StreamExt, stream};

use super::Reply;
use crate::model::error::{Error, Result};

/// Without it, Excel takes the file for the local code page.
const BYTE_ORDER_MARK: char = '\u{feff}';

/// `next_rows` returns `None` after the last.
pub async fn csv_download(
    name: &str,
    header: &str,
    mut next_rows: impl AsyncFnMut() -> Result<Option<Vec<u8>>> + 'static,
) -> Reply {
    // Before the reply begins, so that a refusal can still be a page. A later failure aborts the download.
    let first = next_rows().await?;
    let rest = stream::try_unfold(next_rows, |mut next_rows| async move {
        let rows = next_rows().await.inspect_err(|error| tracing::error!(%error, "an export was cut short"))?;
        Ok::<_, Error>(rows.map(|rows| (Bytes::from(rows), next_rows)))
    });
    let start = [format!("{BYTE_ORDER_MARK}{header}").into_bytes()].into_iter().chain(first);
    Ok(HttpResponse::Ok()
        .content_type("text/csv; charset=utf-8")
        .insert_header(ContentDisposition::attachment(name))
        .streaming(stream::iter(start.map(|piece| Ok(Bytes::from(piece)))).chain(rest)))
}
