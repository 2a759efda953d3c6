//! Learns the first regime, and gives each channel the limit for its share of the false alarms.

use super::Settings;
use super::channel::{Channel, Pass};
use super::cusum::Scoring;
use super::joint::Joint;
use super::reading::Reading;
use super::regime::{Learnt, Regime};
use super::signal::{SETTLING, Signal};
use super::source::Source;
use super::swings::Swings;
use crate::channels::Given;
use crate::channels::jumps::rare_size;
use crate::numeric::median::Spread;
use crate::numeric::reduce::sum_of_pairs;
use crate::numeric::simd::Path;
use crate::numeric::subset::Subset;
use crate::prepare::Leftover;
use crate::segment::sums::Sums;

/// The weights by which the kinds of channel share the false alarms. The first is that of depth or, with
/// one column, of its sizes. Halving a weight adds 0.7 to a limit of about twelve.
const DEPTH: f64 = 12.0;
const SIZES: f64 = 3.0;
const LEVELS: f64 = 2.0;
const GIVENS: f64 = 2.0;
/// Each of correlation, time scales and jumps.
const MINOR: f64 = 1.0;

/// Scores cluster if their long-run variance is this many standard errors above that of independent ones.
const SIGNIFICANT: f64 = 2.0;
/// Blocks miss the dependence that outlasts them, and the estimate is noisy. Scaling its excess
/// over one by this factor brings GARCH under the nominal rate.
const MARGIN: f64 = 2.0;

/// From differences between neighbouring blocks, which slow or rare changes in the mean disturb little.
fn long_run_variance(sums: &Sums, block: usize) -> f64 {
    let ends = sums.partial().iter().zip(&sums.partial()[block..]);
    let blocks: Vec<f64> = ends.map(|(start, end)| end - start).collect();
    let squares = sum_of_pairs(&blocks, &blocks[block..], |a, b| (b - a) * (b - a));
    squares / (2 * block * (blocks.len() - block)) as f64
}

/// The long-run variance of the scores over their marginal variance, and its standard error if they
/// are independent.
fn dependence(scoring: Scoring, scores: &[f32]) -> (f64, f64) {
    let block = scores.len().isqrt();
    if scores.len() < SETTLING as usize / 2 {
        return (1.0, 0.0);
    }
    let (mean, variance) = scoring.moments();
    let sums =
        Sums::of_scores(scores.iter().map(|&score| (f64::from(score) - mean) / variance.sqrt()));
    (long_run_variance(&sums, block), (4.0 / 3.0 * block as f64 / scores.len() as f64).sqrt())
}

struct Budget {
    settings: Settings,
    /// The rows that were learnt from.
    rows: f64,
    /// The sum of the weights.
    total: f64,
    /// The factor on every limit for the error in the seasons' profiles.
    misfit: f64,
}

impl Budget {
    /// The rows between the false alarms of a channel with this weight.
    fn run_length(&self, weight: f64) -> f64 {
        self.settings.run_length * self.total / weight
    }

    /// The factor on a limit for the history's own clustering. Unless
    /// that was asked for, it is one where the clustering is within `errors` standard errors of
    /// none.
    fn clustering(&self, scoring: Scoring, scores: &[f32], errors: f64) -> f64 {
        let (variance, error) = dependence(scoring, scores);
        let is_significant = variance > 1.0 + errors * error;
        if self.settings.clustered || is_significant {
            1.0 + MARGIN * (variance - 1.0).max(0.0)
        } else {
            1.0
        }
    }

    fn set(&self, channel: &mut Channel, weight: f64, scores: usize, inflation: f64) {
        // A channel that had next to no scores may have one in every row later.
        let active = if scores < 2 { 1.0 } else { scores as f64 / self.rows };
        let limit = channel.scoring.limit(self.run_length(weight) * active).max(1.0);
        channel.limit = (limit * inflation * self.misfit).into();
    }
}

/// The factor on the variance of sums of a column's sizes, from the autocorrelation that its model leaves.
fn leftover(simd: Path, deviations: &[f64]) -> f64 {
    let spread = Spread::of(simd, deviations);
    if spread.scale == 0.0 {
        return 1.0;
    }
    let rows = deviations.len();
    1.0 + Leftover::new(simd, &Subset::all(rows), deviations, spread).within(&(0..rows))
}

