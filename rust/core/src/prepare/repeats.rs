//! Recognises values that are not new readings: held, interpolated, usual or stuck ones.
//!
//! `SHORTEST_STUCK`, `HELD_SHARE`, `HELD_LEAD`, `KINK` and `KINK_SHARE` matter
//! little: no accuracy case got worse at a quarter or at four times the value.

use std::ops::Range;

use super::MIN_ROWS;
use super::fresh::Freshness;
use super::season::FEWEST_REPEATS;
use super::spikes::SPIKE;
use crate::context::hash_with;
use crate::numeric::median::{Spread, median, order_statistic};
use crate::numeric::reduce::highest_of;
use crate::numeric::simd::{Path, vectorized};
use crate::numeric::subset::Subset;

/// A shorter run of equal values is never a stuck sensor. Holidays repeat a price up to five times.
pub(super) const SHORTEST_STUCK: usize = 8;
/// A stuck run is this many times as long as the normal ones. At half that, the zeros of one series
/// of "small counts" in 300 are stuck.
const FAR_LONGER: usize = 6;
/// A column's usual value takes at least this share of its rows. With more, the runs of a rarer one
/// pass for held readings, as in the case "outages".
const USUAL_SHARE: f64 = 0.5 * HELD_SHARE;
/// A usual value is this many times as common as the next. Counts with a mean above 0.2 have none.
/// Far lower, "slow and coarsely rounded" fails.
const USUAL_LEAD: usize = 5;
/// Fewer repeats than this share of the rows are accidents. Holidays repeat up to 5% of daily prices.
const HELD_SHARE: f64 = 0.06;
/// Repeats are no accident of rounding if they are this many times as common as the smallest move.
/// A move of one quantum either way is about twice as likely as none, so this is fourfold.
const HELD_LEAD: usize = 2;
/// A kink bends this many times more than both its neighbours. Noise has three in a thousand rows.
const KINK: f64 = 20.0;
/// An interpolated column has a kink in at least this share of its rows.
const KINK_SHARE: f64 = 0.02;
/// A row is straight if it bends at most this many times as much as the kinks' neighbours do.
/// Rounding bends by up to two quanta, and at one the case "interpolated" fails.
const STRAIGHT: f64 = 4.0;
/// At least this share of the rows are straight. Filling in every second row gives a half.
const STRAIGHT_SHARE: f64 = 0.4;
/// Bends below this share of the values are rounding errors: some tens of units in the last place.
const ROUNDING: f64 = 1e-14;

/// How a column repeats itself.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum RepeatKind {
    /// Each reading is held until the next.
    Held,
    /// Straight lines join the readings.
    Interpolated,
    /// Most rows hold this one value.
    MostlyConstant(f64),
    /// The column moves less in a row than it is rounded by. No cell is masked, but its sizes cluster.
    Coarse,
}

impl RepeatKind {
    pub fn usual_value(self) -> Option<f64> {
        if let Self::MostlyConstant(value) = self { Some(value) } else { None }
    }
}

#[derive(Debug, Default)]
pub struct Repeats {
    pub kind: Option<RepeatKind>,
    /// Whether each value is a fresh reading, unless all are.
    pub fresh: Option<Vec<bool>>,
    /// Runs of equal values that are far longer than is normal for the column.
    pub stuck: Vec<Range<usize>>,
    /// The rules that gave `fresh` and `stuck`, for later values.
    pub freshness: Freshness,
}

impl Repeats {
    pub fn find(simd: Path, values: &[f64]) -> Self {
        if values.len() < MIN_ROWS {
            return Self::default();
        }
        let found = Self::of_equal_values(simd, values);
        let found = if found.kind.is_none() { found.with_knots(simd, values) } else { found };
        let readings = found.fresh.as_ref().map(|fresh| fresh.iter().filter(|&&is| is).count());
        if readings.is_some_and(|count| count < MIN_ROWS) {
            return Self { freshness: Freshness::new(false, false), ..Self::default() };
        }
        found
    }

