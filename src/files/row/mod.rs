//! From the cells of a row to the model's values, through the parsers that the API uses.

pub mod groups;
pub mod keycloak;
mod phones;

use secrecy::SecretString;
use uuid::Uuid;

use self::keycloak::Credential;
use super::{
    cells,
    mapping::{Column, Field, Reading, option},
    raw::{Cell, Kind, RawTable},
    status,
};
use crate::{
    crypto::imported,
    model::{
        credentials::passwords::{Password, PasswordHash},
        error::{Error, Result},
        ids::UserId,
        text::{Description, Label},
        users::{
            UserChange,
            fields::{AccessMode, DefaultProject, Email, ExternalId, Phone, UserName},
            import::Row,
        },
    },
};

/// In the order of [`Column::ALL`].
pub type Cells<'a> = [Cell<'a>; Column::ALL.len()];

pub struct RowParser<'a> {
    pub cells: Cells<'a>,
    pub raw: &'a RawTable,
    pub reading: &'a Reading,
    pub faults: Vec<Error>,
}

impl<'a> RowParser<'a> {
    /// Leaves `enabled` to the switches.
    pub fn parse(mut self) -> Row {
        let (name, name_domain) = self.name().unzip();
        let credential = self.credential();
        let change = UserChange {
            name,
            password: self.password().or(credential.password),
            email: self.value(Column::Email, |text| Email::parse(cells::trim(text).to_owned())).filter(Option::is_some),
            phone: self.phone(),
            external_id: self.pair([Column::XuserType, Column::XuserId], |kind, id| {
                ExternalId::parse_change(kind.map(str::to_owned), id.map(str::to_owned))
            }),
            description: self.value(Column::Description, |text| Description::parse_for_user(text.to_owned())),
            default_project: self.value(Column::DefaultProject, |text| DefaultProject::parse(text.to_owned())),
            enabled: None,
            must_change_password: credential
                .is_temporary
                .then_some(true)
                .or(self.value(Column::PwdStatus, parse_must_change)),
            access_mode: self.value(Column::AccessMode, |text| AccessMode::parse(&cells::trim(text).to_lowercase())),
        };
        if change.name.is_none() && !self.is_faulty(Column::Name) {
            self.faults.push(Error::missing("name"));
        }
        Row {
            id: self.value(Column::Id, parse_id),
            name_domain: name_domain.flatten(),
            password_hash: credential.hash,
            groups: self.groups(),
            expires_later: false,
            change,
            faults: self.faults,
        }
    }

    /// JSON and LDIF have been through no spreadsheet.
    fn is_verbatim(&self) -> bool {
        self.raw.format.is_verbatim()
    }

    fn read(&self, column: Column) -> (&'a str, bool) {
        let Cell { text, kind, .. } = self.cells[column as usize];
        match column {
            Column::Areacode if kind == Kind::Integer => (text, false),
            Column::Phone if self.is_verbatim() => (text, cells::damage(text).is_none()),
            _ if self.is_verbatim() => (text, true),
            _ => cells::read(text),
        }
    }

    /// The option that reads the column of `column`'s cell as `field`.
    fn option(&self, column: Column, field: Option<Column>) -> String {
        option(&self.raw.handle(&self.raw.sources[self.cells[column as usize].column]), field.map(Field::Value))
    }

