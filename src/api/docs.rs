//! The spec, and Swagger UI to browse it. All of it is in the binary.

use std::sync::{Arc, LazyLock};

use actix_web::{
    HttpResponse, get,
    http::header::ContentType,
    web::{Data, ServiceConfig},
};

use super::spec;
use crate::{
    http::{Ids, Reply},
    model::error::Error,
    service::Iam,
};

const PAGE: &str = r##"<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>iamd API</title>
<link rel="icon" href="/docs/favicon-32x32.png">
<link rel="stylesheet" href="/docs/swagger-ui.css">
<div id="api"></div>
<script src="/docs/swagger-ui-bundle.js"></script>
<script>SwaggerUIBundle({url: "/openapi.json", dom_id: "#api", deepLinking: true, validatorUrl: null})</script>
</html>
"##;

pub fn routes(config: &mut ServiceConfig) {
    config.service((document, page, asset));
}

#[get("/openapi.json")]
async fn document(iam: Data<Iam>) -> HttpResponse {
    static DOCUMENT: LazyLock<String> = LazyLock::new(|| spec::document(false));
    static OF_A_SANDBOX: LazyLock<String> = LazyLock::new(|| spec::document(true));
    let text = if iam.node.settings.sandbox { &OF_A_SANDBOX } else { &DOCUMENT };
    HttpResponse::Ok().content_type(ContentType::json()).body(text.as_str())
}

#[get("/docs")]
async fn page() -> HttpResponse {
    HttpResponse::Ok().content_type(ContentType::html()).body(PAGE)
}

#[get("/docs/{file}")]
async fn asset(Ids((name,)): Ids<(String,)>) -> Reply {
    let is_used = PAGE.contains(&format!("\"/docs/{name}\""));
    let file = is_used.then(|| utoipa_swagger_ui::serve(&name, Arc::default()).ok()?).flatten();
    let file = file.ok_or_else(|| Error::not_found("file", &name))?;
    Ok(HttpResponse::Ok().content_type(file.content_type).body(file.bytes.into_owned()))
}
