//! The OpenAPI document: what the handlers declare, completed with what all operations share.

mod compatibility;
mod errors;
mod examples;
mod mapping;
mod policy;
mod values;

use serde_json::{Map, Value, json};
use utoipa::OpenApi;

use super::Routes;
use crate::http::ErrorBody;

#[derive(OpenApi)]
#[openapi(
    info(
        title = "iamd",
        description = "The IAM API of Open Telekom Cloud and Huawei Cloud, as iamd serves it. Get a token with \
                       `POST /v3/auth/tokens` and send it in `X-Auth-Token`. Wherever a token is accepted, so is a \
                       request signed with an access key (`SDK-HMAC-SHA256`).\n\n\
                       Each error reply lists its codes in `x-error-codes`. A field's closed set of values is in \
                       `x-enum`. A set in `x-extensible-enum` may grow, so be ready for other values.\n\n\
                       For Go, give openapi-generator `--model-name-mappings \
                       NewCredential=CredentialDraft,NewCredentialRequest=CredentialDraftRequest`."
    ),
    servers((url = "/")),
    components(schemas(ErrorBody)),
    security(("token" = []))
)]
struct Frame;

fn declared(is_sandbox: bool) -> Value {
    let mut spec = Frame::openapi();
    super::operations(&mut Routes::Described(&mut spec), is_sandbox);
    json!(spec)
}

pub fn document(is_sandbox: bool) -> String {
    let mut spec = declared(is_sandbox);
    if let Some(info) = spec["info"].as_object_mut() {
        info.shift_remove("license");
    }
    spec["components"]["securitySchemes"] = json!({
        "token": {"type": "apiKey", "in": "header", "name": "X-Auth-Token"},
        "idToken": {"type": "http", "scheme": "bearer", "bearerFormat": "JWT"},
    });
    let mut schemas = spec["components"]["schemas"].take();
    for (name, schema) in entries(&mut schemas) {
        describe_fields(schema);
        compatibility::set_later_fields_apart(name, schema);
    }
    policy::add(&mut schemas);
    mapping::add(&mut schemas);
    let shared_errors = errors::shared_responses();
    for (path, operations) in entries(&mut spec["paths"]) {
        for (method, operation) in entries(operations) {
            complete_parameters(path, operation);
            examples::add(path, operation, &schemas);
            errors::add(method, operation, &shared_errors);
            compatibility::state_required_fields(operation);
            compatibility::set_later_parameters_apart(operation);
            compatibility::set_later_responses_apart(operation);
        }
    }
    spec["components"]["schemas"] = schemas;
    spec["components"]["responses"] = shared_errors.into();
    format!("{spec:#}\n")
}

fn entries(object: &mut Value) -> impl Iterator<Item = (&String, &mut Value)> {
    object.as_object_mut().into_iter().flat_map(Map::iter_mut)
}

fn describe_fields(schema: &mut Value) {
    schema.get_mut("properties").into_iter().flat_map(entries).for_each(|(_, field)| values::describe_field(field));
    schema.get_mut("allOf").and_then(Value::as_array_mut).into_iter().flatten().for_each(describe_fields);
}

fn parameters(operation: &Value) -> impl Iterator<Item = &Value> {
    operation["parameters"].as_array().into_iter().flatten()
}

fn complete_parameters(path: &str, operation: &mut Value) {
    let names = path.split('/').filter_map(|segment| segment.strip_prefix('{')?.strip_suffix('}'));
    let mut all: Vec<_> = names.map(values::path_parameter).chain(parameters(operation).cloned()).collect();
    all.iter_mut().for_each(values::describe_parameter);
    operation["parameters"] = all.into();
}

fn add_paragraph(described: &mut Value, text: &str) {
    let before = described["description"].as_str().unwrap_or_default();
    described["description"] = json!(format!("{before}\n\n{text}").trim_start());
}

fn in_words(texts: &[Value]) -> String {
    texts.iter().filter_map(Value::as_str).map(|text| format!("`{text}`")).collect::<Vec<_>>().join(", ")
}
