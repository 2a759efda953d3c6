//! Order statistics, and the robust centre and scale of a column.

use crate::numeric::reduce::{lesser, sum_of};
use crate::numeric::sample::{ENOUGH, scattered};
use crate::numeric::simd::{Lanes, Path, mapped, vectorized};

/// Counting passes before the search gives way to plain selection.
const MAX_PASSES: usize = 24;
const IN_CACHE: usize = 1 << 18;
const SAMPLE: usize = 1 << 14;

#[inline(always)]
fn count_up_to(values: &[f64], limit: f64) -> usize {
    values.iter().map(|&x| usize::from(x <= limit)).sum()
}

/// The smallest value above `limit`.
#[inline(always)]
fn next_above<S: Lanes>(s: S, values: &[f64], limit: f64) -> f64 {
    let (vectors, tail) = S::as_simd_f64s(values);
    let mut least = s.splat_f64s(f64::INFINITY);
    for &x in vectors {
        least =
            s.min_f64s(least, s.select_f64s(s.greater_than_f64s(x, s.splat_f64s(limit)), x, least));
    }
    tail.iter().filter(|&&x| x > limit).fold(s.reduce_min_f64s(least), |least, &x| least.min(x))
}

/// The value with `rank` values before it in sorted order. A counting pass costs a fraction of a
/// cycle per value, so a secant search on the count beats partitioning several times over.
#[inline(always)]
fn search<S: Lanes>(s: S, values: &[f64], rank: usize) -> Option<f64> {
    let len = values.len();
    let mut low = f64::NEG_INFINITY;
    let mut below = 0;
    let mut high = f64::INFINITY;
    let mut within = len;
    let mut probe = 0;
    for pass in 0..MAX_PASSES {
        let guess = if rank - below <= 1 || pass % 8 == 7 {
            // Stepping to the next value ends the search, and gets past heavy ties.
            next_above(s, values, low)
        } else if (high - low).is_finite() {
            let share = (rank - below) as f64 / (within - below) as f64;
            low + (high - low) * if pass % 4 == 3 { share.clamp(0.1, 0.9) } else { share }
        } else {
            probe = (probe + 1 + len / 7) % len;
            *values[probe..]
                .iter()
                .chain(&values[..probe])
                .find(|&&x| low < x && x < high)
                .unwrap_or(&high)
        };
        let count = count_up_to(values, guess);
        if count <= rank {
            low = guess;
            below = count;
        } else if rank - below <= 1
            || pass % 8 == 7
            || (guess == high && next_above(s, values, low) == high)
        {
            return Some(guess);
        } else {
            high = guess;
            within = count;
        }
    }
    None
}

/// Brackets the answer from a sample, so that values beyond the cache are read only once.
fn in_one_pass(simd: Path, values: &[f64], rank: usize) -> Option<f64> {
    let place = |k: u64| (k * 2_654_435_761 % values.len() as u64) as usize;
    let sample: Vec<f64> = (0..SAMPLE as u64).map(|k| values[place(k)]).collect();
    let middle = (rank as u64 * SAMPLE as u64 / values.len() as u64) as usize;
    // Four standard deviations of the median's rank in the sample, which are sqrt(SAMPLE) / 2 each.
    let margin = 250;
    let [low, high] = [middle.saturating_sub(margin), (middle + margin).min(SAMPLE - 1)]
        .map(|rank| order_statistic(simd, &sample, rank));
    let mut near = Vec::new();
    let mut below = 0;
    let mut kept = [0.0; 256];
    for block in values.chunks(kept.len()) {
        below += vectorized!(simd, |_s| block.iter().filter(|&&x| x < low).count());
        let mut count = 0;
        for &x in block {
            kept[count % kept.len()] = x;
            count += usize::from((low <= x) & (x <= high));
        }
        near.extend_from_slice(&kept[..count]);
    }
    let rank = rank.checked_sub(below).filter(|&rank| rank < near.len())?;
    (near.len() <= values.len() / 2).then(|| order_statistic(simd, &near, rank))
}

