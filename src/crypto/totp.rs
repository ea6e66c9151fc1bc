//! Time-based codes (RFC 6238) as authenticator apps make them: SHA-1, six digits, steps of 30 seconds.

use secrecy::{ExposeSecret, SecretSlice, SecretString};
use totp_rs::{Builder, Secret, Totp};

use crate::model::{
    clock::Time,
    error::{Error, Result},
};

const STEP_SECONDS: u64 = 30;
pub const SEED_BYTES: usize = 20;

/// As apps show and take it: in either case, with or without spaces and padding. RFC 4226 asks for 128 bits.
pub fn seed_from_base32(text: &SecretString) -> Result<SecretSlice<u8>> {
    let seed = Secret::try_from_base32(text.expose_secret().replace([' ', '='], "").to_ascii_uppercase()).ok();
    let seed = seed.map(|seed| seed.as_bytes().to_vec()).filter(|seed| (16..=80).contains(&seed.len()));
    seed.map(Into::into).ok_or_else(|| Error::invalid("totp_secret", "must be 26 to 128 characters of base 32"))
}

pub struct Generator(Totp);

impl Generator {
    pub fn new(seed: &[u8]) -> Result<Self> {
        let builder = Builder::new().with_secret(seed).with_digits(6).with_step_duration(STEP_SECONDS).with_skew(1);
        builder.build().map(Self).map_err(Error::internal)
    }

    /// As a person types it into an app.
    pub fn seed_in_base32(&self) -> SecretString {
        self.0.secret().to_base32().into()
    }

    /// The time step of `code`, if that is within one step of `now`. Apps show a space in the middle.
    pub fn step_of(&self, code: &SecretString, now: Time) -> Option<i64> {
        let step = self.0.check(&code.expose_secret().replace(' ', ""), now.timestamp().try_into().ok()?)?;
        step.try_into().ok()
    }

    /// The step of `second`, if `first` is the code before it.
    pub fn step_of_pair(&self, first: &SecretString, second: &SecretString, now: Time) -> Option<i64> {
        let step = self.step_of(second, now)?;
        let before = Time::from_timestamp((step - 1) * STEP_SECONDS.cast_signed(), 0)?;
        (self.step_of(first, before)? == step - 1).then_some(step)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_rfcs_code_holds_for_one_step_either_way() {
        let generator = Generator::new(b"12345678901234567890").unwrap();
        let at = |offset: i64| {
            generator.step_of(&"081 804".into(), Time::from_timestamp(1_111_111_109 + offset, 0).unwrap())
        };

        assert_eq!(
            [at(-60), at(-30), at(0), at(30), at(60)],
            [None, Some(37_037_036), Some(37_037_036), Some(37_037_036), None]
        );
    }
}
