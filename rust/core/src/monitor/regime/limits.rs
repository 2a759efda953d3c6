//! Learns the first regime, and gives each channel the limit for its share of the false alarms.
//!
//! Dependence among a channel's scores multiplies the limit that they need by their long-run
//! variance, which the model of noise measures on the history.

use std::ops::Range;

use super::channel::Channel;
use super::cusum::Scoring;
use super::gain::Gain;
use super::joint::Joint;
use super::roughness::Roughness;
use super::signal::Signal;
use super::swings::{self, Swings};
use super::{Leader, Regime};
use crate::channels::{self, Dependence, Given, Kind};
use crate::monitor::settings::Settings;
use crate::monitor::source::Source;
use crate::noise::{Noise, Pyramid};
use crate::numeric::median::{CLIP, NORMAL_CAPPED_MEAN, Spread};
use crate::numeric::reduce::{mean, squares_about};
use crate::numeric::simd::Path;
use crate::numeric::subset::Subset;

/// The weights by which the kinds of channel share the false alarms. The first is that of depth or, with
/// one column, of its sizes. Halving a weight adds 0.7 to a limit of about twelve.
const DEPTH: f64 = 12.0;
const SIZES: f64 = 3.0;
const LEVELS: f64 = 2.0;
const GIVENS: f64 = 2.0;
/// Each of correlation, time scales, gains and roughness.
const MINOR: f64 = 1.0;

/// Fewer scores show dependence by chance in one channel of seven, and then many times over.
const FEWEST_SCORES: usize = 64;
/// Dependence shows where the likeliest noise rises by this factor. A smaller rise comes by chance, and
/// would only lengthen the delays.
const SHOWN: f64 = 1.2;
/// The rival noise that counts costs one nat. With the likeliest, GARCH has twice the false alarms.
const NEAR_RIVAL: usize = 1;
/// Where sizes follow a level it costs five, as a history holds few of the longest excursions. At
/// three, a queue has half as many false alarms again.
const ROUGH_RIVAL: usize = 4;
/// The [`ROUGH_RIVAL`] counts up to this: half as much again as a queue at a load of 0.8 needs.
const MOST_ROUGH: f64 = 5.0;
/// The standard errors that show sizes to follow a level. One Gaussian column in eighty passes them.
const FOLLOWS: f64 = 2.5;
/// No inflation is more than slow GARCH needs. Beyond it, a crash could not raise an alarm.
const MOST: f64 = 10.0;
/// Neighbouring cells of swings and of roughness share readings, and may be too few to show what that does.
const OVERLAP: f64 = 2.0;

/// The long-run variance of a channel's scores over that of independent ones. It is one unless the
/// noise that fits best is dependent, or the scores are `known` to be.
fn inflation(simd: Path, channel: &Channel, is_clustered: bool, is_known: bool) -> f64 {
    let Some(scores) = channel.log.as_ref().filter(|own| own.len() >= FEWEST_SCORES) else {
        return 1.0;
    };
    let is_level = channel.scoring == Scoring::Normal;
    let kind = if is_level { Kind::MeanLevel } else { Kind::Pooled };
    let mut series = channels::Channel::new(kind, Subset::all(scores.len()), scores.to_vec());
    series.dependence = if is_known || is_clustered && !is_level {
        Dependence::Clustered
    } else {
        Dependence::Auto
    };
    let pyramid = Pyramid::new(simd, &series);
    let noise = Noise::new(simd, &series, &pyramid, vec![0, scores.len()]);
    let [short, long] = [1.0, noise.batch()].map(|length| noise.fitted(length));
    let [near, rough] =
        [NEAR_RIVAL, ROUGH_RIVAL].map(|rival| long[rival] / channel.scoring.variance());
    let shown = if is_known || long[0] > SHOWN * short[0] { near } else { 1.0 };
    shown.max(if is_known { rough.min(MOST_ROUGH) } else { 1.0 }).clamp(1.0, MOST)
}

/// Whether a dependent column's residuals are larger at one end of its range, as a queue's are.
fn follows_level(simd: Path, source: &Source, column: usize) -> bool {
    if !source.columns[column].is_dynamic() || source.columns[column].travels() {
        return false;
    }
    let spread = Spread::of(simd, &source.values(column, source.held(0)));
    let product = |row: u64| {
        let [last, next] = [row - 1, row].map(|row| source.recent.row(row)[column]);
        spread.score(last.value).clamp(-CLIP, CLIP)
            * f64::from(next.score.abs() - NORMAL_CAPPED_MEAN as f32)
    };
    let products =
        Vec::from_iter(source.held(0).skip(1).map(product).filter(|own| own.is_finite()));
    let statistic = products.iter().sum::<f64>() / squares_about(&products, 0.0).sqrt();
    statistic.abs() > FOLLOWS
}

impl Signal {
    /// With the channels that a column needs, given these rows of its history.
    fn of_column(regime: &Regime, source: &Source, index: usize, rows: Range<u64>) -> Self {
        let column = &source.columns[index];
        // Fluctuations would follow the conditions. A season's amplitude shows in its gain.
        let swings = column.is_dynamic() && !column.model.has_season() && column.effect.is_none();
        let seasons = &source.seasons[column.seasons()];
        let cycle = seasons.iter().map(|own| own.rows_at_most_daily()).fold(0.0, f64::max);
        let mut signal = Self::new(regime.since);
        signal.level = Some(Channel::new(Scoring::Normal));
        signal.swings = Swings::all(if swings { rows.end - rows.start } else { 0 });
        signal.roughness = Roughness::new(&regime.readings(source, index, regime.since..rows.end));
        signal.gain = Gain::new(&regime.readings(source, index, rows), cycle);
        signal
    }
}

