//! The OpenAPI document and the page that shows it.

use std::{collections::HashSet, sync::LazyLock};

use serde_json::Value;

use crate::support::{Reply, TestApp};

const COMMITTED: &str = include_str!("../../../openapi/openapi.json");

/// The cloud's operations that iamd promises.
const PROMISED: &str = include_str!("../../fixtures/operations.txt");

/// Each method, path and operation of a spec.
pub fn operations(spec: &Value) -> Vec<(String, &str, &Value)> {
    let paths = spec["paths"].as_object().unwrap().iter();
    let of_path = paths.flat_map(|(path, item)| item.as_object().unwrap().iter().map(move |entry| (path, entry)));
    of_path.map(|(path, (method, operation))| (method.to_uppercase(), path.as_str(), operation)).collect()
}

/// What a `$ref` points to, or else the value itself.
pub fn resolved<'a>(spec: &'a Value, value: &'a Value) -> &'a Value {
    let Some(reference) = value["$ref"].as_str() else { return value };
    spec.pointer(&reference[1..]).unwrap_or_else(|| panic!("{reference} leads nowhere"))
}

pub fn committed() -> Value {
    serde_json::from_str(COMMITTED).unwrap()
}

/// If `reply` is an error of an operation in the spec, the spec must list its code there.
#[track_caller]
pub fn assert_declared(method: &str, path_and_query: &str, reply: &Reply) {
    static SPEC: LazyLock<Value> = LazyLock::new(committed);
    // No operation lists a bug. A body that none expects is refused before the route is known.
    if !reply["error_code"].is_string() || [408, 413, 500].contains(&reply.status) {
        return;
    }
    let segments = || path_and_query.split('?').next().unwrap().split('/');
    let is_asked = |template: &str| {
        template.split('/').count() == segments().count()
            && template.split('/').zip(segments()).all(|(wanted, found)| wanted == found || wanted.starts_with('{'))
    };
    if let Some((.., operation)) = operations(&SPEC).into_iter().find(|it| it.0 == method && is_asked(it.1)) {
        let status = reply.status.to_string();
        let response = operation["responses"].get(&status).unwrap_or(&operation["x-later-responses"][&status]);
        let codes = resolved(&SPEC, response)["x-error-codes"].as_array();
        let is_declared = codes.is_some_and(|codes| codes.contains(&reply["error_code"]));
        assert!(is_declared, "add this code to own_codes in src/api/spec/errors.rs: {reply}");
    }
}

#[actix_web::test]
async fn the_committed_spec_is_the_one_that_is_served_and_printed() {
    let app = TestApp::start().await;
    let advice = "openapi/openapi.json is stale: run `cargo run -- openapi > openapi/openapi.json`";

    assert!(app.anonymous().get("/openapi.json").await.assert_status(200).json == committed(), "{advice}");
    let printed = app.command(&["openapi"]).set("IAMD_DATABASE__URL", "").await;
    assert!(printed.assert_success() == COMMITTED, "{advice}");
    assert!(!app.folder().join("data").exists(), "printing the spec needs no database");
}

#[test]
fn every_promised_operation_is_in_the_spec() {
    let spec = committed();
    let offered: HashSet<_> =
        operations(&spec).into_iter().map(|(method, path, _)| format!("{method} {path}")).collect();

    let missing: Vec<_> = PROMISED.lines().filter(|operation| !offered.contains(*operation)).collect();

    assert_eq!(missing, [""; 0]);
}

#[test]
fn every_operation_has_an_id_a_summary_its_parameters_and_its_errors() {
    let spec = committed();
    let mut ids = HashSet::new();

    for (method, path, operation) in operations(&spec) {
        assert!(ids.insert(operation["operationId"].as_str().unwrap()), "{method} {path} repeats an id");
        assert!(operation["summary"].is_string(), "{method} {path} has no summary");
        let in_path = operation["parameters"].as_array().into_iter().flatten().filter(|it| it["in"] == "path");
        assert_eq!(in_path.count(), path.matches('{').count(), "{method} {path}");
        let statuses: Vec<_> = operation["responses"].as_object().unwrap().keys().collect();
        assert!(statuses.iter().any(|status| status.starts_with(['2', '3'])), "{method} {path}");
        let can_fail = path.contains('{') || operation.get("requestBody").is_some();
        assert!(!can_fail || statuses.iter().any(|status| status.starts_with(['4', 'd'])), "{method} {path}");
    }
}

#[test]
fn the_spec_says_how_to_get_a_token_and_where_to_put_it() {
    let spec = committed();

    let schemes = spec["components"]["securitySchemes"].as_object().unwrap();
    assert!(schemes.values().any(|scheme| scheme["in"] == "header" && scheme["name"] == "X-Auth-Token"));
    let created = resolved(&spec, &spec["paths"]["/v3/auth/tokens"]["post"]["responses"]["201"]);
    assert!(created["headers"]["X-Subject-Token"].is_object(), "{created}");
}

#[actix_web::test]
async fn the_docs_page_loads_nothing_from_another_host() {
    let anyone = TestApp::start().await.anonymous();

    let page = anyone.get("/docs").await;

    assert!(page.assert_status(200).header("Content-Type").starts_with("text/html"));
    assert!(page.text.contains("\"/openapi.json\"") && !page.text.contains("//"), "{page}");
    assert!(page.text.contains("validatorUrl: null"), "the default validator is an outside service: {page}");
    let links = ["src=\"", "href=\""].map(|attribute| page.text.split(attribute).skip(1));
    let links: Vec<_> = links.into_iter().flatten().map(|rest| rest.split('"').next().unwrap()).collect();
    assert!(links.iter().any(|link| link.ends_with(".js")), "{page}");
    for link in links {
        anyone.get(link).await.assert_status(200);
    }
}
