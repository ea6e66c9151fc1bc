//! The stylesheet and the icon, which are all that a page loads.

use std::sync::LazyLock;

use actix_web::{HttpResponse, get, http::header::CACHE_CONTROL, web::ServiceConfig};
use sha2::{Digest, Sha256};

const STYLE: &str = concat!(include_str!("assets/style.css"), include_str!("assets/access.css"));
const ICON: &str = include_str!("assets/icon.svg");

pub fn routes(config: &mut ServiceConfig) {
    config.service((style, icon));
}

/// Goes into the assets' URLs, so that a browser may keep them for good.
pub fn version() -> &'static str {
    static VERSION: LazyLock<String> = LazyLock::new(|| hex::encode(&Sha256::digest([STYLE, ICON].concat())[..6]));
    &VERSION
}

fn asset(content_type: &'static str, body: &'static str) -> HttpResponse {
    HttpResponse::Ok().content_type(content_type).insert_header((CACHE_CONTROL, "max-age=31536000")).body(body)
}

#[get("/console/style.css")]
async fn style() -> HttpResponse {
    asset("text/css; charset=utf-8", STYLE)
}

#[get("/console/icon.svg")]
async fn icon() -> HttpResponse {
    asset("image/svg+xml", ICON)
}
