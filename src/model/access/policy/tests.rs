use proptest::prelude::*;
use serde_json::{Value, json};

use super::*;
use crate::model::{error::Code, ids::UserId};

fn facts() -> Facts<'static> {
    Facts {
        now: "2027-01-01T12:00:00Z".parse().unwrap(),
        account_name: "acme",
        user_id: UserId(uuid::Uuid::from_u128(7)),
        user_name: "Ines",
        project_name: None,
        mfa_at: Some("2027-01-01T11:59:00Z".parse().unwrap()),
    }
}

fn decide(statement: &Value) -> Option<Effect> {
    let policy = Policy::parse(json!({"Version": "1.1", "Statement": [statement]})).unwrap();
    policy.evaluate(&facts()).on(Action::UpdateUser)
}

/// Finds out how a statement with these extra keys evaluates, from what it allows and denies.
fn truth(extra: Value) -> Truth {
    let with_effect = |effect| {
        let mut statement = extra.clone();
        statement["Effect"] = json!(effect);
        if statement.get("NotAction").is_none() {
            statement.as_object_mut().unwrap().entry("Action").or_insert(json!(["iam:*:*"]));
        }
        decide(&statement)
    };
    match (with_effect("Allow"), with_effect("Deny")) {
        (Some(Effect::Allow), Some(Effect::Deny)) => Truth::Yes,
        (None, Some(Effect::Deny)) => Truth::Unknown,
        (None, None) => Truth::No,
        other => panic!("{other:?}"),
    }
}

#[test]
fn actions_match_by_wildcard_in_any_case() {
    for action in ["*", "*:*:*", "iam:*", "iam:users:*", "iam:USERS:update*", "iam:*:updateUser"] {
        assert_eq!(truth(json!({"Action": [action]})), Truth::Yes, "{action}");
    }
    for action in ["ecs:*:*", "iam:users:update", "iam:groups:*", "iam:*:get*"] {
        assert_eq!(truth(json!({"Action": [action]})), Truth::No, "{action}");
    }
    assert_eq!(truth(json!({"NotAction": ["ecs:*"]})), Truth::Yes);
    assert_eq!(truth(json!({"NotAction": ["iam:users:*"]})), Truth::No);
}

#[test]
fn a_resource_counts_only_if_it_is_all_of_iam_or_none() {
    for (resource, expected) in [
        (json!(["*"]), Truth::Yes),
        (json!(["obs:*:*:bucket:*", "iam:*:*:*:*"]), Truth::Yes),
        (json!(["obs:*:*:bucket:*"]), Truth::No),
        (json!(["iam:*:*:user:ines"]), Truth::Unknown),
        (json!({"uri": ["/iam/agencies/a"]}), Truth::Unknown),
    ] {
        assert_eq!(truth(json!({"Resource": resource})), expected, "{resource}");
    }
}

#[test]
fn conditions_read_the_global_keys() {
    for (operator, key, value, expected) in [
        ("StringEquals", "g:UserName", "Ines", Truth::Yes),
        ("StringEquals", "g:UserName", "ines", Truth::No),
        ("StringNotEquals", "g:UserName", "Omar", Truth::Yes),
        ("StringEqualsIgnoreCase", "g:DomainName", "ACME", Truth::Yes),
        ("StringEndWithIfExists", "g:UserName", "es", Truth::Yes),
        ("StringNotStartWith", "g:UserName", "in", Truth::No),
        ("StringLike", "g:UserName", "ne", Truth::Yes),
        ("StringMatch", "g:UserName", "I?e*", Truth::Yes),
        ("StringEquals", "g:UserId", "00000000000000000000000000000007", Truth::Yes),
        ("StringEquals", "g:ServiceName", "iam", Truth::Yes),
        ("DateLessThan", "g:CurrentTime", "2027-01-01T12:00:01Z", Truth::Yes),
        ("DateGreaterThan", "g:CurrentTime", "2027-01-01T12:00:00Z", Truth::No),
        ("Bool", "g:MFAPresent", "true", Truth::Yes),
        ("NumberLessThanEquals", "g:MFAAge", "60", Truth::Yes),
        ("NumberGreaterThan", "g:MFAAge", "60", Truth::No),
        ("StringEqualsIfExists", "g:ProjectName", "eu-de", Truth::Yes),
        ("NoSuchOperatorIfExists", "g:ProjectName", "eu-de", Truth::Unknown),
        ("NumberEqualsIfExists", "g:ProjectName", "1", Truth::Unknown),
        ("Null", "g:ProjectName", "true", Truth::Yes),
        ("StringEquals", "g:ProjectName", "eu-de", Truth::Unknown),
        ("StringNotEquals", "g:ProjectName", "eu-de", Truth::Unknown),
        ("StringEqualsIfExists", "obs:prefix", "public", Truth::Unknown),
        ("IpAddress", "g:UserName", "Ines", Truth::Unknown),
        ("DateLessThan", "g:CurrentTime", "tomorrow", Truth::Unknown),
        ("Bool", "g:UserName", "true", Truth::Unknown),
    ] {
        let condition = json!({operator: {key: [value]}});
        assert_eq!(truth(json!({"Condition": condition})), expected, "{condition}");
    }
}

