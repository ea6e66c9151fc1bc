//! How many `user.login` events each of the last days had. Days are those of UTC.

use chrono::{NaiveDate, NaiveTime, TimeDelta};

use crate::model::clock::Time;

/// Today is the last of them.
pub const DAYS: u16 = 30;

#[derive(Clone, Copy, Debug)]
pub struct SignInDay {
    pub day: NaiveDate,
    pub succeeded: i64,
    pub failed: i64,
}

pub fn start_of_period(now: Time) -> Time {
    (now - TimeDelta::days((DAYS - 1).into())).date_naive().and_time(NaiveTime::MIN).and_utc()
}

/// The whole period, oldest first, given the days that had sign-ins.
pub fn every_day(known: &[SignInDay], now: Time) -> Vec<SignInDay> {
    let days = start_of_period(now).date_naive().iter_days().take(DAYS.into());
    let find = |day| known.iter().find(|known| known.day == day).copied();
    days.map(|day| find(day).unwrap_or(SignInDay { day, succeeded: 0, failed: 0 })).collect()
}