    /// Whether readings with this spread are measured from the usual value, as rainfall is from
    /// zero. The median of exponential ones is 1.4 typical deviations from it, and that of gamma
    /// ones of shape five 3.3.
    pub fn is_zero_inflated(spread: Spread, usual: f64) -> bool {
        (spread.centre - usual).abs() < SPIKE * spread.scale || spread.scale == 0.0
    }

    /// Whether enough values equal the one before for any of this to apply.
    pub fn has_any(simd: Path, values: &[f64]) -> bool {
        let repeats = vectorized!(simd, |_s| {
            values.iter().zip(&values[1..]).map(|(a, b)| usize::from(a == b)).sum::<usize>()
        });
        repeats >= SHORTEST_STUCK - 1
    }

    fn of_equal_values(simd: Path, values: &[f64]) -> Self {
        if !Self::has_any(simd, values) {
            return Self::default();
        }
        let runs = runs(values);
        if runs.len() < MIN_ROWS {
            // So few runs are steps in level.
            return Self { freshness: Freshness::new(false, false), ..Self::default() };
        }
        // Runs of a length that recurs as often as a season does are normal for the column.
        let mut shortest = far_longer(&runs, FEWEST_REPEATS as usize + 1);
        let mut stuck: Vec<Range<usize>> =
            runs.iter().filter(|run| run.len() >= shortest).cloned().collect();
        let mut fresh = vec![true; values.len()];
        stuck.iter().for_each(|run| fresh[run.clone()].fill(false));
        let moving = Subset::all(values.len()).filter(|k| fresh[k]).gather(values);
        let kind =
            usual_value(&moving).map(RepeatKind::MostlyConstant).or_else(|| holding(&moving));
        match kind {
            Some(RepeatKind::MostlyConstant(usual)) => {
                stuck.retain(|run| values[run.start] != usual);
                fresh.iter_mut().zip(values).for_each(|(fresh, &x)| *fresh &= x != usual);
            }
            Some(RepeatKind::Held) => {
                (1..values.len()).for_each(|k| fresh[k] &= values[k] != values[k - 1])
            }
            Some(RepeatKind::Coarse) => {
                // Such a column rests at each turn of its level, so only a run with no equal is stuck.
                shortest = far_longer(&runs, 2);
                stuck.retain(|run| run.len() >= shortest);
                fresh.fill(true);
                stuck.iter().for_each(|run| fresh[run.clone()].fill(false));
            }
            _ => {}
        }
        let mut freshness = Freshness::new(kind == Some(RepeatKind::Held), false);
        freshness.shortest_stuck =
            kind.and_then(RepeatKind::usual_value).is_none().then_some(shortest);
        Self { kind, fresh: fresh.contains(&false).then_some(fresh), stuck, freshness }
    }

    /// Keeps only the knots as readings, if the column is interpolated.
    fn with_knots(mut self, simd: Path, values: &[f64]) -> Self {
        let Some((mut fresh, limit)) = knots(simd, values) else { return self };
        // Two equal readings make a level line, which is no stuck sensor.
        let spacing = values.len() / fresh.iter().filter(|&&is| is).count().max(1);
        self.stuck.retain(|run| run.len() >= SHORTEST_STUCK * spacing);
        self.freshness.knot = Some(limit);
        self.freshness.shortest_stuck =
            self.freshness.shortest_stuck.max(Some(SHORTEST_STUCK * spacing));
        self.stuck.iter().for_each(|run| fresh[run.clone()].fill(false));
        Self { kind: Some(RepeatKind::Interpolated), fresh: Some(fresh), ..self }
    }
}

fn runs(values: &[f64]) -> Vec<Range<usize>> {
    let mut starts = vec![0; values.len() + 1];
    let mut count = 1;
    for (row, pair) in (1..).zip(values.windows(2)) {
        starts[count] = row;
        count += usize::from(pair[0] != pair[1]);
    }
    starts[count] = values.len() as u32;
    starts[..=count].windows(2).map(|ends| ends[0] as usize..ends[1] as usize).collect()
}

/// The length from which a run is far longer than the one in this place by length.
fn far_longer(runs: &[Range<usize>], place: usize) -> usize {
    let mut lengths: Vec<usize> = runs.iter().map(Range::len).collect();
    let usual = *lengths.select_nth_unstable(runs.len() - place).1;
    SHORTEST_STUCK.max(FAR_LONGER * usual)
}

