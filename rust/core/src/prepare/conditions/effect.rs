//! What the conditions do to one column's level and scale, as a value that can be saved.
//!
//! Conditions are bunched in time, so a naive fit would take part of any change for their effect.
//! Each fit therefore takes turns with a search for changes in its residuals.

use serde::{Deserialize, Serialize};

use super::regression::{Assumed, Design, innovations};
use super::strata::Strata;
use crate::numeric::median::{CLIP, Spread, capped_mean, median};
use crate::numeric::reduce::{mean, squares_about};
use crate::numeric::simd::Path;
use crate::prepare::level::UNIT_ROOT;
use crate::prepare::sizes::{BLOCK, Description, log_sizes, size_noise};
use crate::prepare::{CHANCE, steps};
use crate::segment::calibration::chi_squared_pvalue;
use crate::segment::sums::segments;
use crate::{Context, Result};

/// The turns that a fit and a search for changes take.
const TURNS: usize = 3;
/// Scores stop here, so that no square overflows.
const LARGEST: f64 = 1e100;
/// This share of a typical size is added before a logarithm is taken, so that no size of zero weighs much.
const SMALL: f64 = 0.1;
/// A stratum's scale is thought to move by about a seventh over a typical deviation of its conditions.
const SCALE_RIDGE: f64 = 50.0;

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Effect {
    /// The coefficients of its level, in its own units. There are none if its level does not follow.
    level: Vec<f64>,
    /// The coefficients of the log factor on the column's deviations, or none.
    log_scale: Vec<f64>,
    /// For each stratum, whether the column stands still there, as a machine's does when it is off.
    pub is_still: Vec<bool>,
}

/// A column in one condition, against the same in a usual one.
#[derive(Debug, Clone, Copy)]
pub struct Expected {
    pub shift: f64,
    pub factor: f64,
}

impl Expected {
    pub const USUAL: Self = Self { shift: 0.0, factor: 1.0 };
}

/// The correlation of each value with the one before, with outliers clipped. That of a random walk
/// is one.
fn persistence(simd: Path, values: &[f64]) -> f64 {
    let spread = Spread::of(simd, values);
    let scores: Vec<f64> =
        spread.scaled(simd, values).iter().map(|z| z.clamp(-CLIP, CLIP)).collect();
    let moves: f64 = scores.windows(2).map(|pair| (pair[1] - pair[0]).powi(2)).sum();
    let pull = 0.5 * moves / scores.iter().map(|z| z * z).sum::<f64>();
    if pull > UNIT_ROOT / values.len() as f64 { (1.0 - pull).max(0.0) } else { 1.0 }
}

/// Moves the constants so that the median reading has a fit of zero.
fn centre(simd: Path, design: &Design, coefficients: &mut [f64]) {
    let middle = median(simd, &design.fitted(coefficients));
    coefficients.iter_mut().step_by(design.width).for_each(|constant| *constant -= middle);
}

/// Whether a fit's `gain` in twice the log likelihood is more than its coefficients would get by chance.
fn is_beyond_chance(design: &Design, gain: f64) -> bool {
    let freedom = design.freedom() as f64;
    // The noise is measured after the fit, which took these degrees of freedom from it.
    let left = 1.0 - freedom / design.strata.len() as f64;
    chi_squared_pvalue(gain * left * left, freedom) < CHANCE
}

impl Effect {
    /// One that does nothing yet.
    pub fn new(is_still: Vec<bool>) -> Self {
        Self { level: Vec::new(), log_scale: Vec::new(), is_still }
    }

    /// Fits the level and returns its residuals, unless the conditions explain no more than chance
    /// would.
    pub fn fit_level(
        &mut self,
        context: Context,
        design: &Design,
        values: &[f64],
        find_steps: steps::Finder,
    ) -> Result<Option<Vec<f64>>> {
        let simd = context.simd;
        let spread = Spread::of(simd, values);
        let scores: Vec<f64> =
            values.iter().map(|&x| spread.score(x).clamp(-LARGEST, LARGEST)).collect();
        // In differences a step is one outlier, so the first fit needs to know none.
        let mut assumed = Assumed { persistence: 1.0, ridge: 0.0 };
        let mut level = design.fit(context, &scores, assumed)?;
        let mut steady = scores.clone();
        for _ in 1..TURNS {
            let rest = design.residuals(&scores, &level);
            let found = find_steps(context, &rest, &[], CHANCE)?;
            steady.copy_from_slice(&scores);
            steps::subtract(&mut steady, &found);
            assumed.persistence = persistence(simd, &design.residuals(&steady, &level));
            level = design.fit(context, &steady, assumed)?;
        }
        let better = innovations(&design.residuals(&steady, &level), assumed.persistence);
        let mut worse = innovations(&steady, persistence(simd, &steady));
        let middle = median(simd, &worse);
        worse.iter_mut().for_each(|error| *error -= middle);
        let follows = is_beyond_chance(design, design.gain(simd, &better, &worse));
        centre(simd, design, &mut level);
        level.iter_mut().for_each(|coefficient| *coefficient *= spread.scale);
        let rest = design.residuals(values, &level);
        Ok((follows && rest.iter().all(|x| x.is_finite())).then(|| {
            self.level = level;
            rest
        }))
    }

