//! The ways in which a file says that a user is switched off.

mod dates;
mod headings;
mod words;

use chrono::NaiveDate;

use self::{
    dates::When,
    words::{Word, word},
};
pub use self::{dates::is_date, headings::meaning, words::flag};
use super::cells;

/// A column that can switch a user off. Any one of them is enough.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Switch {
    /// A flag, or a word such as `suspended`.
    Enabled,
    Disabled,
    ExpiresAt,
    StartsAt,
    /// Active Directory's bits.
    UserAccountControl,
    /// Days since 1970.
    ShadowExpire,
    SambaFlags,
    /// Free text, which switches off only those of whom it says so.
    Remark,
}

/// What a cell says of its user. A later one overrules an earlier one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Verdict {
    Silent,
    OffLater,
    On,
    Off,
}

const ACCOUNT_DISABLED: u32 = 0x2;
const LOCKED_OUT: u32 = 0x10;
const PASSWORD_EXPIRED: u32 = 0x80_0000;
/// One of these is in every `userAccountControl`, so a small number is something else.
const ACCOUNT_TYPES: u32 = 0x3b00;

impl Switch {
    pub const ALL: [Self; 8] = [
        Self::Enabled,
        Self::Disabled,
        Self::ExpiresAt,
        Self::StartsAt,
        Self::UserAccountControl,
        Self::ShadowExpire,
        Self::SambaFlags,
        Self::Remark,
    ];

    pub fn name(self) -> &'static str {
        match self {
            Self::Enabled => "enabled",
            Self::Disabled => "disabled",
            Self::ExpiresAt => "expires_at",
            Self::StartsAt => "starts_at",
            Self::UserAccountControl => "user_account_control",
            Self::ShadowExpire => "shadow_expire",
            Self::SambaFlags => "samba_flags",
            Self::Remark => "status_remark",
        }
    }

    /// The error says what the cell must be.
    pub(super) fn read(self, text: &str, today: NaiveDate) -> Result<Verdict, &'static str> {
        let on_if = |is_on| if is_on { Verdict::On } else { Verdict::Off };
        match self {
            Self::Enabled => match word(text) {
                Some(Word::True | Word::Active | Word::Usable) => Ok(Verdict::On),
                Some(Word::False | Word::Off | Word::Gone) => Ok(Verdict::Off),
                _ => Err("must be true or false, yes or no, 1 or 0, or a status such as active or suspended"),
            },
            Self::Disabled => match word(text) {
                Some(Word::True | Word::Tick | Word::Off | Word::Gone) => Ok(Verdict::Off),
                Some(Word::False | Word::Usable) => Ok(Verdict::On),
                Some(Word::Nothing) => Ok(Verdict::Silent),
                _ => expiry(text, today).map_err(|_| "must be true or false, yes or no, 1 or 0, or a date"),
            },
            Self::ExpiresAt => expiry(text, today),
            Self::StartsAt => {
                Ok(if dates::when(text, today)? == When::Future { Verdict::Off } else { Verdict::Silent })
            }
            Self::UserAccountControl => account_control(text).ok_or("must be a number such as 512 or 514"),
            Self::ShadowExpire => match text.parse::<i64>() {
                Ok(..0) => Ok(Verdict::Silent),
                // shadow(5) warns of this value.
                Ok(0) => Err("must be -1 for never or 1 for expired, since systems differ on 0"),
                Ok(days) => Ok(dates::days_since_1970(days, today).verdict()),
                Err(_) => expiry(text, today),
            },
            Self::SambaFlags => {
                let flags = text.strip_prefix('[').and_then(|rest| rest.strip_suffix(']'));
                flags.map(|flags| on_if(!flags.contains(['D', 'L']))).ok_or("must look like [U] or [DU]")
            }
            Self::Remark => Ok(if mentions_off(text) { Verdict::Off } else { Verdict::Silent }),
        }
    }
}

impl When {
    fn verdict(self) -> Verdict {
        match self {
            Self::Never => Verdict::Silent,
            Self::Past => Verdict::Off,
            Self::Future => Verdict::OffLater,
        }
    }
}

