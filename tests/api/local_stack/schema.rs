//! The files that describe seeds and settings agree with what iamd reads.

use std::{collections::BTreeSet, fs};

use iamd::Settings;
use serde_json::Value;

use super::{example, faults_of};
use crate::support::TestApp;

/// A seed with one table of the schema on each line, and what must be said about that line.
#[derive(Default)]
struct Probe {
    lines: Vec<(String, Expectation)>,
}

enum Expectation {
    Keys(BTreeSet<String>),
    Required(BTreeSet<String>),
    Refusal(String),
}

fn texts(list: &Value) -> impl Iterator<Item = String> {
    list.as_array().into_iter().flatten().map(|text| text.as_str().unwrap().to_owned())
}

impl Probe {
    /// `wrap` puts the keys of a table into an account, on one line. `outer` is what the tables around it require.
    fn add(&mut self, schema: &Value, table: &Value, outer: &BTreeSet<String>, wrap: &dyn Fn(&str) -> String) {
        let properties = table["properties"].as_object().unwrap();
        assert_eq!(table["additionalProperties"], false);
        self.lines.push((wrap("unheard_of = 1"), Expectation::Keys(properties.keys().cloned().collect())));
        let required: BTreeSet<_> = texts(&table["required"]).chain(outer.clone()).collect();
        self.lines.push((wrap(""), Expectation::Required(required.clone())));
        let resolve = |it: &Value| it["$ref"].as_str().map_or(it, |to| schema.pointer(&to[1..]).unwrap()).clone();
        for (key, property) in properties {
            let (property, item) = (resolve(property), resolve(&property["items"]));
            let mut refuses = |value: &str, complaint: &str| {
                let refusal = Expectation::Refusal(format!("{key} must be {complaint}"));
                self.lines.push((wrap(&format!("{key} = {value}")), refusal));
            };
            match (property["type"].as_str(), item["type"].as_str()) {
                (Some("string"), _) => refuses("1.5", "a text"),
                (Some("boolean"), _) => refuses("1.5", "true or false"),
                (Some("integer"), _) => {
                    refuses("-1", &format!("from {} to {}", property["minimum"], property["maximum"]))
                }
                (Some("array"), Some("string")) => refuses("1.5", "a list of texts"),
                (Some("array"), _) => {
                    self.add(schema, &item, &required, &|keys| wrap(&format!("{key} = [{{ {keys} }}]")))
                }
                (Some("object"), _) => {
                    self.add(schema, &property, &required, &|keys| wrap(&format!("{key} = {{ {keys} }}")))
                }
                _ => refuses("1.5", "a secret"),
            }
        }
    }
}

#[actix_web::test]
async fn the_schema_has_the_keys_types_and_ranges_that_the_reader_takes() {
    let schema: Value = serde_json::from_slice(&fs::read(example("seed.schema.json")).unwrap()).unwrap();
    let mut probe = Probe::default();
    probe.add(&schema, &schema["definitions"]["account"], &BTreeSet::new(), &|keys| format!("{{ {keys} }},"));
    let accounts: Vec<_> = probe.lines.iter().map(|(line, _)| line.as_str()).collect();
    let seed = super::file(format!("unheard_of = 1\naccounts = [\n{}\n]", accounts.join("\n")));

    let outcome = TestApp::builder().command(&["apply", seed.to_str().unwrap()]).await;

    let faults = faults_of(&outcome);
    assert_eq!(faults[0], (1, "unheard_of is an unknown key; this table takes accounts"));
    for (number, (line, expectation)) in (3..).zip(&probe.lines) {
        let said: Vec<_> = faults.iter().filter(|fault| fault.0 == number).map(|fault| fault.1).collect();
        match expectation {
            Expectation::Keys(keys) => {
                let taken = said.iter().find_map(|message| Some(message.split_once(" takes ")?.1)).unwrap();
                assert_eq!(&taken.split(", ").map(str::to_owned).collect::<BTreeSet<_>>(), keys, "{line}");
            }
            Expectation::Required(keys) => {
                let missing = said.iter().filter_map(|message| message.strip_suffix(" is required"));
                let missing: BTreeSet<_> = missing.map(str::to_owned).collect();
                assert_eq!(&missing, keys, "{line}");
            }
            Expectation::Refusal(start) => assert!(said.iter().any(|it| it.starts_with(start)), "{line}: {said:?}"),
        }
    }
}

#[test]
fn compose_passes_on_every_setting_that_it_does_not_make_itself() {
    let list = fs::read_to_string(example("../compose.env")).unwrap();
    let own = ["IAMD_DATA_DIR", "IAMD_SERVER__LISTEN", "IAMD_DATABASE__URL", "IAMD_DATABASE__PASSWORD"];
    let settings = Settings::variables().into_iter().filter(|name| !own.contains(&name.trim_end_matches("_FILE")));

    let passed: BTreeSet<_> = list.lines().filter(|line| !line.starts_with('#')).map(str::to_owned).collect();

    assert_eq!(passed, settings.chain(["IAMD_CONFIG".to_owned()]).collect(), "compose.env is out of date");
}