    /// Any values less the level that was fitted.
    pub fn net(&self, design: &Design, values: &[f64]) -> Vec<f64> {
        design.residuals(values, &self.level)
    }

    /// Fits the scale of these scores, and returns the factor on each. All are one if the conditions
    /// explain no more than chance would.
    pub fn fit_scale(
        &mut self,
        context: Context,
        design: &Design,
        scores: &[f64],
    ) -> Result<Vec<f64>> {
        let simd = context.simd;
        let sizes: Vec<f64> = scores.iter().map(|z| z.abs().min(LARGEST)).collect();
        let log_mean = |own: &[f64]| {
            Some(capped_mean(simd, own).ln()).filter(|x| x.is_finite()).unwrap_or(0.0)
        };
        self.log_scale = design.constants(&design.summaries(&sizes, log_mean));
        let mut gain = 0.0;
        for _ in 0..TURNS {
            let fitted = design.fitted(&self.log_scale);
            let mut evened: Vec<f64> =
                sizes.iter().zip(&fitted).map(|(x, fit)| x * (-fit).exp()).collect();
            let blocks = log_sizes(&evened);
            let changes = Description::new(context, &blocks, size_noise(context, &blocks))?.changes;
            for part in segments(&Vec::from_iter(changes.iter().map(|k| k * BLOCK)), sizes.len()) {
                let size = capped_mean(simd, &evened[part.clone()]).max(f64::MIN_POSITIVE);
                evened[part].iter_mut().for_each(|x| *x = ((*x / size).min(LARGEST) + SMALL).ln());
            }
            let middle = mean(&evened);
            let logs: Vec<f64> =
                evened.iter().zip(&fitted).map(|(x, fit)| x - middle + fit).collect();
            self.log_scale =
                design.fit(context, &logs, Assumed { persistence: 0.0, ridge: SCALE_RIDGE })?;
            let [all, left] = [logs.clone(), design.residuals(&logs, &self.log_scale)]
                .map(|own| squares_about(&own, mean(&own)));
            gain = sizes.len() as f64 * (all / left).ln();
        }
        if !is_beyond_chance(design, gain) {
            self.log_scale.clear();
            return Ok(vec![1.0; sizes.len()]);
        }
        centre(simd, design, &mut self.log_scale);
        Ok(design.fitted(&self.log_scale).into_iter().map(factor).collect())
    }

    /// `None` if the column stands still in this stratum.
    pub fn at(&self, strata: &Strata, stratum: usize, condition: &[f64]) -> Option<Expected> {
        let fit = |coefficients: &[f64]| -> f64 {
            let own = coefficients.iter().skip(stratum * strata.terms());
            own.zip(strata.terms_at(stratum, condition)).map(|(a, b)| a * b).sum()
        };
        (!self.is_still[stratum])
            .then(|| Expected { shift: fit(&self.level), factor: factor(fit(&self.log_scale)) })
    }

    /// Gives it zeros for the coefficients that it lacks.
    fn fill(&mut self, strata: &Strata) {
        self.level.resize(strata.count() * strata.terms(), 0.0);
        self.log_scale.resize(strata.count() * strata.terms(), 0.0);
    }

    /// Adds one more shift and factor in every stratum, as far as they are finite.
    pub fn compound(&mut self, strata: &Strata, Expected { shift, factor }: Expected) {
        self.fill(strata);
        for (coefficients, more) in [(&mut self.level, shift), (&mut self.log_scale, factor.ln())] {
            let constants = coefficients.iter_mut().step_by(strata.terms());
            constants.filter(|own| (**own + more).is_finite()).for_each(|own| *own += more);
        }
    }

    /// Adds the effect in some strata that come after its own `strata`.
    pub fn append(&mut self, strata: &Strata, other: Self) {
        self.fill(strata);
        self.level.extend(other.level);
        self.log_scale.extend(other.log_scale);
        self.is_still.extend(other.is_still);
    }

    /// The coefficients of its level.
    pub fn freedom(&self) -> usize {
        self.level.len()
    }
}

fn factor(logarithm: f64) -> f64 {
    logarithm.exp().clamp(LARGEST.recip(), LARGEST)
}
