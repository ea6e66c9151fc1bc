//! An example for each body and each required parameter, unless the handler gives one.
//!
//! A schema's own example is taken as it is. Otherwise one is put together from its required fields. A text that
//! has no example, in its `schema` attribute or in `by_name`, leaves the body without one, and a test says so.

use serde_json::{Value, json};

use super::{entries, values::EXAMPLE_ID};

const SITE: &str = "https://iam.example.org";

fn by_name(name: &str) -> Option<&'static str> {
    Some(match name {
        "access" | "access_key" => "LOSZM4YRVLKOY9E8X5QA",
        "description" | "description_cn" => "",
        "email" => "ines@example.org",
        "region" | "region_id" => "eu-de",
        "serial_number" => "iam:d78cbac186b744899480f25bd022f468:mfa/phone",
        "url" | "href" => "https://iam.example.org/v3",
        "X-Subject-Token" => "Zm9yIHRoZSBzcGVjIGFsb25lLCBub3QgYSB0b2tlbi4",
        _ => return None,
    })
}

pub fn add(path: &str, operation: &mut Value, schemas: &Value) {
    let mut url = format!("{SITE}{path}");
    for parameter in operation["parameters"].as_array_mut().into_iter().flatten() {
        let name = parameter["name"].as_str().unwrap_or_default().to_owned();
        if parameter["required"] == true
            && let Some(example) = by_name(&name)
        {
            parameter["example"] = json!(example);
        }
        url = url.replace(&format!("{{{name}}}"), parameter["example"].as_str().unwrap_or(EXAMPLE_ID));
    }
    let composer = Composer { schemas, url };
    if let Some(request) = operation.get_mut("requestBody") {
        composer.complete(request);
    }
    entries(&mut operation["responses"]).for_each(|(_, response)| composer.complete(response));
}

struct Composer<'a> {
    schemas: &'a Value,
    /// Stands for every link.
    url: String,
}

impl Composer<'_> {
    fn complete(&self, body: &mut Value) {
        if let Some(content) = body.pointer_mut("/content/application~1json")
            && content.get("example").is_none()
            && let Some(example) = self.compose("", &content["schema"])
        {
            content["example"] = example;
        }
    }

    fn compose(&self, name: &str, schema: &Value) -> Option<Value> {
        if let Some(example) = schema.get("example") {
            return Some(example.clone());
        }
        if let Some(reference) = schema["$ref"].as_str() {
            return self.compose(name, &self.schemas[reference.rsplit('/').next()?]);
        }
        if let Some(parts) = schema["allOf"].as_array() {
            let parts: Option<Vec<_>> = parts.iter().map(|part| self.compose(name, part)).collect();
            return Some(
                parts?
                    .iter()
                    .filter_map(Value::as_object)
                    .flatten()
                    .map(|(name, value)| (name, value.clone()))
                    .collect(),
            );
        }
        match schema["type"].as_str() {
            Some("object") => {
                let required = schema["required"].as_array().into_iter().flatten().filter_map(Value::as_str);
                required.map(|name| Some((name, self.compose(name, &schema["properties"][name])?))).collect()
            }
            Some("array") => Some(json!([self.compose(name, &schema["items"])?])),
            Some("boolean") => Some(json!(true)),
            Some("integer") => Some(json!(schema["minimum"].as_i64().unwrap_or_default().max(1))),
            _ if matches!(name, "self" | "assignment") => Some(json!(self.url)),
            _ => by_name(name).map(Value::from),
        }
    }
}
