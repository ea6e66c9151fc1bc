use std::sync::LazyLock;

use actix_web::{
    HttpRequest, HttpResponse,
    http::header::{ALLOW, HeaderValue},
    web::Data,
};
use utoipa::openapi::HttpMethod;

use super::Routes;
use crate::{
    http::{Refusal, Reply},
    model::{
        audit::Origin,
        error::{Code, Error},
    },
    service::Iam,
};

/// Each path with its methods, as an `Allow` header lists them.
static METHODS: LazyLock<Vec<(String, String)>> = LazyLock::new(|| methods_by_path(false));
static SANDBOX_METHODS: LazyLock<Vec<(String, String)>> = LazyLock::new(|| methods_by_path(true));

/// 405 if another method has a route at the path, else 404.
pub async fn no_route(iam: Data<Iam>, request: HttpRequest, origin: Origin) -> Reply {
    let paths = if iam.node.settings.sandbox { &SANDBOX_METHODS } else { &METHODS };
    let Some((_, methods)) = paths.iter().find(|(pattern, _)| matches(pattern, request.path())) else {
        return Err(not_found(&request, &origin).into());
    };
    let refusal = Refusal::from(Error::new(Code::MethodNotAllowed, format!("this path takes {methods}")));
    let mut response = HttpResponse::from_error(refusal);
    response.headers_mut().insert(ALLOW, HeaderValue::from_str(methods).map_err(Error::internal)?);
    Ok(response)
}

fn methods_by_path(is_sandbox: bool) -> Vec<(String, String)> {
    const NAMES: [(HttpMethod, &str); 6] = [
        (HttpMethod::Get, "GET"),
        (HttpMethod::Put, "PUT"),
        (HttpMethod::Post, "POST"),
        (HttpMethod::Delete, "DELETE"),
        (HttpMethod::Head, "HEAD"),
        (HttpMethod::Patch, "PATCH"),
    ];
    let mut paths = Vec::new();
    super::operations(&mut Routes::Listed(&mut paths), is_sandbox);
    let names = |methods: Vec<_>| {
        Vec::from_iter(NAMES.into_iter().filter_map(|(method, name)| methods.contains(&method).then_some(name)))
    };
    paths.into_iter().map(|(path, methods)| (path, names(methods).join(", "))).collect()
}

fn not_found(request: &HttpRequest, origin: &Origin) -> Error {
    let (method, path) = (request.method(), request.path());
    let Some(advice) = advice_on_grant(path) else { return Error::not_found("route", path) };
    // openstacksdk ignores the status of a grant, so the command line and Ansible report success.
    if !method.is_safe() {
        let request_id = origin.request_id.as_deref();
        tracing::warn!(request_id, method = method.as_str(), path, "nothing was granted or revoked: {advice}");
    }
    Error::new(Code::NotFound, format!("Could not find route: {path}: {advice}."))
}

/// What to do in place of one of Keystone's grants that iamd does not have.
fn advice_on_grant(path: &str) -> Option<&'static str> {
    match path.strip_prefix("/v3/")?.trim_start_matches("OS-INHERIT/").split('/').collect::<Vec<_>>()[..] {
        ["projects" | "domains", _, "users", _, "roles", ..] | ["system", "users", _, "roles", ..] => {
            Some("roles go to groups, not to users; grant the role to a group, and add the user to it")
        }
        ["system", "groups", _, "roles", ..] => Some("there is no system scope; grant the role on the domain"),
        ["projects", _, "groups", _, "roles", .., "inherited_to_projects"] => {
            Some("a project's children inherit no roles; grant the role on each, or on all projects of the domain")
        }
        _ => None,
    }
}

fn matches(pattern: &str, path: &str) -> bool {
    let (wanted, found) = (pattern.split('/'), path.split('/'));
    wanted.clone().count() == found.clone().count()
        && wanted.zip(found).all(|(wanted, found)| wanted == found || wanted.starts_with('{'))
}
