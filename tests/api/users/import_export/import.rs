use serde_json::json;

use super::{crowd, dry_run, groups_of, import, shown};
use crate::support::{TestApp, UNKNOWN_ID, assert_includes};

const STAFF: &str = "\
ID;Username;E-mail;Country code;Mobile;Enabled;pwd_status;xuser_type;xuser_id;Access mode;Description;Groups;Floor
01234567-89AB-CDEF-0123-456789ABCDEF;ines;Ines@example.org;49;155 50100;no;yes;TenantIdp;7;Console;Zürich;a, b;3
;omar;;;;;;;;;;;4
;Admin;boss@example.org;;;no;;;;;;;5
";

#[actix_web::test]
async fn a_file_creates_users_and_a_second_run_changes_nothing() {
    let app = TestApp::start().await;
    std::fs::write(app.folder().join("staff.csv"), STAFF).unwrap();

    let first = app.command(&["user", "import", "staff.csv"]).await;

    assert_eq!(
        first.assert_success(),
        "2 created, 0 updated, 0 unchanged.\nSkipped the account's owner: line 4.\nDisabled: line 2.\n\
         Groups created: a; b.\nMemberships: 2 added, 0 ended.\n\
         Read ID as id, Username as name, E-mail as email, Country code as areacode, Mobile as phone, \
         Enabled as enabled, pwd_status as pwd_status, xuser_type as xuser_type, xuser_id as xuser_id, \
         Access mode as access_mode, Description as description, Groups as groups.\nIgnored columns: Floor.\n"
    );
    assert_eq!(first.stderr, "", "a progress bar is for terminals");
    let ines = json!({
        "id": UNKNOWN_ID, "email": "Ines@example.org", "areacode": "0049", "phone": "15550100", "enabled": false,
        "pwd_status": true, "xuser_type": "TenantIdp", "xuser_id": "7", "access_mode": "console",
        "description": "Zürich",
    });
    assert_includes(&shown(&app, "ines").await, ines);
    assert_includes(&shown(&app, "omar").await, json!({"email": "", "enabled": true, "pwd_status": false}));
    assert_includes(&shown(&app, "admin").await, json!({"email": "", "enabled": true}));
    assert_eq!(groups_of(&app, "ines").await, ["a", "b"]);

    let before = app.stored_text().await;
    assert!(import(&app, STAFF).await.assert_success().starts_with("0 created, 0 updated, 2 unchanged."));
    assert_eq!(app.stored_text().await, before);
}

#[actix_web::test]
async fn a_dry_run_reports_the_same_and_writes_nothing() {
    let app = TestApp::start().await;
    let before = app.stored_text().await;

    let dry = dry_run(&app, STAFF).await;

    assert_eq!(app.stored_text().await, before);
    let real = import(&app, STAFF).await;
    assert_eq!(dry.assert_success(), format!("{}This was a dry run: nothing was written.\n", real.assert_success()));
}

#[actix_web::test]
async fn a_doubtful_column_stops_the_import_until_an_option_settles_it() {
    let app = TestApp::start().await;
    let file =
        "Mail,Left HQ,Expires\nines@example.org,yes,\nomar@example.org,no,2199-01-01\nmira@example.org,,2020-01-01\n";

    import(&app, file).await.assert_refusal("--column 'Left HQ=disabled'");
    let outcome = app.command(&["user", "import", "-", "--column", "Left HQ=disabled"]).input(file).await;

    assert_eq!(
        outcome.assert_success(),
        "3 created, 0 updated, 0 unchanged.\nDisabled: line 2; line 4.\n\
         Enabled with no end, though they expire later in the file: line 3.\n\
         Read Mail as name, Mail as email, Left HQ as disabled, Expires as expires_at.\n\
         Each name is the part of Mail before the @.\n"
    );
    assert_eq!(app.sql("SELECT name FROM users WHERE NOT enabled ORDER BY name").await, ["ines", "mira"]);
}

#[actix_web::test]
async fn two_addresses_never_give_one_user() {
    let app = TestApp::start().await;

    let together = import(&app, "email\nines@example.org\nines@example.com\n").await;
    import(&app, "email\nines@example.org\n").await.assert_success();
    let later = import(&app, "email\nines@example.com\n").await;

    assert!(together.stderr.starts_with("line 3, column A (email): name is the same as in line 2"), "{together:#?}");
    assert!(later.stderr.contains("ines@example.org, who may be someone else"), "{later:#?}");
    assert_eq!(shown(&app, "ines").await["email"], "ines@example.org");
}

