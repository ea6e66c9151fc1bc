//! Deciding what each column is, from its heading, its values, the other columns and the person's choices.

use anyhow::{Result, bail, ensure};
use uuid::Uuid;

use super::{Assignment, Column, Field, Mapping, Meaning, headings::Rank, option, simplify};
use crate::files::{
    cells,
    grid::printable,
    raw::{Format, Kind, RawTable},
    status::{self, Switch, lists},
};

/// Headings that only another system's export has.
const MARKS_OF_AN_EXPORT: &str = "samaccountname userprincipalname dn distinguishedname objectclass uid schemas \
    credentials realmroles createdtimestamp groupsobj issuperuser profilelogin cognitousername orgunitpath";
const MARKS_OF_A_DIRECTORY: &str = "samaccountname dn distinguishedname objectclass";
const FIRST_NAMES: &str = "firstname givenname forename vorname prenom voornaam";

/// How the rows of a file are read.
pub struct Reading {
    /// The fields that each column gives.
    pub fields: Vec<Vec<Field>>,
    /// Whether a name is the part of an address before the `@`.
    pub shortens_addresses: bool,
    /// Whether the groups are another system's, whose names mean nothing here, unless the person has said so.
    pub has_foreign_groups: bool,
}

impl Reading {
    pub fn columns_of(&self, column: Column) -> impl Iterator<Item = usize> {
        (0..self.fields.len()).filter(move |at| self.fields[*at].contains(&Field::Value(column)))
    }

    pub fn mapping(&self, raw: &RawTable) -> Mapping {
        let mut assignments = Vec::new();
        for (source, fields) in raw.sources.iter().zip(&self.fields) {
            let assign = |field| Assignment { heading: source.shown(), field };
            assignments.extend(fields.iter().copied().map(Some).map(assign));
            assignments.extend(fields.is_empty().then(|| assign(None)));
        }
        Mapping(assignments)
    }
}

pub fn settle(raw: &RawTable, choices: &[Assignment]) -> Result<Reading> {
    if let Some(choice) = choices.iter().find(|choice| !raw.sources.iter().any(|it| it.choices.contains(choice))) {
        let headings: Vec<_> = raw.sources.iter().take(100).map(|source| source.shown()).collect();
        bail!("--column names {}, but its columns are {}", printable(&choice.heading), headings.join(", "));
    }
    let fields = raw.sources.iter().map(|source| source.choices.iter().filter_map(|choice| choice.field).collect());
    let mut settler = Settler { raw, fields: fields.collect() };
    settler.assign_switches();
    for column in Column::ALL {
        settler.assign(column)?;
    }
    settler.name_by_address();
    settler.check_names()?;
    settler.check_passwords()?;
    Ok(settler.finish())
}

struct Settler<'a> {
    raw: &'a RawTable,
    fields: Vec<Vec<Field>>,
}

