//! A narrow policy allows no privilege escalation.

use serde_json::json;

use crate::support::{PASSWORD, TestApp, allow, deny, policy};

#[actix_web::test]
async fn a_help_desk_changes_only_users_who_hold_nothing_that_it_lacks() {
    let admin = TestApp::start().await.admin();
    let rights = allow(&["iam:users:updateUser", "iam:users:deleteUser", "iam:credentials:*", "iam:tokens:revoke"]);
    let role = admin.create_role("help desk", &[rights]).await;
    let (desk, colleague) =
        (admin.member_with_role("desk", &role).await, admin.member_with_role("colleague", &role).await);
    let (tenant, on_project) = (admin.find("roles", "te_admin").await, admin.member("on one project").await);
    let (group, project) = (admin.create_group("lab").await, admin.find("projects", "eu-de").await);
    admin.grant_at(admin.project_grant(&project, &group, &tenant)).await;
    admin.join(&group, on_project.user()).await;

    for above in
        [admin.clone(), admin.second_admin("deputy").await, admin.member_with_role("tenant", &tenant).await, on_project]
    {
        let (user, key) = (above.user(), admin.create_key(above.user()).await);
        for change in
            [json!({"password": "Taken-0ver"}), json!({"email": "desk@example.org"}), json!({"name": "former"})]
        {
            desk.update_user(user, change.clone()).await.assert_forbidden();
            desk.patch(format!("/v3/users/{user}"), json!({"user": change})).await.assert_forbidden();
        }
        desk.try_create_key(user).await.assert_forbidden();
        desk.put(key.path(), json!({"credential": {"status": "inactive"}})).await.assert_forbidden();
        desk.delete(key.path()).await.assert_forbidden();
        desk.delete("/v3/auth/tokens").header("X-Subject-Token", above.token()).await.assert_forbidden();
        let is_owner = user == admin.user();
        desk.delete(format!("/v3/users/{user}")).await.assert_status(if is_owner { 400 } else { 403 });
    }

    for within in [admin.member("ines").await, colleague] {
        desk.update_user(within.user(), json!({"password": "Second-Passw0rd"})).await.assert_status(200);
        desk.create_key(within.user()).await;
    }
}

#[actix_web::test]
async fn only_a_security_administrator_renames_themselves() {
    let admin = TestApp::start().await.admin();
    let desk = admin.member_with_policy("desk", &[allow(&["iam:users:updateUser"])]).await;
    let deputy = admin.second_admin("deputy").await;

    desk.update_user(desk.user(), json!({"name": "boss"})).await.assert_forbidden();
    desk.update_user(desk.user(), json!({"name": "desk", "description": "Me"})).await.assert_status(200);
    deputy.update_user(deputy.user(), json!({"name": "boss"})).await.assert_status(200);
}

#[actix_web::test]
async fn nobody_confers_a_role_that_they_lack() {
    let admin = TestApp::start().await.admin();
    let own_role = admin.create_role("clerk", &[allow(&["iam:permissions:*", "iam:roles:*"])]).await;
    let clerk = admin.member_with_role("clerk", &own_role).await;
    let (own_group, staff) = (admin.find("groups", "clerk").await, admin.create_group("staff").await);
    let (ines, project) = (admin.member("ines").await, admin.find("projects", "eu-de").await);
    let home_made = clerk.create_role("everything", &[allow(&["*"])]).await;

    for role in [admin.find("roles", "secu_admin").await, admin.find("roles", "te_admin").await, home_made] {
        for group in [&own_group, &staff] {
            for grant in [
                clerk.account_grant(group, &role),
                clerk.inherited_grant(group, &role),
                clerk.project_grant(&project, group, &role),
            ] {
                clerk.request("PUT", grant).await.assert_forbidden();
            }
        }
    }
    clerk.request("PUT", clerk.inherited_grant(&own_group, &own_role)).await.assert_forbidden();
    for user in [clerk.user(), ines.user()] {
        clerk.try_join(&admin.find("groups", "admin").await, user).await.assert_forbidden();
    }

    clerk.grant(&staff, &own_role).await;
    clerk.join(&staff, ines.user()).await;
}

#[actix_web::test]
async fn only_a_security_administrator_edits_a_policy_in_use() {
    let admin = TestApp::start().await.admin();
    let own = admin.create_role("author", &[allow(&["iam:roles:*"])]).await;
    let author = admin.member_with_role("author", &own).await;
    let draft = author.create_role("draft", &[allow(&["obs:*:*"])]).await;
    let widen = |role| {
        author.patch(format!("/v3.0/OS-ROLE/roles/{role}"), json!({"role": {"policy": policy(&[allow(&["*"])])}}))
    };

    widen(&own).await.assert_forbidden();
    widen(&draft).await.assert_status(200);

    admin.grant(&admin.create_group("staff").await, &draft).await;
    widen(&draft).await.assert_forbidden();
}

