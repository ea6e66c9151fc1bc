use proptest::prelude::*;
use serde::Deserialize;

use super::*;

/// A request that a real SDK signed with a made-up key.
#[derive(Clone, Debug, Deserialize)]
struct Vector {
    name: String,
    access_key: String,
    secret_key: String,
    method: String,
    target: String,
    headers: Vec<(String, String)>,
    body: String,
}

fn vectors() -> Vec<Vector> {
    let mut vectors: Vec<Vector> = serde_json::from_str(include_str!("vectors.json")).unwrap();
    vectors.iter_mut().flat_map(|vector| &mut vector.headers).for_each(|(name, _)| name.make_ascii_lowercase());
    vectors
}

fn signed_vectors() -> Vec<Vector> {
    vectors().into_iter().filter(|vector| !vector.name.contains("unsigned-payload")).collect()
}

impl Vector {
    fn header(&mut self, name: &str) -> &mut String {
        &mut self.headers.iter_mut().find(|(key, _)| key == name).unwrap().1
    }

    fn verify_after(mut self, delay: TimeDelta) -> Result<String> {
        let signed_at = NaiveDateTime::parse_from_str(self.header("x-sdk-date"), "%Y%m%dT%H%M%SZ").unwrap();
        let (path, query) = self.target.split_once('?').unwrap_or((&self.target, ""));
        let headers = self.headers.iter().map(|(name, value)| (name.as_str(), value.as_bytes())).collect();
        let request = SignedRequest { method: &self.method, path, query, headers, body: self.body.as_bytes() };
        let signature = Signature::read(&request, signed_at.and_utc() + delay)?;
        signature.verify(&request, self.secret_key.as_bytes()).map(|()| signature.access.to_owned())
    }

    fn verify(self) -> Result<String> {
        self.verify_after(TimeDelta::zero())
    }
}

#[test]
fn requests_of_the_python_node_and_go_sdks_verify() {
    assert_eq!(signed_vectors().len(), 14);
    for vector in signed_vectors() {
        assert_eq!(vector.clone().verify().map_err(|error| error.message), Ok(vector.access_key), "{}", vector.name);
    }
}

#[test]
fn an_unsigned_body_is_refused() {
    let vector = vectors().into_iter().find(|vector| vector.name.contains("unsigned-payload")).unwrap();
    assert!(vector.verify().unwrap_err().message.contains("UNSIGNED-PAYLOAD"));
}

#[test]
fn a_change_to_any_part_breaks_the_signature() {
    let changes: [fn(&mut Vector); 6] = [
        |vector| vector.method = "DELETE".into(),
        |vector| vector.target.insert_str(0, "/x"),
        |vector| vector.target.push_str(if vector.target.contains('?') { "&x=1" } else { "?x=1" }),
        |vector| vector.body.push(' '),
        |vector| vector.header("host").push('0'),
        |vector| vector.secret_key.push('x'),
    ];
    for vector in signed_vectors() {
        for change in changes {
            let mut changed = vector.clone();
            change(&mut changed);
            assert!(changed.verify().unwrap_err().message.contains("does not match"), "{}", vector.name);
        }
    }
}

#[test]
fn a_signature_holds_for_15_minutes_either_way() {
    for (seconds, holds) in [(-901, false), (-900, true), (900, true), (901, false)] {
        assert_eq!(signed_vectors().remove(0).verify_after(TimeDelta::seconds(seconds)).is_ok(), holds);
    }
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 2000, ..crate::model::seeded() })]

    #[test]
    fn a_mangled_header_is_refused_or_means_the_same(
        mut vector in proptest::sample::select(signed_vectors()),
        at in any::<prop::sample::Index>(),
        removed in 0..40_usize,
        inserted in "([,=/; ]|Access=|Credential=|Signature=|SignedHeaders=|.){0,4}",
    ) {
        let header = vector.header("authorization");
        let start = at.index(header.len());
        header.replace_range(start..header.len().min(start + removed), &inserted);
        let signature_survives = signed_vectors().iter_mut().any(|original| {
            let (_, signature) = original.header("authorization").rsplit_once('=').unwrap();
            header.to_lowercase().contains(signature)
        });
        match vector.verify() {
            Ok(_) => prop_assert!(signature_survives),
            Err(error) => prop_assert_eq!(error.code, Code::BadSignature),
        }
    }
}
