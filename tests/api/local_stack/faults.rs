//! A seed with faults changes nothing, and each is listed with its line.

use serde_json::json;

use super::{TOTP_SECRET, example_seed, faults_of};
use crate::support::TestApp;

/// Each line of `seed` that has a fault ends in `#` and a part of its message.
async fn assert_faults(app: &TestApp, seed: &str) {
    let before = app.stored_text().await;

    let outcome = app.apply(seed).await;

    let marks = (1..).zip(seed.lines()).filter_map(|(number, line)| Some((number, line.split_once("# ")?.1)));
    let (expected, found): (Vec<_>, _) = (marks.collect(), faults_of(&outcome));
    let fits =
        |((line, part), (found, message)): (&(usize, &str), &(usize, &str))| line == found && message.contains(part);
    assert!(
        expected.len() == found.len() && expected.iter().zip(&found).all(fits),
        "{expected:#?}\n{}",
        outcome.stderr
    );
    assert!(!outcome.stderr.contains("hunter"), "{}", outcome.stderr);
    assert_eq!(app.stored_text().await, before);
}

#[actix_web::test]
async fn faults_of_every_kind_are_listed_in_one_run() {
    let app = TestApp::start().await;
    app.apply(example_seed()).await.assert_success();
    app.admin().create_user(json!({"name": "known", "email": "known@example.org"})).await;

    let seed = r#"[[accounts]]
        name = "fine"
        users = [{ name = "boss", owner = true, password = "Boss-pass-1" }]
        [[accounts]]                                          # needs a user with owner = true
        name = "ownerless"
        id = "0a1b2c3d4e5f60718293a4b5c6d7e8f9"               # another account
        [[accounts]]
        name = "default"
        colour = "blue"                                       # colour is an unknown key
        user_quota = 0                                        # must be from 1
        [accounts.password_policy]
        minimum_password_length = 3                           # from 6 to 32
        password_validity_period = 181                        # from 0 to 180
        [[accounts.projects]]
        name = "nowhere_a"                                    # must start with a region
        [[accounts.policies]]
        name = "Broken"
        document = "{"                                        # not JSON
        [[accounts.groups]]
        name = "staff"
        grants = [
          { role = "Broken", project = "nowhere_a" },
          { role = "nobody" },                                # neither a policy
          { role = "readonly", project = "eu-de_none" },      # neither in the file
          { role = "readonly", project = "eu-de", all_projects = true }, # does not go with
        ]
        [[accounts.groups]]
        name = "STAFF"                                        # repeats that of the entry at line 19
        [[accounts.users]]
        name = "admin"
        id = "33333333333333333333333333333333"               # differs from the stored one
        [[accounts.users]]
        name = "weak"
        password = "hunter"                                   # must contain at least two
        email = "KNOWN@example.org"                           # already used
        groups = ["staff", "missing"]                         # "missing" is neither
        [[accounts.users]]
        name = "copy"
        id = "11111111111111111111111111111111"               # another user
        owner = true                                          # one owner
        password = { env = "hunter-2" }                       # which is not set
        areacode = "49"
        phone = 15550100                                      # text in quotes
        totp_secret = "hunter"                                # base 32
        access_keys = [
          { access = "SEEDEDACCESSKEY00001", secret = "hunter2hunter2hunter2" }, # another user's key
          { access = "SHORTSECRET", secret = "hunter" },      # 16 to 128
          { access = "FIRSTKEY", secret = "hunter2hunter2hunter2" },
          { access = "SECONDKEY", secret = "hunter2hunter2hunter2" },
          { access = "THIRDKEY", secret = "hunter2hunter2hunter2" }, # two access keys
        ]
        [[accounts.users]]                                    # name is required
        enabled = true
        [[accounts.users]]
        name = "9lives"                                       # must not start with a digit"#;
    assert_faults(&app, seed).await;
}

#[actix_web::test]
async fn the_files_own_password_policy_and_the_rules_for_owners_apply() {
    let seed = r#"[[accounts]]
        name = "acme"
        password_policy = { minimum_password_length = 20 }
        [[accounts.users]]                                    # cannot be disabled
        name = "admin"
        owner = true
        enabled = false
        password = "Hunter-short-1"                           # 20 to 32 characters
        [[accounts.users]]
        name = "ines"
        access_mode = "console"
        access_keys = [{ access = "FIRSTKEY", secret = "hunter2hunter2hunter2" }] # no access key"#;
    assert_faults(&TestApp::start().await, seed).await;
}

#[actix_web::test]
async fn limits_and_the_quota_apply() {
    let limits = ["GROUPS", "PROJECTS", "POLICIES", "GRANTS"].iter();
    let builder = limits.fold(TestApp::builder(), |builder, things| builder.set(&format!("IAMD_LIMITS__{things}"), 0));
    let seed = r#"[[accounts]]
        name = "default"
        user_quota = 1
        projects = [{ name = "eu-de_a" }]                     # limits.projects
        users = [{ name = "ines" }]                           # at most 1 users
        [[accounts.groups]]                                   # limits.groups
        name = "staff"
        grants = [{ role = "readonly" }]                      # limits.grants
        [[accounts.policies]]                                 # limits.policies
        name = "All"
        document = '{"Version": "1.1", "Statement": [{"Effect": "Allow", "Action": ["*"]}]}'"#;
    assert_faults(&builder.start().await, seed).await;
}

#[actix_web::test]
async fn the_blocklist_applies() {
    let list = super::file("Common-pass-1\n");
    let app = TestApp::builder().set("IAMD_PASSWORDS__BLOCKLIST_FILE", list.display()).start().await;
    let seed = "[[accounts]]\nname = 'default'\nusers = [{ name = 'ines', password = 'common-PASS-1' }] # password";
    assert_faults(&app, seed).await;
}

#[actix_web::test]
async fn a_syntax_error_is_told_by_its_line_and_not_quoted() {
    let app = TestApp::start().await;

    assert_faults(&app, "[[accounts]]\r\nname = 'a'\r\npassword = hunter2 # not TOML\r\n").await;
    assert_faults(&app, "[[accounts]]\nname =\u{a0}'a' # no-break space").await;
    assert_faults(&app, "[accounts] # [[accounts]]\nname = 'a'").await;
    assert!(app.apply("").await.stderr.contains("declares no account"));
}

#[actix_web::test]
async fn a_secret_in_place_of_its_variables_name_is_not_quoted() {
    let seed = format!("[[accounts]]\nname = 'default'\nusers = [{{ name = 'a', totp_secret.env = '{TOTP_SECRET}' }}]");

    let outcome = TestApp::start().await.apply(seed).await;

    assert_eq!(faults_of(&outcome), [(3, "totp_secret comes from a variable, which is not set")]);
}
