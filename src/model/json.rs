//! Parses JSON into a value that is just what was sent.
//!
//! serde_json's own `Value` takes an object with a reserved key as an order to parse its text again, with a fresh
//! limit on nesting, which lets a small body overflow the stack.

use std::fmt;

use serde::{
    Deserializer,
    de::{self, DeserializeSeed, MapAccess, SeqAccess, Visitor},
};
use serde_json::{Map, Value};

use super::error::{Code, Error, Result};

const RESERVED: &str = "$serde_json::";
/// The key under which a request has a policy document.
const POLICY: &str = "policy";

/// In a policy no key may come twice, since the second would silently replace a Deny or a condition. `whole` names
/// the text in a message; if it is `policy`, the text is such a document.
pub fn parse(text: &str, whole: &str) -> Result<Value> {
    let mut reader = serde_json::Deserializer::from_str(text);
    let value = Builder { is_in_policy: whole == POLICY }.deserialize(&mut reader);
    value.and_then(|value| reader.end().map(|()| value)).map_err(|error| {
        let fault = if error.is_data() { "is refused" } else { "is not JSON" };
        Error::new(Code::MalformedBody, format!("{whole} {fault}: {error}"))
    })
}

#[derive(Clone, Copy)]
struct Builder {
    is_in_policy: bool,
}

impl<'de> DeserializeSeed<'de> for Builder {
    type Value = Value;

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<Value, D::Error> {
        deserializer.deserialize_any(self)
    }
}

macro_rules! scalars {
    ($($method:ident: $type:ty),*) => {$(
        fn $method<E>(self, scalar: $type) -> Result<Value, E> {
            Ok(scalar.into())
        }
    )*};
}

impl<'de> Visitor<'de> for Builder {
    type Value = Value;

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("JSON")
    }

    scalars!(visit_bool: bool, visit_i64: i64, visit_u64: u64, visit_f64: f64, visit_str: &str);

    fn visit_unit<E>(self) -> Result<Value, E> {
        Ok(Value::Null)
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut access: A) -> Result<Value, A::Error> {
        let mut items = Vec::new();
        while let Some(item) = access.next_element_seed(self)? {
            items.push(item);
        }
        Ok(items.into())
    }

    fn visit_map<A: MapAccess<'de>>(self, mut access: A) -> Result<Value, A::Error> {
        let mut entries = Map::new();
        while let Some(key) = access.next_key::<String>()? {
            if key.starts_with(RESERVED) {
                return Err(de::Error::custom(format_args!("a key must not start with {RESERVED}")));
            }
            let is_in_policy = self.is_in_policy || key == POLICY;
            if is_in_policy && entries.contains_key(&key) {
                return Err(de::Error::custom(format_args!("a policy has the key {key:?} twice in one object")));
            }
            entries.insert(key, access.next_value_seed(Self { is_in_policy })?);
        }
        Ok(entries.into())
    }
}
