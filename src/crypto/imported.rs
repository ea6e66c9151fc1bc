//! Password hashes that another system made.

use super::argon::Parsed;
use crate::model::{
    credentials::passwords::{Password, PasswordHash},
    error::{Code, Error, Result},
};

// Anyone can make iamd check a hash, by trying to log in. These keep that to about a second.
const MOST_BCRYPT_COST: u32 = 14;
const MOST_ARGON2_MEMORY_KIB: u32 = 256 * 1024;
const MOST_ARGON2_WORK_KIB: u64 = 1024 * 1024;

/// Checks a hash from a file, and returns the form in which it is stored.
pub fn adopt(hash: &PasswordHash) -> Result<PasswordHash> {
    let text = hash.expose();
    if is_bcrypt(text) {
        check_bcrypt(text)?;
    } else if text.starts_with("$argon2") {
        check_argon2(text)?;
    } else {
        return Err(refusal(
            "must be a bcrypt ($2a$, $2b$, $2y$) or an Argon2 ($argon2id$, $argon2i$, $argon2d$) string",
        ));
    }
    Ok(hash.marked_as_imported())
}

/// Not `$2x$`, which marks the hashes of a faulty implementation.
pub(super) fn is_bcrypt(text: &str) -> bool {
    ["$2a$", "$2b$", "$2y$"].iter().any(|prefix| text.starts_with(prefix))
}

/// Only the first 72 bytes count, as in Keystone.
pub(super) fn verify_bcrypt(password: &Password, text: &str) -> Result<bool> {
    let typed = password.as_typed();
    let matches = bcrypt::verify(typed, text).map_err(|_| Error::internal("a stored password hash is damaged"))?;
    // To bcrypt, "a\0a" is the same password as "a".
    Ok(matches && !typed.contains('\0'))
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
        ] {
            assert!(complaint(text.clone()).is_some(), "{text}");
        }
    }
}
