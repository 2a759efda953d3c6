//! How far each channel wanders where nothing changed. This is the only allowance for dependence.
//!
//! The variance of a block's mean is measured at each octave of length, within the present
//! segments. It is flat for independent rows, rises and levels off for an autoregression or GARCH,
//! and keeps rising for a random walk. Nothing is decided about a column, so nothing tips.

mod allan;
mod rivals;

use std::sync::OnceLock;

use self::allan::Allan;
pub use self::allan::Pyramid;
use self::rivals::{CHARGES, Rivals};
use crate::channels::{Channel, Contrast, Dependence, Window};
use crate::numeric::logarithm::ln;
use crate::numeric::simd::Path;
use crate::tune;

/// The noise of one channel.
pub struct Noise<'a> {
    simd: Path,
    pub channel: &'a Channel,
    pyramid: &'a Pyramid,
    edges: Vec<usize>,
    allan: Vec<Allan>,
    /// The variance at each octave, which follows the measured one as far as that is precise.
    plain: Vec<f64>,
    /// The last octave that is measured well enough to fit.
    top: usize,
    kurtosis: f64,
    /// At each octave, fitted when a test first needs them.
    rivals: Vec<OnceLock<Rivals>>,
}

/// The octave at or below a length, and how far the length is towards the next.
#[inline]
fn octave_of(length: f64) -> (usize, f64) {
    let length = length.max(1.0);
    let octave = (length as usize).ilog2();
    (octave as usize, length / (1usize << octave) as f64 - 1.0)
}

impl<'a> Noise<'a> {
    /// Within the segments between these `edges`, which are cells and include both ends.
    pub fn new(simd: Path, channel: &'a Channel, pyramid: &'a Pyramid, edges: Vec<usize>) -> Self {
        let allan = pyramid.variances(&edges);
        let mut plain: Vec<f64> = Vec::with_capacity(allan.len());
        for (octave, own) in allan.iter().enumerate() {
            let earlier = plain.last().filter(|_| octave > channel.finest || own.count < 1.0);
            let is_white = channel.dependence == Dependence::None;
            let weight = if is_white { 0.0 } else { own.count / (own.count + tune!(plain_count, 24.0)) };
            plain.push(earlier.map_or(own.variance, |old| old * (own.variance / old).powf(weight)));
        }
        // The changes' own moves are no noise, unless the level keeps its moves as a random walk does.
        let kept = allan.get(1).map_or(0.0, |own| (0.5 * (own.variance / allan[0].variance - 1.0)).clamp(0.0, 1.0));
        let of_all = if channel.kind.family() == crate::channels::Family::Level { tune!(kurt_all, 1.0) * kept * kept * pyramid.kurtosis(&[0, channel.cells()]) } else { 0.0 };
        Self {
            simd,
            channel,
            pyramid,
            top: allan.iter().rposition(|own| own.count >= tune!(top_count, 6.0)).unwrap_or(0),
            kurtosis: pyramid.kurtosis(&edges).max(of_all),
            rivals: (0..allan.len() + 3).map(|_| OnceLock::new()).collect(),
            edges,
            allan,
            plain,
        }
    }

    /// The variance of the mean of so many cells times their number, with no fit. It errs on the
    /// low side, and serves to propose and to rank.
    #[inline]
    pub fn plain(&self, length: f64) -> f64 {
        let (octave, part) = octave_of(length);
        let [low, high] = [octave, octave + 1].map(|own| self.plain[own.min(self.plain.len() - 1)]);
        low + part * (high - low)
    }

    /// The square of a contrast in its standard errors, by [`Self::plain`].
    #[inline]
    pub fn square(&self, contrast: Contrast) -> f64 {
        let white = contrast.weights[0] + contrast.weights[1];
        contrast.rise.powi(2) / (white * self.plain(contrast.length()) + self.channel.floor)
    }

    fn rivals(&self, octave: usize) -> &Rivals {
        let fit = || Rivals::fit(self.simd, self.channel, &self.allan, self.top, octave);
        self.rivals[octave].get_or_init(fit)
    }

    /// The variance of a contrast under the roughest noise at each charge, from that which fits
    /// best. It is exact for white noise and for a random walk, however unequal the sides.
    pub fn variances(&self, contrast: Contrast) -> [f64; CHARGES.len()] {
        let mut variances = [0.0; CHARGES.len()];
        for (weight, length) in contrast.weights.into_iter().zip(contrast.lengths) {
            let (octave, part) = octave_of(length);
            for (octave, share) in [(octave, 1.0 - part), (octave + 1, part)] {
                if share > 0.0 {
                    let rivals = variances.iter_mut().zip(self.rivals(octave).variances);
                    rivals.for_each(|(total, own)| *total += weight * share * own);
                }
            }
        }
        variances
    }