#[test]
fn a_refused_document_names_the_place() {
    let allow = json!({"Effect": "Allow", "Action": ["*"]});
    for (statements, place) in [
        (json!([]), "policy.Statement must have 1 to 8"),
        (json!(vec![&allow; 9]), "policy.Statement must have 1 to 8"),
        (json!([allow, {"Effect": "Maybe", "Action": ["*"]}]), "policy.Statement[1].Effect"),
        (json!([{"Effect": "Allow", "Action": vec!["a"; 101]}]), "Action must have 1 to 100"),
        (json!([{"Effect": "Allow", "Action": ["a".repeat(129)]}]), "Action[0] must have 1 to 128"),
        (json!([{"Effect": "Allow", "Action": ["*"], "Conditions": {}}]), "unknown key \"Conditions\""),
        (json!([{"Effect": "Allow", "Action": ["*"], "Resource": vec!["*"; 11]}]), "Resource must have 1 to 10"),
        (json!([{"Effect": "Allow", "Action": vec!["a".repeat(100); 70]}]), "at most 6144"),
    ] {
        let error = Policy::parse(json!({"Version": "1.1", "Statement": statements})).unwrap_err();
        assert!(error.message.contains(place), "{error}");
    }
}

#[test]
fn a_stored_document_that_cannot_be_read_denies_everything() {
    let policy = Policy::stored(r#"{"Version": "1.1", "Statement": "Deny"}"#.to_owned()).unwrap();
    assert_eq!(policy.evaluate(&facts()).on(Action::GetUser), Some(Effect::Deny));
}

/// Any JSON, with the words of the grammar common enough to reach every branch.
fn any_json() -> impl Strategy<Value = Value> + Clone {
    let word = "Allow|Deny|uri|\\*|iam:\\*|true|-?[0-9]{1,400}|NaN|g:(UserName|MFAAge|CurrentTime)|.{0,9}\
                |(String|Number|Date|Is)(Not)?(Equals|Like|Match|Null)(IfExists)?";
    let leaf =
        prop_oneof![1 => Just(Value::Null), 1 => any::<i64>().prop_map(Value::from), 9 => word.prop_map(Value::from)];
    leaf.prop_recursive(3, 12, 2, move |inner| {
        prop_oneof![
            prop::collection::vec(inner.clone(), 0..3).prop_map(Value::from),
            prop::collection::vec((word, inner), 0..3).prop_map(Value::from_iter),
        ]
    })
    .boxed()
}

proptest! {
    #![proptest_config(crate::model::seeded())]

    #[test]
    fn any_document_is_refused_or_kept_and_evaluated(
        key in "Sid|Effect|Action|NotAction|Resource|Condition", value in any_json()
    ) {
        let mut statement = json!({"Effect": "Allow", "Action": ["iam:*"]});
        statement[key] = value;
        let document = json!({"Version": "1.1", "Statement": [statement]});
        match Policy::parse(document.clone()) {
            Err(error) => prop_assert_eq!(error.code, Code::InvalidValue),
            Ok(policy) => {
                prop_assert_eq!(policy.document().get(), document.to_string());
                let allows = policy.evaluate(&facts()).on(Action::UpdateUser) == Some(Effect::Allow);
                prop_assert!(!allows || policy.possible().allowed.contains(Action::UpdateUser));
            }
        }
    }

    #[test]
    fn a_condition_and_its_negation_never_both_allow(
        family in "String|Number|Date",
        test in "Equals|Like|Match|StartWith|LessThan|[A-M]{1,5}",
        key in "g:(UserName|MFAAge|CurrentTime|ProjectName|[A-Z]{3})",
        value in "Ines|60|NaN|2027-01-01T12:00:00Z|\\PC{1,20}",
    ) {
        let [plain, negated] = ["", "Not"].map(|not| truth(json!({"Condition": {format!("{family}{not}{test}"): {&key: [&value]}}})));
        prop_assert!(matches!(
            (plain, negated),
            (Truth::Yes, Truth::No) | (Truth::No, Truth::Yes) | (Truth::Unknown, Truth::Unknown)
        ));
    }
}
