//! The ways in which the cloud writes a time.

use chrono::SecondsFormat;

use crate::model::clock::Time;

/// `2027-03-01T08:00:00.000000Z`
pub fn zoned(time: Time) -> String {
    time.to_rfc3339_opts(SecondsFormat::Micros, true)
}

/// No zone suffix: the Go SDK fails to parse one in a user.
pub fn zoneless(time: Time) -> String {
    let mut text = zoned(time);
    text.pop();
    text
}
