//! Reading and replacing the address lists.

mod console;
mod enforcement;

use serde_json::{Value, json};

use crate::support::{Client, Request, TestApp, allow, assert_includes};

const ALL_OF_IPV4: &str = "0.0.0.0-255.255.255.255";
const HERE: &str = "127.0.0.1";

/// A request can then claim any address, with `from`.
async fn behind_a_proxy() -> TestApp {
    TestApp::builder().set("IAMD_SERVER__TRUSTED_PROXIES", HERE).start().await
}

fn from(address: &str, request: Request) -> Request {
    request.header("X-Forwarded-For", address)
}

fn netmasks(addresses: &[&str]) -> Value {
    addresses.iter().map(|address| json!({"address_netmask": address})).collect()
}

/// `channel` is `api` or `console`.
fn put_list(client: &Client, channel: &str, fields: Value) -> Request {
    client.put(client.policy_path(&format!("{channel}-acl")), json!({format!("{channel}_acl_policy"): fields}))
}

fn try_allow_only(client: &Client, channel: &str, addresses: &[&str]) -> Request {
    put_list(client, channel, json!({"allow_address_netmasks": netmasks(addresses)}))
}

async fn allow_only(client: &Client, channel: &str, addresses: &[&str]) {
    try_allow_only(client, channel, addresses).await.assert_status(200);
}

async fn list(client: &Client, channel: &str) -> Value {
    let reply = client.get(client.policy_path(&format!("{channel}-acl"))).await;
    reply.assert_status(200)[format!("{channel}_acl_policy").as_str()].clone()
}

fn default_list() -> Value {
    json!({"allow_address_netmasks": [], "allow_ip_ranges": [{"ip_range": ALL_OF_IPV4, "description": ""}]})
}

#[actix_web::test]
async fn entries_come_back_as_typed_and_a_put_replaces_all_lists_of_one_policy() {
    let admin = TestApp::start().await.admin();
    let full = json!({
        "allow_address_netmasks": [
            {"address_netmask": "192.0.2.77/24", "description": "Büro <1>"},
            {"address_netmask": "2001:DB8::1-2001:DB8::9", "description": ""},
        ],
        "allow_ip_ranges": [{"ip_range": HERE, "description": "x".repeat(255)}],
        "allow_address_netmasks_ipv6": [{"address_netmask": "2001:0db8::/32", "description": ""}],
        "allow_ip_ranges_ipv6": [{"ip_range": "10.0.0.1-10.0.0.9", "description": ""}],
    });

    for channel in ["api", "console"] {
        assert_eq!(list(&admin, channel).await, default_list());

        let reply = put_list(&admin, channel, full.clone()).await;

        assert_eq!(reply.assert_status(200).json, json!({format!("{channel}_acl_policy"): full}));
        assert_eq!(list(&admin, channel).await, full);
    }
    allow_only(&admin, "api", &[HERE]).await;
    let only = json!({"allow_address_netmasks": [{"address_netmask": HERE, "description": ""}], "allow_ip_ranges": []});
    assert_eq!([list(&admin, "api").await, list(&admin, "console").await], [only, full]);
}

