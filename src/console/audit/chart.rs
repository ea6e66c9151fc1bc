//! Sign-ins by the day, as bars. Widths are shares of the page and heights are pixels, so that text keeps its size.

use askama::{Template, filters::HtmlSafe};

use crate::{console::common::grouped, model::audit::sign_ins::SignInDay};

const HEIGHT: i64 = 160;
/// So that one failure among thousands still shows.
const LOWEST_BAR: i64 = 2;

#[derive(Template)]
#[template(path = "audit/chart.html")]
pub struct Chart {
    days: Vec<SignInDay>,
    /// The number at the top of the axis.
    top: i64,
}

impl HtmlSafe for Chart {}

impl Chart {
    pub fn new(days: Vec<SignInDay>) -> Self {
        let most = days.iter().map(|day| day.succeeded + day.failed).max().unwrap_or_default();
        Self { days, top: round_up(most) }
    }

    fn succeeded(&self) -> String {
        grouped(self.days.iter().map(|day| day.succeeded).sum())
    }

    fn failed(&self) -> String {
        grouped(self.days.iter().map(|day| day.failed).sum())
    }

    /// The path of the events that are counted.
    fn trail(&self) -> String {
        let since = self.days.first().map(|first| first.day.to_string()).unwrap_or_default();
        format!("/console/audit?action=user.login&since={since}")
    }

    /// Each line's distance from the top, and its label.
    fn grid(&self) -> [(i64, String); 3] {
        [(0, self.top), (HEIGHT / 2, self.top / 2), (HEIGHT, 0)].map(|(y, number)| (y, short(number)))
    }

    fn bars(&self) -> Vec<Bar> {
        let height = |count: i64| if count == 0 { 0 } else { (count * HEIGHT / self.top).max(LOWEST_BAR) };
        let bar = |(from_end, counts): (usize, &SignInDay)| Bar {
            counts: *counts,
            from_end,
            left: format!("{:.2}%", 100.0 - (from_end as f64 + 0.86) * 100.0 / self.days.len() as f64),
            failed: height(counts.failed),
            succeeded: height(counts.succeeded),
        };
        self.days.iter().rev().enumerate().map(bar).collect()
    }
}

struct Bar {
    counts: SignInDay,
    /// In days.
    from_end: usize,
    left: String,
    /// The heights of its lower and upper part.
    failed: i64,
    succeeded: i64,
}

/// To a number whose half is round too.
fn round_up(most: i64) -> i64 {
    let mut steps = (0..18).flat_map(|power| [2, 4, 6, 8, 10].map(|digit| digit * 10_i64.pow(power)));
    steps.find(|step| *step >= most).unwrap_or(most)
}

fn short(number: i64) -> String {
    match number {
        1_000_000.. => format!("{}M", number / 1_000_000),
        1000.. => format!("{}k", number / 1000),
        _ => number.to_string(),
    }
}
