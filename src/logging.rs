//! The log, on standard error.

use tracing::level_filters::LevelFilter;
use tracing_subscriber::{filter::Targets, fmt, layer::SubscriberExt, util::SubscriberInitExt};

use crate::settings::{Log, LogFormat};

pub fn start(settings: &Log) {
    let level = settings.level.0;
    // Below warnings, libraries log statements and headers, which may hold secrets.
    let filter = Targets::new().with_target("iamd", level).with_default(level.min(LevelFilter::WARN));
    let (registry, lines) = (tracing_subscriber::registry().with(filter), fmt::layer().with_writer(std::io::stderr));
    match settings.format {
        LogFormat::Text => registry.with(lines.with_target(false)).init(),
        LogFormat::Json => registry.with(lines.json().flatten_event(true)).init(),
    }
}
