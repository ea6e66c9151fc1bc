//! An export, in pieces that can be sent as they are made.

use serde_json::{Map, Value, json};

use super::{cells, mapping::Column, row::groups::is_plain};
use crate::model::{
    credentials::passwords::PasswordHash,
    error::{Error, Result},
    text::Label,
    users::{
        export::ExportedUser,
        fields::{ExternalId, Phone},
    },
};

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
pub enum Format {
    Csv,
    Json,
}

/// A file is `start`, then `users` for each batch, then `end`.
pub struct Encoder {
    format: Format,
    columns: Vec<Column>,
    has_users: bool,
}

impl Encoder {
    pub fn new(format: Format, with_hashes: bool) -> Self {
        let is_wanted =
            |column: &Column| *column != Column::Password && (with_hashes || *column != Column::PasswordHash);
        Self { format, columns: Column::ALL.into_iter().filter(is_wanted).collect(), has_users: false }
    }

    pub fn start(&self) -> String {
        match self.format {
            Format::Csv => self.columns.iter().map(|column| column.field()).collect::<Vec<_>>().join(",") + "\n",
            Format::Json => r#"{"users": ["#.to_owned(),
        }
    }

    pub fn users(&mut self, users: &[ExportedUser]) -> Result<Vec<u8>> {
        match self.format {
            Format::Csv => self.csv(users),
            Format::Json => Ok(self.json(users).into_bytes()),
        }
    }

    pub fn end(&self) -> &'static str {
        match self.format {
            Format::Csv => "",
            Format::Json => "\n]}\n",
        }
    }

    fn csv(&self, users: &[ExportedUser]) -> Result<Vec<u8>> {
        let mut writer = csv::WriterBuilder::new().quote_style(csv::QuoteStyle::Always).from_writer(Vec::new());
        for user in users {
            writer.write_record(self.columns.iter().map(|column| cell(user, *column))).map_err(Error::internal)?;
        }
        writer.into_inner().map_err(Error::internal)
    }

    fn json(&mut self, users: &[ExportedUser]) -> String {
        let mut text = String::new();
        for user in users {
            let fields = self.columns.iter().map(|column| (column.field().to_owned(), value(user, *column)));
            text += if std::mem::replace(&mut self.has_users, true) { ",\n" } else { "\n" };
            text += &Value::Object(fields.collect::<Map<_, _>>()).to_string();
        }
        text
    }
}

fn value(user: &ExportedUser, column: Column) -> Value {
    match column {
        Column::Id => json!(user.id),
        Column::Name => json!(user.name),
        Column::Email => json!(user.email),
        Column::Areacode => json!(user.phone.as_ref().map(Phone::areacode)),
        Column::Phone => json!(user.phone.as_ref().map(Phone::number)),
        Column::Enabled => json!(user.enabled),
        Column::PwdStatus => json!(user.must_change_password),
        Column::XuserType => json!(user.external_id.as_ref().map(ExternalId::kind)),
        Column::XuserId => json!(user.external_id.as_ref().map(ExternalId::id)),
        Column::AccessMode => json!(user.access_mode),
        Column::Description => json!(user.description),
        Column::DefaultProject => json!(user.default_project),
        Column::Groups => json!(user.groups),
        Column::PasswordHash => json!(user.password_hash.as_ref().map(PasswordHash::expose)),
        Column::Password => Value::Null,
    }
}

fn cell(user: &ExportedUser, column: Column) -> String {
    match value(user, column) {
        Value::Null => String::new(),
        // Unmarked, it would be taken for a code that has lost its zeros.
        Value::String(code) if column == Column::Areacode && !code.starts_with(['0', '+']) => format!("'{code}"),
        Value::String(text) => cells::protect(&text).into_owned(),
        Value::Array(_) if user.groups.iter().all(is_plain) => {
            cells::protect(&user.groups.iter().map(Label::as_str).collect::<Vec<_>>().join("; ")).into_owned()
        }
        other => cells::protect(&other.to_string()).into_owned(),
    }
}
