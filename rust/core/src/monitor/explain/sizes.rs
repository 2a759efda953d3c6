//! Explains a change in sizes: the columns' own, their fluctuations, their residuals given the
//! others, or their correlation.

use std::ops::Range;

use super::finding::{CLEAR, Explainer, Finding, SIZE_ERROR, surely};
use crate::channels;
use crate::describe::Direction;
use crate::describe::columns::{self, Changed, Shift, standing_out};
use crate::describe::scale::{mean_correlation, overall_factor};
use crate::monitor::alarm::{Kind, Sides};
use crate::monitor::probation::Departure;
use crate::monitor::regime::Leader;
use crate::monitor::regime::joint::Joint;
use crate::monitor::regime::signal::SETTLING;
use crate::numeric::median::CLIP;
use crate::numeric::reduce::mean;
use crate::prepare::spikes::SHORTEST_LEVEL;

impl Explainer<'_> {
    /// A signal's standard deviations before a position and after it, and its readings after it.
    pub(super) fn sizes(self, index: usize, position: u64) -> ([f64; 2], f64) {
        let signal = &self.regime.signals[index];
        let [old, new] = self.sides(index, position).map(|rows| {
            let readings = self.regime.readings(self.source, index, rows);
            Vec::from_iter(readings.into_iter().map(|own| signal.deviation(own).abs()))
        });
        let measured = |sizes: &[f64], fewest: usize| {
            if sizes.len() < fewest {
                signal.standard
            } else {
                signal.standard_deviation(self.simd, sizes)
            }
        };
        let fewest = if signal.is_settled() { SETTLING as usize } else { 1 };
        ([measured(&old, fewest), measured(&new, 1)], new.len() as f64)
    }

    /// The sum of a column's squared scores from a position on, and their number.
    fn squares(self, column: usize, position: u64) -> (f64, f64) {
        let scores =
            (position..self.source.rows).map(|row| self.score(column, row)).filter(|x| !x.is_nan());
        scores.fold((0.0, 0.0), |(sum, count), x| (sum + x * x, count + 1.0))
    }

    /// Each column's shift in size, from its scores.
    fn shifts(self, position: u64) -> Vec<Shift> {
        let shift = |column: usize| {
            let (sum, count) = self.squares(column, position);
            // A chi-squared score with one degree of freedom has a mean of one and a variance of two.
            (count > 0.0).then(|| Shift { column, score: (sum - count) / f64::sqrt(2.0 * count) })
        };
        (0..self.width()).filter_map(shift).collect()
    }

    /// A change in the sizes of these signals, which are those of the `changed` columns.
    pub(super) fn variability(
        self,
        position: u64,
        changed: &Changed,
        signals: &[usize],
    ) -> Finding {
        let given_others = signals.iter().any(|&index| index >= self.width());
        let mut columns = Vec::new();
        let mut departures = Vec::new();
        for (&Shift { column, .. }, &index) in changed.shifts.iter().zip(signals) {
            let ([old, new], readings) = self.sizes(index, position);
            let unit = self.source.columns[column].scale.get();
            let first = self.regime.signals[index].ignored_from[1];
            columns.push(Sides::new(column, [first.unwrap_or(old * unit), new * unit]));
            departures.push(Departure::scale(index, new / old, readings));
        }
        let factors: Vec<f64> = columns.iter().map(Sides::factor).collect();
        let readings = departures.iter().map(|own| own.readings);
        let size = if changed.together {
            surely(overall_factor(&factors, false), readings.sum())
        } else {
            factors
                .iter()
                .zip(readings)
                .map(|(&factor, own)| surely(factor, own))
                .fold(0.0, f64::max)
        };
        let mut finding = self.finding(Kind::Variability, position, columns, size);
        finding.alarm.direction = Direction::of(changed, &factors);
        finding.alarm.given_others = given_others;
        finding.is_clear = self.source.rows - position >= SHORTEST_LEVEL as u64;
        finding.departures = departures;
        if !given_others {
            self.reword(&mut finding);
        }
        finding
    }

    fn mean_correlation(self, joint: &Joint, rows: Range<u64>) -> f64 {
        let column = |(index, &sign): (usize, &f32)| {
            let readings = rows.clone().map(|row| self.source.recent.row(row)[index]);
            (
                f64::from(sign),
                readings
                    .map(|own| if own.moves() { own.deviation } else { f64::NAN })
                    .collect::<Vec<f64>>(),
            )
        };
        let columns: Vec<(f64, Vec<f64>)> = joint.signs.iter().enumerate().map(column).collect();
        mean_correlation(
            self.simd,
            &columns.iter().map(|own| (own.0, &own.1[..])).collect::<Vec<_>>(),
        )
    }

    fn correlation(self, joint: &Joint, position: u64, shifts: &[Shift]) -> Finding {
        let before =
            self.source.held(self.regime.since.min(position.saturating_sub(SETTLING))).start;
        let sides = [before..position, position..self.source.rows]
            .map(|rows| self.mean_correlation(joint, rows));
        let columns = shifts.iter().map(|shift| Sides::new(shift.column, sides)).collect();
        // What the columns do not share grows by this factor.
        let [old, new] = sides.map(|own| (1.0 - own * sides[0].signum()).max(f64::EPSILON));
        let size = surely((new / old).sqrt(), (self.source.rows - position) as f64);
        Finding {
            unsettled: Vec::new(),
            ..self.finding(Kind::Correlation, position, columns, size)
        }
    }

    /// Whether the other columns clearly did not change as the `named` ones did. If they did, they would
    /// soon raise a second alarm.
    fn spares_the_rest(self, named: &[usize], position: u64) -> bool {
        let mut totals = [(0.0, 0.0); 2];
        for column in 0..self.width() {
            let (sum, count) = self.squares(column, position);
            let total = &mut totals[usize::from(named.contains(&column))];
            *total = (total.0 + sum, total.1 + count);
        }
        let [(sum, count), named] = totals;
        let ratio = named.0 / named.1;
        0.5 * (count * ratio.ln() - sum * (1.0 - ratio.recip())) > CLEAR
    }

    /// A change in the columns' own sizes, in their residuals given the others, or in their
    /// correlation.
    pub(super) fn of_sizes(self, leader: Leader, position: u64) -> Option<Finding> {
        let width = self.width();
        let shifts = self.shifts(position);
        let givens = &self.regime.givens;
        let of_given = |(number, given): (usize, &channels::Given)| {
            let ([old, new], readings) = self.sizes(width + number, position);
            let score = (new / old).ln().clamp(-CLIP, CLIP) * readings.sqrt() / SIZE_ERROR;
            (readings > 0.0 && !score.is_nan()).then_some(Shift { column: given.column, score })
        };
        let given: Vec<Shift> = givens.iter().enumerate().filter_map(of_given).collect();
        let kind = match leader {
            Leader::Size(k) if k >= width => channels::Kind::Given(givens[k - width].column),
            Leader::Size(k) | Leader::Level(k) | Leader::Gain(k) | Leader::Roughness(k) => {
                channels::Kind::Size(k)
            }
            _ => channels::Kind::Pooled,
        };
        let apart = columns::apart(&shifts, &given, kind);
        let stands_out = shifts.iter().any(|own| own.score.abs() > standing_out(width));
        let is_general =
            apart.as_ref().map_or(leader == Leader::Correlation && !stands_out, |own| {
                2 * own.shifts.len() > width
            });
        if let Some(joint) = self.regime.joint.as_ref().filter(|_| is_general && shifts.len() > 1) {
            // All that the others leave may also have changed just as the columns did.
            let finding = self.correlation(joint, position, &shifts);
            if apart.is_none() || finding.size > 1.0 {
                return Some(finding);
            }
        }
        if let Some(changed) = apart {
            let signal = |shift: &Shift| {
                Some(width + givens.iter().position(|own| own.column == shift.column)?)
            };
            let signals: Vec<usize> = changed.shifts.iter().filter_map(signal).collect();
            return Some(self.variability(position, &changed, &signals));
        }
        // A dependent column strays farther by chance.
        let discounted = |own: &Shift| Shift {
            score: own.score / self.regime.signals[own.column].inflation.sqrt(),
            ..*own
        };
        let shifts: Vec<Shift> = shifts.iter().map(discounted).collect();
        let mut changed = columns::changed(shifts.first().map(|_| &shifts[..])?, kind);
        if changed.shifts.is_empty() {
            changed = Changed::all(&shifts, shifts.iter().map(|own| own.score).sum());
        }
        let named: Vec<usize> = changed.shifts.iter().map(|own| own.column).collect();
        let mut finding = self.variability(position, &changed, &named);
        if !self.spares_the_rest(&named, position) {
            finding.unsettled = (0..width).collect();
        }
        Some(finding)
    }

    /// A change in one column's fluctuations in one octave.
    pub(super) fn of_swings(self, column: usize, octave: usize, position: u64) -> Option<Finding> {
        let [old, new] = self.sides(column, position).map(|rows| {
            let sizes = rows.step_by(2 << octave).map(|row| self.swing(column, octave, row));
            Vec::from_iter(sizes.filter(|size| size.is_finite()))
        });
        let factor = Some(mean(&new) / mean(&old)).filter(|own| !own.is_nan())?;
        let before = self.usual_deviation(column, position);
        let columns = vec![Sides::new(column, [before, before * factor])];
        Some(self.finding(
            Kind::Variability,
            position,
            columns,
            surely(factor, 0.5 * new.len() as f64),
        ))
    }
}
