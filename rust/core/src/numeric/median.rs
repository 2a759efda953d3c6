//! Order statistics, and the robust centre and scale of a column.

use crate::numeric::reduce::{highest, lesser, sum_of};
use crate::numeric::sample::{ENOUGH, scattered};
use crate::numeric::simd::{Path, mapped, vectorized};

/// The most counting passes. Ties may keep a bracket wide, however many there are.
const MAX_PASSES: usize = 12;
/// A bracket with so few values is not worth another pass.
const FEW: usize = 24;
const IN_CACHE: usize = 1 << 18;
const SAMPLE: usize = 1 << 14;

#[inline(always)]
fn count_up_to(values: &[f64], limit: f64) -> usize {
    values.iter().map(|&x| usize::from(x <= limit)).sum()
}

/// The values above `low` and up to `high`.
#[derive(Clone, Copy)]
struct Bracket {
    low: f64,
    high: f64,
}

impl Bracket {
    /// Closes in on the values with these `ranks`. A counting pass costs a fraction of a cycle per
    /// value, so a secant search on the count beats partitioning several times over.
    #[inline(always)]
    fn search(values: &[f64], ranks: [usize; 2]) -> Self {
        let len = values.len();
        let [mut low, mut high] = [f64::NEG_INFINITY, f64::INFINITY];
        let [mut below, mut within] = [0, len];
        let mut probe = 0;
        for _ in 0..MAX_PASSES {
            let width = within - below;
            if width <= FEW.max(len / 256) {
                break;
            }
            let guess = if (high - low).is_finite() {
                // Aiming a standard error towards the farther end brings that end in.
                let share = (ranks[1] - below) as f64 / width as f64;
                let error = ((share * (1.0 - share) + 4.0 / width as f64) / width as f64).sqrt();
                low + (high - low) * (share + error.copysign(0.5 - share))
            } else {
                probe = (probe + 1 + len / 7) % len;
                let inside =
                    values[probe..].iter().chain(&values[..probe]).find(|&&x| low < x && x < high);
                let Some(&inside) = inside else { break };
                inside
            };
            match count_up_to(values, guess) {
                count if count <= ranks[0] => (low, below) = (guess, count),
                count if count > ranks[1] => (high, within) = (guess, count),
                _ => break,
            }
        }
        Self { low, high }
    }

    /// From a sample, so that values beyond the cache are read only once. It may miss.
    fn of_sample(simd: Path, values: &[f64], rank: usize) -> Self {
        let sample: Vec<f64> = scattered(values.len(), SAMPLE).map(|k| values[k]).collect();
        let middle = (rank as u64 * SAMPLE as u64 / values.len() as u64) as usize;
        // Four standard deviations of the median's rank in the sample, which are sqrt(SAMPLE) / 2 each.
        let margin = 250;
        let [low, high] = [middle.saturating_sub(margin), (middle + margin).min(SAMPLE - 1)]
            .map(|rank| order_statistic(simd, &sample, rank));
        Self { low: low.next_down(), high }
    }

    /// The values with these `ranks`, which are the same or adjacent, if they are within it.
    #[inline(always)]
    fn select(self, values: &[f64], ranks: [usize; 2]) -> Option<[f64; 2]> {
        let mut near = Vec::with_capacity(FEW);
        let mut below = 0;
        for block in values.chunks(u64::BITS as usize) {
            let mut inside = 0u64;
            for (k, &x) in block.iter().enumerate() {
                below += usize::from(x <= self.low);
                inside |= u64::from((self.low < x) & (x <= self.high)) << k;
            }
            while inside != 0 {
                near.push(block[inside.trailing_zeros() as usize]);
                inside &= inside - 1;
            }
        }
        (below <= ranks[0] && ranks[1] < below + near.len())
            .then(|| selected(near, ranks.map(|rank| rank - below)))
    }
}

#[inline(always)]
fn selected(mut values: Vec<f64>, ranks: [usize; 2]) -> [f64; 2] {
    if values.len() <= FEW {
        // Counting takes no branch that could be mispredicted.
        let mut padded = [f64::INFINITY; FEW];
        padded[..values.len()].copy_from_slice(&values);
        let mut found = [f64::INFINITY; 2];
        for value in values {
            let count = count_up_to(&padded, value);
            for (own, rank) in found.iter_mut().zip(ranks) {
                *own = lesser(*own, if count > rank { value } else { f64::INFINITY });
            }
        }
        return found;
    }
    let (before, &mut second, _) = values.select_nth_unstable_by(ranks[1], f64::total_cmp);
    [if ranks[0] < ranks[1] { highest(before) } else { second }, second]
}

/// The values with these `ranks`, which are the same or adjacent.
fn order_statistics(simd: Path, values: &[f64], ranks: [usize; 2]) -> [f64; 2] {
    let of_sample = (values.len() > IN_CACHE).then(|| Bracket::of_sample(simd, values, ranks[0]));
    let found = vectorized!(simd, |_s| match of_sample {
        Some(bracket) => bracket,
        None => Bracket::search(values, ranks),
    }
    .select(values, ranks));
    found.unwrap_or_else(|| selected(values.to_vec(), ranks))
}

/// The value with `rank` values before it in sorted order. None may be NaN.
pub fn order_statistic(simd: Path, values: &[f64], rank: usize) -> f64 {
    order_statistics(simd, values, [rank; 2])[0]
}

/// The median of what remains without the `skip` smallest values.
fn median_after(simd: Path, values: &[f64], skip: usize) -> f64 {
    let count = values.len() - skip;
    let [low, high] = order_statistics(simd, values, [skip + (count - 1) / 2, skip + count / 2]);
    if low == high { low } else { low.midpoint(high) }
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

    /// The spread of a bounded sample, for a scale that only steers.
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
