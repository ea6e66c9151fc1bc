//! Passwords, logins, lockout, tokens, sessions, access keys and the second factor.

mod access_keys;
mod blocklist;
mod login_protection;
mod logins;
mod mfa_devices;
mod password_expiry;
mod passwords;
mod sign_out;
mod throttle;
mod tokens;
mod welcome_mail;
