//! The rule of each field, at creation and at a change alike.

use proptest::{
    strategy::{Strategy, ValueTree},
    test_runner::TestRunner,
};
use serde_json::{Value, json};

use crate::support::{Client, Entity, TestApp, assert_includes};

struct Form {
    admin: Client,
    user: Entity,
}

impl Form {
    async fn open() -> Self {
        let admin = TestApp::start().await.admin();
        Self { user: admin.create_user(json!({"name": "subject"})).await, admin }
    }

    /// The values are taken, and come back as typed.
    async fn takes(&self, fields: Value) {
        self.admin.update_user(&self.user, fields.clone()).await.assert_status(200);
        assert_includes(&self.admin.show_user(&self.user).await, fields);
    }

    async fn refuses(&self, mut fields: Value, code: &str) {
        self.admin.update_user(&self.user, fields.clone()).await.assert_error(400, code);
        fields.as_object_mut().unwrap().entry("name").or_insert(json!("newcomer"));
        self.admin.try_create_user(fields).await.assert_error(400, code);
    }
}

#[actix_web::test]
async fn a_name_is_plain_ascii_with_no_digit_first() {
    let form = Form::open().await;

    for name in ["a", "Mira Holt", "_svc-1.prod", "-", ".x9", &"n".repeat(255)] {
        form.takes(json!({"name": name})).await;
    }
    for name in ["", "1st", " lead", "trail ", "a@b", "a/b", "tab\tbed", "line\n", "José", "ａ", &"n".repeat(256)] {
        form.refuses(json!({"name": name}), "1101").await;
    }
}

#[actix_web::test]
async fn a_name_is_unique_whatever_its_case_and_free_again_after_a_rename() {
    let form = Form::open().await;
    let ines = form.admin.create_user(json!({"name": "Ines"})).await;

    form.refuses(json!({"name": "iNES"}), "1109").await;
    form.takes(json!({"name": "SUBJECT"})).await;
    form.admin.update_user(&ines, json!({"name": "Vogt"})).await.assert_status(200);
    form.takes(json!({"name": "ines"})).await;
}

#[actix_web::test]
async fn an_email_is_one_valid_address_of_at_most_255_characters() {
    let form = Form::open().await;
    let of_length = |length: usize| format!("{}@{}.org", "a".repeat(length - 190), vec!["b".repeat(61); 3].join("."));

    for email in
        ["A.b@Example.ORG", "ines+tag@example.org", "jürgen@müller.example", "张伟@example.cn", &of_length(255)]
    {
        form.takes(json!({"email": email})).await;
    }
    for email in [
        "ines",
        "ines@",
        "@example.org",
        "a@b@example.org",
        "in es@example.org",
        " ines@example.org",
        "a..b@example.org",
        "Ines <ines@example.org>",
        "ines@example.org\r\nBcc: all@example.org",
        &of_length(256),
    ] {
        form.refuses(json!({"email": email}), "1102").await;
    }
}

#[actix_web::test]
async fn an_email_is_unique_whatever_its_case_and_composition() {
    let form = Form::open().await;
    form.admin.create_user(json!({"name": "ines", "email": "In\u{e9}s@example.org"})).await;

    for email in ["in\u{e9}s@EXAMPLE.org", "IN\u{c9}S@example.org", "Ine\u{301}s@example.org"] {
        form.refuses(json!({"email": email}), "1110").await;
    }
    form.takes(json!({"email": "ines@example.org"})).await;
    form.takes(json!({"email": "Rene\u{301}@example.org"})).await;
}

#[actix_web::test]
async fn a_phone_is_a_country_code_and_digits() {
    let form = Form::open().await;
    let phone = |areacode: &str, phone: &str| json!({"areacode": areacode, "phone": phone});

    for (areacode, number) in [("1", "0"), ("+49", "015550100"), ("00123", "5"), ("9999", &"7".repeat(32))] {
        form.takes(phone(areacode, number)).await;
    }
    for areacode in ["0", "00", "+", "+049", "12345", "4a", " 49", "-49", "٤٩"] {
        form.refuses(phone(areacode, "15550100"), "1104").await;
    }
    for number in ["555-0100", "+15550100", "555 0100", "５５５", &"7".repeat(33)] {
        form.refuses(phone("49", number), "1104").await;
    }
}

#[actix_web::test]
async fn half_a_phone_is_refused_even_if_the_user_has_the_other_half() {
    let form = Form::open().await;
    form.takes(json!({"areacode": "49", "phone": "15550100"})).await;

    for half in [
        json!({"areacode": "33"}),
        json!({"phone": "15550101"}),
        json!({"phone": ""}),
        json!({"areacode": "33", "phone": ""}),
        json!({"areacode": "", "phone": "15550101"}),
        json!({"areacode": null, "phone": "15550101"}),
    ] {
        form.refuses(half, "1106").await;
    }
}

