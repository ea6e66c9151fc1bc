//! The console over plain HTTP. tests/system/console drives it with a real browser.

mod browser;
mod export;
mod groups;
mod lockout;
mod password_links;
mod profile;
mod protection;
mod sign_in;
mod user_search;
mod users;
