//! The console over plain HTTP. tests/system/console drives it with a real browser.

mod access;
mod audit;
pub mod browser;
mod export;
mod groups;
mod lockout;
mod overview;
pub mod password_links;
mod profile;
mod protection;
mod several;
mod sign_in;
mod user_search;
mod users;
