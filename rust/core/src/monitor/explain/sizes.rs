//! Explains a change in sizes: the columns' own, their fluctuations, their residuals given the
//! others, or their correlation.

use std::ops::Range;

use super::shapes::Shapes;
use crate::channels;
use crate::describe::Direction;
use crate::describe::columns::standing_out;
use crate::describe::columns::{self, Changed, Shift};
use crate::describe::scale::{mean_correlation, overall_factor};
use crate::monitor::alarm::{Kind, Sides};
use crate::monitor::joint::Joint;
use crate::monitor::probation::Departure;
use crate::monitor::regime::Leader;
use crate::monitor::signal::SETTLING;
use crate::numeric::median::CLIP;

use super::{CLEAR, Explainer, Finding, SIZE_ERROR, surely};

impl Explainer<'_> {
    /// A signal's standard deviations before a position and after it, and its readings after it.
    fn sizes(self, index: usize, position: u64) -> ([f64; 2], f64) {
        let signal = &self.regime.signals[index];
        let [old, new] =
            [self.window().start.max(signal.since)..position, position..self.source.rows].map(
                |rows| {
                    let sizes = rows.map(|row| {
                        signal.deviation(self.regime.reading(self.source, index, row)).abs()
                    });
                    sizes.filter(|size| !size.is_nan()).collect::<Vec<f64>>()
                },
            );
        let mean = |sizes: &[f64], fewest: usize| {
            if sizes.len() < fewest {
                signal.standard
            } else {
                signal.standard_deviation(self.simd, sizes)
            }
        };
        ([mean(&old, SETTLING as usize), mean(&new, 1)], new.len() as f64)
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

    /// A change in the sizes of these signals.
    fn variability(
        self,
        position: u64,
        changed: &Changed,
        signals: &[usize],
        unsettled: Vec<usize>,
    ) -> Finding {
        let given_others = signals.iter().any(|&index| index >= self.width());
        let measured: Vec<([f64; 2], f64)> =
            signals.iter().map(|&index| self.sizes(index, position)).collect();
        let sides = |(shift, (sizes, _)): (&Shift, &([f64; 2], f64))| {
            let unit = self.source.columns[shift.column].scale.get();
            let first = self.regime.signals[shift.column].ignored_from[1].filter(|_| !given_others);
            Sides::new(shift.column, [first.unwrap_or(sizes[0] * unit), sizes[1] * unit])
        };
        let mut alarm = self.alarm(
            position,
            Kind::Variability,
            changed.shifts.iter().zip(&measured).map(sides).collect(),
        );
        let factors = alarm.factors();
        alarm.direction = Direction::of(changed, &factors);
        alarm.given_others = given_others;
        let size = if changed.together {
            surely(overall_factor(&factors, false), measured.iter().map(|own| own.1).sum())
        } else {
            factors
                .iter()
                .zip(&measured)
                .map(|(&factor, own)| surely(factor, own.1))
                .fold(0.0, f64::max)
        };
        let departure = |(&index, &([old, new], readings)): (&usize, &([f64; 2], f64))| {
            Departure::scale(index, new / old, readings)
        };
        let departures = signals.iter().zip(&measured).map(departure).collect();
        Finding { alarm, size, is_clear: true, unsettled, departures }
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
        let before = self
            .source
            .recent
            .held(0, self.source.rows)
            .start
            .max(self.regime.since.min(position.saturating_sub(SETTLING)));
        let sides = [before..position, position..self.source.rows]
            .map(|rows| self.mean_correlation(joint, rows));
        let columns = shifts.iter().map(|shift| Sides::new(shift.column, sides)).collect();
        // What the columns do not share grows by this factor.
        let [old, new] = sides.map(|own| (1.0 - own * sides[0].signum()).max(f64::EPSILON));
        let size = surely((new / old).sqrt(), (self.source.rows - position) as f64);
        Finding {
            alarm: self.alarm(position, Kind::Correlation, columns),
            size,
            is_clear: true,
            unsettled: Vec::new(),
            departures: Vec::new(),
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
        if let Leader::Jump(..) = leader {
            return None;
        }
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
            Leader::Size(k) | Leader::Level(k) => channels::Kind::Size(k),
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
            return Some(self.variability(
                position,
                &changed,
                &signals,
                changed.shifts.iter().map(|own| own.column).collect(),
            ));
        }
        let mut changed = columns::changed(shifts.first().map(|_| &shifts[..])?, kind);
        if changed.shifts.is_empty() {
            changed = Changed::all(&shifts, shifts.iter().map(|own| own.score).sum());
        }
        let named: Vec<usize> = changed.shifts.iter().map(|own| own.column).collect();
        let unsettled = if self.spares_the_rest(&named, position) {
            named.clone()
        } else {
            (0..width).collect()
        };
        Some(self.variability(position, &changed, &named, unsettled))
    }

    /// A change in one column's fluctuations at one time scale.
    pub(super) fn of_swings(self, column: usize, number: usize) -> Option<Finding> {
        let signal = &self.regime.signals[column];
        let swings = &signal.swings[number];
        let since = self.source.recent.held(signal.since, self.source.rows).start;
        let block = |end: u64| {
            let size = swings.size(&self.source.recent, column, swings.rows(since, end)?)?;
            Some((end - swings.block(), size.max(f64::MIN_POSITIVE).ln()))
        };
        let blocks: Vec<(u64, f64)> = (since..=self.source.rows).filter_map(block).collect();
        let rise = |split: usize| {
            let [old, new] = [&blocks[..split], &blocks[split..]]
                .map(|own| own.iter().map(|own| own.1).sum::<f64>() / own.len() as f64);
            new - old
        };
        let evidence = |split: usize| rise(split).powi(2) * (split * (blocks.len() - split)) as f64;
        let split = (1..blocks.len()).max_by(|&a, &b| evidence(a).total_cmp(&evidence(b)))?;
        let position = blocks[split].0.max(self.regime.since);
        let before =
            Shapes::new(self.simd, self.source, column, signal, position, position).swing(position);
        let factor = rise(split).exp();
        let alarm = self.alarm(
            position,
            Kind::Variability,
            vec![Sides::new(column, [before, before * factor])],
        );
        let size = surely(factor, 2.0 * (blocks.len() - split) as f64);
        Some(Finding {
            alarm,
            size,
            is_clear: true,
            unsettled: vec![column],
            departures: Vec::new(),
        })
    }
}