/// The value that stands out as by far the most common.
fn usual_value(values: &[f64]) -> Option<f64> {
    // No value is more common than its slot in a hash table, which mostly settles it with no sort.
    let mut slots = [0u32; 1 << u8::BITS];
    let slot = |x: f64| (hash_with(0, (x + 0.0).to_bits()) >> (u64::BITS - u8::BITS)) as usize;
    values.iter().for_each(|&x| slots[slot(x)] += 1);
    if slots.iter().all(|&count| f64::from(count) < USUAL_SHARE * values.len() as f64) {
        return None;
    }
    let mut sorted = values.to_vec();
    sorted.sort_unstable_by(f64::total_cmp);
    let mut runs: Vec<&[f64]> = sorted.chunk_by(|a, b| a == b).collect();
    runs.sort_by_key(|run| std::cmp::Reverse(run.len()));
    let [first, second, ..] = runs[..] else { return None };
    let common = first.len() as f64 >= USUAL_SHARE * values.len() as f64;
    (common && first.len() > USUAL_LEAD * second.len()).then_some(first[0] + 0.0)
}

/// Whether values repeat more often than rounding explains, and if so why.
fn holding(values: &[f64]) -> Option<RepeatKind> {
    let moves: Vec<f64> = values.windows(2).map(|pair| (pair[1] - pair[0]).abs()).collect();
    let repeats = moves.iter().filter(|&&size| size == 0.0).count();
    let quantum = -highest_of(&moves, |size| if size > 0.0 { -size } else { f64::NEG_INFINITY });
    let smallest = moves.iter().filter(|&&size| size < 1.5 * quantum).count() - repeats;
    if (repeats as f64) < HELD_SHARE * values.len() as f64 || repeats <= HELD_LEAD * smallest {
        return None;
    }
    // A coarse column mostly moves by one quantum, and a held one jumps.
    Some(if 2 * smallest > moves.len() - repeats { RepeatKind::Coarse } else { RepeatKind::Held })
}

#[inline(always)]
pub(super) fn bend(before: f64, value: f64, after: f64) -> f64 {
    let size = (before - 2.0 * value + after).abs();
    if size > ROUNDING * value.abs() { size } else { 0.0 }
}

/// The rows at which straight lines meet and the bend that they pass, if the values consist of such lines.
fn knots(simd: Path, values: &[f64]) -> Option<(Vec<bool>, f64)> {
    // Entry k is the bend at row k + 1.
    let mut bends = vec![0.0; values.len() - 2];
    let kink_count = vectorized!(simd, |_s| {
        for (k, own) in bends.iter_mut().enumerate() {
            *own = bend(values[k], values[k + 1], values[k + 2]);
        }
        let around = bends.iter().zip(&bends[2..]).zip(&bends[1..]);
        around.map(|((a, b), own)| usize::from(*own > KINK * (a + b))).sum::<usize>()
    });
    if kink_count < MIN_ROWS / 2 || (kink_count as f64) < KINK_SHARE * values.len() as f64 {
        return None;
    }
    let kinks = || bends.windows(3).filter(|near| near[1] > KINK * (near[0] + near[2]));
    let sizes: Vec<f64> = kinks().map(|near| near[1]).collect();
    let beside: Vec<f64> = kinks().map(|near| near[0].max(near[2])).collect();
    // The upper quartile, since rounding leaves many of the neighbours exactly straight.
    let limit = STRAIGHT * order_statistic(simd, &beside, 3 * beside.len() / 4);
    // Coarsely rounded noise has rows that happen to be straight, and kinks of a few quanta.
    let quantum = bends.iter().copied().filter(|&bend| bend > 0.0).fold(f64::INFINITY, f64::min);
    let straight = bends.iter().filter(|&&bend| bend <= limit).count();
    if (straight as f64) < STRAIGHT_SHARE * bends.len() as f64
        || median(simd, &sizes) < 0.5 * KINK * quantum
    {
        return None;
    }
    let inner = bends.iter().map(|&bend| bend > limit);
    Some(([false].into_iter().chain(inner).chain([false]).collect(), limit))
}
