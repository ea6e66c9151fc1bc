//! The schema of a mapping's rules, with the limits of `Rules::parse`.

use serde_json::{Value, json};

pub fn add(schemas: &mut Value) {
    let reference = |name: &str| json!({"$ref": format!("#/components/schemas/{name}")});
    let list =
        |most: u32, name: &str| json!({"type": "array", "minItems": 1, "maxItems": most, "items": reference(name)});
    let text = |description: &str| json!({"type": "string", "minLength": 1, "description": description});
    let texts = |description: &str| json!({"type": "array", "minItems": 1, "items": {"type": "string", "minLength": 1}, "description": description});
    let object = |required: &[&str], properties: Value| json!({"type": "object", "required": required, "properties": properties, "additionalProperties": false});

    schemas["MappingRule"] =
        object(&["remote", "local"], json!({"remote": list(10, "MappingRemote"), "local": list(10, "MappingLocal")}));
    schemas["MappingRemote"] = object(
        &["type"],
        json!({
            "type": text("An attribute, which must have a value. Without a list, it fills the next placeholder."),
            "any_one_of": texts("Some value must be in this list."),
            "not_any_of": texts("No value may be in this list."),
            "regex": {"type": "boolean", "description": "The list holds patterns, which are searched unanchored."},
        }),
    );
    schemas["MappingLocal"] = object(
        &[],
        json!({
            "user": reference("MappingUser"),
            "group": reference("MappingGroup"),
            "groups": text("A group's name or, if it starts with `[`, a JSON array of names."),
            "domain": reference("AuthDomain"),
        }),
    );
    schemas["MappingUser"] =
        object(&["name"], json!({"name": text("It may have placeholders: `{0}`, `{1}` and so on.")}));
    schemas["MappingGroup"] = object(
        &["name"],
        json!({"name": text("With a placeholder, a group for each value."), "domain": reference("AuthDomain")}),
    );

    for name in ["MappingFields", "Mapping"] {
        let mut rules = list(100, "MappingRule");
        rules["description"] = schemas[name]["properties"]["rules"]["description"].take();
        rules["example"] = json!([
            {"remote": [{"type": "sub"}], "local": [{"user": {"name": "sso-{0}"}}]},
            {"remote": [{"type": "teams"}], "local": [{"groups": "team-{0}"}]},
        ]);
        schemas[name]["properties"]["rules"] = rules;
    }
}
