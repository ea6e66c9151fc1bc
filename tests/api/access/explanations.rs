//! Why a user may or may not do something.

use rand::{RngExt, SeedableRng, rngs::StdRng, seq::IndexedRandom};
use serde_json::{Value, json};

use crate::support::{Client, Entity, Request, TestApp, UNKNOWN_ID, allow, assert_includes, column, deny};

fn ask(asker: &Client, user: &Entity, query: &str) -> Request {
    asker.get(format!("/iamd/users/{user}/can?action={query}"))
}

async fn decision(asker: &Client, user: &Entity, query: &str) -> Value {
    ask(asker, user, query).await.assert_status(200)["decision"].clone()
}

fn with_condition(mut statement: Value, condition: Value) -> Value {
    statement["Condition"] = condition;
    statement
}

#[actix_web::test]
async fn the_answer_names_the_group_the_grant_and_the_statement() {
    let admin = TestApp::start().await.admin();
    let ines = admin.member_with_policy("ines", &[allow(&["iam:groups:*"]), allow(&["iam:users:*"])]).await;
    let (interns, ban) = (admin.create_group("interns").await, deny(&["iam:*:delete*"]));
    admin
        .grant_at(admin.inherited_grant(&interns, &admin.create_role("No deleting", std::slice::from_ref(&ban)).await))
        .await;
    admin.join(&interns, ines.user()).await;

    let answer = decision(&admin, ines.user(), "IAM:users:deleteuser").await;

    let summary = "iam:users:deleteUser is denied by statement 1 of No deleting, granted to the group interns on the \
                   account and all projects.";
    assert_includes(&answer, json!({"result": "refused", "reason": "denied", "summary": summary}));
    assert_includes(&answer["statements"][0], json!({"outcome": "decides", "number": 1, "statement": ban}));
    assert_includes(&answer["statements"][0]["grants"][0], json!({"group_id": interns.id, "scope": "all_projects"}));
    assert_includes(
        &answer["statements"][1],
        json!({"outcome": "overruled", "role_display_name": "ines", "number": 2}),
    );
}

#[actix_web::test]
async fn what_iamd_supposes_or_cannot_know_is_said() {
    let admin = TestApp::start().await.admin();
    let with_code = with_condition(allow(&["iam:users:*", "ecs:*:*"]), json!({"Bool": {"g:MFAPresent": ["true"]}}));
    let ines = admin.member_with_policy("ines", &[with_code]).await;

    let without = decision(&admin, ines.user(), "iam:users:listUsers").await;
    assert_eq!(column(&without["statements"], "outcome"), ["condition_not_met"]);
    assert!(without["notes"][0].as_str().unwrap().ends_with("a token for the account and no second factor."));
    assert_eq!(decision(&admin, ines.user(), "iam:users:listUsers&mfa=true").await["result"], "allowed");

    let foreign = decision(&admin, ines.user(), "ecs:servers:list").await;
    assert_includes(&foreign, json!({"result": "unknown", "reason": "other_service"}));
    assert_eq!(column(&foreign["statements"], "outcome"), ["not_evaluated"]);
    for action in ["iam:users:listUser", "listUsers", "ecs:*:*", ""] {
        ask(&admin, ines.user(), action).await.assert_error(400, "IAM.0007");
    }
}

#[actix_web::test]
async fn reasons_beyond_statements_are_named() {
    let admin = TestApp::start().await.admin();
    let (ines, project) =
        (admin.member_with_policy("ines", &[allow(&["*"])]).await, admin.create_project("eu-de_a").await);
    let (omar, in_project) = (admin.member("omar").await, format!("iam:users:listUsers&project_id={project}"));

    assert_eq!(decision(&admin, admin.user(), &in_project).await["reason"], "owner");
    assert_eq!(decision(&admin, ines.user(), &in_project).await["reason"], "no_role_in_project");
    assert_eq!(decision(&admin, omar.user(), "iam:users:updateUserPassword").await["reason"], "needs_no_allow");
    admin.put(format!("/v3-ext/projects/{project}"), json!({"project": {"status": "suspended"}})).await;
    assert_eq!(decision(&admin, admin.user(), &in_project).await["reason"], "project_suspended");
    admin.update_user(ines.user(), json!({"enabled": false})).await;
    assert_eq!(decision(&admin, ines.user(), "iam:users:listUsers").await["reason"], "user_disabled");
    ask(&admin, ines.user(), &format!("iam:users:listUsers&project_id={UNKNOWN_ID}")).await.assert_not_found();
}

