//! The log, on standard error.

use tracing::level_filters::LevelFilter;
use tracing_subscriber::{
    filter::{Targets, filter_fn},
    fmt,
    layer::SubscriberExt,
    util::SubscriberInitExt,
};

use crate::settings::{Log, LogFormat};

pub fn start(settings: &Log) {
    let level = settings.level.0;
    // Below warnings, libraries log statements and headers, which may hold secrets.
    let filter = Targets::new().with_target("iamd", level).with_default(level.min(LevelFilter::WARN));
    // sqlx warns of a malformed line in `.pgpass` by quoting it.
    let quotes_no_password =
        filter_fn(|event| !event.target().ends_with("pgpass") || event.fields().field("line").is_none());
    let registry = tracing_subscriber::registry().with(filter).with(quotes_no_password);
    let lines = fmt::layer().with_writer(std::io::stderr);
    match settings.format {
        LogFormat::Text => registry.with(lines.with_target(false)).init(),
        LogFormat::Json => registry.with(lines.json().flatten_event(true)).init(),
    }
}
