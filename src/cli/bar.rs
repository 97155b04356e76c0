//! The progress bar, which is drawn only on a terminal.

use std::cell::Cell;
use std::io::IsTerminal;
use std::time::Duration;

use indicatif::{ProgressBar, ProgressStyle};

use super::console::{ACTIVE_BAR, is_muted};
use crate::kinds::text::significant;
use crate::runtime::{Progress, StopRules};

const STEPS: u64 = 1000;
const REDRAW: Duration = Duration::from_millis(200);

/// Removes the bar from the screen.
pub(super) fn clear() {
    if let Some(bar) = ACTIVE_BAR.lock().take() {
        bar.finish_and_clear();
    }
}

/// Shown until it is dropped.
pub(super) struct Bar {
    drawn: Option<ProgressBar>,
    /// The last certificate reported, with its name. Many reports have none.
    measure: Cell<Option<(&'static str, f64)>>,
}

impl Bar {
    pub(super) fn new(wanted: bool) -> Self {
        let shown = wanted && std::io::stderr().is_terminal() && !is_muted();
        let bar = shown.then(|| {
            let style = ProgressStyle::with_template("{elapsed:>4} [{bar:24}] {wide_msg}");
            let style = style.expect("the template is valid").progress_chars("=> ");
            let bar = ProgressBar::new(STEPS).with_style(style).with_message("loading the data");
            bar.enable_steady_tick(REDRAW);
            bar
        });
        ACTIVE_BAR.lock().clone_from(&bar);
        Self { drawn: bar, measure: Cell::new(None) }
    }

    pub(super) fn show(&self, fraction: f64, message: impl FnOnce() -> String) {
        if let Some(bar) = &self.drawn {
            bar.set_position((fraction.clamp(0.0, 1.0) * STEPS as f64) as u64);
            bar.set_message(message());
        }
    }

    /// Fills the bar by the stop rule nearest to being met. Progress towards the tolerance is
    /// `ln(measure) / ln(tolerance)`.
    pub(super) fn show_progress(&self, progress: &Progress, rules: &StopRules) {
        let relative_gap = progress.gap.zip(progress.objective).map(|(gap, of)| gap / of.abs());
        let measure = relative_gap.map(|gap| ("relative gap", gap));
        let measure = measure.or(progress.stationarity.map(|value| ("stationarity", value)));
        let measure = measure.or(self.measure.get());
        self.measure.set(measure);
        let fractions = [
            measure.map(|(_, value)| value.ln() / rules.tolerance.ln()),
            rules.max_epochs.map(|limit| progress.epochs / limit),
        ];
        let fraction = fractions.into_iter().flatten().fold(0.0, f64::max).min(1.0);
        let number = |field| progress.extra.number(field);
        let (index, lambdas) = number("lambda_index").zip(number("lambdas")).unwrap_or((0.0, 1.0));
        let elapsed = rules.max_seconds.map_or(0.0, |limit| progress.seconds / limit);
        self.show(elapsed.max((index + fraction) / lambdas), || {
            let mut message = format!("epoch {:.0}", progress.epochs);
            if lambdas > 1.0 {
                message = format!("lambda {} of {lambdas}, {message}", index + 1.0);
            }
            if let Some((name, value)) = measure {
                message += &format!(", {name} {value:.1e}");
            }
            if let Some(objective) = progress.objective {
                message += &format!(", objective {}", significant(objective, 7));
            }
            message
        });
    }
}

impl Drop for Bar {
    fn drop(&mut self) {
        clear();
    }
}