impl Settler<'_> {
    fn holders(&self, column: Column) -> Vec<usize> {
        (0..self.fields.len()).filter(|at| self.fields[*at].contains(&Field::Value(column))).collect()
    }

    fn is_open(&self, at: usize) -> bool {
        self.raw.sources[at].choices.is_empty()
    }

    fn is_headed(&self, at: usize, headings: &str) -> bool {
        lists(headings, &simplify(&self.raw.sources[at].heading))
    }

    fn headed(&self, headings: &str) -> Option<usize> {
        (0..self.fields.len()).find(|at| self.is_headed(*at, headings))
    }

    /// Whether the column has values, and all of them pass.
    fn holds_only(&self, at: usize, test: impl Fn(&str) -> bool) -> bool {
        self.raw.texts(at).next().is_some() && self.raw.texts(at).all(test)
    }

    fn assign_switches(&mut self) {
        let has_flag = self.raw.sources.iter().any(|source| source.meaning == Meaning::Switch(Switch::Enabled));
        for (at, source) in self.raw.sources.iter().enumerate().filter(|(_, source)| source.choices.is_empty()) {
            let is_status = || self.raw.texts(at).any(status::resembles_status);
            // Two letters may be a province, such as ON.
            let is_flag =
                |text: &str| status::flag(text).is_some() && (text.len() > 2 || source.meaning == Meaning::Status);
            let switch = match source.meaning {
                // Okta's `activated` is a time.
                Meaning::Switch(Switch::Enabled) if self.holds_only(at, status::is_date) => None,
                Meaning::Switch(switch) => Some(switch),
                Meaning::Status if !has_flag => Some(Switch::Enabled),
                Meaning::Status | Meaning::State if is_status() || self.holds_only(at, is_flag) => {
                    Some(Switch::Enabled)
                }
                _ => None,
            };
            self.fields[at].extend(switch.map(Field::Switch));
        }
    }

    fn assign(&mut self, column: Column) -> Result<()> {
        let chosen = self.holders(column);
        let winners = if chosen.is_empty() { self.best(column) } else { chosen.clone() };
        if let Some(pair) = self.raw.disagreement(&winners) {
            let [first, second] = pair.map(|at| &self.raw.sources[at]);
            bail!(
                "{} and {} stand for the same field, {}; leave one out, as with {}",
                first.label(),
                second.label(),
                column.field(),
                option(&self.raw.handle(second), None)
            );
        }
        if chosen.is_empty() {
            winners.into_iter().for_each(|at| self.fields[at].push(Field::Value(column)));
        }
        Ok(())
    }

    /// The columns that have the best claim to a field.
    fn best(&self, column: Column) -> Vec<usize> {
        // An address that is chosen for the name is still an address.
        let is_free = |at: usize| {
            self.is_open(at) || (column == Column::Email && self.fields[at] == [Field::Value(Column::Name)])
        };
        let ranked = self.raw.sources.iter().enumerate().filter_map(|(at, source)| match source.meaning {
            Meaning::Value(own, rank) if own == column && is_free(at) && self.fits(at, column, rank) => {
                Some((at, rank))
            }
            _ => None,
        });
        let ranked: Vec<_> = ranked.collect();
        let Some(&(leader, best)) = ranked.iter().min_by_key(|(_, rank)| *rank) else { return Vec::new() };
        // In JSON, each user may have keys of their own.
        let stands_in =
            |at: usize| self.raw.format == Format::Json && self.raw.sources[at].is_filled && !self.raw.meet(leader, at);
        ranked.into_iter().filter(|(at, rank)| *rank == best || stands_in(*at)).map(|(at, _)| at).collect()
    }

    /// Other systems use some of iamd's headings for values of another kind.
    fn fits(&self, at: usize, column: Column, rank: Rank) -> bool {
        let is_uuid = |text: &str| Uuid::try_parse(text).is_ok();
        let has =
            |column| self.raw.sources.iter().any(|it| matches!(it.meaning, Meaning::Value(own, _) if own == column));
        let is_international = |text: &str| text.trim_start_matches("tel:").starts_with('+');
        match column {
            Column::Id => !self.holds_only(at, |text| !is_uuid(text) && cells::damage(text).is_none()),
            Column::Name if rank == Rank::Plain => !(has(Column::Email) && self.holds_only(at, is_uuid)),
            // In OpenID Connect's claims, `name` is the full name.
            Column::Name if rank == Rank::Vague => !(has(Column::Email) && self.has_claims()),
            Column::Name => !self.holds_only(at, |text| is_uuid(text) || cells::is_digits(text)),
            // A directory's `countryCode` is ISO 3166's.
            Column::Areacode if self.is_headed(at, "countrycode") => {
                self.headed(MARKS_OF_A_DIRECTORY).is_none()
                    && !self.holds_only(at, |it| it.chars().all(char::is_alphabetic))
            }
            Column::Phone if rank > Rank::Plain => has(Column::Areacode) || self.raw.texts(at).all(is_international),
            Column::XuserId if self.is_headed(at, "externalid") => has(Column::XuserType),
            Column::PasswordHash | Column::PwdStatus if self.is_headed(at, "credentials requiredactions") => {
                self.raw.column(at).any(|cell| cell.kind == Kind::List)
            }
            _ => true,
        }
    }

    fn has_claims(&self) -> bool {
        self.headed("emailverified attributesemailverified").is_some()
            && self.headed("nickname userid attributessub identities").is_some()
    }

    fn name_by_address(&mut self) {
        if self.holders(Column::Name).is_empty() {
            self.holders(Column::Email)
                .into_iter()
                .for_each(|at| self.fields[at].insert(0, Field::Value(Column::Name)));
        }
    }

    /// Users who come in under their full names could not sign in as they are used to.
    fn check_names(&self) -> Result<()> {
        let name = Some(Field::Value(Column::Name));
        let Some(&at) = self.holders(Column::Name).first() else {
            let has_users = self.raw.count() > 0 && !self.raw.sources.is_empty();
            ensure!(!has_users, "no column has the users' names; choose one with {}", option("HEADING", name));
            return Ok(());
        };
        let source = &self.raw.sources[at];
        if !self.is_open(at) || matches!(source.meaning, Meaning::Value(Column::Name, rank) if rank != Rank::Vague) {
            return Ok(());
        }
        let is_login = |text: &str| text.starts_with(char::is_alphabetic) && !text.contains('|');
        let logins = self.headed("userid").filter(|id| self.is_open(*id) && self.fields[*id].is_empty());
        let logins = logins.filter(|id| self.holds_only(*id, is_login));
        let is_personal = self.is_headed(at, "name")
            && (self.headed("vorname voornaam").is_some()
                || (self.headed(FIRST_NAMES).is_some() && self.raw.texts(at).any(|text| text.contains(' '))));
        if logins.is_none() && !is_personal {
            return Ok(());
        }
        let other = logins.or(self.holders(Column::Email).first().copied());
        let other = other.map_or("HEADING".to_owned(), |other| self.raw.sources[other].shown());
        bail!(
            "{} may not have the names that users sign in with; choose with {} or {}",
            source.label(),
            option(&source.shown(), name),
            option(&other, name)
        )
    }

    /// Google's template says in a column of its own that the passwords are digests.
    fn check_passwords(&self) -> Result<()> {
        let function = self.headed("passwordhashfunction hashfunction").filter(|at| self.raw.sources[*at].is_filled);
        let passwords = self.holders(Column::Password).into_iter().find(|at| self.is_open(*at));
        let (Some(function), Some(passwords)) = (function, passwords) else { return Ok(()) };
        let heading = self.raw.sources[passwords].shown();
        bail!(
            "{} says that the passwords are hashes; add {} or {}",
            self.raw.sources[function].label(),
            option(&heading, Some(Field::Value(Column::PasswordHash))),
            option(&heading, None)
        )
    }

    fn finish(self) -> Reading {
        let names = self.holders(Column::Name);
        let shortens_addresses = names.iter().any(|at| !self.is_open(*at) || !self.is_headed(*at, "name"))
            && names.iter().any(|at| self.raw.texts(*at).any(|text| text.contains('@')));
        let is_export = shortens_addresses || self.headed(MARKS_OF_AN_EXPORT).is_some();
        let has_foreign_groups = is_export && self.holders(Column::Groups).into_iter().all(|at| self.is_open(at));
        Reading { fields: self.fields, shortens_addresses, has_foreign_groups }
    }
}