#[actix_web::test]
async fn nobody_sheds_a_deny_or_borrows_a_user_who_is_free_of_it() {
    let admin = TestApp::start().await.admin();
    let broad = admin.create_role("broad", &[allow(&["iam:*:*"])]).await;
    let (bound, free) = (admin.member_with_role("bound", &broad).await, admin.member_with_role("free", &broad).await);
    let limit = admin.create_role("limit", &[deny(&["iam:users:deleteUser"])]).await;
    let limited = admin.create_group("limited").await;
    admin.grant(&limited, &limit).await;
    admin.join(&limited, bound.user()).await;
    let puppet = bound.member("puppet").await;

    for request in [
        bound.delete(format!("/v3/groups/{limited}/users/{}", bound.user())),
        bound.delete(format!("/v3/groups/{limited}")),
        bound.delete(bound.account_grant(&limited, &limit)),
        bound.update_user(free.user(), json!({"password": "Taken-0ver"})),
        bound.try_create_key(free.user()),
        bound.try_join(&admin.find("groups", "free").await, puppet.user()),
    ] {
        request.await.assert_forbidden();
    }
}

#[actix_web::test]
async fn a_deny_that_begins_later_cannot_be_left_behind_through_a_second_user() {
    let admin = TestApp::start().await.admin();
    let contractor = admin.member_with_policy("contractor", &[allow(&["iam:users:*", "iam:permissions:*"])]).await;
    let later = json!({"DateGreaterThan": {"g:CurrentTime": ["2027-12-31T00:00:00Z"]}});
    let end = admin.create_role("end", &[json!({"Effect": "Deny", "Action": ["iam:*:*"], "Condition": later})]).await;
    let limited = admin.create_group("limited").await;
    admin.grant(&limited, &end).await;
    admin.join(&limited, contractor.user()).await;

    let double = contractor.create_user(json!({"name": "double"})).await;

    contractor.try_join(&admin.find("groups", "contractor").await, &double).await.assert_forbidden();
}

#[actix_web::test]
async fn a_limit_that_binds_through_another_action_cannot_be_left_behind_through_a_second_user() {
    let admin = TestApp::start().await.admin();
    let mut in_production = allow(&["iam:users:deleteUser"]);
    in_production["Condition"] = json!({"StringEquals": {"g:ProjectName": ["eu-de_prod"]}});

    for (name, right, limit) in [
        ("desk", "iam:users:updateUser", deny(&["iam:users:resetUserPassword"])),
        ("giver", "iam:permissions:grantRoleToGroupOnDomain", deny(&["iam:permissions:grantRoleToGroup"])),
        ("taker", "iam:permissions:revokeRoleFromGroupOnProject", deny(&["iam:permissions:revokeRoleFromGroup"])),
        ("namer", "iam:projects:updateProject", in_production),
    ] {
        let caller = admin.member_with_policy(name, &[allow(&[right, "iam:permissions:addUserToGroup"])]).await;
        let (group, limited) = (admin.find("groups", name).await, admin.create_group(&format!("{name} limits")).await);
        admin.grant(&limited, &admin.create_role(&format!("{name} limits"), &[limit]).await).await;
        let double = admin.create_user(json!({"name": format!("{name} double")})).await;
        caller.join(&group, &double).await;

        admin.join(&limited, caller.user()).await;

        caller.try_join(&group, &double).await.assert_forbidden();
    }
}

#[actix_web::test]
async fn a_help_desk_that_resets_no_passwords_changes_a_colleague_under_the_same_deny() {
    let admin = TestApp::start().await.admin();
    let statements = [allow(&["iam:users:updateUser"]), deny(&["iam:users:resetUserPassword"])];
    let role = admin.create_role("help desk", &statements).await;
    let desk = admin.member_with_role("desk", &role).await;
    let colleague = admin.member_with_role("colleague", &role).await;

    desk.update_user(colleague.user(), json!({"description": "Nights"})).await.assert_status(200);
}

#[actix_web::test]
async fn a_deny_of_ones_own_password_change_binds_the_modify_call_too() {
    let admin = TestApp::start().await.admin();
    let statements = [allow(&["iam:users:updateUser"]), deny(&["iam:users:updateUserPassword"])];
    let (desk, ines) = (admin.member_with_policy("desk", &statements).await, admin.member("ines").await);

    desk.update_user(desk.user(), json!({"password": "Second-Passw0rd"})).await.assert_forbidden();
    desk.update_user(ines.user(), json!({"password": "Second-Passw0rd"})).await.assert_status(200);
}

#[actix_web::test]
async fn a_deny_binds_every_call_that_the_cloud_lists_the_action_for() {
    let admin = TestApp::start().await.admin();
    let denied = ["iam:users:resetUserPassword", "iam:users:updateUserPassword", "iam:permissions:grantRoleToGroup"];
    let deputy = admin.member_with_policy("deputy", &[deny(&denied)]).await;
    admin.join(&admin.find("groups", "admin").await, deputy.user()).await;
    let ines = admin.create_user(json!({"name": "ines", "email": "ines@example.org"})).await;
    let grant = admin.account_grant(&admin.create_group("lab").await, &admin.find("roles", "readonly").await);

    deputy.update_user(&ines, json!({"password": "Second-Passw0rd"})).await.assert_forbidden();
    deputy.send_welcome(&ines).await.assert_forbidden();
    deputy.change_password(deputy.user(), PASSWORD, "Second-Passw0rd").await.assert_forbidden();
    admin.app.anonymous().change_password(deputy.user(), PASSWORD, "Second-Passw0rd").await.assert_forbidden();
    deputy.request("PUT", grant).await.assert_forbidden();

    deputy.update_user(&ines, json!({"description": "Still allowed"})).await.assert_status(200);
}
