//! Decides what becomes of a finding: an alarm, a wait for more rows, or nothing.

use serde::{Deserialize, Serialize};

use super::alarm::{Alarm, Kind};
use super::explain::{Explainer, Finding};
use super::probation::{Departure, Probation, Shape};
use super::regime::signal::SETTLING;
use super::regime::{Leader, Regime};
use super::settings::Settings;
use super::source::Source;
use super::source::late::Late;
use super::source::novel::LASTING;
use crate::describe::Direction;
use crate::numeric::simd::{Path, Simd};
use crate::prepare::spikes::SHORTEST_LEVEL;

/// The maximum number of rows that an alarm waits for its kind to be clear. In that time, a sine of
/// up to 100 rows turns.
const LONGEST_WAIT: u64 = 25;
/// A factor, or a step in standard deviations, that no false alarm has, unless the tails are Cauchy's.
const SURE: f64 = 10.0;
/// After a smaller factor than this, no partial recovery could be told from a return.
const GROSS: f64 = 3.0;
/// The number of alarms in a row, each soon after the last, that puts a column's model in doubt.
/// False ones make such a run once in 4,000 at most.
const RUN: u32 = 4;

/// All that changes as rows come.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct State {
    pub source: Source,
    pub regime: Regime,
    pub probation: Option<Probation>,
    /// A channel that passed its limit at this row, while the kind of its change is in doubt.
    pub waiting: Option<(Leader, u64)>,
}

impl Settings {
    fn wants(&self, alarm: &Alarm) -> bool {
        self.direction.is_none_or(|own| [own, Direction::Mixed].contains(&alarm.direction))
    }
}

impl State {
    /// Has a column's model fitted anew if it never moved before, has strayed far from where its
    /// autoregression pulls it, or keeps raising alarms, as when it begins to oscillate or to trend.
    fn doubt_model(&mut self, index: usize, run_length: f64) {
        let row = self.source.rows;
        let gap = (LASTING as f64).min(run_length / RUN.pow(2) as f64);
        let column = &mut self.source.columns[index];
        let (count, last) = column.alarms;
        let is_soon = (row.saturating_sub(last) as f64) < gap;
        column.alarms = (if is_soon { count.saturating_add(1) } else { 1 }, row);
        let has_strayed = column.is_dynamic() && self.regime.signals[index].centre.abs() > SURE;
        if column.is_constant || has_strayed || column.alarms.0 >= RUN {
            column
                .late
                .get_or_insert(Late { readings: Vec::new(), is_watched: !column.is_constant });
        }
    }

    /// Starts a new regime on probation, and returns the alarm if it is to be reported.
    fn raise(&mut self, finding: Finding, matters: bool, settings: &Settings) -> Option<Alarm> {
        let Finding { alarm, size, unsettled, departures, .. } = finding;
        let mut is_reported = matters && settings.wants(&alarm);
        match self.probation.as_mut().filter(|own| own.goes_on_in(&alarm, &departures)) {
            Some(probation) => {
                is_reported &= probation.go_on(&alarm, &departures) || !probation.was_reported
            }
            None => self.probation = Probation::new(&self.regime, &alarm, departures.clone()),
        }
        if let Some(probation) = &mut self.probation {
            probation.was_reported |= is_reported;
            probation.is_sure |= size >= SURE;
        }
        self.regime.restart(&unsettled, alarm.position, self.source.rows);
        for gain in departures.iter().filter(|own| own.shape == Shape::Gain) {
            self.regime.signals[gain.signal].growth += gain.size;
            self.regime.signals[gain.signal].growth_weight = Some(gain.readings);
        }
        for own in
            alarm.columns.iter().filter(|_| alarm.kind != Kind::Correlation && !alarm.given_others)
        {
            let first = &mut self.regime.signals[own.column].ignored_from
                [usize::from(alarm.kind != Kind::Level)];
            *first = (!matters).then(|| first.unwrap_or(own.before));
            if matters {
                self.doubt_model(own.column, settings.run_length);
            }
        }
        is_reported.then_some(alarm)
    }

    /// Goes back to the old regime if there is one, and returns any alarm that would say so.
    fn go_back(&mut self) -> Option<Alarm> {
        let probation = self.probation.take()?;
        for own in &probation.alarm.columns {
            let column = &mut self.source.columns[own.column];
            column.late.take_if(|_| column.is_constant);
        }
        let alarm = probation.all_clear(self.source.rows - 1);
        self.regime.restore(probation.former, probation.turn, self.source.rows);
        self.waiting = None;
        alarm
    }

