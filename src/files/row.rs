//! From the cells of a row to the model's values, through the parsers that the API uses.

use secrecy::SecretString;
use uuid::Uuid;

use super::{cells, columns::Column};
use crate::model::{
    credentials::passwords::PasswordHash,
    error::{Error, Result},
    ids::UserId,
    text::{Description, Label},
    users::{
        UserChange,
        fields::{AccessMode, DefaultProject, Email, ExternalId, Phone, UserName},
        import::Row,
    },
};

pub const GROUP_SEPARATORS: [char; 5] = [';', '\n', '\r', '|', ','];

/// In digits, by ITU-T E.164. They judge only what has to be taken apart; the API's own limits are wider.
const LONGEST_PHONE: usize = 15;
const LONGEST_COUNTRY_CODE: usize = 3;

pub struct RowParser<'a> {
    /// In the order of [`Column::ALL`].
    pub cells: [&'a str; Column::ALL.len()],
    /// JSON has been through no spreadsheet.
    pub is_verbatim: bool,
    /// Begins with what the file's reader has found.
    pub faults: Vec<Error>,
}

impl<'a> RowParser<'a> {
    pub fn parse(mut self) -> Row {
        let change = UserChange {
            name: self.value(Column::Name, |text| UserName::parse(cells::trim(text).to_owned())),
            password: self.password().map(|text| SecretString::from(text).into()),
            email: self.value(Column::Email, |text| Email::parse(cells::trim(text).to_owned())).filter(Option::is_some),
            phone: self.phone(),
            external_id: self.pair([Column::XuserType, Column::XuserId], |kind, id| {
                ExternalId::parse_change(kind.map(str::to_owned), id.map(str::to_owned))
            }),
            description: self.value(Column::Description, |text| Description::parse_for_user(text.to_owned())),
            default_project: self.value(Column::DefaultProject, |text| DefaultProject::parse(text.to_owned())),
            enabled: self.value(Column::Enabled, parse_enabled),
            must_change_password: self.value(Column::PwdStatus, |text| parse_flag("pwd_status", text)),
            access_mode: self.value(Column::AccessMode, |text| AccessMode::parse(&cells::trim(text).to_lowercase())),
        };
        if change.name.is_none() && !self.is_faulty(Column::Name) {
            self.faults.push(Error::missing("name"));
        }
        Row {
            id: self.value(Column::Id, parse_id),
            password_hash: self.value(Column::PasswordHash, |text| Ok(PasswordHash::stored(cells::trim(text).into()))),
            groups: self.value(Column::Groups, parse_groups).filter(|groups| !groups.is_empty()),
            change,
            faults: self.faults,
        }
    }

    fn read(&self, column: Column) -> (&'a str, bool) {
        let cell = self.cells[column as usize];
        if self.is_verbatim { (cell, true) } else { cells::read(cell) }
    }

    /// `None` if the cell is empty or damaged.
    fn text(&mut self, column: Column) -> Option<&'a str> {
        let (text, is_exact) = self.read(column);
        if !is_exact && let Some(damage) = cells::damage(text) {
            self.faults.push(Error::invalid(column.field(), damage));
            return None;
        }
        Some(text).filter(|text| !text.is_empty())
    }

    fn is_faulty(&self, column: Column) -> bool {
        self.faults.iter().any(|fault| fault.field.as_deref() == Some(column.field()))
    }

    fn value<T>(&mut self, column: Column, parse: impl FnOnce(&str) -> Result<T>) -> Option<T> {
        parse(self.text(column)?).map_err(|fault| self.faults.push(fault)).ok()
    }

    fn pair<T>(
        &mut self,
        columns: [Column; 2],
        parse: impl FnOnce(Option<&str>, Option<&str>) -> Result<Option<T>>,
    ) -> Option<T> {
        let [first, second] = columns.map(|column| self.text(column));
        // A damaged half is not also a missing one.
        if columns.iter().any(|column| self.is_faulty(*column)) {
            return None;
        }
        parse(first, second).map_err(|fault| self.faults.push(fault)).ok()?
    }

    /// A password can look like anything, so apostrophes mean nothing in it.
    fn password(&mut self) -> Option<&'a str> {
        let cell = self.cells[Column::Password as usize];
        if self.is_verbatim {
            return Some(cell).filter(|text| !text.is_empty());
        }
        self.text(Column::Password).map(|_| cells::trim(cell))
    }

    fn phone(&mut self) -> Option<Option<Phone>> {
        let (_, is_exact) = self.read(Column::Areacode);
        let (_, number_is_exact) = self.read(Column::Phone);
        self.pair([Column::Areacode, Column::Phone], |areacode, number| {
            let areacode =
                areacode.map(|text| if is_exact { cells::trim(text).to_owned() } else { tidy_areacode(text) });
            match number {
                Some(number) if !number_is_exact && cells::looks_international(number) => Err(Error::invalid(
                    "phone",
                    "seems to begin with a country code; put a space after that, or leave it out",
                )),
                Some(number) => parse_phone(areacode, cells::trim(number)),
                None => Phone::parse_change(areacode, None),
            }
        })
    }
}