#[actix_web::test]
async fn a_bad_list_is_refused_with_the_place_of_its_fault() {
    let admin = TestApp::start().await.admin();

    for (address, cause) in [
        ("", "must be an address"),
        ("example.org", "must be an address"),
        ("192.0.2", "must be an address"),
        ("192.0.2.010", "must be an address"),
        (" 192.0.2.1", "must be an address"),
        ("fe80::1%eth0", "must be an address"),
        ("192.0.2.0/24-192.0.3.0", "must be an address"),
        ("192.0.2.0/33", "must have a prefix length"),
        ("192.0.2.0/+8", "must have a prefix length"),
        ("::/129", "must have a prefix length"),
        ("192.0.2.9-192.0.2.1", "must go from the lower"),
        ("192.0.2.1-::1", "must not mix"),
    ] {
        let reply = try_allow_only(&admin, "console", &[HERE, address]).await;
        reply.assert_error(400, "IAM.0007").assert_mentions(&format!("masks[1].address_netmask {cause}"));
    }
    let range = json!({"ip_range": HERE});
    for (fields, code, cause) in [
        (json!({}), "1100", "must have an entry"),
        (json!({"allow_address_netmasks": [], "allow_ip_ranges": null}), "1100", "must have an entry"),
        (json!({"allow_ip_ranges": [{"description": "Office"}]}), "1100", "ip_range"),
        (json!({"allow_ip_ranges": [{"ip_range": HERE, "description": "x".repeat(256)}]}), "IAM.0007", "description"),
        (json!({"allow_ip_ranges": [range], "allow_vpc_endpoints": [{"vpc_endpoint_id": "a"}]}), "IAM.0007", "vpc"),
        (json!({"allow_ip_ranges": [range], "allow_address_netmasks": netmasks(&[HERE; 200])}), "IAM.0007", "200"),
    ] {
        put_list(&admin, "console", fields).await.assert_error(400, code).assert_mentions(cause);
    }
    assert_eq!(list(&admin, "console").await, default_list());
    let most = json!({"allow_address_netmasks": netmasks(&[HERE; 200]), "allow_vpc_endpoints": []});
    put_list(&admin, "console", most).await.assert_status(200);
}

#[actix_web::test]
async fn an_api_list_must_allow_its_author_and_a_console_list_need_not() {
    let admin = TestApp::start().await.admin();

    let reply = try_allow_only(&admin, "api", &["192.0.2.0/24"]).await;

    reply.assert_error(400, "IAM.0007").assert_mentions(HERE);
    assert_eq!(list(&admin, "api").await, default_list());
    allow_only(&admin, "console", &["192.0.2.0/24"]).await;
}

#[actix_web::test]
async fn what_terraform_sends_to_destroy_a_list_opens_it_for_ipv6_too() {
    let admin = behind_a_proxy().await.admin();
    let all_of_ipv6 = "0000:0000:0000:0000:0000:0000:0000:0000-FFFF:FFFF:FFFF:FFFF:FFFF:FFFF:FFFF:FFFF";

    for body in [
        json!({"allow_address_netmasks": netmasks(&[ALL_OF_IPV4])}),
        json!({"allow_address_netmasks": netmasks(&[ALL_OF_IPV4]), "allow_ip_ranges_ipv6": [{"ip_range": all_of_ipv6}]}),
    ] {
        allow_only(&admin, "api", &[HERE]).await;
        from("2001:db8::7", admin.read_self()).await.assert_forbidden();

        put_list(&admin, "api", body.clone()).await.assert_status(200);

        from("2001:db8::7", admin.read_self()).await.assert_status(200);
        from("203.0.113.9", admin.read_self()).await.assert_status(200);
        assert_includes(&list(&admin, "api").await, body);
    }
}

#[actix_web::test]
async fn each_list_has_its_own_actions_and_a_change_is_audited() {
    let admin = TestApp::start().await.admin();
    let keeper = admin.member_with_policy("ines", &[allow(&["iam:securitypolicies:*ConsoleAclPolicy"])]).await;

    try_allow_only(&keeper, "api", &[HERE]).await.assert_forbidden();
    keeper.get(keeper.policy_path("api-acl")).await.assert_forbidden();
    for _ in 0..2 {
        let fields = json!({"allow_ip_ranges": [{"ip_range": HERE, "description": "Office"}]});
        put_list(&keeper, "console", fields).await.assert_status(200);
    }

    let changes = json!({"entries": {"old": [ALL_OF_IPV4], "new": ["127.0.0.1 Office"]}});
    let event = json!({"actor": {"name": "ines"}, "changes": changes});
    assert_includes(&admin.events("action=account.update_console_acl").await, json!([event]));
}
