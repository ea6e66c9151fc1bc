//! What a client asks first: versions, accounts, regions and the catalog.

use serde_json::{Value, json};

use crate::support::{ACCOUNT, TestApp, UNKNOWN_ID, assert_includes, column};

fn endpoints(catalog: &Value, kind: &str) -> Vec<String> {
    let service = catalog.as_array().unwrap().iter().find(|service| service["type"] == kind).unwrap();
    let line = |it: &Value| format!("{} {} {}", it["region"], it["interface"], it["url"]).replace('"', "");
    service["endpoints"].as_array().unwrap().iter().map(line).collect()
}

#[actix_web::test]
async fn the_version_is_discovered_with_no_token() {
    let app = TestApp::start().await;

    let all = app.anonymous().get("/").await;

    for path in ["/v3", "/v3/"] {
        let version = app.anonymous().get(path).await.assert_status(200)["version"].clone();
        assert_includes(&version, json!({"status": "stable", "links": [{"rel": "self", "href": app.url("/v3/")}]}));
        assert!(version["id"].as_str().unwrap().starts_with("v3."), "{version}");
        assert_eq!(all.assert_status(300)["versions"]["values"], json!([version]));
    }
}

#[actix_web::test]
async fn links_use_the_public_url_or_else_the_requests_host() {
    let app = TestApp::start().await;
    let configured = app.another_node().set("IAMD_SERVER__PUBLIC_URL", "https://iam.example.org/").start().await;

    for (admin, base) in [(app.admin(), "http://iam.test:8080"), (configured.admin(), "https://iam.example.org")] {
        let get = |path: &str| admin.get(path).header("Host", "iam.test:8080").header("X-Forwarded-Host", "evil.test");
        let path = format!("/v3/users/{}", admin.user());

        assert_eq!(get(&path).await["user"]["links"]["self"], format!("{base}{path}"));
        assert_eq!(get("/v3").await["version"]["links"][0]["href"], format!("{base}/v3/"));
        assert_eq!(get("/v3/auth/catalog").await["catalog"][0]["endpoints"][0]["url"], format!("{base}/v3"));
    }
}

#[actix_web::test]
async fn every_user_finds_their_own_account() {
    let ines = TestApp::start().await.admin().member("ines").await;
    let account = json!({"id": ines.account().id, "name": ACCOUNT, "enabled": true});

    for path in ["/v3/auth/domains", "/v3/domains"] {
        assert_includes(&ines.get(format!("{path}?name={ACCOUNT}")).await["domains"], json!([account]));
        assert_eq!(ines.get(path).await.names("domains"), [ACCOUNT]);
        assert_eq!(ines.get(format!("{path}?name=other")).await.names("domains"), [""; 0]);
    }
    assert_includes(&ines.get(format!("/v3/domains/{}", ines.account())).await["domain"], account);
    ines.get(format!("/v3/domains/{ACCOUNT}")).await.assert_not_found();
}

#[actix_web::test]
async fn the_catalog_lists_iam_in_every_region_and_the_operators_services() {
    let builder = TestApp::builder()
        .set("IAMD_REGIONS", "eu-de,eu-nl")
        .set("IAMD_SERVER__PUBLIC_URL", "https://iam.test")
        .set("IAMD_SERVICES__NOVA__TYPE", "compute")
        .set("IAMD_SERVICES__NOVA__URL", "https://nova.{region}.test/v2/{project_id}");
    let admin = builder.start().await.admin();
    let project = admin.find("projects", "eu-nl").await;

    let scoped = admin.rescope(json!({"project": {"id": project.id}})).await;

    let catalog = &scoped.assert_status(201)["token"]["catalog"];
    let everywhere = ["*", "eu-de", "eu-nl"]
        .map(|region| ["public", "internal"].map(|interface| format!("{region} {interface} https://iam.test/v3")));
    assert_eq!(endpoints(catalog, "identity"), everywhere.concat());
    assert!(endpoints(catalog, "compute").contains(&format!("eu-nl public https://nova.eu-nl.test/v2/{project}")));
    assert_eq!(&admin.app.client_of(&scoped).get("/v3/auth/catalog").await["catalog"], catalog);

    let services = admin.get("/v3/services?type=compute").await;
    assert_eq!(services.names("services"), ["nova"]);
    let nova = services["services"][0]["id"].as_str().unwrap();
    assert_eq!(admin.get(format!("/v3/services/{nova}")).await["service"], services["services"][0]);
    let public = admin.get(format!("/v3/endpoints?service_id={nova}&interface=public")).await;
    assert_eq!(column(&public["endpoints"], "region"), ["eu-de", "eu-nl"]);
    let first = &public["endpoints"][0];
    assert_eq!(&admin.get(format!("/v3/endpoints/{}", first["id"].as_str().unwrap())).await["endpoint"], first);

    assert_eq!(column(&admin.get("/v3/regions").await["regions"], "id"), ["eu-de", "eu-nl"]);
    assert_eq!(admin.get("/v3/regions/eu-nl").await["region"]["id"], "eu-nl");
    for kind in ["regions", "services", "endpoints"] {
        admin.get(format!("/v3/{kind}/{UNKNOWN_ID}")).await.assert_not_found();
    }
}

#[actix_web::test]
async fn endpoints_are_in_the_order_of_the_regions_also_page_by_page() {
    let admin = TestApp::builder().set("IAMD_REGIONS", "eu-nl,eu-de,ap-south,eu-ch2").start().await.admin();
    let first_page = "/v3/endpoints?interface=public&limit=2";

    let (mut regions, mut next) = (Vec::new(), Some(first_page.to_owned()));
    while let Some(path) = next {
        let page = admin.get(path).await;
        regions.extend(column(&page["endpoints"], "region"));
        next = page["links"]["next"].as_str().map(|url| url.replace(&admin.app.url(""), ""));
    }

    assert_eq!(regions, ["*", "eu-nl", "eu-de", "ap-south", "eu-ch2"]);
    admin.get(format!("{first_page}&marker={UNKNOWN_ID}")).await.assert_error(400, "IAM.0007");
}
