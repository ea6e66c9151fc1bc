use argon2::{Algorithm, Argon2, Params, PasswordHasher, Version};
use serde_json::json;

use super::{import, shown};
use crate::support::{PASSWORD, TestApp};

/// NFKC changes it, and the policy would refuse it.
const OLD_PASSWORD: &str = "ﬁve²";

/// Of that password, made with Python's hashlib in the forms of Passlib, the PHC, OpenLDAP and Django.
const PBKDF2: [&str; 4] = [
    "$pbkdf2-sha512$10$....c29tZSBzYWx0$FqUtJshcxNEmgJQAJMSvGrn6kKQX7hmCxAt0.tI/54qrGCONhczdxcI1JAj/r3FbxkYAYVzYFXM1LElAd6gmhw",
    "$pbkdf2-sha256$i=10,l=48$++++c29tZSBzYWx0$h5heEzr7ApsWC7+pQYH7AZgQfRs/ZGcgG/i5t2y0eZjI94cdvUp3Os4RSdEiQ0Ve",
    "{PBKDF2}10$....c29tZSBzYWx0$EdNLifTD2dxemc8vU5d6EVMrLRU",
    "pbkdf2_sha256$10$seasalt$JfgRkLCVHs0wyKtuldA2e+TogprBBRSUNRafTRBNyb0=",
];

fn argon2(algorithm: Algorithm) -> String {
    let argon2 = Argon2::new(algorithm, Version::V0x13, Params::new(128, 2, 2, Some(16)).unwrap());
    argon2.hash_password_with_salt(OLD_PASSWORD.as_bytes(), b"some salt").unwrap().to_string()
}

#[actix_web::test]
async fn an_imported_hash_takes_the_password_as_typed_until_the_first_login_replaces_it() {
    let app = TestApp::start().await;
    let bcrypt = bcrypt::hash(OLD_PASSWORD, 4).unwrap();
    let hashes = [bcrypt.replace("$2b$", "$2y$"), bcrypt, argon2(Algorithm::Argon2id), argon2(Algorithm::Argon2i)];
    let users =
        ["a", "b", "c", "d", "e", "f", "g", "h"].into_iter().zip(hashes.into_iter().chain(PBKDF2.map(String::from)));
    let file =
        json!(users.clone().map(|(name, hash)| json!({"name": name, "password_hash": hash})).collect::<Vec<_>>());

    import(&app, &file.to_string()).await.assert_success();

    for (name, hash) in users {
        app.try_login(name, "five2").await.assert_error(401, "IAM.0062");
        app.login(name, OLD_PASSWORD).await.read_self().await.assert_status(200);
        assert!(!app.stored_text().await.contains(&hash));
        let stored = app.sql(&format!("SELECT password_hash FROM users WHERE name = '{name}'")).await;
        assert!(stored[0].starts_with("$argon2id$v=19$m=64,t=1,p=1$"));
        app.login(name, OLD_PASSWORD).await;
    }
    assert!(import(&app, &file.to_string()).await.assert_success().starts_with("0 created, 0 updated, 8 unchanged."));
}

#[actix_web::test]
async fn people_from_keycloak_keep_their_passwords() {
    let app = TestApp::start().await;

    import(&app, include_str!("../../../fixtures/imports/keycloak-realm.json")).await.assert_success();

    app.try_login("anouk", "Linden-tree-42").await.assert_error(401, "IAM.0062");
    for (name, password) in [("anouk", "Linden-tree-41"), ("bruno", "Copper-kettle-52"), ("chiara", "Paper-lantern-63")]
    {
        app.login(name, password).await;
        app.login(name, password).await;
    }
    assert_eq!(app.sql("SELECT name FROM users WHERE password_hash LIKE 'imported:%'").await, ["dmitri"]);
    assert_eq!(shown(&app, "dmitri").await["enabled"], false);
}

#[actix_web::test]
async fn what_bcrypt_cannot_check_never_becomes_the_password() {
    let app = TestApp::start().await;
    let (start, shorter) = ("é".repeat(36), "a".repeat(71));
    let password = format!("{start}-right");
    let [long_hash, short_hash] = [&password, &shorter].map(|text| bcrypt::hash(text, 4).unwrap());
    import(&app, &format!("name,password_hash\nines,{long_hash}\nomar,{short_hash}\n")).await.assert_success();

    for typed in [&format!("{start}-wrong"), &start, &password] {
        app.login("ines", typed).await;
    }
    app.login("omar", &shorter).await;

    assert_eq!(app.sql("SELECT name FROM users WHERE password_hash LIKE 'imported:%'").await, ["ines"]);
}

#[actix_web::test]
async fn an_imported_password_counts_as_the_current_one() {
    let app = TestApp::start().await;
    import(&app, &format!("name,password_hash\nines,{}\n", bcrypt::hash(PASSWORD, 4).unwrap())).await.assert_success();
    let ines = app.admin().find("users", "ines").await;

    app.admin().update_user(&ines, json!({"password": PASSWORD})).await.assert_error(400, "1108");
    app.anonymous().change_password(&ines, PASSWORD, "Second-Passw0rd").await.assert_status(204);
}

#[actix_web::test]
async fn passwords_go_only_to_users_who_have_none() {
    let app = TestApp::start().await;
    let has_one = app.admin().member("ines").await;
    app.admin().create_user(json!({"name": "omar"})).await;

    let outcome = import(&app, "name,password\nines,From-the-f1le\nomar,From-the-f1le\nmira,From-the-f1le\n").await;

    assert_eq!(
        outcome.assert_success(),
        "1 created, 1 updated, 1 unchanged.\nKept the password that they have: line 2.\n"
    );
    has_one.read_self().await.assert_status(200);
    for (name, password) in [("ines", PASSWORD), ("omar", "From-the-f1le"), ("mira", "From-the-f1le")] {
        app.login(name, password).await;
    }
    assert_eq!(shown(&app, "mira").await["pwd_status"], true);
    assert!(!app.stored_text().await.contains("From-the-f1le"));
}

#[actix_web::test]
async fn a_password_must_meet_the_accounts_policy() {
    let app = TestApp::start().await;
    app.admin().set_password_policy(json!({"minimum_password_length": 20})).await;

    let outcome = import(&app, &format!("name,password\nines,{PASSWORD}\n")).await;

    assert_eq!(outcome.code, Some(1));
    assert!(outcome.stderr.starts_with("line 2, column B (password): password must have 20"), "{outcome:#?}");
}

#[actix_web::test]
async fn more_passwords_than_the_hashing_queue_holds_are_all_hashed() {
    let app = TestApp::builder().set("IAMD_PASSWORDS__HASHING_QUEUE", 1).start().await;
    let file =
        (0..50).fold("name,password\n".to_owned(), |file, number| file + &format!("u{number},Secret-{number}\n"));

    import(&app, &file).await.assert_success();

    for number in [0, 17, 49] {
        app.login(&format!("u{number}"), &format!("Secret-{number}")).await;
    }
}