#[actix_web::test]
async fn assuming_goes_by_either_spelling_and_may_depend_on_the_agency() {
    let admin = TestApp::start().await.admin();
    let for_one = |mut statement: Value| {
        statement["Resource"] = json!({"uri": ["/iam/agencies/support"]});
        statement
    };
    let (any, none) = (allow(&["iam:agencies:assume"]), deny(&["iam:agencies:assume"]));

    for (name, statements, reason) in [
        ("any", vec![any.clone()], "allowed"),
        ("one", vec![for_one(any.clone())], "depends_on_agency"),
        ("others", vec![any.clone(), for_one(none.clone())], "depends_on_agency"),
        ("banned", vec![for_one(any), none.clone()], "denied"),
        ("idle", vec![for_one(none)], "not_allowed"),
    ] {
        let user = admin.member_with_policy(name, &statements).await;
        assert_eq!(decision(&admin, user.user(), "iam:tokens:assume").await["reason"], reason, "{name}");
    }
}

#[actix_web::test]
async fn an_action_that_takes_more_than_its_own_allow_is_refused() {
    let admin = TestApp::start().await.admin();
    let (ines, omar) = (admin.member_with_policy("ines", &[allow(&["iam:*:*"])]).await, admin.member("omar").await);
    let (delete, reset) = ("iam:identityProviders:deleteMapping", "iam:users:resetUserPassword");

    ines.delete("/v3/OS-FEDERATION/mappings/staff").await.assert_forbidden();
    assert_eq!(decision(&admin, ines.user(), delete).await["reason"], "needs_security_administrator");
    assert_eq!(decision(&admin, ines.user(), "iam:identityProviders:getMapping").await["reason"], "allowed");
    assert_eq!(decision(&admin, admin.second_admin("boss").await.user(), delete).await["reason"], "allowed");

    assert_eq!(decision(&admin, omar.user(), reset).await["reason"], "not_allowed");
    assert_eq!(decision(&admin, ines.user(), reset).await["reason"], "allowed");
}

#[actix_web::test]
async fn asking_takes_the_right_to_read_all_that_the_answer_shows() {
    let admin = TestApp::start().await.admin();
    let needed = [
        "iam:users:getUser",
        "iam:groups:listGroupsForUser",
        "iam:permissions:listRoleAssignments",
        "iam:roles:getRole",
    ];

    let reader = admin.member_with_policy("reader", &[allow(&needed)]).await;
    ask(&reader, admin.user(), "iam:users:getUser").await.assert_status(200);
    for (number, action) in needed.into_iter().enumerate() {
        let asker = admin.member_with_policy(&format!("asker{number}"), &[allow(&["*"]), deny(&[action])]).await;
        ask(&asker, admin.user(), "iam:users:getUser").await.assert_forbidden().assert_mentions(action);
    }
}

#[actix_web::test]
async fn the_command_line_answers_with_its_exit_status() {
    let app = TestApp::start().await;
    app.admin().member_with_policy("ines", &[allow(&["iam:users:list*"])]).await;

    let allowed = app.command(&["user", "can", "ines", "iam:users:listUsers"]).await;
    assert!(
        allowed.assert_success().starts_with("allowed: iam:users:listUsers is allowed by statement 1 of ines, granted")
    );
    let refused = app.command(&["user", "can", "ines", "iam:users:listUsers", "--project", "EU-DE"]).await;
    assert_eq!(refused.code, Some(1));
    assert!(refused.stdout.starts_with("refused: ines has no role in eu-de"), "{refused:?}");
    app.command(&["user", "can", "ines", "iam:users:listUsers", "--project", "x"]).await.assert_refusal("no project x");
}

