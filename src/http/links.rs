use std::fmt::Arguments;

use actix_web::{HttpRequest, web::Data};
use serde::Serialize;
use utoipa::ToSchema;

use super::{extractor, peer};
use crate::{model::error::Error, service::Iam};

/// Makes URLs as the client must write them.
pub struct Site {
    base: String,
    request: actix_web::http::Uri,
}

extractor!(Site, |request: &HttpRequest| {
    let iam = request.app_data::<Data<Iam>>().ok_or_else(|| Error::internal("the app has no service"))?;
    Ok(Self { base: peer::base_url(request, &iam.node.settings.server), request: request.uri().clone() })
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
