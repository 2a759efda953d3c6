//! Puts a change in the column's own units, as the kind that its values show.

use super::finding::{BEFORE, Explainer, Finding, Fit, Shape, surely};
use crate::describe::scale::{finite_median, standard_deviation, typical_level};
use crate::monitor::alarm::{Alarm, Kind, Sides, direction};
use crate::monitor::probation::Departure;
use crate::numeric::median::CLIP;
use crate::numeric::reduce::{highest, lowest, mean};
use crate::prepare::spikes::SHORTEST_LEVEL;

/// A column that takes back less of a departure than this in each row drifts. It keeps its place
/// for eight rows or more.
const LOOSE: f64 = 0.125;
/// A level within this many standard deviations of the old one is a usual value.
const USUAL: f64 = 2.0;
/// A step within this share of a season's peak is the loss of that peak.
const SAME: f64 = 0.25;

/// Whether one side mostly rests on a bound that the other keeps to, as counts do on zero. Then
/// the values cannot spread without moving their level.
fn rests_on_a_bound(sides: &[Vec<f64>; 2]) -> bool {
    let all = sides.concat();
    let rests = |side: &Vec<f64>, bound: f64| {
        2 * side.iter().filter(|&&x| x == bound).count() > side.len().max(2)
    };
    sides.iter().any(|side| rests(side, lowest(&all)) || rests(side, highest(&all)))
}

