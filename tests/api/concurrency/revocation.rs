//! A write that is in flight does not outlive a revocation, on whichever node that is made.

use futures_util::future::join;
use serde_json::json;

use crate::{
    access::{guards::FOR_ONESELF, targets::Targets},
    console::browser::Browser,
    support::{
        Client, Entity, HeldRow, HeldWrite, PASSWORD, Request, Scheme, TestApp, allow, deny, policy, tally,
        wait_for_waiters,
    },
};

const UPDATE_USER: &str = "iam:users:updateUser";

/// The owner, on a node of their own.
async fn owner_elsewhere(app: &TestApp) -> Client {
    app.admin().at(&app.another_node().start_without_login().await)
}

async fn succeed(request: Request) {
    let reply = request.await;
    assert!(reply.status < 300, "{reply}");
}

fn leave(owner: &Client, group: &Entity, user: &Entity) -> Request {
    owner.delete(format!("/v3/groups/{group}/users/{user}"))
}

#[actix_web::test]
async fn no_operation_commits_once_its_caller_has_lost_the_permission() {
    let targets = Targets::create().await;
    let (app, owner) = (&targets.admin.app, owner_elsewhere(&targets.admin.app).await);
    let (deputy, admins) = (owner.second_admin("deputy").await.at(app), owner.find("groups", "admin").await);
    let mut held = 0;

    for (name, request) in targets.requests(&deputy) {
        if name.starts_with(['G', 'H']) || FOR_ONESELF.contains(&&*name) {
            continue;
        }
        let trail = owner.events(&format!("actor_id={}", deputy.user())).await;

        let write = HeldWrite::of(app, deputy.user()).await;
        let removal = succeed(leave(&owner, &admins, deputy.user()));
        // Some ask for what is so already.
        let Some(reply) = write.stall_if_it_writes(request.clone(), removal).await else { continue };

        reply.assert_forbidden();
        assert_eq!(owner.events(&format!("actor_id={}", deputy.user())).await, trail, "{name}");
        owner.join(&admins, deputy.user()).await;
        succeed(request).await;
        held += 1;
    }
    assert!(held > 20, "{held}");
}

#[actix_web::test]
async fn every_way_to_lose_a_credential_or_a_right_stops_a_write() {
    let app = TestApp::start().await;
    let owner = owner_elsewhere(&app).await;
    let (target, denial) = (owner.create_user(json!({"name": "target"})).await, [deny(&[UPDATE_USER])]);
    let (denying, denied) = (owner.create_role("denying", &denial).await, owner.create_group("denied").await);
    owner.grant(&denied, &denying).await;

    for way in 0..16 {
        let name = format!("desk{way}");
        let mut statement = allow(&[UPDATE_USER]);
        statement["Condition"] = json!({"StringStartWith": {"g:UserName": ["desk"], "g:ProjectName": ["eu-de_d"]}});
        if (8..12).contains(&way) {
            statement = allow(&[UPDATE_USER]);
        }
        let role = owner.create_role(&name, &[statement]).await;
        let (member, project) =
            (owner.member_with_role(&name, &role).await, owner.create_project(&format!("eu-de_{name}")).await);
        let (user, group, key) =
            (member.user(), owner.find("groups", &name).await, owner.create_key(member.user()).await);
        let entry = owner.project_grant(&project, &group, &role);
        owner.grant_at(&entry).await;
        let desk = app.client_of(&member.rescope(json!({"project": {"id": project.id}})).await);
        let signer = desk.with_key(&key, Scheme::Huawei);
        let edit = json!({"role": {"policy": policy(&[allow(&["iam:users:getUser"])])}});
        let (sender, revocation, status) = match way {
            0 => (&desk, owner.update_user(user, json!({"enabled": false})), 401),
            1 => (&desk, owner.update_user(user, json!({"password": "Other-Passw0rd"})), 401),
            2 => (&desk, owner.delete(format!("/v3/users/{user}")), 401),
            3 => (&desk, owner.delete("/v3/auth/tokens").header("X-Subject-Token", desk.token()), 401),
            4 => (&desk, owner.update_user(user, json!({"name": "renamed"})), 403),
            5 => (&desk, owner.patch(format!("/v3/projects/{project}"), json!({"project": {"name": "eu-de_x"}})), 403),
            6 => (&desk, owner.delete(format!("/v3/projects/{project}")), 401),
            7 => (&desk, owner.delete(entry), 403),
            8 => (&signer, owner.put(key.path(), json!({"credential": {"status": "inactive"}})), 401),
            9 => (&signer, owner.delete(key.path()), 401),
            10 => (&signer, owner.update_user(user, json!({"access_mode": "console"})), 401),
            11 => (&signer, owner.try_join(&denied, user), 403),
            12 => (&desk, owner.delete(owner.account_grant(&group, &role)), 403),
            13 => (&desk, owner.delete(format!("/v3/groups/{group}")), 403),
            14 => (&desk, owner.patch(format!("/v3.0/OS-ROLE/roles/{role}"), edit), 403),
            _ => (&desk, owner.request("PUT", owner.account_grant(&group, &denying)), 403),
        };

        let write = sender.update_user(&target, json!({"description": name}));
        let reply = HeldWrite::of(&app, user).await.stall(write, succeed(revocation)).await;

        assert_eq!((way, reply.status), (way, status), "{reply}");
        assert_eq!(owner.show_user(&target).await["description"], "");
    }
}