/// A spreadsheet takes `0049` and `+49` for the number 49.
fn tidy_areacode(text: &str) -> String {
    let code = without_separators(text);
    if code.len() <= 4 && cells::is_digits(&code) && !code.starts_with('0') { format!("00{code}") } else { code }
}

fn parse_phone(areacode: Option<String>, number: &str) -> Result<Option<Option<Phone>>> {
    let refuse = |complaint| Err(Error::invalid("phone", complaint));
    if number.starts_with('-') {
        return refuse("is negative: a spreadsheet took its dashes for minus signs; format the column as text");
    }
    if number.contains("(0)") {
        return refuse("has a (0), which may or may not belong to the number; write it without");
    }
    let whole = without_separators(number);
    if whole != number && whole.trim_start_matches(['+', '0']).len() > LONGEST_PHONE {
        return refuse("is too long for one number; keep only one");
    }
    let international = number.trim_start_matches('(').split_once(is_separator);
    let international =
        international.filter(|(code, _)| code.starts_with('+') || (code.starts_with("00") && code.len() > 2));
    match (areacode, international) {
        (None, Some((code, rest))) if code.trim_start_matches(['+', '0']).len() <= LONGEST_COUNTRY_CODE => {
            Phone::parse_change(Some(code.to_owned()), Some(without_separators(rest)))
        }
        (None, _) if international.is_some() || whole.starts_with('+') => {
            refuse("needs a space after its country code, or an areacode beside it")
        }
        (Some(areacode), _) if international.is_some() || whole.starts_with('+') => {
            match whole.trim_start_matches(['+', '0']).strip_prefix(areacode.trim_start_matches(['+', '0'])) {
                Some(rest) => Phone::parse_change(Some(areacode), Some(rest.to_owned())),
                None => refuse("begins with another country code than the areacode beside it"),
            }
        }
        (areacode, _) => Phone::parse_change(areacode, Some(whole)),
    }
}

fn is_separator(c: char) -> bool {
    cells::is_padding(c) || matches!(c, '-' | '\u{2010}'..='\u{2015}' | '/' | '(' | ')')
}

/// A lone dot may be a decimal point. It is left to be refused, but for the `.0` that data tools add.
fn without_separators(text: &str) -> String {
    let text = text.strip_suffix(".0").filter(|whole| cells::is_digits(whole)).unwrap_or(text);
    let dots_separate = text.matches('.').count() > 1;
    text.replace(|c| is_separator(c) || (c == '.' && dots_separate), "")
}

fn parse_enabled(text: &str) -> Result<bool> {
    match cells::trim(text).to_lowercase().as_str() {
        "enabled" | "active" => Ok(true),
        "disabled" | "inactive" => Ok(false),
        _ => parse_flag("enabled", text),
    }
}

/// A spreadsheet writes TRUE and FALSE in its own language.
fn parse_flag(field: &str, text: &str) -> Result<bool> {
    match cells::trim(text).to_lowercase().as_str() {
        "true" | "t" | "yes" | "y" | "on" | "1" | "1.0" | "wahr" | "ja" | "vrai" | "oui" | "verdadero" | "vero"
        | "waar" => Ok(true),
        "false" | "f" | "no" | "n" | "off" | "0" | "0.0" | "falsch" | "nein" | "faux" | "non" | "falso" | "onwaar" => {
            Ok(false)
        }
        _ => Err(Error::invalid(field, "must be true or false, yes or no, 1 or 0")),
    }
}

/// The nil UUID stands for the operator, and comes before the first page of every list.
fn parse_id(text: &str) -> Result<UserId> {
    Uuid::try_parse(cells::trim(text)).ok().filter(|id| !id.is_nil()).map(UserId).ok_or_else(|| {
        Error::invalid("id", "must be a UUID, with or without hyphens; to have new ids made, rename the column")
    })
}

/// Names between separators, of which the comma counts only if there is no other, or a JSON array.
fn parse_groups(text: &str) -> Result<Vec<Label>> {
    let text = cells::trim(text);
    let names: Vec<String> = if text.starts_with('[') && text.ends_with(']') {
        serde_json::from_str(text).map_err(|_| Error::invalid("groups", r#"must look like a; b or ["a", "b"]"#))?
    } else {
        let [strong @ .., comma] = GROUP_SEPARATORS;
        let separators = if text.contains(strong) { &strong[..] } else { &[comma] };
        text.split(separators).map(|name| cells::trim(name).to_owned()).collect()
    };
    let names = names.iter().map(|name| name.trim()).filter(|name| !name.is_empty());
    names.map(|name| Label::parse("groups", name.to_owned())).collect()
}
