//! The console over plain HTTP. tests/system/console drives it with a real browser.

mod access;
pub mod browser;
mod export;
mod groups;
mod lockout;
pub mod password_links;
mod profile;
mod protection;
mod sign_in;
mod user_search;
mod users;
