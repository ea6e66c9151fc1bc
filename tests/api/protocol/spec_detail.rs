//! What the spec must say about every operation and field, so that a new one cannot leave it out.

use serde_json::{Value, json};

use super::spec::{committed, operations, resolved};

/// Named like an id, but any text; or an id that only some calls read.
const FREE_TEXT: [&str; 22] = [
    "AuditEvent.request_id",
    "AuditParty.id",
    "AuthDomain.id",
    "AuthProject.id",
    "AuthToken.id",
    "AuthUser.id",
    "GroupFields.domain_id",
    "KeystoneUserFields.domain_id",
    "ProjectFields.domain_id",
    "ProjectFields.parent_id",
    "Region.id",
    "Region.parent_region_id",
    "SamlMetadata.entity_id",
    "TemporaryKeyToken.id",
    "TokenReference.id",
    "UserFields.domain_id",
    "Version.id",
    ".client_id",
    ".default_project_id",
    ".region_id",
    ".xdomain_id",
    ".xuser_id",
];

fn fields(spec: &Value) -> Vec<(String, &Value)> {
    let schemas = spec["components"]["schemas"].as_object().unwrap();
    let of_schemas = schemas.iter().flat_map(|(schema_name, schema)| {
        let fields = schema["properties"].as_object().into_iter().flatten();
        fields.map(move |(name, field)| (format!("{schema_name}.{name}"), field))
    });
    of_schemas.collect()
}

#[test]
fn every_body_and_required_parameter_has_an_example() {
    let spec = committed();
    let advice = "needs an example: give each required text in it one with #[schema(example = …)]";

    for (method, path, operation) in operations(&spec) {
        let responses = operation["responses"].as_object().unwrap().values().map(|it| resolved(&spec, it));
        for body in responses.chain(operation.get("requestBody")) {
            let content = &body["content"]["application/json"];
            let has_one = content["example"].is_object() || content["examples"].is_object();
            assert!(content.is_null() || has_one, "{method} {path}: {content} {advice}");
        }
        for parameter in operation["parameters"].as_array().unwrap().iter().filter(|it| it["required"] == true) {
            assert!(parameter["example"].is_string(), "{method} {path}: {parameter} needs an example");
        }
    }
}

#[test]
fn every_error_reply_names_its_codes_which_the_manual_explains() {
    let (spec, manual) = (committed(), include_str!("../../../docs/errors.md"));

    for (method, path, operation) in operations(&spec).into_iter().filter(|(method, ..)| method != "HEAD") {
        let responses = operation["responses"].as_object().unwrap();
        for (status, response) in responses.iter().filter(|(status, _)| status.starts_with(['4', '5'])) {
            let codes = resolved(&spec, response)["x-error-codes"].as_array();
            let codes = codes.unwrap_or_else(|| panic!("{method} {path}: {status} has no codes"));
            for code in codes.iter().map(|code| code.as_str().unwrap()) {
                assert!(manual.contains(&format!("| `{code}` |")), "docs/errors.md lacks {code}");
            }
        }
    }
}

#[test]
fn the_main_calls_codes_are_in_the_spec_with_their_sentences() {
    let spec = committed();

    let refusal = &spec["paths"]["/v3.0/OS-USER/users/{user_id}"]["put"]["responses"]["400"];

    let codes = "1100 1101 1102 1103 1104 1105 1106 1107 1108 1109 1110 1111 1113 1117 1118 1120 IAM.0007 IAM.0011";
    assert_eq!(refusal["x-error-codes"], json!(codes.split(' ').collect::<Vec<_>>()));
    assert!(refusal["description"].as_str().unwrap().contains("- `1109`: another user has the name"));
    let example = &refusal["content"]["application/json"]["examples"]["1109"]["value"];
    assert_eq!(example["error_msg"], "The username already exists.");
}

#[test]
fn ids_and_times_have_patterns() {
    let spec = committed();

    let mut bare = fields(&spec);
    bare.retain(|(name, field)| {
        [".id", "_id", ".time", "_time", "_at"].iter().any(|end| name.ends_with(end))
            && field["type"] != "integer"
            && field.get("pattern").is_none()
            && !FREE_TEXT.iter().any(|free| name.ends_with(free))
    });

    assert!(bare.is_empty(), "give these a format of src/api/spec/values.rs: {bare:#?}");
}

#[test]
fn sets_have_their_values_and_those_that_may_grow_stay_open() {
    let spec = committed();
    let sets = [".access_mode", ".interface", ".methods", ".result", ".status", ".verification_method"];

    for (name, field) in fields(&spec).into_iter().filter(|(name, _)| sets.iter().any(|end| name.ends_with(end))) {
        let field = field.get("items").unwrap_or(field);
        let (is_closed, is_open) = (field["x-enum"].is_array(), field["x-extensible-enum"].is_array());
        assert!(is_closed != is_open && is_closed == field["pattern"].is_string(), "{name}: {field}");
    }

    let user = &spec["components"]["schemas"]["UserFields"]["properties"];
    assert_eq!(user["access_mode"]["x-enum"], json!(["default", "programmatic", "console"]));
    let filters = spec["paths"]["/iamd/audit-events"]["get"]["parameters"].as_array().unwrap();
    assert!(filters.iter().any(|it| it["schema"]["enum"] == json!(["success", "failure"])));
}