impl Regime {
    /// From the source's rows, whose regimes begin at these `starts`. The last is the baseline, and
    /// all show the noise. Errors in seasons and conditions raise each limit by the factor `misfit`.
    pub fn new(
        simd: Path,
        source: &mut Source,
        givens: Vec<Given>,
        starts: &[u64],
        settings: &Settings,
        misfit: f64,
    ) -> Self {
        let width = source.columns.len();
        let mut edges: Vec<u64> = starts.iter().map(|&row| source.held(row).start).collect();
        let since = edges.last().copied().unwrap_or(source.rows);
        let all = edges.first().copied().unwrap_or(since)..source.rows;
        edges.push(source.rows);
        let signals = vec![Signal::new(since); width + givens.len()];
        let mut regime =
            Self { since, signals, givens, joint: None, outlier: 0, ranks: Vec::new() };
        for index in 0..width {
            regime.signals[index] = Signal::of_column(&regime, source, index, all.clone());
        }
        if width > 1 {
            regime.replay(simd, source, since..source.rows, settings.seed);
            let rows: Vec<_> = (since..source.rows).map(|row| source.recent.row(row)).collect();
            regime.joint = Some(Joint::new(&rows, width, settings.seed));
        }
        regime.channels_mut().into_iter().for_each(|own| own.1.log = Some(Vec::new()));
        for ends in edges.windows(2) {
            regime.replay(simd, source, ends[0]..ends[1], settings.seed);
        }
        regime.set_limits(simd, source, (all.end - all.start).max(1) as f64, settings, misfit);
        regime.begin(since);
        regime
    }

    /// Takes some rows as a regime of their own.
    fn replay(&mut self, simd: Path, source: &mut Source, rows: Range<u64>, seed: u64) {
        let mut counts = Vec::new();
        for number in 0..self.signals.len() {
            let readings = self.readings(source, number, rows.clone());
            self.signals[number].measure(simd, &readings);
            self.signals[number].count = u64::MAX;
            let is_late = source.columns.get(number).is_some_and(|own| own.is_late());
            counts.push(if is_late { 0 } else { readings.len() as u64 });
        }
        self.joint.iter_mut().flat_map(Joint::channels_mut).for_each(Channel::forget_ranks);
        for row in rows {
            self.take(pulp::Scalar, simd, source, row, seed);
        }
        self.signals.iter_mut().zip(counts).for_each(|(signal, count)| signal.count = count);
    }

    /// From the scores that the channels logged in so many `rows`.
    fn set_limits(
        &mut self,
        simd: Path,
        source: &Source,
        rows: f64,
        settings: &Settings,
        misfit: f64,
    ) {
        let width = source.columns.len();
        let each = (width as f64).recip();
        // With their margins, the levels use half of their share, and the minor channels next to none.
        let others =
            if width > 1 { SIZES + MINOR + GIVENS * self.givens.len() as f64 * each } else { 0.0 };
        let run_length =
            |weight: f64| settings.run_length * (DEPTH + 0.5 * LEVELS + others) / weight;
        for (k, signal) in self.signals.iter_mut().enumerate() {
            signal.inflation = inflation(
                simd,
                &signal.size,
                settings.clustered,
                k < width && follows_level(simd, source, k),
            );
            // Without dependence, ranks are as quick.
            signal.roughness.take_if(|_| signal.inflation == 1.0);
        }
        let of_sizes: Vec<f64> = self.signals.iter().map(|own| own.inflation).collect();
        let shared = mean(&of_sizes[..width]);
        for (leader, channel) in self.channels_mut() {
            let count = channel.log.as_ref().map_or(0, Vec::len) as f64;
            let (weight, least) = match leader {
                Leader::Size(k) if k >= width => (GIVENS * each, of_sizes[k]),
                Leader::Size(k) => (if width > 1 { SIZES * each } else { DEPTH }, of_sizes[k]),
                Leader::Level(k) => {
                    // Each weight of the autoregression, or its absence, is off by a standard error or two.
                    let weights = (source.columns[k].model.weights().len() + 1) as f64;
                    (
                        LEVELS * each,
                        (1.0 + 2.0 * (weights / count.max(weights)).sqrt()) * of_sizes[k].sqrt(),
                    )
                }
                Leader::Swings(k, _) => {
                    (MINOR * each / swings::OCTAVES as f64, of_sizes[k].max(OVERLAP))
                }
                Leader::Roughness(_) => (MINOR * each, OVERLAP),
                Leader::Gain(_) => (MINOR * each, 1.0),
                Leader::Depth => (DEPTH, shared),
                Leader::Correlation => (MINOR, shared),
            };
            // A channel that had next to no scores may have one in every row later.
            let active = if count < 2.0 { 1.0 } else { count / rows };
            let limit = channel.scoring.limit(run_length(weight) * active).max(1.0);
            let inflation = inflation(simd, channel, settings.clustered, false).max(least);
            channel.limit = (limit * inflation * misfit).into();
            channel.log = None;
        }
        for (signal, given) in self.signals[width..].iter_mut().zip(&self.givens) {
            // The weights fit their own rows better than later ones.
            let fitted = (given.columns().len() as f64 / rows).min(0.5);
            signal.scale = (signal.scale.get() * ((1.0 + fitted) / (1.0 - fitted)).sqrt()).into();
        }
    }
}
