//! `iamd mapping test`, and through it the mapping language.

use std::fs;

use serde_json::{Value, json};

use crate::support::{Outcome, TestApp};

fn example() -> Value {
    json!([
        {"remote": [{"type": "kind", "not_any_of": ["guest"]}, {"type": "uid"}], "local": [{"user": {"name": "sso-{0}"}}]},
        {"remote": [{"type": "teams"}], "local": [{"groups": "team-{0}"}]},
        {"remote": [{"type": "teams", "any_one_of": ["^ops(-.+)?$"], "regex": true}],
         "local": [{"groups": "[\"admin\",\"oncall\"]"}]},
    ])
}

async fn run(rules: &Value, arguments: &[&str], input: &Value) -> Outcome {
    let file = tempfile::NamedTempFile::new().unwrap();
    fs::write(&file, rules.to_string()).unwrap();
    let arguments = [&["mapping", "test", file.path().to_str().unwrap()], arguments].concat();
    TestApp::builder().command(&arguments).input(input.to_string()).await
}

async fn try_on(rules: &Value, attributes: Value) -> Outcome {
    run(rules, &["-"], &attributes).await
}

#[actix_web::test]
async fn it_prints_the_rules_that_apply_the_name_and_the_groups() {
    let ines = try_on(&example(), json!({"kind": "staff", "uid": "ines", "teams": ["web", "ops-eu"]})).await;
    let omar = ["-a", "kind=staff", "-a", "uid=omar", "-a", "teams=devops", "-a", "teams=a=b"];
    let omar = run(&json!({"mapping": {"rules": example()}}), &omar, &Value::Null).await;

    assert_eq!(
        ines.assert_success(),
        "Rule 1 applies.\nRule 2 applies.\nRule 3 applies.\nName: sso-ines\n\
         Groups: [\"admin\",\"oncall\",\"team-ops-eu\",\"team-web\"]\n"
    );
    assert_eq!(
        omar.assert_success(),
        "Rule 1 applies.\nRule 2 applies.\nRule 3 does not apply: no value of \"teams\" is in any_one_of.\n\
         Name: sso-omar\nGroups: [\"team-a=b\",\"team-devops\"]\n"
    );
}

#[actix_web::test]
async fn without_one_fit_name_there_is_no_login() {
    for (attributes, cause) in [
        (json!({"kind": "guest", "uid": "mira"}), "a value of \"kind\" is in not_any_of"),
        (json!({"kind": ["staff", "guest"], "uid": "mira"}), "not_any_of"),
        (json!({"uid": "mira"}), "\"kind\" has no value); the attributes are [\"uid\"]"),
        (json!({"kind": "", "uid": "mira"}), "\"kind\" has no value"),
        (json!({"kind": "staff", "uid": ["mira", "ines"]}), "needs one value of \"uid\", not 2"),
        (json!({"kind": "staff", "uid": "<mira>"}), "one of <>{}"),
        (json!({"kind": "staff", "uid": "é".repeat(252)}), "more than 255 characters"),
        (json!({"kind": "staff", "uid": "mira", "teams": "x".repeat(4097)}), "too long for a pattern"),
        (json!(["kind"]), "must be an object"),
    ] {
        try_on(&example(), attributes).await.assert_refusal(cause);
    }
    try_on(&example(), json!({"kind": "Guest", "uid": "é".repeat(251)})).await.assert_success();
}

#[actix_web::test]
async fn the_first_rule_with_a_name_gives_it_and_numbers_and_booleans_are_text() {
    let rules = json!([
        {"remote": [{"type": "verified", "any_one_of": ["true"]}, {"type": "_NAMEID_"}, {"type": "number"}],
         "local": [{"user": {"name": "{1}.{0}"}}]},
        {"remote": [{"type": "sub"}], "local": [{"user": {"name": "second"}, "group": {"name": "all"}}]},
    ]);

    let outcome = try_on(&rules, json!({"sub": "ines", "verified": true, "number": 7, "nested": {"a": 1}})).await;

    assert!(outcome.assert_success().ends_with("Name: 7.ines\nGroups: [\"all\"]\n"), "{outcome:?}");
}

#[actix_web::test]
async fn the_groups_that_rules_can_yield_are_bounded() {
    let templates: Vec<_> = (0..11).map(|number| format!("{number}-{{0}}")).collect();
    let rules = json!([{"remote": [{"type": "teams"}], "local": [{"groups": json!(templates).to_string()}]}]);

    try_on(&rules, json!({"teams": Vec::from_iter(0..1000)})).await.assert_refusal("more than 10000 names");
}
