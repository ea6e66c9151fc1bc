//! Agencies and address lists in a seed.

use serde_json::json;

use super::faults_of;
use crate::support::{TestApp, assert_includes};

const SEED: &str = r#"[[accounts]]
name = "default"
console_acl = ["10.0.0.0/8 The office", "::1"]

[[accounts.agencies]]
name = "operations"
id = "22222222222222222222222222222222"
trust_domain_name = "partner"
duration = "30"
grants = [{ role = "iam_readonly" }]

[[accounts]]
name = "partner"
users = [{ name = "admin", owner = true }]
"#;
const AGENCY: &str = "/v3.0/OS-AGENCY/agencies/22222222222222222222222222222222";

#[actix_web::test]
async fn an_agency_trusts_a_later_account_and_is_renewed_only_by_another_duration() {
    let app = TestApp::start().await;
    let admin = app.admin();

    let report = app.apply(SEED).await;

    assert!(report.assert_success().contains("default: grant iam_readonly to agency operations"), "{report:?}");
    let first = admin.get(AGENCY).await;
    assert_includes(&first.assert_status(200)["agency"], json!({"trust_domain_name": "partner", "duration": "720"}));
    assert_eq!(app.apply(SEED.replace("operations", "Operations")).await.assert_success(), "Nothing to change.\n");
    app.apply(SEED.replace("\"30\"", "\"ONEDAY\"").replacen("partner", "default", 1)).await.assert_success();
    assert_includes(&admin.get(AGENCY).await["agency"], json!({"trust_domain_name": "default", "duration": "24"}));
}

#[actix_web::test]
async fn an_address_list_takes_effect() {
    let app = TestApp::start().await;

    assert!(app.apply(SEED).await.assert_success().contains("default: change account default: console_acl"));

    let path = format!("/v3.0/OS-SECURITYPOLICY/domains/{}/console-acl-policy", app.admin().account());
    let netmasks = json!([{"address_netmask": "10.0.0.0/8", "description": "The office"}]);
    assert_eq!(app.admin().get(&path).await["console_acl_policy"]["allow_address_netmasks"], netmasks);
    app.apply(SEED.replace("console_acl", "api_acl")).await.assert_success();
    app.admin().get(&path).await.assert_forbidden();
}

#[actix_web::test]
async fn their_faults_have_their_lines() {
    let app = TestApp::start().await;
    let seed = SEED.replace("::1", "everywhere").replace("iam_readonly", "secu_admin").replace("\"30\"", "\"0\"");

    let outcome = app.apply(seed + "agencies = [{ name = \"a\", trust_domain_name = \"nobody\" }]\n").await;

    let faults = faults_of(&outcome);
    let expected =
        [(3, "console_acl"), (9, "duration must be"), (10, "an agency cannot hold"), (15, "trust_domain_name is no")];
    assert_eq!(faults.len(), expected.len(), "{faults:?}");
    assert!(
        faults.iter().zip(expected).all(|(fault, (line, start))| fault.0 == line && fault.1.starts_with(start)),
        "{faults:?}"
    );
}
