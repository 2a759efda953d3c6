//! The allowance for dependence in the tests that were made for independent ranks.

use super::{Noise, Pyramid};
use crate::channels::{Channel, Dependence, Kind, Ranks};
use crate::numeric::logarithm::ln;
use crate::numeric::reduce::{mean, squares_about};
use crate::numeric::simd::Path;
use crate::numeric::subset::Subset;
use crate::prepare::MIN_ROWS;
use crate::segment::calibration::{Moments, Null};
use crate::segment::pelt;
use crate::segment::sums::segments;
use crate::{Context, Result};

/// The weight of each earlier row over that of the next. It suits GARCH(0.1, 0.8), and stronger
/// dependence shows with any.
const DECAY: f64 = 0.8;
/// The standard errors that independent ranks pass with a chance of one in a hundred.
const SHOWN: f64 = 2.33;
/// The noise is the roughest that costs this many nats, since changes were put where it swung most.
const COST: usize = 1;
/// Student's t squared passes the normal's z squared by (z^2 + 1) / 2 over its degrees of freedom
/// (Fisher 1925). These scans need a z of about three.
const STUDENT: f64 = 5.0;
/// The level at which the other changes are found, beside one that is tested. It is the usual one.
const OTHERS: f64 = 0.05;

/// Whether an outlying row is likelier after others, within the segments between the `changes`. This
/// is the score test against GARCH (Lee and King 1993), on Savage's scores of the ranks.
fn shows_dependence(ranks: &[f64], changes: &[usize]) -> bool {
    let scores: Vec<f64> = ranks.iter().map(|&rank| ln(rank)).collect();
    let mut past = 0.0;
    let mut products = 0.0;
    let mut squares = 0.0;
    for segment in segments(changes, scores.len()).map(|rows| &scores[rows]) {
        let centre = mean(segment);
        for deviation in segment.iter().map(|score| score - centre) {
            products += deviation * past;
            squares += deviation * deviation;
            past = DECAY * past + deviation;
        }
    }
    let rows = ranks.len() as f64;
    let variance = squares / rows;
    // Centring a segment lowers the products by this much.
    let bias = variance / (1.0 - DECAY) * (changes.len() + 1) as f64;
    products + bias > SHOWN * variance * (rows / (1.0 - DECAY * DECAY)).sqrt()
}

/// The factor by which dependence raises the variance of the sum of a segment's `ranks`. It is
/// measured between the `changes`, and is one unless the ranks show dependence there. `None` if no
/// allowance is asked for.
pub fn inflation(simd: Path, ranks: &[f64], changes: &[usize], asked: Dependence) -> Option<f64> {
    let rows = ranks.len();
    if asked == Dependence::None {
        return None;
    } else if rows < MIN_ROWS || asked == Dependence::Auto && !shows_dependence(ranks, changes) {
        return Some(1.0);
    }
    let mut channel = Channel::new(Kind::Depth, Subset::all(rows), ranks);
    channel.dependence = Dependence::Clustered;
    let pyramid = Pyramid::new(simd, &channel);
    let noise = Noise::new(simd, &channel, &pyramid, [&[0], changes, &[rows]].concat());
    let length = rows as f64 / (changes.len() + 1) as f64;
    let variance = squares_about(ranks, mean(ranks)) / rows as f64;
    let factor = noise.fitted(length)[COST] / variance;
    // The ranks are worth `rows / factor` independent ones, which leave their variance in doubt.
    Some((factor * (1.0 + STUDENT * factor / rows as f64)).max(1.0))
}

/// KW-PELT with a known chance of a false alarm.
#[derive(Clone, Copy)]
pub struct Calibration<'a> {
    pub context: Context<'a>,
    pub ranks: &'a Ranks,
    pub min_size: usize,
    pub dependence: Dependence,
}

impl Calibration<'_> {
    /// The penalty for independent ranks.
    pub fn penalty(self, false_alarm: f64) -> f64 {
        let ties = Moments::of_ranks(&self.ranks.values).inflation();
        Null::of_pelt(self.ranks.values.len(), self.min_size).critical(false_alarm) * ties
    }

    /// The changes and the factor on this `penalty`, which rises by the [`inflation`] between them
    /// until that takes none away. Where there is none, it is measured between those `tested`.
    pub fn solve(self, penalty: f64, tested: &[usize]) -> Result<(Vec<usize>, Option<f64>)> {
        let Self { context, ranks, min_size, dependence } = self;
        let mut allowed = 1.0;
        loop {
            let changes = pelt::solve(context, &ranks.sums, penalty * allowed, min_size)?;
            let between = if changes.is_empty() { tested } else { &changes };
            match inflation(context.simd, &ranks.values, between, dependence) {
                Some(measured) if measured > allowed => allowed = measured,
                measured => return Ok((changes, measured.and(Some(allowed)))),
            }
        }
    }

    /// The [`inflation`] for a test of some changes. Any others are found first, or they would pass
    /// for dependence.
    pub fn beside(self, tested: &[usize]) -> Result<Option<f64>> {
        if self.dependence == Dependence::None {
            return Ok(None);
        }
        Ok(self.solve(self.penalty(OTHERS), tested)?.1)
    }
}
