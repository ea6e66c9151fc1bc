//! Writing mappings. `mapping_command.rs` and `logins.rs` have what they do.

use serde_json::{Value, json};

use super::steps::*;
use crate::support::{Client, TestApp, column};

fn rule(remote: Value, local: Value) -> Value {
    json!([{"remote": [remote], "local": [local]}])
}

fn giving(local: Value) -> Value {
    rule(json!({"type": "teams"}), local)
}

async fn warnings_of(admin: &Client, groups: &str) -> Value {
    set_rules(admin, giving(json!({"groups": groups}))).await.assert_status(200)["mapping"]["warnings"].clone()
}

#[actix_web::test]
async fn rules_come_back_as_they_were_sent() {
    let admin = TestApp::start().await.admin();
    let rules = json!([{
        "local": [{"user": {"name": "{0}"}, "group": {"name": "Admin", "domain": {"name": "Default"}}, "groups": null}],
        "remote": [{"type": "uid", "regex": false}, {"not_any_of": ["guest"], "type": "kind"}],
    }]);

    let created = put_mapping(&admin, "staff", rules.clone()).await;

    let expected = json!({"id": "staff", "rules": rules, "warnings": [], "links": {"self": admin.app.url(MAPPING)}});
    assert_eq!(created.assert_status(201)["mapping"].to_string(), expected.to_string());
    assert_eq!(admin.get(MAPPING).await.text, created.text);
    assert_eq!(admin.get(MAPPINGS).await["mappings"], json!([expected]));
    put_mapping(&admin, "staff", rules.clone()).await.assert_error(409, "IAM.0005");
    set_rules(&admin, rules).await.assert_status(200);
    assert_eq!(set_rules(&admin, plain_rules()).await.assert_status(200)["mapping"]["rules"], plain_rules());
    admin.delete(MAPPING).await.assert_status(204);
    set_rules(&admin, plain_rules()).await.assert_not_found();
    let actions = column(&admin.events("target_id=staff").await, "action");
    assert_eq!(actions, ["mapping.delete", "mapping.update", "mapping.create"]);
}

#[actix_web::test]
async fn a_fault_in_rules_is_named_with_its_place() {
    let admin = TestApp::start().await.admin();
    let user = || json!({"user": {"name": "x"}});
    let patterns = |list: Value| rule(json!({"type": "a", "any_one_of": list, "regex": true}), user());
    let one = rule(json!({"type": "a"}), user())[0].clone();

    for (rules, cause) in [
        (json!([]), "1 to 100 rules"),
        (json!(vec![one.clone(); 101]), "1 to 100 rules"),
        (json!([one, {"remote": [], "local": [user()]}]), "rule 2: remote must be an array of 1 to 10"),
        (json!([{"remote": [{"type": "a"}], "local": vec![json!({"groups": "a"}); 11]}]), "local must be an array"),
        (rule(json!({"type": "a", "whitelist": ["b"]}), user()), "remote entry 1: \"whitelist\" is an unknown key"),
        (rule(json!({"type": "a", "any_one_of": []}), user()), "at least one string"),
        (rule(json!({"type": "a", "any_one_of": ["b"], "not_any_of": ["c"]}), user()), "do not go together"),
        (rule(json!({"type": "a", "regex": true}), user()), "regex needs"),
        (rule(json!({"type": "a", "any_one_of": ["b"]}), json!({"user": {"name": "{0}"}})), "{0} is out of range"),
        (giving(json!({"user": {"name": "{99999999999999999999}"}})), "out of range"),
        (giving(json!({"user": {"name": "<{0}>"}})), "none of <>{}"),
        (giving(json!({"group": {"id": "b"}})), "local entry 1: \"id\" is an unknown key"),
        (giving(json!({"group": {"name": "{0}-{0}"}})), "several placeholders"),
        (giving(json!({"group": {"name": "b", "domain": {"name": "other"}}})), "no domain but this account"),
        (giving(json!({"groups": "[\"a\""})), "no JSON array"),
        (giving(json!({"groups": "[]"})), "at least one string"),
        (giving(json!({"groups": "[\"\\u0000\"]"})), "NUL"),
        (giving(json!({"groups": json!(vec!["{0}"; 1001]).to_string()})), "at most 1000 names"),
        (giving(json!({})), "needs user, group or groups"),
        (patterns(json!(["("])), "is not valid: unclosed group"),
        (patterns(json!([r"\w{100}"])), "more than 256 KiB"),
        (patterns(json!(["a".repeat(1001)])), "at most 1000 bytes"),
        (patterns(json!([format!("(?i){}", r"\p{Any}{0}".repeat(5))])), "ignores case"),
        (patterns(json!([r"(?x)( ?si:[[[[[\S]a]a]a]a])"])), "ignores case"),
        (patterns(json!(vec!["a"; 21])), "at most 20 patterns"),
    ] {
        put_mapping(&admin, "staff", rules).await.assert_error(400, "IAM.0007").assert_mentions(cause);
    }
    put_mapping(&admin, &"x".repeat(129), plain_rules()).await.assert_error(400, "IAM.0007");
    admin.put(MAPPING, json!({"mapping": {}})).await.assert_error(400, "1100");
    put_mapping(&admin, "staff", patterns(json!(["(?i)^[^@]+@[a-z]+$", "[a][b][c][d][e]"]))).await.assert_status(201);
}

#[actix_web::test]
async fn a_placeholder_that_can_yield_an_administrators_group_is_a_warning() {
    let admin = TestApp::start().await.admin();
    put_mapping(&admin, "staff", plain_rules()).await.assert_status(201);
    let audited = admin.events("action=mapping.create").await[0]["changes"]["warnings"]["new"].to_string();

    assert!(audited.contains(r#"can yield the group \"admin\""#), "{audited}");
    assert!(warnings_of(&admin, "AD{0}").await.to_string().contains("Security Administrator"));
    let remote = json!([{"type": "teams"}, {"type": "teams", "not_any_of": ["admin"]}]);
    let guarded = set_rules(&admin, json!([{"remote": remote, "local": [{"groups": "{0}"}]}])).await;
    assert!(
        guarded["mapping"]["warnings"].to_string().contains("Security Administrator"),
        "`Admin` gets past the list"
    );
    assert_eq!(warnings_of(&admin, "admin{0}").await, json!([]));
    assert_eq!(warnings_of(&admin, "team-{0}").await, json!([]));

    admin.grant(&admin.create_group("Team-Root").await, &admin.find("roles", "secu_admin").await).await;

    assert!(admin.get(MAPPING).await["mapping"]["warnings"].to_string().contains("team-root"));
}

#[actix_web::test]
async fn a_group_that_does_not_exist_is_a_warning_until_it_does() {
    let admin = TestApp::start().await.admin();
    put_mapping(&admin, "staff", plain_rules()).await.assert_status(201);

    let found = warnings_of(&admin, r#"["ADMIN", "oncall"]"#).await;

    assert_eq!(found, json!(["rule 1 names the group \"oncall\", which does not exist"]));
    admin.create_group("OnCall").await;
    assert_eq!(admin.get(MAPPING).await["mapping"]["warnings"], json!([]));
    let many: Vec<_> = (0..30).map(|number| format!("g{number}")).chain(["{0}".to_owned()]).collect();
    let found = warnings_of(&admin, &json!(many).to_string()).await;
    assert!(found[0].to_string().contains("Security Administrator"), "{found}");
    assert_eq!(found[20], "there are 11 more warnings");
}