    /// The variance at one octave in a wide stretch about a cell over the usual one, less a standard error.
    fn regional(&self, split: usize, octave: usize) -> f64 {
        let wide = (tune!(region, 64.0) as usize).max((tune!(region_blocks, 16.0) as usize) << octave);
        let [start, stop] = [split.saturating_sub(wide), self.channel.cells().min(split + wide)];
        let inner = &self.edges[self.edges.partition_point(|&edge| edge <= start)..self.edges.partition_point(|&edge| edge < stop)];
        let near = self.pyramid.variance(octave, &[&[start], inner, &[stop]].concat());
        near.variance / self.allan[octave].variance / (1.0 + tune!(region_slack, 1.0) / near.count.sqrt())
    }

    /// How much rougher than usual the channel is about a window, within the `limits`, and the
    /// reciprocal of the degrees of freedom of that (Satterthwaite 1946).
    fn roughness(&self, [start, split, stop]: Window, limits: [usize; 2], length: f64) -> (f64, f64) {
        let measured = self.allan.iter().rposition(|own| own.count >= 8.0).unwrap_or(0);
        let octave = octave_of(length).0.saturating_sub(tune!(local_below, 2.0) as usize).min(measured);
        let reach = (split - start).max(stop - split).max((tune!(local_wide, 16.0) as usize) << octave);
        let sides = [split.saturating_sub(reach).max(limits[0])..split, split..limits[1].min(split + reach)];
        let prior = tune!(local_prior, 2.0);
        let [before, after] = sides.map(|cells| {
            let (mut total, mut count) = (prior, prior);
            for octave in octave.saturating_sub(tune!(local_pool, 2.0) as usize)..=octave {
                let own = allan::measure(self.channel, octave, cells.clone());
                total += own.0 / self.allan[octave].variance;
                count += own.1;
            }
            (total / count, count)
        });
        // Welch's weights hold where the sides differ, and the pooled ones where a calm side is chance.
        let later = (stop - split) as f64 / (stop - start) as f64;
        let welch = [later, 1.0 - later];
        let pooled = [1.0 - later, later];
        let mix = |weights: [f64; 2]| before.0 * weights[0] + after.0 * weights[1];
        let is_level = self.channel.kind.family() == crate::channels::Family::Level || matches!(self.channel.kind, crate::channels::Kind::Activity(_));
        let weights = if (!is_level && tune!(size_welch, 1.0) == 0.0) || mix(pooled) > mix(welch) { pooled } else { welch };
        let mixed = (mix(weights) / tune!(local_slack, 1.0)).max(self.regional(split, 0)).max(self.regional(split, (octave + tune!(region_up, 1.0) as usize).min(measured))).max(1.0);
        let doubt = |(ratio, count): (f64, f64), weight: f64| (weight * (ratio - 1.0).max(0.0) / mixed).powi(2) / count;
        (mixed, if is_level { tune!(local_doubt, 2.0) } else { tune!(size_doubt, 2.0) } * (doubt(before, weights[0]) + doubt(after, weights[1])))
    }

    /// How much farther a level moves in a window for the gaps in it.
    fn stretch(&self, [start, _, stop]: Window, length: f64) -> f64 {
        let Some(missed) = &self.channel.missed else { return 1.0 };
        let longer = length + missed[stop] - missed[start + 1];
        (self.plain(longer) / longer / (self.plain(length) / length)).max(1.0)
    }

    /// Minus the logarithm of the chance of a window's contrast, by Student's t against each rival
    /// with that rival's charge. `limits` are the neighbouring changes, and `extra` is a variance
    /// that the caller knows of.
    pub fn nats(&self, window: Window, limits: [usize; 2], contrast: Contrast, extra: f64) -> [f64; 2] {
        let length = contrast.length();
        let (roughness, doubt) = self.roughness(window, limits, length);
        let inflation = roughness * self.stretch(window, length);
        // The excess kurtosis of Student's t is 6 / (freedom - 4), and that of a sum falls with its length.
        let tails = tune!(tail_base, 3.0) + tune!(tail_rate, 6.0) * length / self.kurtosis;
        let fitted = self.rivals(octave_of(length).0).freedom * tune!(free_mult, 1.0);
        let freedom = (fitted.recip() + tails.recip() + doubt).recip().max(2.0);
        // Wallace (1959) gives the normal score that Student's t is worth.
        let squares = self.variances(contrast).map(|variance| {
            let square = contrast.rise.powi(2) / (variance * inflation + self.channel.floor + extra);
            ((freedom - 0.5) * ln(1.0 + square.min(f64::MAX) / freedom)).max(1.0)
        });
        let dimensions = 1.0;
        let each = squares.iter().zip(CHARGES).map(|(square, charge)| 0.5 * (square - dimensions * ln(*square)) + charge);
        [each.fold(f64::INFINITY, f64::min), 0.5 * squares[0]]
    }
}
