use std::io::{Cursor, Write};

use serde_json::json;
use zip::{CompressionMethod, ZipWriter, write::SimpleFileOptions};

use crate::{
    console::browser::Browser,
    support::{HeldWrite, PASSWORD, Request, TestApp, wait_for_waiters},
};

const IMPORT: &str = "/console/users/import";

fn multipart(browser: &Browser, csrf: &str, file: &[u8]) -> Request {
    let head = format!(
        "--edge\r\nContent-Disposition: form-data; name=\"csrf\"\r\n\r\n{csrf}\r\n\
         --edge\r\nContent-Disposition: form-data; name=\"file\"; filename=\"<i>staff.csv\"\r\n\r\n"
    );
    let request = browser.request("POST", IMPORT).body([head.as_bytes(), file, b"\r\n--edge--\r\n"].concat());
    request.without_header("Content-Type").header("Content-Type", "multipart/form-data; boundary=edge")
}

pub async fn upload(browser: &mut Browser, file: impl AsRef<[u8]>) -> &mut Browser {
    browser.open(IMPORT).await;
    browser.page = multipart(browser, &browser.value("csrf"), file.as_ref()).await;
    browser
}

/// What the button of the review that is open would send.
pub fn confirmation(browser: &Browser) -> Request {
    let digest = &browser.page.text.split_once("name=\"confirmed\" value=\"").unwrap().1[..64];
    browser.post(IMPORT, &[("content", &browser.value("content")), ("confirmed", digest)])
}

pub async fn user_count(app: &TestApp) -> usize {
    app.admin().get("/v3/users").await.names("users").len()
}

#[actix_web::test]
async fn a_file_is_shown_corrected_and_then_written() {
    let app = TestApp::start().await;
    let omar = app.admin().create_user(json!({"name": "omar", "email": "omar@example.org"})).await;
    let mut browser = Browser::of_owner(&app).await;
    let file =
        format!("Login,E-mail,Desk,Member of,Password\nines,,<b>7</b>,staff,{PASSWORD}\nomar,o@example.org,,,\n");

    upload(&mut browser, file).await.assert_shows("Nothing of <i>staff.csv is written yet.");
    browser.assert_shows("Column A (Login) Automatic: name").assert_shows("Column C (Desk) Automatic: ignored");
    browser.assert_shows("1 to create, 1 to update").assert_shows("email: omar@example.org becomes o@example.org");
    browser.assert_shows("Gets a password Joins: staff").assert_lacks(PASSWORD);

    browser.submit("Check again", &[("column-2", "Desk=description")]).await.assert_shows("description: <b>7</b>");
    assert_eq!(user_count(&app).await, 2);

    browser.submit("Import users", &[]).await.assert_shows("1 created, 1 updated, 0 unchanged.");
    let ines = app.admin().find("users", "ines").await;
    assert_eq!(app.admin().show_user(&ines).await["description"], "<b>7</b>");
    assert_eq!(app.admin().show_user(&omar).await["email"], "o@example.org");
    assert_eq!(app.admin().events("action=user.join_group").await[0]["actor"]["id"], app.admin().user().id);
}

#[actix_web::test]
async fn only_what_was_shown_is_written() {
    let app = TestApp::start().await;
    let mut browser = Browser::of_owner(&app).await;
    upload(&mut browser, "name,Desk\nines,7\n").await;

    browser.submit("Import users", &[("column-1", "Desk=description")]).await.assert_shows("Nothing was imported");
    let ines = app.admin().create_user(json!({"name": "ines", "description": "hers"})).await;
    browser.submit("Import users", &[]).await.assert_shows("Nothing was imported").assert_shows("hers becomes 7");

    assert_eq!(app.admin().show_user(&ines).await["description"], "hers");
}

#[actix_web::test]
async fn a_user_who_changes_between_the_check_and_the_write_stops_the_import() {
    let app = TestApp::start().await;
    let (mut browser, ines) = (Browser::of_owner(&app).await, app.admin().create_user(json!({"name": "ines"})).await);
    upload(&mut browser, "name,description\nines,7\n").await;
    let mut other = app.connect().await;
    sqlx::raw_sql("BEGIN; UPDATE users SET description = 'hers' WHERE name = 'ines'")
        .execute(&mut other)
        .await
        .unwrap();

    let commit = async {
        wait_for_waiters(&app, 1).await;
        sqlx::raw_sql("COMMIT").execute(&mut other).await.unwrap();
    };
    tokio::join!(confirmation(&browser).into_future(), commit).0.assert_status(409);

    assert_eq!(app.admin().show_user(&ines).await["description"], "hers");
}

#[actix_web::test]
async fn a_file_that_can_be_read_in_two_ways_is_settled_in_the_form() {
    let mut browser = Browser::of_owner(&TestApp::start().await).await;

    upload(&mut browser, "name,Blocked by HR\nines,yes\n").await.assert_lacks("--column").assert_lacks("Import users");
    browser.assert_shows("If it does, choose “disabled” for Blocked by HR");
    browser.submit("Check again", &[("column-1", "Blocked by HR=disabled")]).await.assert_shows("enabled: false");

    upload(&mut browser, "Badge,Desk\nines,7\n").await.assert_shows("The file has no header");
    browser.submit("Check again", &[("names", "Badge"), ("encoding", "runes")]).await;
    assert!(browser.complaint("encoding").starts_with("Encoding must be a name"));
    browser
        .submit("Check again", &[("encoding", "")])
        .await
        .submit("Import users", &[])
        .await
        .assert_shows("1 created");
}

