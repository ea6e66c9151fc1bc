//! The line that tells a sandbox's console from a real one. It is added to the finished page, so that none can lack it.

use actix_web::{
    HttpResponse,
    body::{BoxBody, MessageBody},
    http::header::CONTENT_TYPE,
};

const BANNER: &str = include_str!("../templates/parts/sandbox.html");

pub fn add(response: HttpResponse) -> HttpResponse {
    if response.headers().get(CONTENT_TYPE).is_none_or(|kind| !kind.as_bytes().starts_with(b"text/html")) {
        return response;
    }
    response.map_body(|_, body| match body.try_into_bytes() {
        Ok(page) => BoxBody::new(String::from_utf8_lossy(&page).replacen("<body>", &format!("<body>\n{BANNER}"), 1)),
        Err(stream) => stream,
    })
}