#[actix_web::test]
async fn a_phone_is_unique_as_a_pair() {
    let form = Form::open().await;
    form.admin.create_user(json!({"name": "ines", "areacode": "49", "phone": "15550100"})).await;

    for areacode in ["49", "+49", "0049", "049"] {
        form.refuses(json!({"areacode": areacode, "phone": "15550100"}), "1111").await;
    }
    form.takes(json!({"areacode": "33", "phone": "15550100"})).await;
    form.takes(json!({"areacode": "491", "phone": "5550100"})).await;
}

#[actix_web::test]
async fn an_external_id_is_a_unique_pair_of_the_accounts_type() {
    let form = Form::open().await;
    let external = |kind: &str, id: &str| json!({"xuser_type": kind, "xuser_id": id});
    form.admin.create_user(json!({"name": "ines", "xuser_type": "TenantIdp", "xuser_id": "abc"})).await;

    form.refuses(external("TenantIdp", "abc"), "1113").await;
    form.takes(external("TenantIdp", "ABC")).await;
    form.takes(external("TenantIdp", &"é".repeat(128))).await;
    form.refuses(external("TenantIdp", &"é".repeat(129)), "IAM.0007").await;
    form.refuses(external("Ldap", "x"), "1105").await;
    form.refuses(external("tenantidp", "x"), "1105").await;
    for half in
        [json!({"xuser_id": "x"}), json!({"xuser_type": "TenantIdp"}), external("", "x"), external("TenantIdp", "")]
    {
        form.refuses(half, "1100").await;
    }
}

#[actix_web::test]
async fn a_description_has_255_characters_and_no_control_but_tab_and_line_ends() {
    let form = Form::open().await;

    for description in [" spaced ", "a\tb\r\nc\n", "<b>'\"\\%_; --", &"😀".repeat(255)] {
        form.takes(json!({"description": description})).await;
    }
    for description in ["bell\u{7}", "\u{1b}[31m", "\u{7f}", "\u{85}", &"a".repeat(256)] {
        form.refuses(json!({"description": description}), "1117").await;
    }
}

#[actix_web::test]
async fn an_access_mode_is_one_of_three() {
    let form = Form::open().await;

    for mode in ["programmatic", "console", "default"] {
        form.takes(json!({"access_mode": mode})).await;
    }
    for mode in ["", "Console", "both"] {
        form.refuses(json!({"access_mode": mode}), "1120").await;
    }
}

#[actix_web::test]
async fn a_wrong_json_type_is_refused_and_the_field_named() {
    let Form { admin, user } = Form::open().await;

    for (field, value) in [
        ("name", json!(7)),
        ("password", json!(123_456_789)),
        ("email", json!(["a@example.org"])),
        ("phone", json!(15_550_100)),
        ("enabled", json!("false")),
        ("pwd_status", json!(0)),
        ("access_mode", json!(true)),
        ("description", json!({})),
    ] {
        let reply = admin.update_user(&user, json!({field: value})).await;

        reply.assert_error(400, "IAM.0011").assert_mentions(field);
        assert!(!reply.text.contains("123456789"), "the password is echoed: {reply}");
    }
}

#[actix_web::test]
async fn any_text_is_either_kept_as_typed_or_refused_with_no_change() {
    let Form { admin, user } = Form::open().await;
    let mut seeded = TestRunner::deterministic();

    for (field, partner, pattern) in [
        ("name", json!({}), r"[a-zA-Z0-9 ._-]{0,6}(?s:.)?[a-z ]?"),
        ("email", json!({}), r"[a-z.+]{0,3}(?s:.)?[a-z]@(?s:.)?[a-z-]{1,4}\.org"),
        ("description", json!({}), r"\PC{0,20}(?s:.){0,9}"),
        ("phone", json!({"areacode": "49"}), r"[0-9]{0,34}(?s:.)?"),
        ("areacode", json!({"phone": "1"}), r"[+0]?[0-9]{0,4}(?s:.)?"),
        ("xuser_id", json!({"xuser_type": "TenantIdp"}), r"(?s:.){0,9}"),
    ] {
        let (mut expected, mut kept) = (admin.show_user(&user).await[field].clone(), 0);
        for _ in 0..40 {
            let mut change = partner.clone();
            change[field] = json!(pattern.new_tree(&mut seeded).unwrap().current());

            let reply = admin.update_user(&user, change.clone()).await;

            if reply.status != 400 {
                assert_includes(&reply.assert_status(200)["user"], change.clone());
                (expected, kept) = (change[field].take(), kept + 1);
            }
            assert_eq!(admin.show_user(&user).await[field], expected, "{reply}");
        }
        assert!((1..40).contains(&kept), "the texts for {field} miss one of the outcomes");
    }
}
