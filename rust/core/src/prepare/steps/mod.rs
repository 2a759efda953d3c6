//! Finds the steps in a column's level, in noise, under autocorrelation and in walks.
//!
//! Haar coefficients propose steps at each time scale, from the finest up. Each is tested in a window of
//! that scale, so the work is linear in the rows however many steps there are.

pub mod artefacts;
mod contrast;
pub mod jumps;
pub mod persistence;
mod place;
pub mod stuck;

use std::cell::OnceCell;
use std::collections::BTreeSet;
use std::f64::consts::SQRT_2;
use std::ops::Range;

use self::contrast::BATCHES;
pub use self::contrast::Contrast;
use self::jumps::Jumps;
use self::place::place;
use super::spikes::{SHORTEST_LEVEL, despike};
use crate::numeric::median::{MAD_TO_SD, Spread};
use crate::numeric::reduce::pair_sums;
use crate::segment::calibration::{THREE_SIGMA, chi_squared_log_pvalue};
use crate::segment::{Placement, pelt};
use crate::{Context, Result};

/// Values are clipped at this many typical moves from their running median. In normal noise that is
/// Huber's usual 1.345 standard deviations and a little more. Far higher, the step in Cauchy noise
/// is missed.
const HUBER: f64 = 1.5;

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Step {
    pub placement: Placement,
    /// The level after it less the level before.
    pub rise: f64,
    /// It allows for every position that was tried.
    pub log_pvalue: f64,
}

struct Search<'a> {
    context: Context<'a>,
    values: &'a [f64],
    clean: Vec<f64>,
    jumps: OnceCell<Jumps>,
    log_level: f64,
}

/// The rows within `reach` of a position, and within `limits`.
fn around(position: usize, reach: usize, limits: &Range<usize>) -> Range<usize> {
    position.saturating_sub(reach).max(limits.start)..limits.end.min(position + reach)
}

fn tells_a_spread(sums: &[f64]) -> bool {
    sums.windows(4).len() > BATCHES / 2
}

/// The rows at which the mean of two blocks differs from that of the two before by far more than is
/// usual, and by how much.
fn peaks(context: Context, sums: &[f64], block: usize) -> Vec<(usize, f64)> {
    let mut rises: Vec<f64> = sums.windows(4).map(|x| (x[2] + x[3]) - (x[0] + x[1])).collect();
    // A few coefficients tell no spread, and every peak among them counts.
    let mut spread = Spread { centre: 0.0, scale: 0.0 };
    if tells_a_spread(sums) {
        spread = Spread::of(context.simd, &rises);
    }
    rises.iter_mut().for_each(|rise| *rise = (*rise - spread.centre).abs());
    let is_peak = |&k: &usize| {
        rises[k] > THREE_SIGMA * MAD_TO_SD * spread.scale
            && rises[around(k, 2, &(0..rises.len()))].iter().all(|&other| other <= rises[k])
    };
    (0..rises.len()).filter(is_peak).map(|k| ((k + 2) * block, rises[k])).collect()
}

