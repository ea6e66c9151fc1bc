//! Whether a date has come. Only the day counts, since few files say in which zone their times are.

use chrono::{Datelike, Days, NaiveDate};

use super::{
    lists,
    words::{Word, word},
};
use crate::files::mapping::simplify;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum When {
    Never,
    /// Today included.
    Past,
    Future,
}

const NO_DATE: &str = "must be a date such as 2031-12-31, or never";
const TWO_DATES: &str = "must be a date such as 2031-12-31, since day and month could be either way round";
const NEVER: &str = "never neverexpires none noexpiry unlimited indefinite permanent niemals unbefristet jamais nunca";
/// OpenLDAP's mark of a lock that only an administrator lifts.
const LOCKED_FOR_GOOD: &str = "000001010000Z";
const MONTHS: [&str; 12] = [
    "jan ene",
    "feb fev",
    "mar",
    "apr avr abr",
    "may mai",
    "jun juin",
    "jul juil",
    "aug aou ago",
    "sep",
    "oct okt",
    "nov",
    "dec dez dic",
];

const SECONDS_A_DAY: f64 = 86_400.0;
const DAYS_FROM_1601_TO_1970: f64 = 134_774.0;
const DAYS_FROM_1900_TO_1970: f64 = 25_569.0;
/// Systems write the last day that they can, such as 9999-12-31, for never.
const LAST_REAL_YEAR: i32 = 2200;

pub fn when(text: &str, today: NaiveDate) -> Result<When, &'static str> {
    if text == LOCKED_FOR_GOOD {
        return Ok(When::Past);
    }
    if let Some(days) = count(text) {
        return Ok(days.map_or(When::Never, |days| days_since_1970(days, today)));
    }
    let readings = readings(text);
    let mut whens = readings.iter().map(|date| relative(*date, today));
    match whens.next() {
        Some(first) if whens.all(|other| other == first) => Ok(first),
        Some(_) => Err(TWO_DATES),
        None if matches!(word(text), Some(Word::False | Word::Nothing)) => Ok(When::Never),
        None if lists(NEVER, &simplify(text)) || text.starts_with("0000-00-00") => Ok(When::Never),
        None => Err(NO_DATE),
    }
}

pub fn days_since_1970(days: i64, today: NaiveDate) -> When {
    let Ok(days) = u64::try_from(days) else { return When::Past };
    NaiveDate::default().checked_add_days(Days::new(days)).map_or(When::Never, |date| relative(date, today))
}

fn relative(date: NaiveDate, today: NaiveDate) -> When {
    match date.year() {
        // The zero of Windows, Go and .NET.
        ..=1601 | LAST_REAL_YEAR.. => When::Never,
        _ if date <= today => When::Past,
        _ => When::Future,
    }
}

/// The days since 1970 of a bare number, whose size tells its unit, or `Some(None)` for never.
fn count(text: &str) -> Option<Option<i64>> {
    // As Windows PowerShell writes a time in JSON.
    let text = text.strip_prefix("/Date(").and_then(|rest| rest.strip_suffix(")/")).unwrap_or(text);
    let number: f64 = if text.contains("E+") { text.replace(',', ".").parse() } else { text.parse() }.ok()?;
    let days = match number {
        0.0 | -1.0 => return Some(None),
        // A spreadsheet's own count, from 1982 on. Days since 1970 stay below that until 2052.
        3e4..8e4 => number - DAYS_FROM_1900_TO_1970,
        1e8..1e10 => number / SECONDS_A_DAY,
        1e11..1e13 => number / SECONDS_A_DAY / 1e3,
        // Windows counts in steps of 100 ns.
        1e16..1e19 => number / SECONDS_A_DAY / 1e7 - DAYS_FROM_1601_TO_1970,
        _ => return None,
    };
    Some(Some(days.floor() as i64))
}

pub fn is_date(text: &str) -> bool {
    !readings(text).is_empty()
}

/// Every date that the text could be.
fn readings(text: &str) -> Vec<NaiveDate> {
    let mut numbers = text.split(|c: char| !c.is_ascii_digit()).filter(|part| !part.is_empty());
    let parts = [numbers.next(), numbers.next(), numbers.next()];
    // The last, since a weekday such as mardi begins like a month.
    let named_month = text.split(|c: char| !c.is_alphabetic()).map(simplify).rev().find_map(|name| month(&name));
    let dates = match (parts, named_month) {
        // LDAP's generalized time.
        ([Some(all), ..], _) if matches!(all.len(), 8 | 10 | 12 | 14) && text.starts_with(all) => {
            vec![date(&all[..4], &all[4..6], &all[6..8])]
        }
        ([Some(year), Some(day), _], Some(month)) if year.len() == 4 => vec![date(year, &month, day)],
        ([Some(day), Some(year), _], Some(month)) if !text.contains(&format!("{year}:")) => {
            vec![date(year, &month, day)]
        }
        ([Some(year), Some(month), Some(day)], None) if year.len() == 4 => vec![date(year, month, day)],
        ([Some(day), Some(month), Some(year)], None) if text.starts_with(&format!("{day}.")) => {
            vec![date(year, month, day)]
        }
        ([Some(first), Some(second), Some(last)], None) if !text.contains(&format!("{first}:{second}")) => {
            let year_first = date(first, second, last).filter(|_| last.len() == 2 && text.contains('-'));
            vec![date(last, first, second), date(last, second, first), year_first]
        }
        _ => Vec::new(),
    };
    dates.into_iter().flatten().collect()
}

fn month(name: &str) -> Option<String> {
    let at = MONTHS.iter().position(|starts| starts.split(' ').any(|start| name.starts_with(start)))?;
    Some((at + 1).to_string())
}

fn date(year: &str, month: &str, day: &str) -> Option<NaiveDate> {
    let year = match (year.len(), year.parse::<i32>().ok()?) {
        (2, year @ ..70) => 2000 + year,
        (2, year) => 1900 + year,
        (4, year) => year,
        _ => return None,
    };
    NaiveDate::from_ymd_opt(year, month.parse().ok()?, day.parse().ok()?)
}