/// The value with `rank` values before it in sorted order. None may be NaN.
pub fn order_statistic(simd: Path, values: &[f64], rank: usize) -> f64 {
    if values.len() > IN_CACHE
        && let Some(found) = in_one_pass(simd, values, rank)
    {
        return found;
    }
    let found =
        if simd.lanes() > 1 { vectorized!(simd, |s| search(s, values, rank)) } else { None };
    found.unwrap_or_else(|| *values.to_vec().select_nth_unstable_by(rank, f64::total_cmp).1)
}

/// The median of what remains without the `skip` smallest values.
fn median_after(simd: Path, values: &[f64], skip: usize) -> f64 {
    let first = skip + (values.len() - skip - 1) / 2;
    let second = skip + (values.len() - skip) / 2;
    let low = order_statistic(simd, values, first);
    vectorized!(simd, |s| {
        if first == second || count_up_to(values, low) > second {
            low
        } else {
            low.midpoint(next_above(s, values, low))
        }
    })
}

pub fn median(simd: Path, values: &[f64]) -> f64 {
    median_after(simd, values, 0)
}

/// The median of the non-zero `sizes`, which are not negative, or zero if there are none. Unlike
/// the ordinary median it stays positive when most are zero.
pub fn typical_size(simd: Path, sizes: &[f64]) -> f64 {
    let zeros = vectorized!(simd, |_s| count_up_to(sizes, 0.0));
    if zeros == sizes.len() { 0.0 } else { median_after(simd, sizes, zeros).min(f64::MAX) }
}

/// Where values are clipped, in typical deviations: at two normal standard deviations.
pub const CLIP: f64 = 3.0;

/// The mean of `sizes`, each capped at [`CLIP`] typical ones.
/// Unlike a median it moves smoothly for counts and quantised values.
pub fn capped_mean(simd: Path, sizes: &[f64]) -> f64 {
    let cap = CLIP * typical_size(simd, sizes);
    vectorized!(simd, |_s| sum_of(sizes, |x| lesser(cap, x))) / sizes.len() as f64
}

/// The mean absolute deviation of the standard normal distribution, capped at [`CLIP`] times its median.
pub const NORMAL_CAPPED_MEAN: f64 = 0.781_94;

/// The ratio of a normal distribution's standard deviation to its median absolute deviation.
pub const MAD_TO_SD: f64 = 1.482_602_218_505_602;

/// A column's median and its typical absolute deviation from it, which is zero only if the
/// column is constant.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Spread {
    pub centre: f64,
    pub scale: f64,
}

impl Spread {
    /// Scaled values stop here, so that later sums and rotations cannot overflow.
    const LIMIT: f64 = 1e280;

    pub fn of(simd: Path, values: &[f64]) -> Self {
        Self::about(simd, values, if values.is_empty() { 0.0 } else { median(simd, values) })
    }

    /// That of a bounded sample, for a scale that only steers.
    pub fn roughly(simd: Path, len: usize, value: impl Fn(usize) -> f64) -> Self {
        let sample = || Self::of(simd, &scattered(len, ENOUGH).map(&value).collect::<Vec<f64>>());
        let of_sample = (len > ENOUGH).then(sample).filter(|spread| spread.scale != 0.0);
        of_sample.unwrap_or_else(|| Self::of(simd, &(0..len).map(&value).collect::<Vec<f64>>()))
    }

    /// With the deviations taken from a given centre.
    pub fn about(simd: Path, values: &[f64], centre: f64) -> Self {
        let deviations = mapped(simd, values, move |x| (x - centre).abs());
        Self { centre, scale: typical_size(simd, &deviations) }
    }

    /// A value centred and scaled. The scale must not be zero.
    #[inline(always)]
    pub fn score(self, value: f64) -> f64 {
        ((value - self.centre) / self.scale).clamp(-Self::LIMIT, Self::LIMIT)
    }

    /// The centred and scaled `values`, or zeros if the scale is zero.
    pub fn scaled(self, simd: Path, values: &[f64]) -> Vec<f64> {
        let mut scaled = vec![0.0; values.len()];
        self.apply(simd, values, &mut scaled);
        scaled
    }

    /// Writes the centred and scaled `values` to `out`, unless the scale is zero.
    pub fn apply(self, simd: Path, values: &[f64], out: &mut [f64]) {
        if self.scale > 0.0 {
            vectorized!(simd, |_s| for (z, x) in out.iter_mut().zip(values) {
                *z = self.score(*x);
            });
        }
    }
}
