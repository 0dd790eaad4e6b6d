//! Progress and the summary, on standard error.

use std::io::IsTerminal;
use std::path::Path;
use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

use indicatif::{HumanCount, HumanDuration, ProgressBar, ProgressState, ProgressStyle};

use crate::cli::note;
use crate::pipeline::{Progress, Report, Stage};
use crate::store::memory::describe_bytes;

/// A log gets its first line after this time, and later ones at a tenth of the time so far.
const FIRST_LINE_AFTER: Duration = Duration::from_secs(5);
const MAX_LINE_INTERVAL: Duration = Duration::from_secs(300);
const BAR_TEMPLATE: &str = "{msg:7} [{wide_bar}] {percent:>3}%  {rate}, {eta} left ";

/// A bar on a terminal, and occasional lines anywhere else.
pub(in crate::cli) struct Display {
    bar: Option<ProgressBar>,
    quiet: bool,
}

struct Clock {
    started: Instant,
    next_line: Duration,
    stage: Option<(Stage, Instant)>,
}

impl Display {
    pub fn new(quiet: bool) -> Self {
        let bar = (!quiet && std::io::stderr().is_terminal()).then(|| {
            let rate = |state: &ProgressState, out: &mut dyn std::fmt::Write| {
                let _ = out.write_str(&describe_rate(state.per_sec()));
            };
            let style = ProgressStyle::with_template(BAR_TEMPLATE).expect("the template is valid");
            ProgressBar::no_length().with_style(style.with_key("rate", rate).progress_chars("=> "))
        });
        Self { bar: bar.filter(|bar| !bar.is_hidden()), quiet }
    }

    pub fn callback(&self) -> impl Fn(Progress) + Send + Sync + 'static {
        let (bar, quiet) = (self.bar.clone(), self.quiet);
        let clock =
            Mutex::new(Clock { started: Instant::now(), next_line: FIRST_LINE_AFTER, stage: None });
        move |progress| {
            let mut clock = clock.lock().unwrap_or_else(PoisonError::into_inner);
            let known = clock.stage.filter(|(stage, _)| *stage == progress.stage);
            let (_, stage_started) =
                *clock.stage.insert(known.unwrap_or((progress.stage, Instant::now())));
            let elapsed = clock.started.elapsed();
            if let Some(bar) = &bar {
                if known.is_none() {
                    bar.set_message(progress.stage.to_string());
                    bar.reset();
                }
                bar.set_length(progress.total);
                bar.set_position(progress.done);
            } else if !quiet && progress.done > 0 && elapsed >= clock.next_line {
                clock.next_line =
                    elapsed + (elapsed / 10).clamp(FIRST_LINE_AFTER, MAX_LINE_INTERVAL);
                note(&log_line(progress, stage_started.elapsed()));
            }
        }
    }

    pub fn finish(self) {
        self.bar.iter().for_each(ProgressBar::finish_and_clear);
    }
}

fn describe_rate(points_per_second: f64) -> String {
    format!("{} points/s", HumanCount(points_per_second as u64))
}

fn log_line(Progress { stage, done, total }: Progress, elapsed: Duration) -> String {
    let rate = done as f64 / elapsed.as_secs_f64();
    let left = Duration::try_from_secs_f64((total - done) as f64 / rate).unwrap_or_default();
    let (percent, rate) = (100 * u128::from(done) / u128::from(total), describe_rate(rate));
    format!(
        "{stage}: {percent}% of {} points, {rate}, {} left",
        HumanCount(total),
        HumanDuration(left)
    )
}

pub(super) fn summary(report: &Report, output: &Path) -> String {
    let [vertices, triangles] = [report.vertices, report.triangles_written].map(HumanCount);
    let mut lines =
        vec![format!("{}: {vertices} vertices, {triangles} triangles", output.display())];
    let constraints = report.constraints.clone().unwrap_or_default();
    if report.constraints.is_some() {
        let [edges, added] =
            [constraints.imposed_edges, constraints.added_vertices].map(HumanCount);
        lines.push(format!("  imposed: {edges} edges, with {added} added vertices"));
    }
    let left_out = [
        (report.duplicates, "duplicate points"),
        (report.withheld, "withheld points"),
        (report.filtered, "filtered points"),
        (report.nodata, "nodata points"),
        (constraints.outside, "points outside the area"),
        (constraints.in_water, "points in water"),
        (report.triangles - report.triangles_written, "long triangles"),
    ];
    let left_out = left_out.iter().filter(|(count, _)| *count > 0);
    let left_out: Vec<_> =
        left_out.map(|&(count, what)| format!("{} {what}", HumanCount(count))).collect();
    if !left_out.is_empty() {
        lines.push(format!("  left out: {}", left_out.join(", ")));
    }
    if report.optimal {
        lines.push(format!("  weight {}, proven optimal", report.weight));
    } else {
        let regions = &report.unproven_regions;
        let needs_memory = regions.iter().any(|region| region.limited_by_memory);
        lines.push(format!("  weight {}, lower bound {}", report.weight, report.lower_bound));
        lines.push(format!(
            "  unproven regions: {}; more {} may prove them",
            regions.len(),
            if needs_memory { "--memory" } else { "--effort" }
        ));
    }
    lines.push(format!(
        "  {:.2} s{}, peak memory {}, peak scratch {}",
        report.seconds.get("total").unwrap_or(&0.0),
        if report.resumed { " after resuming" } else { "" },
        describe_bytes(report.peak_rss_bytes),
        describe_bytes(report.peak_scratch_bytes)
    ));
    lines.join("\n")
}