#[actix_web::test]
async fn a_user_who_is_being_disabled_does_not_enable_themselves() {
    let app = TestApp::start().await;
    let (owner, ines) =
        (owner_elsewhere(&app).await, app.admin().member_with_policy("ines", &[allow(&[UPDATE_USER])]).await);
    let disable = owner.update_user(ines.user(), json!({"enabled": false}));
    let enable = ines.update_user(ines.user(), json!({"enabled": true, "description": "still here"}));

    let (disable, enable) = HeldRow::of(&app, ines.user()).await.interleave(disable, enable).await;

    assert_eq!((disable.status, enable.status), (200, 401));
    assert_eq!(owner.show_user(ines.user()).await["enabled"], false);
}

#[actix_web::test]
async fn an_administrator_who_is_being_removed_does_not_put_themselves_back() {
    let app = TestApp::start().await;
    let (owner, deputy) = (owner_elsewhere(&app).await, app.admin().second_admin("deputy").await);
    let admins = owner.find("groups", "admin").await;

    let removal = succeed(leave(&owner, &admins, deputy.user()));
    let reply = HeldRow::of(&app, deputy.user()).await.stall(deputy.try_join(&admins, deputy.user()), removal).await;

    reply.assert_forbidden();
    deputy.get("/v3/users").await.assert_forbidden();
}

#[actix_web::test]
async fn a_help_desk_changes_nobody_who_has_been_promoted_meanwhile() {
    let app = TestApp::start().await;
    let owner = owner_elsewhere(&app).await;
    let desk = app.admin().member_with_policy("desk", &[allow(&[UPDATE_USER, "iam:credentials:*"])]).await;
    let (ines, admins) = (owner.member("ines").await, owner.find("groups", "admin").await);

    for write in [
        desk.update_user(ines.user(), json!({"password": "Known-Passw0rd"})),
        desk.update_user(ines.user(), json!({"email": "desk@example.org"})),
        desk.try_create_key(ines.user()),
    ] {
        let promotion = owner.join(&admins, ines.user());
        HeldWrite::of(&app, desk.user()).await.stall(write, promotion).await.assert_forbidden();
        succeed(leave(&owner, &admins, ines.user())).await;
    }
    app.login("ines", PASSWORD).await;
}

#[actix_web::test]
async fn a_token_that_is_being_revoked_leaves_no_successor() {
    let app = TestApp::start().await;
    let ines = app.admin().member("ines").await;
    let revocation = app.admin().delete("/v3/auth/tokens").header("X-Subject-Token", ines.token());

    let login = ines.rescope(json!({"domain": {"name": "default"}}));
    HeldWrite::of(&app, ines.user()).await.stall(login, succeed(revocation)).await.assert_not_found();
}

#[actix_web::test]
async fn a_console_form_in_flight_ends_with_its_session() {
    let app = TestApp::start().await;
    let deputy = app.admin().second_admin("deputy").await;
    let mut browser = Browser::signed_in(&app, "deputy", PASSWORD).await;
    browser.open("/console/groups/new").await;
    let revocation = succeed(app.admin().update_user(deputy.user(), json!({"access_mode": "programmatic"})));

    let write = HeldWrite::of(&app, deputy.user()).await;
    join(browser.submit("Create group", &[("name", "late")]), write.release_after(revocation)).await;

    browser.assert_signed_out();
    assert_eq!(app.admin().get("/v3/groups").await.names("groups"), ["admin"]);
}

#[actix_web::test]
async fn the_command_line_revokes_as_finally_as_the_api() {
    let app = TestApp::start().await;
    let deputy = app.admin().second_admin("deputy").await;
    let reset = async { drop(app.command(&["user", "reset-password", "deputy"]).await.assert_success().to_owned()) };

    let write = deputy.try_create_user(json!({"name": "late"}));
    HeldWrite::of(&app, deputy.user()).await.stall(write, reset).await.assert_unauthenticated();
}

#[actix_web::test]
async fn a_revocation_is_answered_only_after_a_write_that_is_past_its_last_check() {
    let app = TestApp::start().await;
    let (owner, deputy) = (owner_elsewhere(&app).await, app.admin().second_admin("deputy").await);
    let held = HeldWrite::in_its_commit(&app, deputy.user()).await;

    let revocation = async {
        wait_for_waiters(&app, 1).await;
        succeed(owner.update_user(deputy.user(), json!({"enabled": false}))).await;
        owner.find("groups", "early").await
    };
    let write = deputy.post("/v3/groups", json!({"group": {"name": "early"}}));
    let (reply, _) = join(held.stall(write, wait_for_waiters(&app, 2)), revocation).await;

    reply.assert_status(201);
}

