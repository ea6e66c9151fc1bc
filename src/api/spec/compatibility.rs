//! Keeps code compiling that was written against a client generated from an earlier spec.
//!
//! In a generated Rust client, each parameter is a positional argument, each status is a variant of an enum, each
//! request is a struct that code may spell out in full, and each required field is an argument of its constructor. So
//! what a released operation gains is described in ways that generators pass over.
//! `tests/system/clients/test_generated.py` finds what is missing here.

use serde_json::{Value, json};

use super::{add_paragraph, in_words};

fn later_parameters(operation_id: &str) -> &'static [&'static str] {
    match operation_id {
        "listProjects" | "listProjectsForUser" | "listAuthProjects" => {
            &["tags", "tags-any", "not-tags", "not-tags-any"]
        }
        "listRoles" => &["type", "catalog", "permission_type"],
        "listRoleAssignments" => &["scope.system"],
        _ => &[],
    }
}

fn later_statuses(operation_id: &str) -> &'static [&'static str] {
    match operation_id {
        "unbindMfaDevice" => &["429"],
        _ => &[],
    }
}

fn later_fields(schema_name: &str) -> &'static [&'static str] {
    match schema_name {
        "AuthIdentity" => &["assume_role"],
        "ProjectFields" => &["tags", "is_domain", "options"],
        _ => &[],
    }
}

pub fn set_later_parameters_apart(operation: &mut Value) {
    let names = later_parameters(operation["operationId"].as_str().unwrap_or_default());
    let Some(parameters) = operation["parameters"].as_array_mut().filter(|_| !names.is_empty()) else { return };
    let later: Vec<_> = parameters.extract_if(.., |it| names.iter().any(|name| it["name"] == *name)).collect();
    let lines: String = later.iter().map(|it| line(it["name"].as_str().unwrap_or_default(), it)).collect();
    add_paragraph(operation, &format!("It also takes these query parameters:\n{lines}"));
    operation["x-later-parameters"] = later.into();
}

pub fn set_later_responses_apart(operation: &mut Value) {
    for status in later_statuses(operation["operationId"].as_str().unwrap_or_default()) {
        if let Some(response) = operation["responses"].as_object_mut().and_then(|all| all.shift_remove(*status)) {
            add_paragraph(operation, &format!("It may also answer {status}."));
            operation["x-later-responses"][status] = response;
        }
    }
}

pub fn set_later_fields_apart(schema_name: &str, schema: &mut Value) {
    let mut lines = String::new();
    for name in later_fields(schema_name) {
        if let Some(field) = schema["properties"].as_object_mut().and_then(|fields| fields.shift_remove(*name)) {
            lines += &line(name, &field);
            schema["patternProperties"][format!("^{name}$")] = field;
        }
    }
    if !lines.is_empty() {
        add_paragraph(schema, &format!("It also takes these fields:\n{lines}"));
    }
}

/// A creation shares its schema with a change, where every field is optional. Its handler names what it needs as
/// `x-required`, which becomes a sentence and a rule for validators.
pub fn state_required_fields(operation: &mut Value) {
    let Some(paths) = operation["x-required"].as_array().cloned() else { return };
    add_paragraph(operation, &format!("Required: {}.", in_words(&paths)));
    let schema = &mut operation["requestBody"]["content"]["application/json"]["schema"];
    for (wrapper, field) in paths.iter().filter_map(|path| path.as_str()?.split_once('.')) {
        let rule = &mut schema["dependentSchemas"][wrapper]["properties"][wrapper];
        rule["required"] = rule["required"].as_array().into_iter().flatten().cloned().chain([json!(field)]).collect();
        rule["properties"][field] = json!({"not": {"type": "null"}});
    }
}

fn line(name: &str, described: &Value) -> String {
    format!("\n- `{name}`: {}", described["description"].as_str().unwrap_or_default())
}
