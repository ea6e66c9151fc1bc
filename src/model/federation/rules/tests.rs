use proptest::prelude::*;
use serde_json::json;

use super::Rules;
use crate::model::federation::attributes::read_sample;

proptest! {
    #![proptest_config(crate::model::seeded())]

    #[test]
    fn a_value_is_never_split_or_parsed_again(value in r#"[a-z\[\]{}01",; ]{1,20}"#) {
        let rules = json!([{"remote": [{"type": "teams"}, {"type": "sub"}], "local": [{"groups": "team-{0}"}]}]);
        let attributes = read_sample(&json!({"teams": value, "sub": "admin"})).unwrap();

        let outcome = Rules::parse(rules).unwrap().apply(&attributes).unwrap();

        prop_assert_eq!(Vec::from_iter(outcome.groups), [format!("team-{value}")]);
    }

    #[test]
    fn any_name_is_refused_or_yields_a_fit_one(template in "[aé{}<019]{0,12}", value in "[aé{}>\n]{0,4}") {
        let rules = json!([{"remote": [{"type": "sub"}], "local": [{"user": {"name": template}}]}]);
        let attributes = read_sample(&json!({"sub": value})).unwrap();

        if let Ok(rules) = Rules::parse(rules) && let Ok(name) = rules.apply(&attributes).unwrap().name {
            let is_fit = !name.is_empty() && !name.contains(['<', '>', '{', '}', '\n']);
            prop_assert!(is_fit, "{}", name);
        }
    }
}
