use std::sync::LazyLock;

use actix_web::{
    HttpRequest, HttpResponse,
    http::header::{ALLOW, HeaderValue},
};

use super::spec;
use crate::{
    http::{Refusal, Reply},
    model::error::{Code, Error},
};

/// Each path of the spec with its methods.
static METHODS: LazyLock<Vec<(String, String)>> = LazyLock::new(spec::methods_by_path);

/// 405 if another method has a route at the path, else 404.
pub async fn no_route(request: HttpRequest) -> Reply {
    let Some((_, methods)) = METHODS.iter().find(|(pattern, _)| matches(pattern, request.path())) else {
        return Err(Error::not_found("route", request.path()).into());
    };
    let refusal = Refusal::from(Error::new(Code::MethodNotAllowed, format!("this path takes {methods}")));
    let mut response = HttpResponse::from_error(refusal);
    response.headers_mut().insert(ALLOW, HeaderValue::from_str(methods).map_err(Error::internal)?);
    Ok(response)
}

fn matches(pattern: &str, path: &str) -> bool {
    let (wanted, found) = (pattern.split('/'), path.split('/'));
    wanted.clone().count() == found.clone().count()
        && wanted.zip(found).all(|(wanted, found)| wanted == found || wanted.starts_with('{'))
}
