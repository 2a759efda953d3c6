//! Says what lies behind a channel that passed its limit: where it began, its kind, its columns and its size.

use std::ops::Range;

use super::alarm::{Alarm, Kind, Sides, direction};
use super::cusum::Scoring;
use super::joint::{Joint, alignment};
use super::probation::Departure;
use super::regime::{Leader, Regime};
use super::ring::RECENT;
use super::shapes::{Fit, Shapes, common_scale};
use super::signal::SETTLING;
use super::source::Source;
use crate::channels;
use crate::describe::Direction;
use crate::describe::columns::{self, Changed, Shift};
use crate::describe::scale::{mean_correlation, overall_factor};
use crate::numeric::median::CLIP;
use crate::numeric::simd::Path;
use crate::prepare::spikes::SHORTEST_LEVEL;
use crate::search::standing_out;
use crate::segment::calibration::THREE_SIGMA;

/// So many of the recent rows lie before any change, to give the scale there within a tenth.
const BEFORE: usize = 100;
/// A kind is clear once its log likelihood leads by this much: odds of twenty to one.
const CLEAR: f64 = 3.0;
/// The standard error of the logarithm of a capped mean size, times the root of its readings.
const SIZE_ERROR: f64 = 0.85;

/// A change, which may be too small or too doubtful to report.
pub struct Finding {
    pub alarm: Alarm,
    /// Its factor less a standard error, either way. For a step, that is its size over the column's swings.
    pub size: f64,
    /// Whether more rows are unlikely to change its kind.
    pub is_clear: bool,
    /// The columns that must be learnt anew.
    pub unsettled: Vec<usize>,
    /// How a return would show.
    pub departures: Vec<Departure>,
}

/// A step or a gain in one column, with the standard deviation of that column's swings before it.
struct Fitted {
    column: usize,
    fit: Fit,
    swing: f64,
}

#[derive(Clone, Copy)]
pub struct Explainer<'a> {
    pub simd: Path,
    pub source: &'a Source,
    pub regime: &'a Regime,
}

/// The median of the posterior of a change's first row, from scores that come with the latest first.
fn place(scoring: Scoring, scores: impl Iterator<Item = (u64, f64)>) -> Option<u64> {
    let mut starts = Vec::new();
    let mut sum = 0.0;
    for (row, score) in scores.filter(|own| !own.1.is_nan()) {
        sum += score;
        let count = (starts.len() + 1) as f64;
        // The change's size is unknown, which costs a start the square root of its rows.
        starts.push((row, 0.5 * (scoring.evidence(count, sum / count) - count.ln())));
    }
    let top = starts.iter().map(|start| start.1).fold(f64::NEG_INFINITY, f64::max);
    let mut rest: f64 = starts.iter().map(|start| 0.5 * (start.1 - top).exp()).sum();
    let middle = starts.iter().find(|start| {
        rest -= (start.1 - top).exp();
        rest <= 0.0
    });
    middle.map(|start| start.0)
}

/// A factor of one or more, less the standard error of so many readings.
fn surely(factor: f64, readings: f64) -> f64 {
    (factor.ln().abs() - SIZE_ERROR / readings.max(1.0).sqrt()).exp()
}