    /// Goes on as if the last rows had been usual. They were a season's move, which needs no second alarm.
    #[cold]
    pub fn forgive(&mut self) {
        let next = self.source.rows - 1;
        self.go_back();
        self.regime.signals.iter_mut().for_each(|signal| signal.onset = next);
        self.regime.restart(&[], next, next);
        self.waiting = None;
    }

    /// Whether a leap could show in the last row: soon after an outlier, or after an alarm.
    #[inline(always)]
    fn may_leap(&self) -> bool {
        let age = |row: u64| self.source.rows.saturating_sub(row);
        age(self.regime.outlier) <= 2 * SHORTEST_LEVEL as u64 || age(self.regime.since) <= SETTLING
    }

    fn leap(&self, explainer: Explainer, run_length: f64) -> Option<Finding> {
        let width = self.source.columns.len();
        let is_young = |&k: &usize| k < width && !self.regime.signals[k].is_settled();
        let departures = self.probation.iter().flat_map(|own| &own.departures);
        let is_gross = |own: &&Departure| own.shape == Shape::Scale && own.size.abs() > GROSS.ln();
        let rescaled = departures.filter(is_gross).map(|own| own.signal).filter(is_young);
        explainer
            .leap_in_level(run_length)
            .or_else(|| explainer.leap_in_scale(&Vec::from_iter(rescaled)))
    }

    /// Scores the source's last row. Returns the highest CUSUM over its limit, and any alarm.
    #[inline(always)]
    pub fn judge_last<S: Simd>(
        &mut self,
        s: S,
        simd: Path,
        settings: &Settings,
    ) -> (f32, Option<Alarm>) {
        let row = self.source.rows - 1;
        let statistic = self.regime.take(s, simd, &mut self.source, row, settings.seed);
        let is_open = self.probation.is_some() || self.waiting.is_some() || self.may_leap();
        let is_due = statistic > 1.0 || is_open;
        (statistic, if is_due { self.decide(simd, statistic > 1.0, settings) } else { None })
    }

    /// Acts on the last row, in which a CUSUM `has_passed` its limit or not.
    #[cold]
    fn decide(&mut self, simd: Path, has_passed: bool, settings: &Settings) -> Option<Alarm> {
        let row = self.source.rows - 1;
        self.probation.iter_mut().for_each(|own| own.take(&self.source));
        let waiting = self.waiting.take();
        let passed = if has_passed { self.regime.leader() } else { None };
        let leader = passed.or(waiting.map(|own| own.0));
        let explainer = Explainer { simd, source: &self.source, regime: &self.regime };
        let finding = self.may_leap().then(|| self.leap(explainer, settings.run_length)).flatten();
        let finding = finding.or_else(|| explainer.explain(leader?, settings.run_length));
        // A column that never moves has random ranks too.
        let finding =
            finding.filter(|own| own.alarm.columns.iter().any(|own| own.before != own.after));
        if self.probation.as_ref().is_some_and(|own| own.is_back(finding.is_some())) {
            return self.go_back().filter(|own| settings.wants(own));
        }
        self.probation.take_if(|own| self.source.rows >= own.end);
        // A factor within its standard error of one says nothing.
        let matters = |own: &Finding| match settings.min_factor {
            Some(least) => own.size >= least,
            None => own.size >= 1.0 || own.alarm.kind != Kind::Variability,
        };
        // A change that is too small may yet grow, so it becomes usual only once it has lasted.
        let Some(finding) =
            finding.filter(|own| matters(own) || row - own.alarm.position >= LASTING)
        else {
            leader.into_iter().for_each(|leader| self.regime.reset(Some(leader)));
            return None;
        };
        let first = waiting.map_or(row, |waiting| waiting.1);
        let may_be_back = self.probation.as_ref().is_some_and(Probation::is_turning);
        // Outliers that have only just begun may be a step.
        let may_step = finding.alarm.kind == Kind::Variability
            && self.regime.outlier == row
            && row + 1 - first < SHORTEST_LEVEL as u64;
        let is_in_doubt = may_be_back || may_step || !finding.is_clear;
        let matters = matters(&finding);
        if matters && is_in_doubt && row - first < LONGEST_WAIT {
            self.waiting = leader.map(|leader| (leader, first));
            return None;
        }
        self.raise(finding, matters, settings)
    }

    /// Whether its parts fit together, as those of a damaged file may not.
    pub fn is_sound(&self) -> bool {
        let is_known =
            |leader| self.regime.clone().channels_mut().iter().any(|own| own.0 == leader);
        self.source.is_sound()
            && self.regime.is_sound(&self.source)
            && self.probation.as_ref().is_none_or(|own| own.is_sound(&self.source, &self.regime))
            && self.waiting.is_none_or(|(leader, row)| row < self.source.rows && is_known(leader))
    }
}
