//! What a channel's ranks are turned into before they are summed.
//!
//! Normal data show a change of scale in their tails, which Wilcoxon scores flatten. Chi-squared
//! scores keep them (Klotz 1962). The choice between the two depends on the values and not on their
//! order, so with no change the scores are still a random permutation.

use std::sync::LazyLock;

use statrs::distribution::{ContinuousCDF, Normal};

use crate::numeric::order::TO_INTEGER;

/// The quantile functions are tabulated in this many steps, which also bounds the scores.
pub const STEPS: usize = 1024;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Scores {
    Ranks,
    /// Quantiles of the chi-squared distribution with one, two or six degrees of freedom.
    ChiSquared1,
    ChiSquared2,
    ChiSquared6,
}

/// A quantile function with mean one.
pub struct Quantiles {
    /// On each step its integral from zero is a line. This is that line's intercept and slope.
    lines: [[f64; 2]; STEPS],
    pub variance: f64,
}

impl Quantiles {
    fn new(quantile: impl Fn(f64) -> f64) -> Self {
        let values: Vec<f64> =
            (0..STEPS).map(|step| quantile((step as f64 + 0.5) / STEPS as f64)).collect();
        let total: f64 = values.iter().sum();
        let mut below = 0.0;
        let lines = std::array::from_fn(|step| {
            let rise = values[step] / total;
            below += rise;
            [below - rise * (step + 1) as f64, rise * STEPS as f64]
        });
        let squares: f64 = values.iter().map(|value| (value / total).powi(2)).sum();
        Self { lines, variance: squares * STEPS as f64 - 1.0 }
    }

    /// A number whose low bits are the step that holds `share`, or either at the edge of two.
    #[inline(always)]
    fn place(share: f64) -> f64 {
        share * (STEPS as f64 - 1e-6) - (0.5 - 1e-7) + 1.5 * TO_INTEGER
    }

    #[inline(always)]
    fn line(&self, place: f64) -> [f64; 2] {
        self.lines[place.to_bits() as usize % STEPS]
    }

    #[inline(always)]
    pub fn at(&self, share: f64) -> f64 {
        self.line(Self::place(share))[1]
    }

    /// The integral from zero to `share`. Rows that tie share its rise over their ranks.
    #[inline(always)]
    pub fn integral(&self, share: f64) -> f64 {
        let [intercept, slope] = self.line(Self::place(share));
        intercept + slope * share
    }
}

static ONE: LazyLock<Quantiles> = LazyLock::new(|| {
    Quantiles::new(|share| Normal::standard().inverse_cdf(0.5 + 0.5 * share).powi(2))
});
static TWO: LazyLock<Quantiles> = LazyLock::new(|| Quantiles::new(|share| -(1.0 - share).ln()));
/// By the approximation of Wilson and Hilferty (1931).
static SIX: LazyLock<Quantiles> = LazyLock::new(|| {
    let variance: f64 = 2.0 / (9.0 * 6.0);
    let root = |share| 1.0 - variance + variance.sqrt() * Normal::standard().inverse_cdf(share);
    Quantiles::new(|share| root(share).powi(3))
});

/// The normal quantile of a `share`, between the nearest two of [`STEPS`] that are tabulated.
#[inline]
pub fn normal_score(share: f64) -> f64 {
    static TABLE: LazyLock<[f64; STEPS + 1]> = LazyLock::new(|| {
        std::array::from_fn(|k| {
            Normal::standard().inverse_cdf((k as f64 + 0.5) / (STEPS + 1) as f64)
        })
    });
    let place = share * STEPS as f64;
    let step = (place as u32 as usize).min(STEPS - 1);
    TABLE[step] + (place - f64::from(step as u32)) * (TABLE[step + 1] - TABLE[step])
}

impl Scores {
    /// The mean score of the ranks between two shares. Untied ranks get mean zero and variance one.
    #[inline(always)]
    pub fn standardised(self, low: f64, high: f64) -> f64 {
        match self.quantiles() {
            Some(own) => {
                ((own.integral(high) - own.integral(low)) / (high - low) - 1.0)
                    / own.variance.sqrt()
            }
            None => (low + high - 1.0) * 3f64.sqrt(),
        }
    }

    /// The scores for the distance from the centre in the given number of columns, which `gain` so
    /// much from their tails. The degrees of freedom are those that are nearest on a logarithmic
    /// scale.
    pub fn for_sizes(columns: usize, gain: f64) -> Self {
        match columns {
            _ if gain <= 1.0 => Self::Ranks,
            ..=1 => Self::ChiSquared1,
            2..=3 => Self::ChiSquared2,
            _ => Self::ChiSquared6,
        }
    }

    pub fn quantiles(self) -> Option<&'static Quantiles> {
        match self {
            Self::Ranks => None,
            Self::ChiSquared1 => Some(&ONE),
            Self::ChiSquared2 => Some(&TWO),
            Self::ChiSquared6 => Some(&SIX),
        }
    }
}
