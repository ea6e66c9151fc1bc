//! Progress on standard error. It shows only on a terminal, and is cleared when it is dropped.

use std::time::Duration;

use anyhow::Result;
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

/// `figures` is a template of indicatif's, such as `{human_pos} rows`.
pub fn show(task: &str, figures: &str) -> Result<ProgressBar> {
    let style = ProgressStyle::with_template(&format!("{{spinner}} {task} {figures}"))?;
    let bar = ProgressBar::no_length().with_style(style).with_finish(ProgressFinish::AndClear);
    bar.enable_steady_tick(Duration::from_millis(200));
    Ok(bar)
}
