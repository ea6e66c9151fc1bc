//! Password hashes that another system made.

mod pbkdf2;

use self::pbkdf2::{Digest, Pbkdf2, is_pbkdf2};
use super::argon::Parsed;
use crate::model::{
    credentials::passwords::{Password, PasswordHash},
    error::{Code, Error, Result},
};

// Anyone can make iamd check a hash, by trying to log in. These keep that to about a second.
const MOST_BCRYPT_COST: u32 = 14;
const MOST_ARGON2_MEMORY_KIB: u32 = 256 * 1024;
const MOST_ARGON2_WORK_KIB: u64 = 1024 * 1024;
const MOST_PBKDF2_SHA1_WORK: u64 = 6_000_000;
const MOST_PBKDF2_SHA256_WORK: u64 = 3_000_000;
const MOST_PBKDF2_SHA512_WORK: u64 = 1_500_000;

/// bcrypt reads this much of a password and the zero byte that ends it.
const BCRYPT_BYTES: usize = 72;

/// What directories and Django put before a scheme's own string, and what takes its place.
const WRAPPERS: [(&str, &str); 9] = [
    ("{CRYPT}", ""),
    ("{BCRYPT}", ""),
    ("{ARGON2}", ""),
    ("{PBKDF2}", "$pbkdf2$"),
    ("{PBKDF2-SHA1}", "$pbkdf2$"),
    ("{PBKDF2-SHA256}", "$pbkdf2-sha256$"),
    ("{PBKDF2-SHA512}", "$pbkdf2-sha512$"),
    ("argon2$", "$"),
    ("bcrypt$", ""),
];

/// Checks a hash from a file, and returns the form in which it is stored.
pub fn adopt(hash: &PasswordHash) -> Result<PasswordHash> {
    let text = unwrap(hash.expose());
    if is_bcrypt(&text) {
        check_bcrypt(&text)?;
    } else if text.starts_with("$argon2") {
        check_argon2(&text)?;
    } else if is_pbkdf2(&text) {
        check_pbkdf2(&text)?;
    } else {
        return Err(refusal("must be a bcrypt ($2b$), an Argon2 ($argon2id$) or a PBKDF2 ($pbkdf2-sha256$) string"));
    }
    Ok(PasswordHash::stored(text).marked_as_imported())
}

/// Whether what a file calls a password is a hash, which must not become one.
pub fn resembles_hash(text: &str) -> bool {
    const OTHER_SCHEMES: [&str; 9] = ["$argon2", "$1$", "$5$", "$6$", "$y$", "$scrypt$", "{SSHA", "{SHA", "{MD5}"];
    let text = unwrap(text);
    text.len() >= 28 && (is_bcrypt(&text) || is_pbkdf2(&text) || OTHER_SCHEMES.iter().any(|it| text.starts_with(it)))
}

fn unwrap(text: &str) -> String {
    let unwrapped = WRAPPERS.iter().find_map(|(wrapper, start)| {
        let (own, rest) = text.split_at_checked(wrapper.len())?;
        own.eq_ignore_ascii_case(wrapper).then(|| format!("{start}{rest}"))
    });
    unwrapped.unwrap_or_else(|| text.to_owned())
}

/// Not `$2x$`, which marks the hashes of a faulty implementation.
fn is_bcrypt(text: &str) -> bool {
    ["$2a$", "$2b$", "$2y$"].iter().any(|prefix| text.starts_with(prefix))
}

/// `None` if the hash is Argon2's.
pub(super) fn verify(password: &Password, text: &str) -> Option<Result<bool>> {
    let typed = password.as_typed();
    let matches = match text {
        _ if is_bcrypt(text) => bcrypt::verify(typed, text).ok(),
        _ if is_pbkdf2(text) => Pbkdf2::parse(text).map(|hash| hash.matches(typed)),
        _ => return None,
    };
    // To bcrypt "a\0a" is the same password as "a", and to PBKDF2 "a\0" is.
    let matches = matches.map(|matches| matches && !typed.contains('\0'));
    Some(matches.ok_or_else(|| Error::internal("a stored password hash is damaged")))
}

/// Whether a match leaves the end of the password unknown. With 72 bytes typed, the real one may be longer.
pub(super) fn checks_in_part(password: &Password, text: &str) -> bool {
    is_bcrypt(text) && password.as_typed().len() >= BCRYPT_BYTES
}

