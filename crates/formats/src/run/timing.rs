//! Percentiles of a stage's run times, in memory that does not grow with the run.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

/// Each bin is this much wider than the last, so a percentile is right to within half a percent.
const GROWTH: f64 = 1.01;
const SHORTEST_MS: f64 = 1e-4;

#[derive(Default)]
pub struct Histogram {
    bins: BTreeMap<i16, u64>,
    count: u64,
    max: f64,
}

/// In milliseconds.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Percentiles {
    pub count: u64,
    pub p50: f64,
    pub p99: f64,
    pub max: f64,
}

impl Histogram {
    pub fn add(&mut self, milliseconds: f64) {
        if milliseconds.is_finite() {
            *self.bins.entry(milliseconds.max(SHORTEST_MS).log(GROWTH).round() as i16).or_default() += 1;
            self.count += 1;
            self.max = self.max.max(milliseconds);
        }
    }

    pub fn digest(&self) -> Percentiles {
        let [p50, p99, max] = [self.percentile(0.5), self.percentile(0.99), self.max]
            .map(|milliseconds| (milliseconds / SHORTEST_MS).round() / SHORTEST_MS.recip());
        Percentiles { count: self.count, p50, p99, max }
    }

    fn percentile(&self, share: f64) -> f64 {
        let mut below = 0;
        let bin = self.bins.iter().find(|(_, count)| {
            below += **count;
            below as f64 >= share * self.count as f64
        });
        bin.map_or(0.0, |(&bin, _)| GROWTH.powi(bin.into()).min(self.max))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn percentiles_are_within_half_a_percent_from_few_bins() {
        let mut histogram = Histogram::default();
        (1..=100_000).for_each(|step| histogram.add(f64::from(step) / 1000.0));
        let digest = histogram.digest();
        assert!((digest.p50 / 50.0 - 1.0).abs() < 0.005 && (digest.p99 / 99.0 - 1.0).abs() < 0.005);
        assert_eq!((digest.count, digest.max), (100_000, 100.0));
        assert!(histogram.bins.len() < 1200);
    }
}
