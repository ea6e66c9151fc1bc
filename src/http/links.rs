use std::fmt::Arguments;

use actix_web::{HttpRequest, http::uri::Authority, web::Data};
use serde::Serialize;
use utoipa::ToSchema;

use super::{client_address, extractor};
use crate::{model::error::Error, service::Iam, settings::Server};

/// Makes URLs as the client must write them.
pub struct Site {
    base: String,
    request: actix_web::http::Uri,
}

extractor!(Site, |request: &HttpRequest| {
    let iam = request.app_data::<Data<Iam>>().ok_or_else(|| Error::internal("the app has no service"))?;
    Ok(Self { base: base_url(request, &iam.node.settings.server), request: request.uri().clone() })
});

#[derive(Serialize, ToSchema)]
pub struct Link {
    #[serde(rename = "self")]
    own: String,
}

#[derive(Serialize, ToSchema)]
pub struct ListLinks {
    #[serde(rename = "self")]
    own: String,
    /// Always null.
    previous: Option<String>,
    /// Null on the last page.
    next: Option<String>,
}

impl Site {
    pub fn url(&self, path: Arguments) -> String {
        format!("{}{path}", self.base)
    }

    pub fn link(&self, path: Arguments) -> Link {
        Link { own: self.url(path) }
    }

    /// `next` is the query parameter that leads to the next page, if there is one.
    pub fn list_links(&self, next: Option<(&str, String)>) -> ListLinks {
        let (path, query) = (self.request.path(), self.request.query());
        let next = next.map(|(key, value)| {
            let others = form_urlencoded::parse(query.unwrap_or_default().as_bytes()).filter(|(name, _)| name != key);
            let query =
                form_urlencoded::Serializer::new(String::new()).extend_pairs(others).append_pair(key, &value).finish();
            self.url(format_args!("{path}?{query}"))
        });
        let own = match query {
            Some(query) => self.url(format_args!("{path}?{query}")),
            None => self.url(format_args!("{path}")),
        };
        ListLinks { own, previous: None, next }
    }
}

/// The scheme and host at which the client reaches iamd.
pub fn base_url(request: &HttpRequest, settings: &Server) -> String {
    if let Some(url) = &settings.public_url {
        return url.0.clone();
    }
    let nearest = |header| client_address::forwarded(request, settings, header).first().copied();
    let scheme = nearest("x-forwarded-proto").filter(|scheme| ["http", "https"].contains(scheme));
    let host = nearest("x-forwarded-host")
        .or_else(|| request.headers().get("host")?.to_str().ok())
        .or_else(|| request.uri().authority().map(Authority::as_str))
        .filter(|host| {
            !host.is_empty() && host.bytes().all(|byte| byte.is_ascii_alphanumeric() || b".-_:[]".contains(&byte))
        });
    match host {
        Some(host) => format!("{}://{host}", scheme.unwrap_or(settings.scheme())),
        None => settings.local_url(request.app_config().local_addr()),
    }
}