impl Regime {
    /// From the source's rows from `since` on. Errors in seasons and conditions raise each limit by the factor `misfit`.
    pub fn new(
        simd: Path,
        source: &mut Source,
        givens: Vec<Given>,
        since: u64,
        settings: Settings,
        misfit: f64,
    ) -> Self {
        let width = source.columns.len();
        let rows = source.recent.held(since, source.rows);
        let length = rows.end - rows.start;
        let of_column = |index: usize| {
            let column = &source.columns[index];
            // Fluctuations would follow the conditions. A season's amplitude shows in the residuals.
            let swings =
                column.is_dynamic() && !column.model.has_season() && column.effect.is_none();
            Signal::new(since, true, if swings { Swings::all(length) } else { Vec::new() })
        };
        let of_givens = givens.iter().map(|_| Signal::new(since, false, Vec::new()));
        let signals = (0..width).map(of_column).chain(of_givens).collect();
        let mut regime = Self { since, signals, givens, joint: None, jump: None };
        let count = regime.signals.len();
        let learn = |index: usize| {
            let is_late = source.is_late(index);
            let learnt = if is_late {
                Learnt::default()
            } else {
                regime.learn(simd, source, index, settings.seed)
            };
            regime.signals[index].count = learnt.sizes.len() as u64;
            learnt
        };
        let learnt: Vec<Learnt> = (0..count).map(learn).collect();

        let joint = if width > 1 { SIZES + MINOR } else { 0.0 };
        let given = GIVENS * regime.givens.len() as f64 / width as f64;
        // With their margins, the levels use half of their share, and time scales and jumps next to none.
        let total = DEPTH + 0.5 * LEVELS + joint + given;
        let budget = Budget { settings, rows: length.max(1) as f64, total, misfit };
        for (index, learnt) in learnt.iter().enumerate() {
            regime.limit_signal(simd, source, index, learnt, &budget);
        }
        regime.joint = (width > 1).then(|| regime.limited_joint(source, &budget));
        regime.reset(None);
        regime
    }

    fn limited_joint(&self, source: &Source, budget: &Budget) -> Joint {
        let width = source.columns.len();
        let rows = source.recent.held(self.since, source.rows);
        let readings = |k: usize| rows.clone().map(|row| source.recent.row(row)[k]).collect();
        let typical = |k: usize| rows.clone().map(|row| self.typical(source, k, row)).collect();
        let columns: Vec<Vec<Reading>> = (0..width).map(readings).collect();
        let pass = &mut Pass::new(budget.settings.seed, rows.clone());
        let mut joint = Joint::new(&columns, pass);
        joint.take(
            pulp::Scalar,
            pass,
            &columns,
            &Vec::from_iter((0..width).map(typical)),
            0..columns[0].len(),
        );
        let inflation =
            self.signals[..width].iter().map(|own| own.inflation).sum::<f64>() / width as f64;
        for (side, channel) in joint.channels_mut().into_iter().enumerate() {
            let scores = pass.scores(side);
            let own =
                budget.clustering(channel.scoring, &scores, [f64::INFINITY, SIGNIFICANT][side]);
            budget.set(channel, [DEPTH, MINOR][side], scores.len(), own.max(inflation));
        }
        joint
    }

    fn limit_signal(
        &mut self,
        simd: Path,
        source: &Source,
        index: usize,
        learnt: &Learnt,
        budget: &Budget,
    ) {
        let width = source.columns.len();
        let rows = source.recent.held(self.since, source.rows);
        let readings = rows.map(|row| self.reading(source, index, row)).filter(|own| own.moves());
        let deviations: Vec<f64> = readings.map(|own| self.signals[index].deviation(own)).collect();
        let count = deviations.len().max(1) as f64;
        let order = source.columns.get(index).map_or(0, |own| own.model.weights().len());
        let signal = &mut self.signals[index];
        let each = (width as f64).recip();

        // The residuals of a skewed column, such as a latency, are large whenever it is high. That is a fault
        // of the model, while the bursts of returns are changes.
        let is_modelled = order > 0 && !source.columns[index].is_logarithmic();
        let errors = if is_modelled { 2.0 * SIGNIFICANT } else { f64::INFINITY };
        let clustering = budget.clustering(Scoring::ChiSquared1, &learnt.sizes, errors);
        signal.inflation =
            clustering.max(if order > 0 { leftover(simd, &deviations) } else { 1.0 });
        let weight = if index >= width {
            GIVENS
        } else if width > 1 {
            SIZES
        } else {
            DEPTH
        };
        budget.set(&mut signal.size, weight * each, learnt.sizes.len(), signal.inflation);
        if let Some(given) = index.checked_sub(width) {
            // The weights fit their own rows better than later ones.
            let fitted = (self.givens[given].columns().len() as f64 / count).min(0.5);
            signal.scale = (signal.scale.get() * ((1.0 + fitted) / (1.0 - fitted)).sqrt()).into();
        }
        if let Some(level) = &mut signal.level {
            // Each weight of the autoregression, or its absence, is off by a standard error or two.
            let error = 1.0 + 2.0 * SIGNIFICANT * ((order + 1) as f64 / count).sqrt();
            let own = budget.clustering(Scoring::Normal, &learnt.levels, SIGNIFICANT);
            budget.set(
                level,
                LEVELS * each,
                learnt.levels.len(),
                error * own.max(signal.inflation),
            );
        }
        let scales = signal.swings.len() as f64;
        for (swings, scores) in signal.swings.iter_mut().zip(&learnt.swings) {
            // Neighbouring blocks share nearly half of their rows.
            let own = budget
                .clustering(Scoring::ChiSquared6, scores, SIGNIFICANT)
                .max(0.5 * (1.0 + MARGIN));
            budget.set(
                &mut swings.channel,
                MINOR * each / scales,
                scores.len(),
                own.max(signal.inflation),
            );
        }
        if order > 0 && deviations.len() >= SETTLING as usize {
            let chance = (budget.run_length(MINOR * each) * count / budget.rows).recip();
            let sizes = deviations.iter().map(|x| signal.scale.divide(x.abs())).collect();
            signal.jump = Some(rare_size(sizes, chance)).filter(|size| size.is_finite());
        }
    }
}
