//! All users as a download, never with password hashes.

use actix_web::{
    HttpResponse, get,
    http::header::ContentDisposition,
    web::{Bytes, Data, ServiceConfig},
};
use futures_util::{StreamExt, stream};

use crate::{
    console::common::{Page, Reply},
    files::export::{Encoder, Format},
    model::{
        error::{Error, Result},
        ids::UserId,
    },
    service::{Caller, Iam},
};

const WITH_HASHES: bool = false;
/// Without it, Excel takes the file for the local code page.
const BYTE_ORDER_MARK: char = '\u{feff}';

pub fn routes(config: &mut ServiceConfig) {
    config.service(download);
}

struct Download {
    iam: Data<Iam>,
    caller: Caller,
    encoder: Encoder,
    marker: Option<UserId>,
}

impl Download {
    async fn next_piece(&mut self) -> Result<Option<Bytes>> {
        let users = self.iam.export_users(&self.caller, self.marker, WITH_HASHES).await?;
        let Some(last) = users.last() else { return Ok(None) };
        self.marker = Some(last.id);
        Ok(Some(self.encoder.users(&users)?.into()))
    }
}

#[get("/users.csv")]
async fn download(iam: Data<Iam>, page: Page) -> Reply {
    let encoder = Encoder::new(Format::Csv, WITH_HASHES);
    let header = Bytes::from(format!("{BYTE_ORDER_MARK}{}", encoder.start()));
    let mut rest = Download { iam, caller: page.caller, encoder, marker: None };
    // Before the reply begins, so that a refusal can still be a page. A later failure aborts the download.
    let first = rest.next_piece().await?;
    let rest = stream::try_unfold(rest, async |mut rest| {
        let piece = rest.next_piece().await.inspect_err(|error| tracing::error!(%error, "an export was cut short"))?;
        Ok::<_, Error>(piece.map(|piece| (piece, rest)))
    });
    Ok(HttpResponse::Ok()
        .content_type("text/csv; charset=utf-8")
        .insert_header(ContentDisposition::attachment("users.csv"))
        .streaming(stream::iter([header].into_iter().chain(first).map(Ok)).chain(rest)))
}