fn expiry(text: &str, today: NaiveDate) -> Result<Verdict, &'static str> {
    if says_off(text) { Ok(Verdict::Off) } else { dates::when(text, today).map(When::verdict) }
}

/// From the number, or from the names that tools give its bits.
fn account_control(text: &str) -> Option<Verdict> {
    let number = text.split([' ', '.']).next()?;
    let bits = number.strip_prefix("0x").map_or_else(|| number.parse(), |hex| u32::from_str_radix(hex, 16));
    let names = text.to_lowercase();
    match bits {
        Ok(bits) if bits & (ACCOUNT_DISABLED | LOCKED_OUT) != 0 => Some(Verdict::Off),
        Ok(bits) if bits & ACCOUNT_TYPES != 0 => Some(Verdict::On),
        // The computed attribute has no type.
        Ok(0 | PASSWORD_EXPIRED) => Some(Verdict::Silent),
        Err(_) if names.contains("disable") || names.contains("lockout") => Some(Verdict::Off),
        Err(_) if names.contains("normal") || names.contains("enabled") => Some(Verdict::On),
        _ => None,
    }
}

/// Whether a value shows that its column is about the account, and not about a job or an address.
pub fn resembles_status(text: &str) -> bool {
    matches!(word(text), Some(Word::Active | Word::Off | Word::Gone | Word::Unsettled))
        || cells::is_digits(text)
        || headings::has_negative_stem(&text.to_lowercase())
}

pub fn says_off(text: &str) -> bool {
    word(text) == Some(Word::Off)
}

/// Also as a part of the text, as in `OU=Disabled Users`, `Suspended (HR)` or a shell that lets nobody in.
fn mentions_off(text: &str) -> bool {
    const MENTIONS: [&str; 12] = [
        "disabled",
        "deactivated",
        "deaktiviert",
        "deleted user",
        "former ",
        "gesperrt",
        "inactive",
        "leaver",
        "suspended",
        "terminated",
        "/nologin",
        "/bin/false",
    ];
    let lower = text.to_ascii_lowercase();
    says_off(text) || (!text.contains('@') && MENTIONS.iter().any(|mention| lower.contains(mention)))
}

pub fn is_tick(text: &str) -> bool {
    word(text) == Some(Word::Tick)
}

/// How a column that is not understood might switch a user off.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Doubt {
    IfFalse,
    IfTrue,
    IfPast,
    UnlessActive,
    /// The heading is negated, so that yes and no could each mean it.
    Always,
    /// The heading tells nothing, but a value such as `suspended` would.
    IfSaidSo,
}

impl Doubt {
    pub fn is_raised_by(self, text: &str, today: NaiveDate) -> bool {
        let word = word(text);
        match (self, word) {
            (_, Some(Word::Nothing)) => false,
            (_, Some(Word::Off)) | (Self::Always, _) => true,
            (Self::IfSaidSo, _) => mentions_off(text),
            (Self::IfFalse, _) => matches!(word, Some(Word::False | Word::Gone | Word::Unsettled | Word::Tick)),
            (Self::IfTrue, _) => !matches!(word, Some(Word::False | Word::Usable)),
            (Self::UnlessActive, _) => !matches!(word, Some(Word::Active | Word::Usable)),
            (Self::IfPast, Some(Word::True | Word::Tick)) => true,
            (Self::IfPast, _) => match dates::when(text, today) {
                Ok(when) => when == When::Past,
                Err(_) => text.contains(|c: char| c.is_ascii_digit()),
            },
        }
    }

    /// How to read the column if it does switch users off.
    pub fn switches(self) -> &'static [Switch] {
        match self {
            Self::IfTrue => &[Switch::Disabled],
            Self::IfPast => &[Switch::ExpiresAt],
            Self::IfFalse | Self::UnlessActive => &[Switch::Enabled],
            Self::IfSaidSo => &[Switch::Remark],
            Self::Always => &[Switch::Enabled, Switch::Disabled],
        }
    }
}

/// Whether `word` is one of the words of `list`.
pub fn lists(list: &str, word: &str) -> bool {
    list.split(' ').any(|listed| listed == word)
}