impl Explainer<'_> {
    fn values(self, column: usize, position: u64) -> [Vec<f64>; 2] {
        self.sides(column, position).map(|rows| self.source.values(column, rows))
    }

    /// The standard deviation of a column's values before a row, with all its drift.
    pub(super) fn usual_deviation(self, index: usize, position: u64) -> f64 {
        let column = &self.source.columns[index];
        let recent = standard_deviation(self.simd, &self.values(index, position)[0]);
        let of_residuals = self.regime.signals[index].spread() * column.scale.get();
        of_residuals.max(column.swing).max(recent).min(f64::MAX)
    }

    /// The levels before a fit and lately. The first is from the fit itself if it is not known.
    pub(super) fn levels(self, fit: Fit) -> Option<[f64; 2]> {
        let column = &self.source.columns[fit.column];
        let [earlier, later] = self.values(fit.column, fit.start);
        let last = |values: &[f64], count: usize| {
            let values = &values[values.len().saturating_sub(count)..];
            let level = typical_level(self.simd, values, finite_median(self.simd, values), false);
            level.is_finite().then_some(level)
        };
        let drifts = column.travels() || column.model.pull() < LOOSE;
        let is_settled = fit.shape == Shape::Step && !column.is_dynamic();
        let after = last(
            &later,
            if is_settled { later.len() } else { SHORTEST_LEVEL.max(later.len() / 2) },
        )?;
        let before = last(&earlier, if drifts { SHORTEST_LEVEL } else { 4 * BEFORE });
        Some([before.unwrap_or(after - fit.slope * column.scale.get()), after])
    }

    /// Has a finding speak of levels, if in each of its columns the values rest on a bound, or are
    /// amounts that have halved or doubled.
    pub(super) fn reword(self, finding: &mut Finding) {
        let position = finding.alarm.position;
        let moved = |own: &Sides| {
            let sides = self.values(own.column, position);
            let [old, new] = sides.each_ref().map(|own| mean(own));
            let is_scaled =
                sides.iter().all(|own| lowest(own) >= 0.0) && old.max(new) > USUAL * old.min(new);
            let is_plain = !self.source.columns[own.column].travels() && (old - new).is_normal();
            (is_plain && (is_scaled || rests_on_a_bound(&sides)))
                .then(|| Sides::new(own.column, [old, new]))
        };
        let Some(columns) = finding.alarm.columns.iter().map(moved).collect::<Option<Vec<Sides>>>()
        else {
            return;
        };
        for (own, departure) in columns.iter().zip(&mut finding.departures) {
            let column = &self.source.columns[own.column];
            // What an autoregression leaves of a new level need not differ in size.
            if column.is_dynamic() {
                // A return must be seen, however far the column used to wander.
                let noise = self
                    .usual_deviation(own.column, position)
                    .min((own.after - own.before).abs() / (2.0 * CLIP));
                *departure = Departure::level(
                    column,
                    own.column,
                    [own.before, own.after],
                    noise,
                    departure.readings,
                );
                finding.size = finding.size.max(surely(own.factor().abs(), departure.readings));
            }
        }
        finding.alarm =
            Alarm { kind: Kind::Level, direction: direction(&columns), columns, ..finding.alarm };
    }

    /// At the start of the clearest fit. It is in doubt until that has as many readings as a level needs.
    fn of_fits(self, kind: Kind, fits: &[Fit], columns: Vec<Sides>, size: f64) -> Finding {
        let clearest =
            fits.iter().fold(fits[0], |a, &b| if b.evidence > a.evidence { b } else { a });
        let is_clear = clearest.readings >= SHORTEST_LEVEL;
        Finding { is_clear, ..self.finding(kind, clearest.start, columns, size) }
    }

    pub(super) fn of_levels(self, fits: &[Fit]) -> Finding {
        let mut columns = Vec::new();
        let mut scales = Vec::new();
        let mut departures = Vec::new();
        let mut size: f64 = 0.0;
        for &fit in fits {
            let column = &self.source.columns[fit.column];
            let levels = self.levels(fit).unwrap_or_default();
            let [old, new] = levels.map(|level| column.in_own_units(level));
            let old = self.regime.signals[fit.column].ignored_from[0].unwrap_or(old);
            let step = if column.is_logarithmic() { (new / old).ln() } else { new - old };
            let usual = self.usual_deviation(fit.column, fit.start);
            let readings = fit.readings as f64;
            size = size.max(step.abs() / usual - readings.sqrt().recip());
            columns.push(Sides::new(fit.column, [old, new]));
            // A step that takes away just the season's peak is over only when a peak comes again.
            let gain = 1.0 + self.regime.signals[fit.column].growth;
            let is_peak = step.abs() > CLIP * usual
                && (step + gain * column.season).abs() < SAME * step.abs();
            departures.push(match is_peak {
                true => Departure::gain(fit.column, -gain, readings * fit.slope.powi(2)),
                false => Departure::level(column, fit.column, levels, usual, readings),
            });
            // The scale is the news if it fell about a usual value, as when a sensor sticks.
            let later = standard_deviation(self.simd, &self.values(fit.column, fit.start)[1]);
            let is_news = later < usual
                && surely(later / usual, readings) > USUAL
                && step.abs() < USUAL * usual;
            scales.extend(
                (is_news && !column.travels()).then(|| Sides::new(fit.column, [usual, later])),
            );
        }
        let mut finding = if scales.len() == fits.len() {
            let factors =
                scales.iter().zip(fits).map(|(own, fit)| surely(own.factor(), fit.readings as f64));
            self.of_fits(Kind::Variability, fits, scales.clone(), factors.fold(0.0, f64::max))
        } else {
            self.of_fits(Kind::Level, fits, columns, size)
        };
        finding.departures = departures;
        if finding.alarm.kind != Kind::Level
            || fits.iter().all(|fit| !self.source.columns[fit.column].is_dynamic())
        {
            self.reword(&mut finding);
        }
        finding
    }

    pub(super) fn of_gains(self, fits: &[Fit]) -> Finding {
        let sides = |fit: &Fit| {
            let gain = 1.0 + self.regime.signals[fit.column].growth;
            let amplitudes =
                [gain, gain + fit.slope].map(|own| own * self.source.columns[fit.column].amplitude);
            Sides::new(
                fit.column,
                amplitudes.map(|own| own.hypot(self.usual_deviation(fit.column, fit.start))),
            )
        };
        let columns: Vec<Sides> = fits.iter().map(sides).collect();
        // A peak that is rare adds little to a standard deviation, so the peaks' own factor counts.
        let factor = |fit: &Fit| 1.0 + fit.slope / (1.0 + self.regime.signals[fit.column].growth);
        let size =
            fits.iter().map(|fit| surely(factor(fit).abs(), f64::INFINITY)).fold(0.0, f64::max);
        let departures =
            fits.iter().map(|fit| Departure::gain(fit.column, fit.slope, fit.squares)).collect();
        Finding { departures, ..self.of_fits(Kind::Variability, fits, columns, size) }
    }
}