impl Search<'_> {
    fn contrast(&self, position: usize, window: Range<usize>) -> Contrast {
        Contrast::new(self.context.simd, &self.clean[window.clone()], position - window.start)
    }

    /// That of a step in normal noise.
    fn normal_log_pvalue(&self, contrast: &Contrast) -> f64 {
        chi_squared_log_pvalue(contrast.statistic)
            + ((self.clean.len() / contrast.batch) as f64).ln()
    }

    /// One heavy-tailed move in a random walk looks like a step. So the noise on the two sides must
    /// also be no walk, or else the jump must stand out from the column's other moves.
    fn log_pvalue(&self, position: usize, contrast: &Contrast) -> f64 {
        let rows = self.clean.len();
        let normal = self.normal_log_pvalue(contrast);
        // Such a move may come in any window that could hold a step. A pole and a zero were fitted,
        // and chi-squared with two degrees of freedom is exponential.
        let walk = ((rows / (2 * SHORTEST_LEVEL)) as f64).ln() - 0.5 * contrast.against_walk;
        if normal >= self.log_level || walk <= normal {
            return normal;
        }
        let jumps = self.jumps.get_or_init(|| Jumps::new(self.context.simd, self.values));
        normal.max(walk.min(jumps.log_pvalue(self.values[position] - self.values[position - 1])))
    }

    /// Tests the peaks among sums of `block` rows, and adds those that hold to `positions`.
    fn propose(&self, sums: &[f64], block: usize, positions: &mut BTreeSet<usize>) {
        let peaks = peaks(self.context, sums, block);
        let mut order: Vec<usize> = (0..peaks.len()).collect();
        order.sort_by(|&a, &b| peaks[b].1.total_cmp(&peaks[a].1));
        for index in order {
            let (row, height) = peaks[index];
            let start = positions.range(..row).next_back().map_or(0, |&before| before);
            let end = positions.range(row..).next().map_or(self.clean.len(), |&after| after);
            let is_taken = positions.range(row + 1 - 2 * block..row + 2 * block).next().is_some();
            if is_taken || end - start < 2 * SHORTEST_LEVEL {
                continue;
            }
            let row = row.clamp(start + SHORTEST_LEVEL, end - SHORTEST_LEVEL);
            // A step that a finer scale has missed is too small for half a block to blur it. So a
            // peak with little evidence where it stands is spared the work of placing it.
            let rough = || self.contrast(row, around(row, BATCHES * block / 2, &(start..end)));
            if block > SHORTEST_LEVEL && rough().statistic < THREE_SIGMA {
                // Peaks that were not screened by a spread end with the first such.
                if tells_a_spread(sums) {
                    continue;
                }
                break;
            }
            let near = around(row, 4 * block + SHORTEST_LEVEL, &(start..end));
            let position = place(self.context.simd, &self.clean, near, row).position;
            let window = around(position, BATCHES * block / 2, &(start..end));
            // A similar peak nearby may be the next step, which would pass for noise about this
            // one.
            let is_rival = |peak: &&(usize, f64)| {
                2.0 * peak.1 > height && peak.0.abs_diff(position) >= SHORTEST_LEVEL
            };
            let inside = |peak: &&(usize, f64)| window.contains(&peak.0);
            let before = peaks[..index].iter().rev().take_while(inside).find(is_rival);
            let after = peaks[index + 1..].iter().take_while(inside).find(is_rival);
            let narrow =
                before.map_or(window.start, |peak| peak.0)..after.map_or(window.end, |peak| peak.0);
            let holds = |window: Range<usize>| {
                self.log_pvalue(position, &self.contrast(position, window)) < self.log_level
            };
            if holds(window.clone())
                || (narrow != window && narrow.contains(&position) && holds(narrow))
            {
                positions.insert(position);
            }
        }
    }

    /// Tests a step in ever wider windows, up to its neighbours. The window with the most evidence
    /// places it, and that with the least error gives its size.
    ///
    /// A few dozen batches can say only so much against a random walk, which is too little to stand
    /// out among thousands of series. So a step that holds also gets the evidence of all its rows.
    fn weigh(&self, position: usize, limits: Range<usize>) -> Step {
        let mut step =
            Step { placement: Placement::at(position), rise: 0.0, log_pvalue: f64::INFINITY };
        let mut clearest = limits.clone();
        let mut error = f64::INFINITY;
        let mut normal: f64 = 0.0;
        let mut windows: f64 = 0.0;
        for reach in (0..).map(|doublings| (BATCHES / 2) << doublings) {
            let window = around(position, reach, &limits);
            let contrast = self.contrast(position, window.clone());
            let log_pvalue = self.log_pvalue(position, &contrast);
            normal = normal.min(self.normal_log_pvalue(&contrast));
            windows += 1.0;
            if log_pvalue < step.log_pvalue {
                step.log_pvalue = log_pvalue;
                clearest = window.clone();
            }
            // In noise the variance halves with each doubling, and in a random walk a wider window
            // gains only by chance.
            if SQRT_2 * contrast.variance < error {
                step.rise = contrast.rise;
                error = contrast.variance;
            }
            if window == limits {
                break;
            }
        }
        if step.log_pvalue < self.log_level {
            let persists =
                persistence::statistic(&self.clean[limits.clone()], position - limits.start);
            // The square allows for the position and for the long tail that the statistic has in a
            // random walk (Zivot and Andrews 1992).
            let persists = chi_squared_log_pvalue(persists) + 2.0 * (self.clean.len() as f64).ln();
            step.log_pvalue = step.log_pvalue.min(persists.max(normal + windows.ln()));
        }
        // A jump that the wider windows show to be undone is no step.
        step.log_pvalue = step.log_pvalue.max(chi_squared_log_pvalue(step.rise.powi(2) / error));
        Step { placement: place(self.context.simd, &self.clean, clearest, position), ..step }
    }

    /// Tests each step between its neighbours, and drops those that do not hold there.
    fn confirm(&self, mut positions: Vec<usize>) -> Result<Vec<Step>> {
        loop {
            let mut steps: Vec<Step> = Vec::with_capacity(positions.len());
            for index in 0..positions.len() {
                let start = index.checked_sub(1).map_or(0, |before| positions[before]);
                let end = positions.get(index + 1).map_or(self.clean.len(), |&after| after);
                steps.push(self.weigh(positions[index], start..end));
                positions[index] = steps[index].placement.position;
                self.context.check()?;
            }
            let evidence: Vec<f64> = steps.iter().map(|step| -step.log_pvalue).collect();
            if !pelt::drop_weakest(&mut positions, &evidence, -self.log_level) {
                return Ok(steps);
            }
        }
    }
}

/// Subtracts from each value the steps before it.
pub fn subtract(values: &mut [f64], steps: &[Step]) {
    let mut level = 0.0;
    for (index, step) in steps.iter().enumerate() {
        let end = steps.get(index + 1).map_or(values.len(), |next| next.placement.position);
        level += step.rise;
        values[step.placement.position..end].iter_mut().for_each(|x| *x -= level);
    }
}

/// The steps in order. With none, the chance of finding any is at most about `false_alarm`.
pub fn find(context: Context, values: &[f64], false_alarm: f64) -> Result<Vec<Step>> {
    let clean = despike(context.simd, values, HUBER);
    let search =
        Search { context, values, clean, jumps: OnceCell::new(), log_level: false_alarm.ln() };
    let mut positions = BTreeSet::new();
    let mut sums = pair_sums(&search.clean);
    let mut block = 2;
    while sums.len() >= 4 {
        search.propose(&sums, block, &mut positions);
        sums = pair_sums(&sums);
        block *= 2;
        context.check()?;
    }
    search.confirm(positions.into_iter().collect())
}
