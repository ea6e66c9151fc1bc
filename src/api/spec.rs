//! The OpenAPI document: what the handlers declare, completed with what all operations share.

use actix_web::App;
use serde_json::{Map, Value, json};
use utoipa::OpenApi;
use utoipa_actix_web::AppExt;

use crate::http::ErrorBody;

#[derive(OpenApi)]
#[openapi(
    info(
        title = "iamd",
        description = "The IAM API of Open Telekom Cloud and Huawei Cloud, as iamd serves it. Get a token with \
                       `POST /v3/auth/tokens` and send it in `X-Auth-Token`. Wherever a token is accepted, so is a \
                       request signed with an access key (`SDK-HMAC-SHA256`)."
    ),
    servers((url = "/")),
    components(schemas(ErrorBody)),
    security(("token" = []))
)]
struct Frame;

/// The status of each error reply, its name, and when it is given.
const ERRORS: [(&str, &str, &str); 9] = [
    ("400", "BadRequest", "The input breaks a rule. Nothing was changed."),
    ("401", "Unauthorized", "The credentials are missing, wrong, expired or revoked."),
    ("403", "Forbidden", "The caller lacks the permission."),
    ("404", "NotFound", "There is no such thing in the caller's account."),
    ("408", "Timeout", "The body did not arrive in time."),
    ("409", "Conflict", "A duplicate, or a race that a retry would settle."),
    ("413", "TooLarge", "The body has more than 64 KiB."),
    ("429", "TooManyRequests", "Too many failed logins from this address. See `Retry-After`."),
    ("503", "Unavailable", "The database is away, or the hashing queue is full. See `Retry-After`."),
];

fn declared() -> Value {
    json!(App::new().into_utoipa_app().openapi(Frame::openapi()).configure(super::operations).split_for_parts().1)
}

pub fn document() -> String {
    let mut spec = declared();
    if let Some(info) = spec["info"].as_object_mut() {
        info.shift_remove("license");
    }
    spec["components"]["securitySchemes"] =
        json!({"token": {"type": "apiKey", "in": "header", "name": "X-Auth-Token"}});
    for (_, name, description) in ERRORS {
        let content = json!({"application/json": {"schema": {"$ref": "#/components/schemas/ErrorBody"}}});
        spec["components"]["responses"][name] = json!({"description": description, "content": content});
    }
    for (path, operations) in entries(&mut spec["paths"]) {
        for (method, operation) in entries(operations) {
            add_path_parameters(path, operation);
            add_errors(method, operation);
        }
    }
    format!("{spec:#}\n")
}

/// Each path with its methods, as an `Allow` header lists them.
pub fn methods_by_path() -> Vec<(String, String)> {
    let allowed =
        |operations| entries(operations).map(|(method, _)| method.to_uppercase()).collect::<Vec<_>>().join(", ");
    let mut spec = declared();
    entries(&mut spec["paths"]).map(|(path, operations)| (path.clone(), allowed(operations))).collect()
}

fn entries(object: &mut Value) -> impl Iterator<Item = (&String, &mut Value)> {
    object.as_object_mut().into_iter().flat_map(Map::iter_mut)
}

fn add_path_parameters(path: &str, operation: &mut Value) {
    let others = operation.get("parameters").and_then(Value::as_array).cloned().unwrap_or_default();
    let names = path.split('/').filter_map(|segment| segment.strip_prefix('{')?.strip_suffix('}'));
    let in_path = names.map(|name| json!({"name": name, "in": "path", "required": true, "schema": {"type": "string"}}));
    operation["parameters"] = in_path.chain(others).collect();
}

fn add_errors(method: &str, operation: &mut Value) {
    let (is_open, is_read) = (operation.get("security").is_some(), matches!(method, "get" | "head"));
    for (status, name, description) in ERRORS {
        let can_happen = match status {
            "409" => !is_read,
            "408" | "413" => operation.get("requestBody").is_some(),
            "429" => is_open && !is_read,
            "503" => true,
            _ => !(is_open && is_read),
        };
        if can_happen {
            let reference = json!({"$ref": format!("#/components/responses/{name}")});
            operation["responses"][status] =
                if method == "head" { json!({"description": description}) } else { reference };
        }
    }
}