    /// `None` if the cell is empty or damaged.
    fn text(&mut self, column: Column) -> Option<&'a str> {
        let (text, is_exact) = self.read(column);
        let complaint = match (self.cells[column as usize].kind, column) {
            (Kind::Flag, Column::PwdStatus)
            | (Kind::List, Column::Groups | Column::PasswordHash | Column::PwdStatus) => None,
            (kind, _) => kind.complaint(),
        };
        if let Some(damage) = complaint.or_else(|| if is_exact { None } else { cells::damage(text) }) {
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

    /// With the domain, if the name is the first part of an address.
    fn name(&mut self) -> Option<(UserName, Option<String>)> {
        let text = cells::trim(self.text(Column::Name)?);
        let parsed = match text.rsplit_once('@') {
            Some((name, domain)) if self.reading.shortens_addresses => {
                UserName::parse(name.to_owned()).map(|name| (name, Some(domain.to_owned())))
            }
            address => UserName::parse(text.to_owned()).map(|name| (name, None)).map_err(|mut fault| {
                if address.is_some() {
                    let option = self.option(Column::Name, Some(Column::Name));
                    fault.message += &format!("; {option} takes the part before the @");
                }
                fault
            }),
        };
        parsed.map_err(|fault| self.faults.push(fault)).ok()
    }

    /// A password can look like almost anything, so apostrophes mean nothing in it.
    fn password(&mut self) -> Option<Password> {
        self.text(Column::Password)?;
        let cell = self.cells[Column::Password as usize].text;
        let text = if self.is_verbatim() { cell } else { cells::trim(cell) };
        if imported::resembles_hash(text) {
            let option = self.option(Column::Password, Some(Column::PasswordHash));
            self.faults.push(Error::invalid("password", format!("is a hash; read it as one with {option}")));
            return None;
        }
        // Exports mask the passwords that they do not give out.
        (!text.chars().all(|c| matches!(c, '*' | '•'))).then(|| SecretString::from(text).into())
    }

    fn credential(&mut self) -> Credential {
        let is_list = self.cells[Column::PasswordHash as usize].kind == Kind::List;
        let credential = self.value(Column::PasswordHash, |text| match is_list {
            true => keycloak::parse(text),
            false => {
                Ok(Credential { hash: Some(PasswordHash::stored(cells::trim(text).into())), ..Credential::default() })
            }
        });
        credential.unwrap_or_default()
    }

    fn groups(&mut self) -> Option<Vec<Label>> {
        let groups = self.value(Column::Groups, groups::parse).filter(|groups| !groups.is_empty())?;
        if self.reading.has_foreign_groups && groups.iter().any(|group| group.key() == "admin") {
            let complaint = format!(
                "has another system's group admin, whose members would be Security Administrators here; \
                 rename it, or confirm with {}",
                self.option(Column::Groups, Some(Column::Groups))
            );
            self.faults.push(Error::invalid("groups", complaint));
        }
        Some(groups)
    }

    fn phone(&mut self) -> Option<Option<Phone>> {
        // The cloud's word for no phone.
        if cells::trim(self.read(Column::Phone).0) == "-" {
            return None;
        }
        let (_, is_exact) = self.read(Column::Areacode);
        let (_, number_is_exact) = self.read(Column::Phone);
        self.pair([Column::Areacode, Column::Phone], |areacode, number| {
            let areacode =
                areacode.map(|text| if is_exact { cells::trim(text).to_owned() } else { phones::tidy_areacode(text) });
            match number {
                Some(number) if !number_is_exact && cells::looks_international(number) => Err(Error::invalid(
                    "phone",
                    "seems to begin with a country code; write that with a +, or leave it out",
                )),
                Some(number) => phones::parse(areacode, cells::trim(number)),
                None => Phone::parse_change(areacode, None),
            }
        })
    }
}

/// Keycloak says it with an action in a list.
fn parse_must_change(text: &str) -> Result<bool> {
    let in_list = text.starts_with('[').then(|| text.contains("UPDATE_PASSWORD"));
    let flag = status::flag(cells::trim(text)).or(in_list);
    flag.ok_or_else(|| Error::invalid("pwd_status", "must be true or false, yes or no, 1 or 0"))
}

/// The nil UUID stands for the operator, and comes before the first page of every list.
fn parse_id(text: &str) -> Result<UserId> {
    Uuid::try_parse(cells::trim(text))
        .ok()
        .filter(|id| !id.is_nil())
        .map(UserId)
        .ok_or_else(|| Error::invalid("id", "must be a UUID, with or without hyphens"))
}
