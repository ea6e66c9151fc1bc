//! Spells out the short forms in which a wire type says what its strings hold:
//!
//! - `format = "id"`, or another of `FORMATS`, becomes a pattern and an example.
//! - `pattern = "^(a|b)$"` is a closed set.
//! - `examples("a", "b")` are the known values of a set that may grow.
//!
//! A field gets no `enum` and no `date-time`, from which generators would make another type than a string.

use serde_json::{Value, json};

use super::{add_paragraph, in_words};

pub const EXAMPLE_ID: &str = "07664aec578026691f00c003a1b2c3d4";

/// Each name, its pattern and an example.
const FORMATS: [(&str, &str, &str); 8] = [
    ("id", "^[0-9a-f]{32}$", EXAMPLE_ID),
    ("id-or-empty", "^([0-9a-f]{32})?$", EXAMPLE_ID),
    ("provider-id", "^[A-Za-z0-9_-][A-Za-z0-9_.-]{0,63}$", "acme"),
    ("mapping-id", "^[A-Za-z0-9_-][A-Za-z0-9_.-]{0,127}$", "staff"),
    ("mapping-id-or-empty", "^([A-Za-z0-9_-][A-Za-z0-9_.-]{0,127})?$", "staff"),
    ("zoned-time", r"^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d(\.\d{6})?Z$", "2027-03-01T08:00:00.000000Z"),
    ("zoneless-time", r"^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d\.\d{6}$", "2027-03-01T08:00:00.000000"),
    ("milliseconds", r"^\d+$", "1803888000000"),
];

pub fn describe_field(field: &mut Value) {
    if let Some(items) = field.get_mut("items") {
        return describe_field(items);
    }
    expand_format(field);
    let (extension, lead, values) = match (closed_set(field), take(field, "examples")) {
        (Some(values), _) => ("x-enum", "Values:", values),
        (None, Some(Value::Array(values))) => ("x-extensible-enum", "Values so far:", values),
        _ => return,
    };
    add_paragraph(field, &format!("{lead} {}.", in_words(&values)));
    if field.get("example").is_none() {
        field["example"] = json!(values.first());
    }
    field[extension] = values.into();
}

/// Generators leave a parameter a string, so here a closed set can be an `enum`.
pub fn describe_parameter(parameter: &mut Value) {
    let schema = &mut parameter["schema"];
    expand_format(schema);
    if let Some(values) = closed_set(schema) {
        take(schema, "pattern");
        schema["example"] = json!(values.first());
        schema["enum"] = values.into();
    }
    // Swagger UI sends every example, and an optional filter would then find nothing.
    if let Some(example) = take(schema, "example").filter(|_| parameter["required"] == true) {
        parameter["example"] = example;
    }
}

pub fn path_parameter(name: &str) -> Value {
    let schema = match name {
        "agency_id" | "domain_id" | "endpoint_id" | "group_id" | "project_id" | "role_id" | "service_id"
        | "user_id" => {
            json!({"type": "string", "format": "id"})
        }
        "idp_id" => json!({"type": "string", "format": "provider-id"}),
        "mapping_id" => json!({"type": "string", "format": "mapping-id"}),
        "protocol_id" => json!({"type": "string", "pattern": "^(saml|oidc)$"}),
        "option" => json!({"type": "string", "pattern": "^(password_regex|password_regex_description)$"}),
        _ => json!({"type": "string"}),
    };
    json!({"name": name, "in": "path", "required": true, "schema": schema})
}

fn expand_format(schema: &mut Value) {
    if let Some((_, pattern, example)) = FORMATS.iter().find(|(name, ..)| schema["format"] == *name) {
        take(schema, "format");
        schema["pattern"] = json!(pattern);
        schema["example"] = json!(example);
    }
}

fn closed_set(schema: &Value) -> Option<Vec<Value>> {
    let choices = schema["pattern"].as_str()?.strip_prefix("^(")?.strip_suffix(")$")?;
    let is_plain = choices.chars().all(|c| c.is_ascii_alphanumeric() || "|_-".contains(c));
    is_plain.then(|| choices.split('|').map(Value::from).collect())
}

fn take(object: &mut Value, key: &str) -> Option<Value> {
    object.as_object_mut()?.shift_remove(key)
}
