//! All users as a download, never with password hashes.

use actix_web::{
    get,
    web::{Data, ServiceConfig},
};

use crate::{
    console::common::{Page, Reply, csv_download},
    files::export::{Encoder, Format},
    service::Iam,
};

const WITH_HASHES: bool = false;

pub fn routes(config: &mut ServiceConfig) {
    config.service(download);
}

#[get("/users.csv")]
async fn download(iam: Data<Iam>, page: Page) -> Reply {
    let (mut encoder, mut marker) = (Encoder::new(Format::Csv, WITH_HASHES), None);
    let header = encoder.start();
    let next_rows = async move || {
        let users = iam.export_users(&page.caller, marker, WITH_HASHES).await?;
        let Some(last) = users.last() else { return Ok(None) };
        marker = Some(last.id);
        encoder.users(&users).map(Some)
    };
    csv_download("users.csv", &header, next_rows).await
}
