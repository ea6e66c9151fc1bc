//! Passwords, logins, lockout, tokens, sessions, access keys and the second factor.

mod access_keys;
mod login_protection;
mod logins;
mod mfa_devices;
mod password_expiry;
mod passwords;
mod throttle;
mod tokens;
mod welcome_mail;
