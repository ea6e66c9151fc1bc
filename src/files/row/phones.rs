//! Phones as people and other systems write them.

use crate::{
    files::cells,
    model::{
        error::{Error, Result},
        users::fields::Phone,
    },
};

/// In digits, by ITU-T E.164. They judge only what has to be taken apart; the API's own limits are wider.
const LONGEST_PHONE: usize = 15;
const LONGEST_COUNTRY_CODE: usize = 3;

/// A spreadsheet takes `0049` and `+49` for the number 49.
pub fn tidy_areacode(text: &str) -> String {
    let code = without_separators(text);
    if code.len() <= 4 && cells::is_digits(&code) && !code.starts_with('0') { format!("00{code}") } else { code }
}

pub fn parse(areacode: Option<String>, number: &str) -> Result<Option<Option<Phone>>> {
    let number = number.strip_prefix("tel:").unwrap_or(number);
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
        (None, _) if international.is_some() || whole.starts_with('+') => {
            let typed = international.map(|(code, _)| code);
            let typed =
                typed.filter(|code| (1..=LONGEST_COUNTRY_CODE).contains(&code.trim_start_matches(['+', '0']).len()));
            let digits = whole.trim_start_matches(['+', '0']);
            let length = country_code_length(digits).map(|length| whole.len() - digits.len() + length);
            match length.or(typed.map(str::len)).and_then(|length| whole.split_at_checked(length)) {
                _ if digits.len() > LONGEST_PHONE => refuse("is too long for one number; keep only one"),
                Some((code, rest)) => Phone::parse_change(Some(code.to_owned()), Some(rest.to_owned())),
                None => refuse("begins with no known country code; put a space after the code"),
            }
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

/// No code is the start of another, so there is one reading.
fn country_code_length(digits: &str) -> Option<usize> {
    let is_assigned = |code: u16| {
        matches!(code, 1 | 7 | 20 | 27 | 30..=34 | 36 | 39..=41 | 43..=49 | 51..=58 | 60..=66 | 81 | 82 | 84 | 86)
            || matches!(code, 90..=95 | 98 | 211..=213 | 216 | 218 | 220..=258 | 260..=269 | 290 | 291 | 297..=299)
            || matches!(code, 350..=359 | 370..=383 | 385..=387 | 389 | 420 | 421 | 423 | 500..=509 | 590..=599)
            || matches!(code, 670 | 672..=683 | 685..=692 | 800 | 808 | 850 | 852 | 853 | 855 | 856 | 870 | 878)
            || matches!(code, 880..=883 | 886 | 888 | 960..=968 | 970..=977 | 979 | 992..=996 | 998)
    };
    let code = |length: usize| digits.get(..length)?.parse().ok();
    (1..=LONGEST_COUNTRY_CODE).find(|length| code(*length).is_some_and(is_assigned))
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