impl Explainer<'_> {
    fn width(self) -> usize {
        self.source.columns.len()
    }

    /// The rows since the last alarm that are still known.
    fn window(self) -> Range<u64> {
        self.source.recent.held(self.regime.since, self.source.rows)
    }

    fn earliest(self) -> u64 {
        self.regime.since.max(self.source.rows.saturating_sub((RECENT - BEFORE) as u64))
    }

    fn score(self, column: usize, row: u64) -> f64 {
        self.source.recent.row(row)[column].score.into()
    }

    /// A signal's deviation in standard deviations, clipped where scores end.
    fn clipped(self, index: usize, row: u64) -> f64 {
        let signal = &self.regime.signals[index];
        let deviation = signal.deviation(self.regime.reading(self.source, index, row));
        (deviation / signal.spread()).clamp(-THREE_SIGMA, THREE_SIGMA)
    }

    fn position(self, leader: Leader) -> u64 {
        let mean_square = |row: u64| {
            let scores = (0..self.width()).map(|k| self.score(k, row)).filter(|x| !x.is_nan());
            let (sum, count) =
                scores.fold((0.0, 0.0), |(sum, count), x| (sum + x * x, count + 1.0));
            sum / count
        };
        let (scoring, score): (Scoring, &dyn Fn(u64) -> f64) = match (leader, &self.regime.joint) {
            (Leader::Jump(_, row), _) => return row,
            (Leader::Size(k), _) if k < self.width() => {
                (Scoring::ChiSquared1, &move |row| self.score(k, row).powi(2))
            }
            (Leader::Size(k), _) => {
                (Scoring::ChiSquared1, &move |row| self.clipped(k, row).powi(2))
            }
            (Leader::Level(k), _) => (Scoring::Normal, &move |row| self.clipped(k, row)),
            (Leader::Correlation, Some(joint)) => (Scoring::Normal, &move |row| {
                alignment(
                    &joint.signs,
                    (0..self.width()).map(|k| self.regime.typical(self.source, k, row)),
                )
                .map_or(f64::NAN, f64::from)
            }),
            _ => (Scoring::for_columns(self.width()), &mean_square),
        };
        // A shift is from the mean of the earlier half of the regime, in the standard deviation there.
        let [mut usual, mut unit] = [0.0, 1.0];
        if scoring == Scoring::Normal {
            let since = if let Leader::Level(k) = leader {
                self.regime.signals[k].since
            } else {
                self.regime.since
            };
            let rows = self.source.recent.held(since, self.source.rows);
            let earlier: Vec<f64> = (rows.start..rows.start.midpoint(rows.end))
                .map(score)
                .filter(|x| !x.is_nan())
                .collect();
            let count = earlier.len().max(1) as f64;
            usual = earlier.iter().sum::<f64>() / count;
            unit = (earlier.iter().map(|x| (x - usual).powi(2)).sum::<f64>() / count)
                .sqrt()
                .max(f64::EPSILON.sqrt());
        }
        let rows = (self.earliest()..self.source.rows).rev();
        place(scoring, rows.map(|row| (row, (score(row) - usual) / unit)))
            .unwrap_or(self.source.rows - 1)
    }

    fn alarm(self, position: u64, kind: Kind, columns: Vec<Sides>) -> Alarm {
        let row = self.source.rows - 1;
        Alarm {
            row,
            position,
            kind,
            direction: direction(&columns),
            columns,
            given_others: false,
            back: false,
        }
    }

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
        let measured: Vec<([f64; 2], f64)> =
            signals.iter().map(|&index| self.sizes(index, position)).collect();
        let sides = |(shift, (sizes, _)): (&Shift, &([f64; 2], f64))| {
            let unit = self.source.columns[shift.column].scale.get();
            Sides::new(shift.column, sizes.map(|size| size * unit))
        };
        let mut alarm = self.alarm(
            position,
            Kind::Variability,
            changed.shifts.iter().zip(&measured).map(sides).collect(),
        );
        let factors = alarm.factors();
        alarm.direction = Direction::of(changed, &factors);
        alarm.given_others = signals.iter().any(|&index| index >= self.width());
        let size = if changed.together {
            surely(overall_factor(&factors, false), measured.iter().map(|own| own.1).sum())
        } else {
            factors
                .iter()
                .zip(&measured)
                .map(|(&factor, own)| surely(factor, own.1))
                .fold(0.0, f64::max)
        };
        let departure = |((&index, &factor), own): ((&usize, &f64), &([f64; 2], f64))| {
            Departure::scale(index, factor, own.1)
        };
        let departures = signals.iter().zip(&factors).zip(&measured).map(departure).collect();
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

    /// A change in the columns' own sizes, in what the others leave of them, or in how they move together.
    fn of_sizes(self, leader: Leader, position: u64) -> Option<Finding> {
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
            Leader::Size(k) | Leader::Level(k) => channels::Kind::Column(k),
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

    /// A change in one column's swings at one time scale.
    fn of_swings(self, column: usize, number: usize) -> Option<Finding> {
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

    /// Where the scale changed with the level and by more, that is what it says.
    fn of_steps(self, fits: &[Fitted]) -> Finding {
        let step = |own: &Fitted| {
            (own.fit.sides[1] - own.fit.sides[0]).abs() / own.swing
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
        let sides = |&Fitted { column, fit, .. }: &Fitted| {
            let own = &self.source.columns[column];
            let usual = own.scale.get() * self.regime.signals[column].standard;
            Sides::new(
                column,
                match kind {
                    Kind::Level => {
                        fit.sides.map(|x| if own.is_logarithmic() { x.exp() } else { x })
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
        let position = self.position(leader);
        let is_watched = |&k: &usize| {
            self.regime.signals[k].is_settled() && self.source.columns[k].late.is_none()
        };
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