#[actix_web::test]
async fn a_write_goes_through_if_what_changed_took_nothing_from_its_caller() {
    let app = TestApp::start().await;
    let owner = app.admin();
    let desk = owner.member_with_policy("desk", &[allow(&[UPDATE_USER])]).await;
    let (ines, omar, group) =
        (owner.member("ines").await, owner.member("omar").await, owner.find("groups", "desk").await);
    let meanwhile = async {
        succeed(owner.update_user(omar.user(), json!({"enabled": false}))).await;
        owner.grant(&group, &owner.find("roles", "iam_readonly").await).await;
        owner.join(&group, ines.user()).await;
        succeed(owner.update_user(desk.user(), json!({"name": "service-desk"}))).await;
        succeed(owner.delete(owner.account_grant(&group, &owner.find("roles", "iam_readonly").await))).await;
    };

    let write = desk.update_user(ines.user(), json!({"description": "helped"}));
    HeldWrite::of(&app, desk.user()).await.stall(write, meanwhile).await.assert_status(200);
}

#[actix_web::test]
async fn of_two_administrators_who_disable_each_other_one_remains() {
    let app = TestApp::start().await;
    let other = app.another_node().start_without_login().await;

    for round in 0..10 {
        let ines = app.admin().second_admin(&format!("ines{round}")).await;
        let omar = app.admin().second_admin(&format!("omar{round}")).await.at(&other);
        let disable = |by: &Client, whom: &Client| by.update_user(whom.user(), json!({"enabled": false})).into_future();

        let replies = join(disable(&ines, &omar), disable(&omar, &ines)).await;

        assert_eq!(tally(&<[_; 2]>::from(replies)), "1 × 200, 1 × 401 IAM.0001");
    }
}

#[actix_web::test]
async fn a_plain_change_is_one_statement_that_checks_its_caller_itself() {
    let app = TestApp::start().await;
    let (deputy, ines) = (app.admin().second_admin("deputy").await, app.admin().member("ines").await);
    app.sql(
        "CREATE TABLE writes (statement text);
         CREATE FUNCTION note() RETURNS trigger LANGUAGE plpgsql
             AS 'BEGIN INSERT INTO writes VALUES (current_query()); RETURN NULL; END';
         CREATE TRIGGER note AFTER UPDATE ON users FOR EACH ROW EXECUTE FUNCTION note();
         CREATE TRIGGER note AFTER INSERT ON audit_events FOR EACH ROW EXECUTE FUNCTION note()",
    )
    .await;

    succeed(deputy.update_user(ines.user(), json!({"description": "quick"}))).await;

    assert_eq!(app.sql("SELECT count(*) || ' by ' || count(DISTINCT statement) FROM writes").await, ["2 by 1"]);
}

/// The batch reads the version before it writes, so this holds it at the step before: the read of the user's roles.
#[actix_web::test]
async fn a_batch_leaves_out_a_change_whose_caller_was_revoked_after_the_check() {
    let app = TestApp::start().await;
    let desk = app.admin().member_with_policy("desk", &[allow(&[UPDATE_USER])]).await;
    let ines = app.admin().create_user(json!({"name": "ines"})).await;
    desk.read_self().await.assert_status(200);
    let mut psql = app.connect().await;
    sqlx::raw_sql("BEGIN; LOCK memberships").execute(&mut psql).await.unwrap();

    let revocation = async {
        app.wait_until("EXISTS (SELECT FROM pg_locks WHERE NOT granted AND database = (SELECT oid FROM pg_database WHERE datname = current_database()))").await;
        sqlx::raw_sql("DELETE FROM tokens; COMMIT").execute(&mut psql).await.unwrap();
    };
    let (reply, ()) = join(desk.update_user(&ines, json!({"description": "late"})).into_future(), revocation).await;

    reply.assert_unauthenticated();
}

#[actix_web::test]
async fn a_sign_in_that_is_at_its_code_does_not_survive_being_signed_out() {
    let app = TestApp::start().await;
    let device = app.admin().protected_member("ines").await;
    let (user, mut browser) = (device.holder.user(), Browser::new(&app).await);
    browser.sign_in("ines", PASSWORD).await.assert_heading("Enter your code");
    let code = browser.post("/console/sign-in/step", &[("passcode", &device.next_code())]);
    let revocation = app.admin().request("POST", format!("/iamd/users/{user}/revoke-tokens"));

    let (revocation, code) = HeldRow::of(&app, user).await.interleave(revocation, code).await;

    assert_eq!((revocation.status, code.status), (204, 409));
}
