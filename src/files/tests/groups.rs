use serde_json::json;

use super::*;

#[test]
fn distinguished_names_and_paths_stay_whole() {
    let (sales, admin) = (r"CN=Sales\, north\; east,OU=Groups,DC=example,DC=org", "cn=admin, ou=Shop, o=works");
    let cell = |text: &str| users(&read(format!("name\tmemberOf\nines\t{text}\n"))).remove(0);

    assert_eq!(cell(sales), format!("ines [{sales}]"));
    for separator in [";", "; ", "|", ",", ", ", " "] {
        assert_eq!(cell(&[sales, admin].join(separator)), format!("ines [{sales}] [{admin}]"));
    }
    assert_eq!(cell("CN=Shop|admin,DC=org; staff"), "ines [CN=Shop|admin,DC=org] [staff]");
    assert_eq!(cell("/Shop, admin/nights, /support"), "ines [/Shop, admin/nights] [/support]");
}

#[test]
fn two_groups_of_the_source_never_become_one() {
    let graph = |id| json!([{"id": id, "displayName": "Sales"}]);
    for (first, second) in [(json!(["/Sales"]), json!(["/sales"])), (graph("1"), graph("2"))] {
        let table = read(json!([{"name": "a", "groups": first}, {"name": "b", "groups": second}]).to_string());
        assert_faults(&table, &["line 1 (user 2), key groups: groups has"]);
    }
    assert_faults(&read("name,groups\na,Staff\nb,staff\n"), &[]);
}

#[test]
fn another_systems_admin_group_needs_confirming() {
    let file = "SamAccountName,MemberOf\nines,Admin\n";

    assert!(faults(&read(file))[0].ends_with("confirm with --column MemberOf=groups"));
    assert_eq!(users(&try_read(file, &choosing(&["MemberOf=groups"])).unwrap()), ["ines [Admin]"]);
}
