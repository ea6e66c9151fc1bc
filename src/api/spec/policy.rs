//! The schema of a policy document, with the limits of `Policy::parse`.

use serde_json::{Value, json};

pub fn add(schemas: &mut Value) {
    let reference = |name: &str| json!({"$ref": format!("#/components/schemas/{name}")});
    let texts = |most: u32, longest: u32| {
        let text = json!({"type": "string", "minLength": 1, "maxLength": longest});
        json!({"type": "array", "minItems": 1, "maxItems": most, "items": text})
    };
    let described = |mut schema: Value, description: &str| {
        schema["description"] = json!(description);
        schema
    };
    let mut actions = texts(100, 128);
    actions["items"]["pattern"] = json!("^[A-Za-z0-9*:_./-]+$");
    let condition = json!({
        "type": "object",
        "maxProperties": 10,
        "additionalProperties":
            {"type": "object", "minProperties": 1, "maxProperties": 10, "additionalProperties": texts(100, 1024)},
    });
    let uris = json!({
        "type": "object", "required": ["uri"], "properties": {"uri": texts(20, 1500)}, "additionalProperties": false,
    });

    schemas["PolicyDocument"] = json!({
        "type": "object",
        "description": "A custom policy, of up to 6144 characters as JSON.",
        "required": ["Version", "Statement"],
        "properties": {
            "Version": {"type": "string", "enum": ["1.1"]},
            "Statement": {"type": "array", "minItems": 1, "maxItems": 8, "items": reference("PolicyStatement")},
        },
        "additionalProperties": false,
        "example": {"Version": "1.1", "Statement": [{"Effect": "Allow", "Action": ["iam:users:get*"]}]},
    });
    schemas["PolicyStatement"] = json!({
        "type": "object",
        "description": "It has either `Action` or `NotAction`.",
        "required": ["Effect"],
        "properties": {
            "Sid": {"type": "string", "minLength": 1, "maxLength": 128},
            "Effect": {"type": "string", "enum": ["Allow", "Deny"], "description": "A Deny wins over any Allow."},
            "Action": described(actions.clone(), "Each is `service:type:action`, in any case and with `*` for any text."),
            "NotAction": described(actions, "The statement applies to every action but these."),
            // Not `oneOf`, for which a generated Go client needs a further module.
            "Resource": {
                "description": "An array of `service:region:account:type:path`, or `{\"uri\": […]}`. By default, all.",
                "if": {"type": "object"}, "then": uris, "else": texts(10, 1500),
            },
            "Condition": described(condition, "Operators such as `StringEquals`, then keys such as `g:UserName`."),
        },
        "if": {"required": ["Action"]},
        "then": {"not": {"required": ["NotAction"]}},
        "else": {"required": ["NotAction"]},
        "additionalProperties": false,
    });

    // A plain `$ref` would change the field's type in generated clients. Validators follow this; generators do not.
    let field = &mut schemas["RoleFields"]["properties"]["policy"];
    field["if"] = json!({"type": "object"});
    field["then"] = reference("PolicyDocument");
    schemas["Role"]["properties"]["policy"]["example"] = schemas["PolicyDocument"]["example"].clone();
}
