use serde_json::json;

use crate::{
    console::browser::Browser,
    support::{PASSWORD, TestApp, allow, policy},
};

#[actix_web::test]
async fn a_policy_is_created_read_edited_and_deleted() {
    let app = TestApp::start().await;
    let mut browser = Browser::of_owner(&app).await;
    let mut careful = json!({"Sid": "<b>Careful</b>", "Effect": "Deny", "Action": ["iam:users:deleteUser", "ecs:*:*"]});
    careful["Condition"] = json!({"Bool": {"g:MFAPresent": ["false"]}, "StringNotEquals": {"g:UserName": ["a", "b"]}});
    let document = policy(&[allow(&["iam:users:getUser", "iam:mfa:list*"]), careful]).to_string();
    browser.open("/console/roles").await.click("Create policy").await;

    browser.submit("Create policy", &[("display_name", "Help desk"), ("policy", &document)]).await;

    for words in [
        "Allows Statement 1 In IAM: Users: get user Second factors: list virtual MFA devices",
        "Denies Statement 2: <b>Careful</b> In IAM: Users: delete user",
        "decide for themselves: all of ecs. Only if the login had no second factor.",
        "And only if the user's name is not “a” or “b”.",
        r#""g:MFAPresent": [ "false" ]"#,
        "Who holds it Nobody.",
    ] {
        browser.assert_heading("Help desk").assert_shows(words);
    }
    let document = policy(&[allow(&["iam:*:*"])]);
    browser.click("Edit policy").await.submit("Save changes", &[("policy", &document.to_string())]).await;
    browser.assert_shows("Everything in IAM.");
    assert_eq!(app.admin().get("/v3.0/OS-ROLE/roles").await["roles"][0]["policy"], document);

    browser.click("Delete policy").await.submit("Delete policy", &[]).await.assert_lacks("Help desk");
    assert_eq!(app.admin().get("/v3.0/OS-ROLE/roles").await["roles"], json!([]));
}

#[actix_web::test]
async fn a_fault_is_shown_at_its_place_and_what_was_typed_is_kept() {
    let mut browser = Browser::of_owner(&TestApp::start().await).await;
    browser.open("/console/roles/new").await;

    for (statement, complaint, marked) in [
        (r#"{"Sid": "äö" "Effect"}"#, "Line 3, column 14: policy is not JSON: expected `,` or `}`.", "\""),
        (r#"{"Effect": "Maybe", "Action": ["*"]}"#, "Line 3, column 12: Statement[0].Effect must be Allow or", "\""),
        (r#"{"Effect": "Deny", "Actions": ["*"]}"#, "Line 3, column 20: Statement[0] has the unknown key", "\""),
        (r#"{"Effect": "Deny", "Action": ["*", "a b"]}"#, "Line 3, column 36: Statement[0].Action has \"a b\"", "\""),
        (r#"{"Effect": "Deny"}"#, "Line 3, column 1: Statement[0].Action must be an array.", "{"),
        (r#"{"Effect": "Deny", "Effect": "Allow"}"#, "Line 3, column 27: policy is refused: a policy has the", "\""),
        (
            r#"{"Effect": "Deny", "Action": ["*"], "Condition": {"Bool": {"a": ["1"], "a.b": [true]}}}"#,
            "Line 3, column 80: Statement[0].Condition.Bool.a.b[0] must be a string.",
            "t",
        ),
    ] {
        let typed = format!("\n{{\"Version\": \"1.1\", \"Statement\": [\n{statement}\n]}}");
        browser.submit("Create policy", &[("display_name", "Mine"), ("policy", &typed)]).await;

        assert!(browser.complaint("policy").starts_with(complaint), "{}", browser.complaint("policy"));
        assert_eq!(browser.texts("mark"), [marked]);
        assert_eq!((browser.value("policy"), browser.value("display_name")), (typed, "Mine".to_owned()));
    }
    for (typed, complaint) in [("", "EOF"), ("{\"é", "EOF"), ("[]", "Document must be an"), ("{}", "Version must be")]
    {
        browser.submit("Create policy", &[("policy", typed)]).await.page.assert_status(400);
        assert!(browser.complaint("policy").contains(complaint), "{}", browser.complaint("policy"));
    }
}

#[actix_web::test]
async fn checking_warns_of_what_has_no_effect_and_saves_nothing() {
    let app = TestApp::start().await;
    let mut browser = Browser::of_owner(&app).await;
    let mut statement = allow(&["iam:users:getUser", "iam:user:list*"]);
    statement["Condition"] = json!({"IpAddress": {"g:SourceIp": ["10.0.0.0/8"]}});
    browser.open("/console/roles/new").await;

    browser.submit("Check", &[("display_name", "Mine"), ("policy", &policy(&[statement]).to_string())]).await;

    browser.assert_shows("iam:user:list* matches no action").assert_shows("cannot evaluate IpAddress on g:SourceIp");

    let mut assuming = allow(&["iam:tokens:assume"]);
    assuming["Resource"] = json!({"uri": ["/iam/agencies/support"]});
    browser.submit("Check", &[("policy", &policy(&[assuming]).to_string())]).await;
    browser.assert_shows("Only for the agency support.").assert_lacks("allows nothing");
    assert_eq!(app.admin().get("/v3.0/OS-ROLE/roles").await["roles"], json!([]));
}

#[actix_web::test]
async fn holders_are_shown_only_to_those_who_may_list_grants() {
    let app = TestApp::start().await;
    let role = app.admin().create_role("Editor", &[allow(&["iam:roles:*"])]).await;
    app.admin().member_with_role("ines", &role).await;
    let (mut owner, mut ines) = (Browser::of_owner(&app).await, Browser::signed_in(&app, "ines", PASSWORD).await);

    owner.open(format!("/console/roles/{role}")).await.assert_shows("Who holds it Group ines On the account.");
    owner.assert_lacks("Delete policy");
    ines.open(format!("/console/roles/{role}")).await.assert_heading("Editor").assert_lacks("Who holds it");

    ines.click("Edit policy").await.submit("Save changes", &[("policy", &policy(&[allow(&["*"])]).to_string())]).await;
    ines.assert_shows("Only a Security Administrator can edit a policy that is in use.");
}

#[actix_web::test]
async fn a_system_role_is_read_and_copied_but_not_edited() {
    let mut browser = Browser::of_owner(&TestApp::start().await).await;

    browser.open("/console/roles").await.click("Tenant Administrator").await;
    browser.assert_shows("Nothing in IAM. In other services, which decide for themselves: everything.");
    browser.open(format!("{}/edit", browser.path)).await.assert_heading("Not allowed");

    browser.open("/console/roles").await.click("IAM ReadOnlyAccess").await.click("Copy").await;
    browser
        .submit("Create policy", &[("display_name", "Mine")])
        .await
        .assert_heading("Mine")
        .assert_shows("iam:*:check*");
}
