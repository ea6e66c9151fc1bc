//! The layouts of other systems' exports, with invented people.

use serde_json::{Value, json};

use super::*;

const INES_AND_OMAR: [&str; 2] = ["ines ines@example.org", "omar off omar@example.org"];

/// `user` is given a name, an address and whether the user is on.
#[track_caller]
fn assert_json(wrap: impl Fn(Value) -> Value, user: impl Fn(&str, String, bool) -> Value) {
    let list = [("ines", true), ("omar", false)].map(|(name, is_on)| user(name, format!("{name}@example.org"), is_on));
    assert_eq!(users(&read(wrap(json!(list)).to_string())), INES_AND_OMAR);
}

#[test]
fn okta() {
    assert_json(
        |users| users,
        |_, address, is_on| {
            json!({
                "id": "00u1a2b3", "status": if is_on { "ACTIVE" } else { "SUSPENDED" }, "type": {"id": "oty1"},
                "activated": "2024-02-01T10:00:00.000Z", "statusChanged": "2024-02-01T10:00:00.000Z",
                "profile": {"firstName": "A", "login": address, "email": address, "mobilePhone": null, "state": "CA"},
                "credentials": {"password": {}, "provider": {"type": "OKTA", "name": "OKTA"}},
                "_links": {"suspend": {"href": "x", "method": "POST"}, "deactivate": {"href": "x"}},
            })
        },
    );
}

#[test]
fn auth0() {
    assert_json(
        |users| users,
        |name, address, is_on| {
            json!({
                "user_id": format!("auth0|{name}"), "name": "Full Name", "nickname": "n", "email": address,
                "email_verified": false, "blocked": !is_on, "identities": [{"provider": "auth0"}],
            })
        },
    );
}

#[test]
fn authentik() {
    let groups = json!({"username": "ines", "groups": ["6c1f"], "groups_obj": [{"pk": "6c1f", "name": "staff"}]});
    assert_eq!(users(&read(groups.to_string())), ["ines [staff]"]);
    assert_json(
        |users| json!({"pagination": {"next": 0}, "results": users}),
        |name, address, is_on| {
            json!({"pk": 4, "username": name, "name": "Full Name", "uid": "f3a",
                "email": address, "is_active": is_on})
        },
    );
}

#[test]
fn jumpcloud() {
    assert_json(
        |users| json!({"totalCount": 2, "results": users}),
        |name, address, is_on| {
            json!({
                "_id": "5f1", "id": "5f1", "username": name, "email": address, "activated": true, "suspended": false,
                "state": "ACTIVATED", "account_locked": !is_on, "password_expired": true, "totp_enabled": false,
                "enable_managed_uid": false, "enable_user_portal_multifactor": false, "mfa": {"configured": false},
            })
        },
    );
}

#[test]
fn scim() {
    assert_json(
        |users| json!({"totalResults": 2, "Resources": users}),
        |name, address, is_on| {
            json!({
                "schemas": ["urn:x"], "externalId": name, "userName": address, "name": {"givenName": "A"},
                "active": is_on,
                "emails": [{"value": "home@example.com"}, {"value": address, "primary": true}], "groups": [],
            })
        },
    );
}

#[test]
fn cognito() {
    assert_json(
        |users| json!({"Users": users}),
        |_, address, is_on| {
            json!({
                "Username": "3ea6371f-88da-4f59-afda-d7b78bb9f2f2", "Enabled": is_on, "UserStatus": "CONFIRMED",
                "Attributes": [{"Name": "email", "Value": address}, {"Name": "email_verified", "Value": "false"}],
            })
        },
    );
}

#[test]
fn microsoft_graph_and_googles_directory() {
    assert_json(
        |users| json!({"@odata.context": "x", "value": users}),
        |_, address, is_on| json!({"userPrincipalName": address, "mail": address, "accountEnabled": is_on}),
    );
    assert_json(
        |users| json!({"users": users}),
        |_, address, is_on| {
            json!({"id": "1043", "primaryEmail": address, "name": {"fullName": "A"},
                "suspended": false, "archived": !is_on})
        },
    );
}

#[test]
fn freeipa() {
    assert_json(
        |users| json!({"result": {"result": users, "count": 2, "truncated": false}, "error": null}),
        |name, address, is_on| {
            json!({
                "uid": [name], "mail": [address, "other@example.com"], "nsaccountlock": false,
                "krbpasswordexpiration": [{"__datetime__": "20200101000000Z"}],
                "krbprincipalexpiration": [{"__datetime__": if is_on { "20310101000000Z" } else { "20200101000000Z" }}],
            })
        },
    );
}

#[test]
fn an_inner_key_switches_a_user_off_or_stops_the_import() {
    assert_eq!(users(&read(r#"{"name": "ines", "account": {"locked": true}}"#)), ["ines off"]);
    assert!(refusal(r#"{"name": "ines", "hr": {"phase": "terminated"}}"#, &choosing(&[])).contains("hr.phase=ignore"));
}

#[test]
fn csvde_and_sheets_in_other_languages() {
    for file in [
        "DN,name,countryCode,sAMAccountName,mail,userAccountControl,accountExpires\n\
         \"CN=I,DC=org\",I,0,ines,ines@example.org,512,0\n\"CN=O,DC=org\",O,276,omar,omar@example.org,514,0\n",
        "Name;Vorname;Benutzername;E-Mail-Adresse;Telefon;Austritt\n\
         Roth;Ines;ines;ines@example.org;030 1234;\nAli;Omar;omar;omar@example.org;;31.03.2026\n",
        "Nom;Identifiant;Courriel;Actif\nRoth;ines;ines@example.org;Oui\nAli;omar;omar@example.org;Non\n",
        "Nombre;Usuario;Correo electrónico;Estado\nI;ines;ines@example.org;Activo\nO;omar;omar@example.org;Baja\n",
    ] {
        assert_eq!(users(&read(file)), INES_AND_OMAR);
    }
}

#[test]
fn a_directorys_groups_and_computers_are_no_users() {
    let table = read("objectClass,sAMAccountName\nuser,ines\ngroup,staff\ntop;user;computer,PC1$\n");

    assert_eq!(users(&table), ["ines"]);
    assert_eq!(table.notes, ["Skipped the rows whose objectClass is no person's, first in line 3."]);
}

#[test]
fn ldif() {
    let file = "version: 1\n\n# People\ndn: ou=people,dc=org\nobjectClass: organizationalUnit\n\n\
        dn: uid=ines,ou=people,dc=org\nobjectClass: inetOrgPerson\nuid:: aW5lcw==\nmail: ines@exam\n ple.org\n\
        mail: other@example.org\nmemberOf: cn=a,dc=org\nmemberOf: cn=b,dc=org\n\n\
        dn: uid=omar,ou=people,dc=org\nobjectClass: posixAccount\nuid: omar\nnsAccountLock: TRUE\n\nsearch: 2\n";

    for line_end in ["\n", "\r\n", "\r"] {
        let table = read(file.replace('\n', line_end));
        assert_eq!(users(&table), ["ines ines@example.org [cn=a,dc=org] [cn=b,dc=org]", "omar off"]);
        assert_eq!(table.notes, ["Entries that are no people, and were skipped: 1."]);
    }
}

#[test]
fn no_part_of_an_ldif_entry_is_lost_in_silence() {
    assert_eq!(users(&read("dn: uid=ines \nobjectClass: person \nuid: ines \n")), ["ines"]);
    assert_faults(
        &read("dn: uid=ines\nuid: ines\n\nnsAccountLock: true\n"),
        &["line 4: the entry is a change, or has no dn"],
    );
}