#[actix_web::test]
async fn hashes_and_ids_stay_with_the_command_line() {
    let app = TestApp::start().await;
    let mut browser = Browser::of_owner(&app).await;
    let (id, hash) = ("07664aec578026691f00c003a1b2c3d4", format!("$2b$04${}", ".".repeat(53)));

    upload(&mut browser, format!("name,id,password_hash\nines,{id},{hash}\n")).await;
    browser.assert_shows("Line 2, column C (password_hash): password_hash can be imported only on the command line");
    browser.submit("Check again", &[("column-2", "password_hash=ignore")]).await.assert_shows("Given a new id");
    browser.submit("Import users", &[]).await;

    assert_ne!(app.admin().find("users", "ines").await.id, id);
    assert!(!app.stored_text().await.contains(&hash));
}

/// One row, whose cells all refer to one long text.
fn workbook_that_repeats_a_text(length: usize, cells: usize) -> Vec<u8> {
    let relation = |target: &str, kind: &str| {
        let kind = format!("http://schemas.openxmlformats.org/officeDocument/2006/relationships/{kind}");
        format!(r#"<Relationships><Relationship Id="r" Type="{kind}" Target="{target}"/></Relationships>"#)
    };
    let row = r#"<c t="s"><v>0</v></c>"#.repeat(cells);
    let mut archive = ZipWriter::new(Cursor::new(Vec::new()));
    for (name, content) in [
        ("_rels/.rels", relation("xl/workbook.xml", "officeDocument")),
        ("xl/workbook.xml", r#"<workbook><sheets><sheet name="a" sheetId="1" r:id="r"/></sheets></workbook>"#.into()),
        ("xl/_rels/workbook.xml.rels", relation("worksheets/a.xml", "worksheet")),
        ("xl/sharedStrings.xml", format!("<sst><si><t>{}</t></si></sst>", "a".repeat(length))),
        ("xl/worksheets/a.xml", format!("<worksheet><sheetData><row>{row}</row></sheetData></worksheet>")),
    ] {
        archive.start_file(name, SimpleFileOptions::default().compression_method(CompressionMethod::Stored)).unwrap();
        archive.write_all(content.as_bytes()).unwrap();
    }
    archive.finish().unwrap().into_inner()
}

#[actix_web::test]
async fn each_limit_is_named() {
    let mut browser = Browser::of_owner(&TestApp::start().await).await;
    let rows = |count, rest: &str| (0..count).map(|number| format!("user{number}{rest}\n")).collect::<String>();
    let groups: Vec<_> = (0..250).map(|number| number.to_string()).collect();

    for (file, limit) in [
        (vec![b'a'; (1 << 20) + 1], "File is larger than 1 MiB"),
        (format!("name\n{}", rows(5001, "")).into(), "limit of 5000 rows"),
        (format!("name{}\nines\n", ",x".repeat(200)).into(), "more than 200 columns"),
        (format!("name,password\n{}", rows(501, &format!(",{PASSWORD}"))).into(), "at most 500 passwords"),
        (format!("name,groups\n{}", rows(81, &format!(",{}", groups.join(";")))).into(), "at most 20000 memberships"),
        (workbook_that_repeats_a_text(100_000, 1000), "limit of 16 MiB"),
    ] {
        upload(&mut browser, file).await.assert_shows(limit);
    }
}

#[actix_web::test]
async fn a_file_of_the_largest_size_fits_into_the_form() {
    let mut browser = Browser::of_owner(&TestApp::start().await).await;
    let mut file = b"name,Desk\nines,".to_vec();
    file.resize(1 << 20, b'~');

    upload(&mut browser, file).await.submit("Import users", &[]).await.assert_shows("1 created");
}

#[actix_web::test]
async fn an_account_imports_one_file_at_a_time_and_keeps_no_other_waiting() {
    let app = TestApp::start().await;
    let neighbour = app.create_account("other").await;
    neighbour.second_admin("omar").await;
    let mut browsers = Vec::new();
    app.admin().second_admin("omar").await;
    for account in [app.admin().account(), app.admin().account(), neighbour.account()] {
        let mut browser = Browser::new(&app).await;
        browser.submit("Sign in", &[("account", &account.name), ("user", "omar"), ("password", PASSWORD)]).await;
        browsers.push(browser);
    }
    let [first, second, other] = &mut browsers[..] else { unreachable!() };
    upload(first, "name\nines\n").await;

    let held = HeldWrite::of(&app, &app.admin().find("users", "omar").await).await;
    let meanwhile = async {
        upload(second, "name\nlena\n").await.assert_shows("Another import into this account is under way");
        upload(other, "name\nlena\n").await.submit("Import users", &[]).await.assert_shows("1 created");
    };
    held.stall(confirmation(first), meanwhile).await.assert_status(200);

    second.submit("Check again", &[]).await.submit("Import users", &[]).await.assert_shows("1 created");
}

#[actix_web::test]
async fn an_upload_needs_the_token_and_a_whole_body() {
    let mut browser = Browser::of_owner(&TestApp::start().await).await;
    browser.open(IMPORT).await;

    multipart(&browser, "stale", b"name\nines\n").await.assert_status(403);
    let mut cut_short = multipart(&browser, &browser.value("csrf"), b"name\nines\n");
    cut_short.body.truncate(cut_short.body.len() - 12);
    cut_short.await.assert_status(400);
    browser.post(IMPORT, &[]).await.assert_status(400);
    browser.post(IMPORT, &[("content", "?")]).await.assert_status(400);
}
