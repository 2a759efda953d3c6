//! The allowance for dependence in the tests that were made for independent ranks.

use super::{Noise, Pyramid};
use crate::channels::{Channel, Dependence, Kind, Ranks};
use crate::numeric::logarithm::ln;
use crate::numeric::reduce::{mean, squares_about, sum_of_pairs};
use crate::numeric::simd::Path;
use crate::numeric::subset::Subset;
use crate::prepare::MIN_ROWS;
use crate::segment::calibration::{Moments, Null, THREE_SIGMA};
use crate::segment::pelt;
use crate::segment::sums::segments;
use crate::{Context, Result};

/// The weight of each earlier row over that of the next. It suits GARCH(0.1, 0.8), and stronger
/// dependence shows with any.
const DECAY: f64 = 0.8;
/// The standard errors that independent ranks pass with a chance of one in seventy.
const SHOWN: f64 = 2.2;
/// The highest correlation that moves can tell from a random walk's in a few hundred rows.
const STRONGEST: f64 = 0.9;
/// The level at which the other changes are found, beside one that is tested. It is the usual one.
const OTHERS: f64 = 0.05;

/// Whether an outlying row is likelier after others, within the segments between the `changes`. This
/// is a score test against GARCH, on Savage's scores of the ranks.
fn clusters(ranks: &[f64], changes: &[usize]) -> bool {
    let scores: Vec<f64> = ranks.iter().map(|&rank| ln(rank)).collect();
    let mut products = 0.0;
    let mut variance = 0.0;
    for segment in segments(changes, scores.len()).map(|rows| &scores[rows]) {
        let centre = mean(segment);
        let spread = squares_about(segment, centre) / (segment.len() - 1).max(1) as f64;
        let mut past = 0.0;
        let mut weights = 0.0;
        let mut squared_weights = 0.0;
        for deviation in segment.iter().map(|score| score - centre) {
            // The second term is what centring takes away.
            products += deviation * past + spread * weights / segment.len() as f64;
            variance += spread * spread * squared_weights;
            past = DECAY * past + deviation;
            weights = DECAY * weights + 1.0;
            squared_weights = DECAY * DECAY * squared_weights + 1.0;
        }
    }
    products > SHOWN * variance.sqrt()
}

/// The factor on the variance of sums in an AR(1) whose moves over one and two rows are those of the
/// `ranks`, or one if those show no dependence. A few changes hardly raise it, and none need be known.
fn from_moves(ranks: &[f64]) -> f64 {
    let rows = ranks.len();
    let [first, second] = [1, 2].map(|lag| {
        sum_of_pairs(&ranks[..rows - 2], &ranks[lag..][..rows - 2], |a, b| (b - a) * (b - a))
    });
    let correlation = (second / first - 1.0).min(STRONGEST);
    let is_shown = first > 0.0 && correlation * (rows as f64).sqrt() > THREE_SIGMA;
    if is_shown { (1.0 + correlation) / (1.0 - correlation) } else { 1.0 }
}

/// The factor by which dependence raises the variance of the sum of a segment's `ranks`. It is
/// measured between the `changes`, and is one unless the ranks show dependence there. Changes that
/// `are_found` lie where the noise swung most, so then the rival that costs one nat counts.
pub fn inflation(
    simd: Path,
    ranks: &[f64],
    changes: &[usize],
    are_found: bool,
    dependence: Dependence,
) -> f64 {
    let rows = ranks.len();
    let variance = squares_about(ranks, mean(ranks)) / rows as f64;
    let is_shown = match dependence {
        Dependence::None => false,
        Dependence::Auto => clusters(ranks, changes),
        Dependence::Clustered => true,
    };
    if !is_shown || rows < MIN_ROWS || variance == 0.0 {
        return 1.0;
    }
    let mut channel = Channel::new(Kind::Depth, Subset::all(rows), ranks.to_vec());
    channel.dependence = Dependence::Clustered;
    let pyramid = Pyramid::new(simd, &channel);
    let noise = Noise::new(simd, &channel, &pyramid, [&[0], changes, &[rows]].concat());
    let length = rows as f64 / (changes.len() + 1) as f64;
    // Known segments are tested as far as their noise can be measured, which is in halves.
    let rough = if are_found { noise.fitted(length)[1] } else { noise.fitted(0.5 * length)[0] };
    (rough / variance).max(1.0)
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
    /// There is no factor if no dependence is allowed for.
    pub fn solve(self, penalty: f64, tested: &[usize]) -> Result<(Vec<usize>, Option<f64>)> {
        let Self { context, ranks, min_size, dependence } = self;
        let is_asked = dependence != Dependence::None;
        // Short segments would take up the dependence that they were found for, and leave none.
        let is_testable = is_asked && ranks.values.len() >= MIN_ROWS;
        let mut allowed = if is_testable { from_moves(&ranks.values) } else { 1.0 };
        loop {
            let changes = pelt::solve(context, &ranks.sums, penalty * allowed, min_size)?;
            let between = if changes.is_empty() { tested } else { &changes };
            let measured = inflation(context.simd, &ranks.values, between, true, dependence);
            if measured <= allowed {
                return Ok((changes, is_asked.then_some(allowed)));
            }
            allowed = measured;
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
