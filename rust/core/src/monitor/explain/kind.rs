//! Tells a step, or a season that grew or faded, from a change in sizes.

use super::leap::leap;
use super::shapes::{Fit, Shapes, common_scale};
use crate::monitor::alarm::{Kind, Sides};
use crate::monitor::probation::Departure;
use crate::monitor::regime::Leader;
use crate::monitor::signal::SETTLING;
use crate::prepare::spikes::SHORTEST_LEVEL;

use super::{CLEAR, Explainer, Finding, surely};

/// A step or a gain in one column, with the standard deviation of that column's fluctuations before
/// it.
struct Fitted {
    column: usize,
    fit: Fit,
    swing: f64,
}

impl Explainer<'_> {
    /// Where the scale changed with the level and by more, that is what it says.
    fn of_steps(self, fits: &[Fitted]) -> Finding {
        let levels = |own: &Fitted| {
            let is_logarithmic = self.source.columns[own.column].is_logarithmic();
            let first = self.regime.signals[own.column].ignored_from[0];
            [
                first.map_or(own.fit.sides[0], |x| if is_logarithmic { x.ln() } else { x }),
                own.fit.sides[1],
            ]
        };
        let step = |own: &Fitted| {
            (levels(own)[1] - levels(own)[0]).abs() / own.swing
                - (own.fit.readings as f64).sqrt().recip()
        };
        let factor = |own: &Fitted| {
            if own.fit.readings < SETTLING as usize {
                0.0
            } else {
                surely(own.fit.factor, own.fit.readings as f64)
            }
        };
        let [step, factor] = [
            fits.iter().map(step).fold(0.0, f64::max),
            fits.iter().map(factor).fold(0.0, f64::max),
        ];
        let kind = if factor > step.max(1.0) { Kind::Variability } else { Kind::Level };
        let sides = |fitted @ &Fitted { column, fit, .. }: &Fitted| {
            let own = &self.source.columns[column];
            let usual = own.scale.get() * self.regime.signals[column].standard;
            Sides::new(
                column,
                match kind {
                    Kind::Level => {
                        levels(fitted).map(|x| if own.is_logarithmic() { x.exp() } else { x })
                    }
                    _ => [usual, usual * fit.factor],
                },
            )
        };
        let departure = |own: &Fitted| {
            Departure::level(&self.source.columns[own.column], own.column, own.fit, own.swing)
        };
        let size = if kind == Kind::Level { step } else { factor };
        self.of_fits(
            kind,
            fits,
            fits.iter().map(sides).collect(),
            size,
            fits.iter().map(departure).collect(),
        )
    }

    fn of_gains(self, fits: &[Fitted]) -> Finding {
        let sides = |&Fitted { column: index, fit, swing }: &Fitted| {
            let amplitude = self.source.columns[index].amplitude;
            Sides::new(index, fit.sides.map(|gain| swing.hypot((1.0 + gain) * amplitude)))
        };
        let columns: Vec<Sides> = fits.iter().map(sides).collect();
        let size =
            columns.iter().map(|own| surely(own.factor(), f64::INFINITY)).fold(0.0, f64::max);
        let departures = fits.iter().map(|own| Departure::gain(own.column, own.fit)).collect();
        self.of_fits(Kind::Variability, fits, columns, size, departures)
    }

    /// At the start of the clearest fit. It is in doubt until that has as many readings as a level needs.
    fn of_fits(
        self,
        kind: Kind,
        fits: &[Fitted],
        columns: Vec<Sides>,
        size: f64,
        departures: Vec<Departure>,
    ) -> Finding {
        let clearest =
            fits.iter().map(|own| own.fit).max_by(|a, b| a.evidence.total_cmp(&b.evidence));
        Finding {
            alarm: self.alarm(
                clearest.map_or(self.source.rows - 1, |own| own.start),
                kind,
                columns,
            ),
            size,
            is_clear: clearest.is_some_and(|own| own.readings >= SHORTEST_LEVEL),
            unsettled: fits.iter().map(|own| own.column).collect(),
            departures,
        }
    }

    /// `None` if there is nothing to it, as after a spike.
    pub fn explain(self, leader: Leader) -> Option<Finding> {
        if let Leader::Swings(column, number) = leader {
            return self.of_swings(column, number);
        }
        if let Leader::Leap(column) = leader {
            let (fit, swing) = leap(self.simd, self.source, column, &self.regime.signals[column])?;
            return Some(self.of_steps(&[Fitted { column, fit, swing }]));
        }
        let position = self.position(leader);
        let is_watched =
            |&k: &usize| self.regime.signals[k].is_settled() && !self.source.is_late(k);
        let of_column = |k: usize| {
            (
                k,
                Shapes::new(
                    self.simd,
                    self.source,
                    k,
                    &self.regime.signals[k],
                    position,
                    self.earliest(),
                ),
            )
        };
        let shapes: Vec<(usize, Shapes)> =
            (0..self.width()).filter(is_watched).map(of_column).collect();
        let others: Vec<[Option<Fit>; 2]> =
            shapes.iter().map(|own| [own.1.step(), own.1.gain()]).collect();
        if others.as_flattened().iter().flatten().all(|fit| fit.evidence <= 0.0) {
            return self.of_sizes(leader, position);
        }
        // The evidence for new scales, steps and gains, in the columns that show any of them.
        let mut totals = [0.0; 3];
        let mut fits = [Vec::new(), Vec::new()];
        let notable = CLEAR + (self.width() as f64).ln();
        for ((index, shapes), others) in shapes.iter().zip(others) {
            let scale = shapes.scale().max(0.0);
            let [step, gain] = others.map(|fit| fit.map_or(0.0, |own| own.evidence.max(0.0)));
            let leads = matches!(leader, Leader::Size(k) | Leader::Level(k) | Leader::Jump(k, _) if k == *index);
            if leads || scale.max(step).max(gain) > notable {
                totals.iter_mut().zip([scale, step, gain]).for_each(|(total, own)| *total += own);
                for (fits, fit) in fits.iter_mut().zip(others) {
                    fits.extend(fit.filter(|own| own.evidence > scale).map(|fit| Fitted {
                        column: *index,
                        fit,
                        swing: shapes.swing(fit.start),
                    }));
                }
            }
        }
        let [scale, step, gain] = totals;
        let scale = scale.max(common_scale(self.simd, shapes.iter().map(|own| &own.1)));
        let (mut finding, lead) = if step > scale && step + 1.0 >= gain && !fits[0].is_empty() {
            (self.of_steps(&fits[0]), step - scale.max(gain))
        } else if gain > scale && !fits[1].is_empty() {
            (self.of_gains(&fits[1]), gain - scale.max(step))
        } else {
            // Most alarms are of this kind, so it needs no lead.
            return self.of_sizes(leader, position);
        };
        // The rows were picked for being extreme, and those of a new scale often lie to one side by chance.
        finding.is_clear &= lead >= if step.min(gain) > scale { CLEAR } else { 2.0 * CLEAR };
        Some(finding)
    }
}