#[actix_web::test]
async fn a_known_user_changes_only_in_the_cells_that_are_filled_and_the_trail_says_so() {
    let app = TestApp::start().await;
    let admin = app.admin();
    let kept = json!({"name": "ines", "email": "ines@example.org", "areacode": "+49", "phone": "1", "enabled": false});
    let ines = admin.create_user(kept.clone()).await;

    let outcome = import(&app, "name,email,areacode,phone,description\nines,,49,1,Sales\n").await;

    assert_eq!(outcome.assert_success(), "0 created, 1 updated, 0 unchanged.\n");
    assert_includes(&admin.show_user(&ines).await, kept);
    let events = admin.events("action=user.update").await;
    assert_includes(&events, json!([{"actor": {"type": "operator"}, "target": {"id": ines.id}}]));
    assert_eq!(events[0]["changes"], json!({"description": {"old": "", "new": "Sales"}}));
}

#[actix_web::test]
async fn a_name_in_another_case_finds_the_user_and_does_not_rename_them() {
    let app = TestApp::start().await;
    let ines = app.admin().create_user(json!({"name": "ines"})).await;

    let outcome = import(&app, "name\nINES\n").await;

    assert_eq!(outcome.assert_success(), "0 created, 0 updated, 1 unchanged.\n");
    assert_eq!(app.admin().show_user(&ines).await["name"], "ines");
}

#[actix_web::test]
async fn a_user_whom_a_file_disables_loses_their_tokens_for_good() {
    let app = TestApp::start().await;
    let ines = app.admin().member("ines").await;

    import(&app, "name,enabled\nines,no\n").await.assert_success();
    import(&app, "name,enabled\nines,yes\n").await.assert_success();

    ines.read_self().await.assert_unauthenticated();
}

#[actix_web::test]
async fn the_groups_cell_lists_all_of_a_users_groups() {
    let app = TestApp::start().await;
    let ines = app.admin().member("ines").await;

    let joined = import(&app, "name,groups\nines,ADMIN; staff\n").await;
    assert!(joined.assert_success().contains("Made Security Administrators, by joining the group admin: line 2."));
    import(&app, "name,groups\nines,\n").await.assert_success();
    ines.get("/v3/users").await.assert_status(200);

    import(&app, "name,groups\nines,Staff\n").await.assert_success();
    ines.get("/v3/users").await.assert_forbidden();
    assert_eq!(groups_of(&app, "ines").await, ["staff"]);
    let left = json!([{"target": {"id": ines.user().id}, "changes": {"group_name": {"old": "admin"}}}]);
    assert_includes(&app.admin().events("action=user.leave_group").await, left);
}

#[actix_web::test]
async fn an_id_that_another_account_uses_is_replaced_and_the_summary_says_so() {
    let app = TestApp::start().await;
    let other = app.create_account("other").await;
    let file = format!("id,name\n{},ines\n", other.user());

    let outcome = import(&app, &file).await;

    assert!(outcome.assert_success().contains("Given a new id, because theirs is in use: line 2."));
    assert_ne!(shown(&app, "ines").await["id"], other.user().id);
    assert_eq!(other.show_user(other.user()).await["name"], "admin");
    assert!(import(&app, &file).await.assert_success().starts_with("0 created, 0 updated, 1 unchanged."));
}

#[actix_web::test]
async fn users_can_swap_addresses_and_hand_a_phone_to_a_new_user() {
    let app = TestApp::start().await;
    import(&app, "name,email,phone\na,a@example.org,+49 1\nb,b@example.org,\n").await.assert_success();

    let outcome = import(&app, "name,email,phone\nc,,+49 1\na,b@example.org,+49 2\nb,a@example.org,\n").await;

    assert_eq!(outcome.assert_success(), "1 created, 2 updated, 0 unchanged.\n");
    assert_includes(&shown(&app, "a").await, json!({"email": "b@example.org", "phone": "2"}));
    assert_includes(&shown(&app, "c").await, json!({"phone": "1"}));
    let swap = json!({"email": {"old": "b@example.org", "new": "a@example.org"}});
    assert_eq!(app.admin().events("action=user.update").await[0]["changes"], swap);
}

#[actix_web::test]
async fn the_reply_of_the_user_list_is_a_file_to_import() {
    let (old, new) = (TestApp::start().await, TestApp::start().await);
    let fields = json!({"name": "ines", "email": "ines@example.org", "enabled": false, "description": "=1+1"});
    let ines = old.admin().create_user(fields.clone()).await;

    import(&new, &old.admin().get("/v3/users").await.text).await.assert_success();

    assert_includes(&new.admin().show_user(&ines).await, fields);
}

#[actix_web::test]
async fn a_large_import_tells_the_planner_that_the_tables_have_grown() {
    let app = TestApp::start().await;
    app.sql("ALTER TABLE users SET (autovacuum_enabled = off); ANALYZE users").await;

    import(&app, &crowd()).await.assert_success();

    assert_eq!(app.sql("SELECT (reltuples > 2000)::text FROM pg_class WHERE oid = 'users'::regclass").await, ["true"]);
}
