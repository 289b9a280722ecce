//! One measurement from each run, and their summaries.

use serde_json::{Value, json};

/// With fewer runs, the 99th percentile is only the slowest run.
pub const P99_RUNS: usize = 100;

#[derive(Default)]
pub struct Samples(Vec<f64>);

impl FromIterator<f64> for Samples {
    fn from_iter<I: IntoIterator<Item = f64>>(values: I) -> Self {
        Self(values.into_iter().collect())
    }
}

impl Samples {
    pub fn push(&mut self, value: f64) {
        self.0.push(value);
    }

    pub fn runs(&self) -> usize {
        self.0.len()
    }

    fn sorted(&self) -> Vec<f64> {
        let mut sorted = self.0.clone();
        sorted.sort_by(f64::total_cmp);
        sorted
    }

    pub fn median(&self) -> f64 {
        let sorted = self.sorted();
        (sorted[(sorted.len() - 1) / 2] + sorted[sorted.len() / 2]) / 2.0
    }

    /// By nearest rank.
    pub fn p99(&self) -> f64 {
        self.sorted()[(self.0.len() * 99).div_ceil(100) - 1]
    }

    /// The median of the ratios within each run, which cancels a machine's changes of pace. Runs that only
    /// one side had are left out.
    pub fn ratio_to(&self, other: &Self) -> f64 {
        Self(self.0.iter().zip(&other.0).map(|(ours, theirs)| ours / theirs).collect()).median()
    }

    /// For samples in milliseconds.
    pub fn text(&self) -> String {
        let digits = if self.median() < 10.0 { 3 } else { 1 };
        let tail = if self.runs() < P99_RUNS { "max" } else { "p99" };
        match self.runs() {
            1 => format!("{:.digits$} ms (1 run)", self.median()),
            runs => format!("{:.digits$} ms ({tail} {:.digits$} of {runs} runs)", self.median(), self.p99()),
        }
    }

    /// For samples in milliseconds.
    pub fn json(&self) -> Value {
        json!({ "median_ms": self.median(), "p99_ms": self.p99(), "runs_ms": self.0 })
    }
}

/// What `work` returns, and the milliseconds that it took.
pub fn time<T>(work: impl FnOnce() -> T) -> (T, f64) {
    let start = std::time::Instant::now();
    let outcome = work();
    (outcome, start.elapsed().as_secs_f64() * 1e3)
}

#[cfg(test)]
mod tests {
    use super::Samples;

    #[test]
    fn summaries_worked_out_by_hand() {
        let many = Samples((1..=200).rev().map(f64::from).collect());
        assert_eq!((many.median(), many.p99()), (100.5, 198.0));
        let few = Samples(vec![8.0, 30.0, 9.0]);
        assert_eq!((few.median(), few.p99()), (9.0, 30.0));
        assert_eq!([many.text(), few.text()], ["100.5 ms (p99 198.0 of 200 runs)", "9.000 ms (max 30.000 of 3 runs)"]);
        assert_eq!(few.ratio_to(&Samples(vec![2.0, 3.0, 9.0])), 4.0);
    }
}
