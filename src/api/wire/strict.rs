//! Reads wire types from JSON values. Unlike serde_json's own reader it takes no array for an object, refuses NUL
//! in any text, which PostgreSQL cannot store, and never quotes a value, which may be a password.

use std::fmt::Display;

use serde::{
    Deserializer,
    de::{
        self, DeserializeOwned, Expected, IntoDeserializer, Unexpected, Visitor,
        value::{MapDeserializer, SeqDeserializer},
    },
    forward_to_deserialize_any,
};
use serde_json::Value;

use crate::model::error::{Code, Error, Result};

/// `whole` names `value` in a message.
pub fn read<T: DeserializeOwned>(value: &Value, whole: &str) -> Result<T> {
    serde_path_to_error::deserialize(Strict(value)).map_err(|error| {
        let path = (error.path().iter().len() > 0).then(|| error.path().to_string());
        let place = path.as_deref().unwrap_or(whole);
        match error.into_inner() {
            Fault::Missing(field) => {
                Error::missing(&path.map_or_else(|| field.to_owned(), |path| format!("{path}.{field}")))
            }
            Fault::Null if path.is_some() => Error::missing(place),
            Fault::Null => Error::in_field(Code::MalformedBody, place, "must be an object"),
            Fault::Type(wanted) => Error::in_field(Code::MalformedBody, place, format!("must be {wanted}")),
            Fault::Value(complaint) => Error::invalid(place, complaint),
        }
    })
}

#[derive(Debug, thiserror::Error)]
#[error("{self:?}")]
enum Fault {
    Missing(&'static str),
    Null,
    Type(String),
    Value(String),
}

impl de::Error for Fault {
    fn custom<T: Display>(complaint: T) -> Self {
        Self::Value(complaint.to_string())
    }

    fn invalid_type(found: Unexpected, wanted: &dyn Expected) -> Self {
        match (found, wanted.to_string().as_str()) {
            (Unexpected::Unit, _) => Self::Null,
            (_, "i64") => Self::Type("an integer".to_owned()),
            (_, "a sequence") => Self::Type("an array".to_owned()),
            (_, wanted) if wanted == "a map" || wanted.starts_with("struct ") => Self::Type("an object".to_owned()),
            (_, wanted) => Self::Type(wanted.to_owned()),
        }
    }

    fn invalid_value(_: Unexpected, _: &dyn Expected) -> Self {
        Self::custom("is out of range")
    }

    fn missing_field(field: &'static str) -> Self {
        Self::Missing(field)
    }
}

struct Strict<'a>(&'a Value);

fn check_text(text: &str) -> Result<&str, Fault> {
    if text.contains('\0') { Err(Fault::Value("must not contain the NUL character".to_owned())) } else { Ok(text) }
}

impl<'de> Deserializer<'de> for Strict<'de> {
    type Error = Fault;

    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Fault> {
        match self.0 {
            Value::Null => visitor.visit_unit(),
            Value::Bool(flag) => visitor.visit_bool(*flag),
            Value::Number(number) => match (number.as_i64(), number.as_u64()) {
                (Some(number), _) => visitor.visit_i64(number),
                (_, Some(number)) => visitor.visit_u64(number),
                _ => visitor.visit_f64(number.as_f64().unwrap_or_default()),
            },
            Value::String(text) => visitor.visit_borrowed_str(check_text(text)?),
            Value::Array(items) => visitor.visit_seq(SeqDeserializer::new(items.iter().map(Strict))),
            Value::Object(entries) => {
                entries.keys().try_for_each(|key| check_text(key).map(drop))?;
                visitor
                    .visit_map(MapDeserializer::new(entries.iter().map(|(key, value)| (key.as_str(), Strict(value)))))
            }
        }
    }

    fn deserialize_option<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Fault> {
        if self.0.is_null() { visitor.visit_none() } else { visitor.visit_some(self) }
    }

    fn deserialize_struct<V: Visitor<'de>>(self, _: &str, _: &[&str], visitor: V) -> Result<V::Value, Fault> {
        if self.0.is_array() { Err(Fault::Type("an object".to_owned())) } else { self.deserialize_any(visitor) }
    }

    forward_to_deserialize_any! {
        bool i8 i16 i32 i64 u8 u16 u32 u64 f32 f64 char str string bytes byte_buf unit unit_struct newtype_struct seq
        tuple tuple_struct map enum identifier ignored_any
    }
}

impl<'de> IntoDeserializer<'de, Fault> for Strict<'de> {
    type Deserializer = Self;

    fn into_deserializer(self) -> Self {
        self
    }
}
