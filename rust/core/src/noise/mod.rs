//! How far each channel wanders where nothing changed. This is the only allowance for dependence.
//!
//! The variance of a block's mean is measured at each octave of length, within the present
//! segments. It is flat for independent rows, rises and levels off for an autoregression or GARCH,
//! and keeps rising for a random walk. Nothing is decided about a column, so nothing tips.

mod allan;
mod inflation;
mod local;
mod rivals;
mod student;

use std::sync::OnceLock;

use self::allan::Allan;
pub use self::allan::Pyramid;
pub use self::inflation::{Calibration, inflation};
pub use self::local::Local;
use self::rivals::{CHARGES, Rivals};
pub use self::student::Test;
use crate::channels::{Channel, Contrast, Dependence, Family};
use crate::numeric::logarithm::{ln, rough_exp};
use crate::numeric::reduce::greater;
use crate::numeric::simd::Path;

/// An octave with this many independent squares counts as much as the one before, in
/// [`Noise::plain`]. With far fewer the changes hide themselves, and `hasc` loses most of its own.
const PRECISE: f64 = 24.0;
/// An octave is measured from this many, which give its variance to within a factor of two.
const MEASURED: f64 = 6.0;

/// The noise of one channel.
pub struct Noise<'a> {
    simd: Path,
    pub channel: &'a Channel,
    pyramid: &'a Pyramid,
    /// The cells at which the segments begin, and the end.
    edges: Vec<usize>,
    allan: Vec<Allan>,
    /// The variance at each octave, which follows the measured one as far as that is precise.
    plain: Vec<f64>,
    /// The last octave that is measured.
    top: usize,
    /// The excess kurtosis of the moves from cell to cell.
    kurtosis: OnceLock<f64>,
    /// At each octave, fitted when a test first needs them.
    rivals: Vec<OnceLock<Rivals>>,
}

/// A length among the octaves.
#[derive(Clone, Copy)]
pub struct Octave {
    /// The one at or below it.
    index: usize,
    /// How far it is towards the next.
    part: f64,
}

impl Octave {
    #[inline(always)]
    pub fn of(length: f64) -> Self {
        let length = greater(1.0, length);
        let index = (length as u32).ilog2();
        Self { index: index as usize, part: length / f64::from(1u32 << index) - 1.0 }
    }
}

impl<'a> Noise<'a> {
    pub fn new(simd: Path, channel: &'a Channel, pyramid: &'a Pyramid, edges: Vec<usize>) -> Self {
        let allan = pyramid.variances(&edges);
        let mut plain: Vec<f64> = allan.iter().map(|own| ln(own.variance)).collect();
        for octave in 1..allan.len() {
            let count =
                if channel.dependence == Dependence::None { 0.0 } else { allan[octave].count };
            plain[octave] += (plain[octave - 1] - plain[octave]) * (PRECISE / (count + PRECISE));
        }
        plain.iter_mut().for_each(|log| *log = rough_exp(*log));
        Self {
            simd,
            channel,
            pyramid,
            top: allan.iter().rposition(|own| own.count >= MEASURED).unwrap_or(0),
            kurtosis: OnceLock::new(),
            // A side may be the whole channel, which is up to two octaves longer than any block.
            rivals: (0..allan.len() + 3).map(|_| OnceLock::new()).collect(),
            edges,
            allan,
            plain,
        }
    }

    /// The variance of the mean of so many cells times their number, with no fit. It errs on the
    /// low side, and serves to propose and to rank.
    #[inline(always)]
    pub fn plain(&self, length: f64) -> f64 {
        self.plain_at(Octave::of(length))
    }

    #[inline(always)]
    pub fn plain_at(&self, Octave { index, part }: Octave) -> f64 {
        let last = self.plain.len() - 1;
        let low = self.plain[index.min(last)];
        low + part * (self.plain[(index + 1).min(last)] - low)
    }

    /// The square of a contrast in its standard errors, by [`Self::plain`].
    #[inline(always)]
    pub fn square(&self, contrast: Contrast) -> f64 {
        let variance = contrast.weight() * self.plain(contrast.length()) + self.channel.floor;
        contrast.rise.powi(2) / variance
    }

    /// The cells in the usual batch of a long-run variance, which is twice the root of the rows.
    pub fn batch(&self) -> f64 {
        2.0 * self.channel.cells() as f64 / (self.channel.rows.total() as f64).sqrt()
    }

    /// The logarithm of how much rougher it is over a batch and its parts than from cell to cell.
    pub fn persistence(&self) -> f64 {
        let lengths = [1.0, 0.5, 0.25].map(|part| part * self.batch());
        lengths.iter().map(|&own| (self.plain(own) / self.plain(1.0)).ln()).sum::<f64>() / 3.0
    }

    /// The changes' own moves are no noise, unless a level keeps its moves as a random walk does.
    fn measure_kurtosis(&self) -> f64 {
        let within = |edges: &[usize]| self.pyramid.kurtosis(self.simd, self.channel, edges);
        let (Family::Level, [first, second, ..]) = (self.channel.kind.family(), &self.allan[..])
        else {
            return within(&self.edges);
        };
        // The second octave has the variance of the first in white noise, and three times that in a walk.
        let kept = (0.5 * (second.variance / first.variance - 1.0)).clamp(0.0, 1.0);
        within(&self.edges).max(kept * kept * within(&[0, self.channel.cells()]))
    }

    fn rivals(&self, octave: usize) -> &Rivals {
        let fit = || Rivals::fit(self.simd, self.channel, &self.allan, self.top, octave);
        self.rivals[octave].get_or_init(fit)
    }

    /// As [`Self::plain`], for the roughest noise that costs up to 0, 1, 2, ... nats more than the
    /// one that fits best.
    pub fn fitted(&self, length: f64) -> [f64; CHARGES.len()] {
        let Octave { index: octave, part } = Octave::of(length);
        let low = self.rivals(octave).variances;
        if part == 0.0 {
            return low;
        }
        let high = self.rivals(octave + 1).variances;
        std::array::from_fn(|slot| low[slot] + part * (high[slot] - low[slot]))
    }

    /// The variance of a contrast under each of the [`Self::fitted`] noises. It is exact for white
    /// noise and for a random walk, however unequal the sides.
    pub fn variances(&self, Contrast { weights, lengths, .. }: Contrast) -> [f64; CHARGES.len()] {
        let [before, after] = lengths.map(|length| self.fitted(length));
        std::array::from_fn(|slot| weights[0] * before[slot] + weights[1] * after[slot])
    }

    /// The square of a contrast in its standard errors, by the noise that fits best.
    pub fn fitted_square(&self, contrast: Contrast) -> f64 {
        contrast.rise.powi(2) / (self.variances(contrast)[0] + self.channel.floor)
    }

    /// Sets a contrast against each rival.
    pub fn test(&self, contrast: Contrast) -> Test {
        let length = contrast.length();
        // Student's t has an excess kurtosis of about six over its degrees of freedom, and that of
        // a sum falls with its length. Three are the fewest that leave a variance.
        let tails = 3.0 + 6.0 * length / self.kurtosis.get_or_init(|| self.measure_kurtosis());
        Test {
            simd: self.simd,
            square: contrast.rise.powi(2),
            variances: self.variances(contrast),
            floor: self.channel.floor,
            doubt: self.rivals(Octave::of(length).index).freedom.recip() + tails.recip(),
        }
    }
}

/// Minus the logarithm of the chance that a scan of normal scores passes the root of `square` within
/// one window's length, up to a constant (Siegmund 1985).
pub fn scan_nats(square: f64) -> f64 {
    0.5 * (square - ln(square))
}
