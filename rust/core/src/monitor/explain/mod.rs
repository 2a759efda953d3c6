//! Says what lies behind a channel that passed its limit: where it began, its kind, its columns and its size.

mod finding;
mod leaps;
mod position;
mod shapes;
mod sizes;
mod words;

use self::finding::{CLEAR, Fit, Shape};
pub use self::finding::{Explainer, Finding};
use self::shapes::Shapes;
use super::regime::Leader;
use super::regime::signal::SETTLING;
use crate::channels::of_values;
use crate::noise::{Local, Noise, Pyramid};
use crate::numeric::median::Spread;
use crate::numeric::subset::Subset;

impl Explainer<'_> {
    /// Whether a new level is beyond the column's own wandering, by the test of `detect`. An
    /// autoregression that is a little off leaves residuals of one sign in every long excursion.
    fn stands_out(self, column: usize, position: u64, run_length: f64) -> bool {
        let model = &self.source.columns[column].model;
        let [own, later] = self.sides(column, position);
        let parts = [self.source.held(0).start..own.start, own, later]
            .map(|rows| self.source.values(column, rows));
        if model.weights().is_empty() || model.has_trend() || parts[1].len() < SETTLING as usize {
            return true;
        }
        let values = parts.concat();
        let [onset, split, end] = [parts[0].len(), parts[0].len() + parts[1].len(), values.len()];
        let scaled = Spread::of(self.simd, &values).scaled(self.simd, &values);
        let channel = of_values(self.simd, column, Subset::all(end), &scaled);
        let pyramid = Pyramid::new(self.simd, &channel);
        let noise = Noise::new(self.simd, &channel, &pyramid, vec![0, onset, split, end]);
        let window =
            |times: usize| [split.saturating_sub(times * (end - split)).max(onset), split, end];
        let contrasts = [1, 4, 16].into_iter().filter_map(|times| channel.contrast(window(times)));
        let least = (run_length / (end - split) as f64).ln();
        contrasts.into_iter().any(|own| noise.test(own).nats(Local::USUAL).least > least)
    }

    /// `None` if there is nothing to it, as after a spike.
    pub fn explain(self, leader: Leader, run_length: f64) -> Option<Finding> {
        let position = self.position(leader);
        let own = match leader {
            Leader::Swings(column, octave) => return self.of_swings(column, octave, position),
            Leader::Size(k) | Leader::Level(k) | Leader::Gain(k) | Leader::Roughness(k) => Some(k),
            Leader::Depth | Leader::Correlation => None,
        };
        let is_watched = |&k: &usize| self.regime.signals[k].is_settled();
        let columns: Vec<Shapes> =
            (0..self.width()).filter(is_watched).map(|k| Shapes::new(self, k, position)).collect();
        // The evidence for new scales, levels and gains, in the columns that show any of them.
        let mut totals = [0.0; 3];
        let mut fits = [Vec::new(), Vec::new()];
        for shapes in &columns {
            let others = [shapes.level(), shapes.gain()];
            let [level, gain] = others.map(|fit| fit.map_or(0.0, |own| own.evidence.max(0.0)));
            let scale = shapes.scale().max(0.0);
            if own == Some(shapes.index) || scale.max(level).max(gain) > self.notable(shapes.index)
            {
                totals.iter_mut().zip([scale, level, gain]).for_each(|(total, own)| *total += own);
                for (fits, fit) in fits.iter_mut().zip(others) {
                    fits.extend(fit.filter(|own| own.evidence > scale));
                }
            }
        }
        let [scale, level, gain] = totals;
        // A new scale in all the columns may be notable in none.
        let scale = scale.max(columns.iter().map(Shapes::shared_scale).sum());
        let [levels, gains]: [Vec<Fit>; 2] = fits;
        let (fits, lead) = if level > scale && level + 1.0 >= gain && !levels.is_empty() {
            (levels, level - scale.max(gain))
        } else if gain > scale && !gains.is_empty() {
            (gains, gain - scale.max(level))
        } else {
            // Most alarms are of this kind, so it needs no lead.
            return self.of_sizes(leader, position);
        };
        let is_doubted = fits[0].shape != Shape::Gain && !matches!(leader, Leader::Roughness(_));
        if is_doubted && !fits.iter().any(|fit| self.stands_out(fit.column, fit.start, run_length))
        {
            return None;
        }
        let mut finding =
            if fits[0].shape == Shape::Gain { self.of_gains(&fits) } else { self.of_levels(&fits) };
        // The rows were picked for being extreme, and those of a new scale often lie to one side by chance.
        finding.is_clear &= lead >= if level.min(gain) > scale { CLEAR } else { 2.0 * CLEAR };
        Some(finding)
    }
}