fn check_pbkdf2(text: &str) -> Result<()> {
    let hash = Pbkdf2::parse(text).ok_or_else(|| {
        refusal("is a damaged PBKDF2 string; it needs SHA-1, SHA-256 or SHA-512, and a key of 16 to 128 bytes")
    })?;
    let most = match hash.digest {
        Digest::Sha1 => MOST_PBKDF2_SHA1_WORK,
        Digest::Sha256 => MOST_PBKDF2_SHA256_WORK,
        Digest::Sha512 => MOST_PBKDF2_SHA512_WORK,
    };
    if hash.work() > most {
        return Err(refusal(format!("costs too much: its rounds times the blocks of its key must be at most {most}")));
    }
    Ok(())
}

fn check_bcrypt(text: &str) -> Result<()> {
    match text.parse().map(|parts: bcrypt::HashParts| parts.get_cost()) {
        Ok(4..=MOST_BCRYPT_COST) => Ok(()),
        Ok(cost) => Err(refusal(format!("must have a bcrypt cost from 4 to {MOST_BCRYPT_COST}, not {cost}"))),
        Err(_) => Err(refusal("is a damaged bcrypt string; a whole one has 60 characters")),
    }
}

fn check_argon2(text: &str) -> Result<()> {
    let params = Parsed::new(text).ok_or_else(|| refusal("is a damaged Argon2 string; in CSV it needs quotes"))?.params;
    if !params.keyid().is_empty() {
        return Err(refusal("was made with a secret key (keyid), which iamd does not have"));
    }
    let (memory, passes) = (params.m_cost(), params.t_cost());
    if memory > MOST_ARGON2_MEMORY_KIB || u64::from(memory) * u64::from(passes) > MOST_ARGON2_WORK_KIB {
        return Err(refusal(format!(
            "costs too much: m must be at most {MOST_ARGON2_MEMORY_KIB}, and m times t at most {MOST_ARGON2_WORK_KIB}"
        )));
    }
    Ok(())
}

fn refusal(complaint: impl std::fmt::Display) -> Error {
    Error::in_field(Code::InvalidPassword, "password_hash", complaint)
}

#[cfg(test)]
mod tests {
    use super::*;

    const BCRYPT_TAIL: &str = "......................0123456789012345678901234567892";
    const ARGON2_TAIL: &str = "c29tZXNhbHRzb21lc2FsdA$AAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAA";

    fn complaint(text: String) -> Option<String> {
        adopt(&PasswordHash::stored(text)).err().map(|error| error.message)
    }

    #[test]
    fn costs_are_capped() {
        let bcrypt = |cost| complaint(format!("$2b${cost}${BCRYPT_TAIL}"));
        let argon2 = |costs| complaint(format!("$argon2id$v=19${costs},p=1${ARGON2_TAIL}"));

        assert_eq!((bcrypt("04"), bcrypt("14"), argon2("m=262144,t=4")), (None, None, None));
        assert!(bcrypt("15").unwrap().contains("from 4 to 14, not 15"));
        for costs in ["m=262145,t=1", "m=262144,t=5", "m=8,t=4294967295"] {
            assert!(argon2(costs).unwrap().contains("costs too much"));
        }
    }

    #[test]
    fn the_cost_of_pbkdf2_counts_each_block_of_the_key() {
        let pbkdf2 = |scheme, rounds| complaint(format!("${scheme}${rounds}$c2FsdA${}", "A".repeat(86)));

        for scheme in ["pbkdf2", "pbkdf2-sha256", "pbkdf2-sha512"] {
            assert_eq!(pbkdf2(scheme, 1_500_000), None);
            assert!(pbkdf2(scheme, 1_500_001).unwrap().contains("costs too much"));
        }
    }

    #[test]
    fn a_hash_that_could_never_be_checked_is_refused() {
        for text in [
            format!("$2x$10${BCRYPT_TAIL}"),
            format!("$2b$10${}", &BCRYPT_TAIL[1..]),
            format!("$2b$10${}", "!".repeat(53)),
            format!("$2b$10${}", "z".repeat(53)),
            format!("imported:$2b$10${BCRYPT_TAIL}"),
            format!("$scrypt$ln=16,r=8,p=1${ARGON2_TAIL}"),
            format!("$argon2id$v=19$m=8,t=1,p=4${ARGON2_TAIL}"),
            format!("$argon2id$v=19$m=64,t=1,p=1$c2FsdA${}", "A".repeat(43)),
            "$argon2id$v=19$m=64".to_owned(),
            format!("$pbkdf2-sha256$0${ARGON2_TAIL}"),
            format!("$pbkdf2-md5$1000${ARGON2_TAIL}"),
            format!("$pbkdf2-sha256$i=1000,l=64${ARGON2_TAIL}"),
            "$pbkdf2-sha256$1000$c2FsdA$".to_owned(),
            "$pbkdf2-sha256$1000$c2FsdA$AAAA".to_owned(),
        ] {
            assert!(complaint(text.clone()).is_some(), "{text}");
        }
    }
}
