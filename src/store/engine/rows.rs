//! Sends rows as one typed array for each column, so that one prepared statement writes any number of them.

use sqlx::{
    Arguments, Encode, Postgres, Type, TypeInfo,
    postgres::{PgArguments, PgBindIterExt, PgHasArrayType},
};

use crate::model::error::{Error, Result};

/// The arguments of a statement that is being put together.
#[derive(Default)]
pub struct Parameters(pub PgArguments);

impl Parameters {
    /// Returns the number that stands for `value` after a `$`.
    pub fn add<'a>(&mut self, value: impl Encode<'a, Postgres> + Type<Postgres>) -> Result<usize> {
        self.0.add(value).map_err(Error::internal)?;
        Ok(self.0.len())
    }

    /// With no column as yet.
    pub fn rows<'a, Row>(&'a mut self, rows: &'a [Row]) -> Rows<'a, Row> {
        Rows { rows, parameters: self, select: String::from("SELECT") }
    }
}

pub struct Rows<'a, Row> {
    rows: &'a [Row],
    parameters: &'a mut Parameters,
    select: String,
}

impl<'a, Row> Rows<'a, Row> {
    pub fn column<T>(self, name: &'static str, value: impl Fn(&'a Row) -> T) -> Result<Self>
    where
        T: Encode<'a, Postgres> + Type<Postgres> + PgHasArrayType,
    {
        self.column_with_cast(name, "", value)
    }

    /// For a value that travels as text. `cast` is such as `::json`.
    pub fn column_with_cast<T>(
        mut self,
        name: &'static str,
        cast: &'static str,
        value: impl Fn(&'a Row) -> T,
    ) -> Result<Self>
    where
        T: Encode<'a, Postgres> + Type<Postgres> + PgHasArrayType,
    {
        let number = self.parameters.add(self.rows.iter().map(value).bind_iter())?;
        // In FROM, PostgreSQL would first copy each array into a table of its own.
        let (number, kind) = (number.to_string(), T::array_type_info());
        self.select.extend([" unnest($", &number, "::", kind.name(), ")", cast, " AS ", name, ","]);
        Ok(self)
    }

    /// A `SELECT` that yields the rows.
    pub fn into_select(mut self) -> String {
        self.select.pop();
        self.select
    }
}

/// The text of a `text[]`, since PostgreSQL has no arrays of arrays.
pub fn array_literal<'a>(items: impl Iterator<Item = &'a str>) -> String {
    let quoted = items.map(|item| format!("\"{}\"", item.replace('\\', "\\\\").replace('"', "\\\"")));
    format!("{{{}}}", quoted.collect::<Vec<_>>().join(","))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn items_of_an_array_literal_stay_text() {
        assert_eq!(array_literal([].into_iter()), "{}");
        assert_eq!(array_literal(["m=1,t=2", "NULL", r#"a\"}"#].into_iter()), r#"{"m=1,t=2","NULL","a\\\"}"}"#);
    }
}