fn any_statement(random: &mut StdRng) -> Value {
    let patterns = ["*", "iam:users:*", "iam:*:list*", "iam:*:get*", "iam:permissions:*", "iam:*:*ForGroup", "ecs:*:*"];
    let conditions = [
        json!({"StringEquals": {"g:ProjectName": ["eu-de"]}}),
        json!({"StringNotEqualsIfExists": {"g:ProjectName": ["eu-de"]}}),
        json!({"Bool": {"g:MFAPresent": ["true"]}}),
        json!({"StringStartWith": {"g:UserName": ["in"]}}),
        json!({"IpAddress": {"g:SourceIp": ["10.0.0.0/8"]}}),
    ];
    let mut statement = json!({"Effect": if random.random_bool(0.7) { "Allow" } else { "Deny" }});
    statement[if random.random_bool(0.85) { "Action" } else { "NotAction" }] = json!([patterns.choose(random)]);
    if random.random_bool(0.5) {
        statement["Condition"] = json!(conditions.choose(random));
    }
    if random.random_bool(0.2) {
        let resources = ["*", "obs:*:*:bucket:*", "iam:*:*:user:ines"];
        statement["Resource"] = json!([resources.choose(random)]);
    }
    statement
}

/// For random policies, grants and tokens, the explanation says what real requests then get.
#[actix_web::test]
async fn explanations_agree_with_requests() {
    let admin = TestApp::start().await.admin();
    let (ines, project) = (admin.member("ines").await, admin.find("projects", "eu-de").await);
    let (account, admins) = (admin.account(), admin.find("groups", "admin").await);
    let calls = [
        ("iam:users:listUsers", "/v3/users".to_owned()),
        ("iam:users:getUser", format!("/v3/users/{}", admin.user())),
        ("iam:groups:getGroup", format!("/v3/groups/{admins}")),
        ("iam:permissions:listRolesForGroupOnDomain", format!("/v3/domains/{account}/groups/{admins}/roles")),
    ];
    let (mut random, mut reasons) = (StdRng::seed_from_u64(0x1a3d), std::collections::BTreeSet::new());

    for round in 0..40 {
        let group = admin.create_group(&format!("round {round}")).await;
        admin.join(&group, ines.user()).await;
        for number in 0..random.random_range(1..4) {
            let statements: Vec<_> = (0..random.random_range(1..4)).map(|_| any_statement(&mut random)).collect();
            let role = admin.create_role(&format!("{round}.{number}"), &statements).await;
            let grants = [
                admin.account_grant(&group, &role),
                admin.inherited_grant(&group, &role),
                admin.project_grant(&project, &group, &role),
            ];
            admin.grant_at(grants.choose(&mut random).unwrap()).await;
        }
        let login = ines.rescope(json!({"project": {"id": project.id}})).await;
        let in_project = (login.status == 201).then(|| admin.app.client_of(&login));
        for (client, scope) in [(Some(&ines), String::new()), (in_project.as_ref(), format!("&project_id={project}"))] {
            for (action, path) in &calls {
                let answer = decision(&admin, ines.user(), &format!("{action}{scope}")).await;
                let reason = answer["reason"].as_str().unwrap();
                let expected = match client {
                    Some(client) => match client.get(path).await {
                        reply if reply.status == 200 => "allowed",
                        reply if reply.assert_forbidden().text.contains("a policy denies") => "denied",
                        _ => "not_allowed",
                    },
                    None => "no_role_in_project",
                };
                let decider = answer["statements"].get(0).filter(|statement| statement["outcome"] == "decides");
                let effect = decider.map(|decider| decider["statement"]["Effect"].as_str().unwrap());
                let expected_effect =
                    [("allowed", "Allow"), ("denied", "Deny")].into_iter().find(|it| it.0 == expected);
                assert_eq!((reason, effect), (expected, expected_effect.map(|it| it.1)), "round {round}: {answer:#}");
                reasons.insert(reason.to_owned());
            }
        }
        admin.delete(format!("/v3/groups/{group}")).await.assert_status(204);
    }
    assert_eq!(Vec::from_iter(reasons), ["allowed", "denied", "no_role_in_project", "not_allowed"]);
}
