//! Decides what becomes of a finding: an alarm, a wait for more rows, or nothing.

use super::Monitor;
use super::alarm::{Alarm, Kind};
use super::explain::{Explainer, Finding};
use super::late::Late;
use super::probation::{Departure, Probation};
use super::regime::{LASTING, Leader};
use crate::describe::Direction;
use crate::numeric::simd::Path;

/// The maximum number of rows that an alarm waits for its kind to be clear. In that time, a sine of
/// up to 100 rows turns.
const LONGEST_WAIT: u64 = 25;

/// A factor, or a step in standard deviations, that no false alarm has, unless the tails are Cauchy's.
const SURE: f64 = 10.0;
/// The number of alarms in a row, each soon after the last, that puts a column's model in doubt.
/// False ones make such a run once in 4,000 at most.
const RUN: u32 = 4;

impl Monitor {
    fn is_wanted(&self, alarm: &Alarm) -> bool {
        self.settings.direction.is_none_or(|own| [own, Direction::Mixed].contains(&alarm.direction))
    }

    /// Has a column's model fitted anew if it never moved before, or keeps raising alarms. Then it
    /// has most likely begun to oscillate or to trend, or ceased to.
    fn doubt_model(&mut self, index: usize) {
        let row = self.source.rows;
        let gap = (LASTING as f64).min(self.settings.run_length / RUN.pow(2) as f64);
        let column = &mut self.source.columns[index];
        let (count, last) = column.alarms;
        column.alarms = (
            if (row.saturating_sub(last) as f64) < gap { count.saturating_add(1) } else { 1 },
            row,
        );
        if column.is_constant || column.alarms.0 >= RUN {
            column.late.get_or_insert(Late::new(!column.is_constant));
        }
    }

    /// Starts a new regime on probation, and returns the alarm if it is to be reported.
    fn raise(&mut self, finding: Finding, matters: bool) -> Option<Alarm> {
        let Finding { alarm, size, unsettled, departures, .. } = finding;
        let mut is_reported = matters && self.is_wanted(&alarm);
        let learns_gain = departures.iter().any(Departure::is_gain);
        match self.probation.as_mut().filter(|own| own.goes_on_in(&alarm)) {
            Some(probation) => {
                is_reported &= probation.grows_by(&alarm) || !probation.was_reported;
                probation.end = self.source.rows + LASTING;
                probation.was_reported |= is_reported;
            }
            None => self.probation = Probation::new(&self.regime, &alarm, is_reported, departures),
        }
        self.probation.iter_mut().for_each(|own| own.is_sure |= size >= SURE);
        self.regime.restart(&unsettled, self.source.rows, learns_gain);
        for own in
            alarm.columns.iter().filter(|_| alarm.kind != Kind::Correlation && !alarm.given_others)
        {
            let [level, scale] = &mut self.regime.signals[own.column].ignored_from;
            let first = if alarm.kind == Kind::Level { level } else { scale };
            *first = (!matters).then(|| first.unwrap_or(own.before));
            if matters {
                self.doubt_model(own.column);
            }
        }
        is_reported.then_some(alarm)
    }

    /// Acts on a channel that has passed its limit.
    fn judge(&mut self, simd: Path, leader: Leader) -> Option<Alarm> {
        let row = self.source.rows - 1;
        let first = self.waiting.take().map_or(row, |waiting| waiting.1);
        let finding =
            Explainer { simd, source: &self.source, regime: &self.regime }.explain(leader);
        // A column that never moves has random ranks too.
        let finding =
            finding.filter(|own| own.alarm.columns.iter().any(|own| own.before != own.after));
        let matters =
            |own: &Finding| self.settings.min_factor.is_none_or(|least| own.size >= least);
        // A change that is too small may yet grow, so it becomes usual only once it has lasted.
        let Some(finding) =
            finding.filter(|own| matters(own) || row - own.alarm.position >= LASTING)
        else {
            self.regime.reset(Some(leader));
            return None;
        };
        let matters = matters(&finding);
        if matters && !finding.is_clear && row - first < LONGEST_WAIT {
            self.waiting = Some((leader, first));
            return None;
        }
        self.raise(finding, matters)
    }

    /// Goes back to the old regime, and returns any alarm that says so.
    fn go_back(&mut self, probation: Probation) -> Option<Alarm> {
        for own in &probation.alarm.columns {
            let column = &mut self.source.columns[own.column];
            column.late.take_if(|_| column.is_constant);
        }
        let alarm = probation.all_clear(self.source.rows - 1);
        self.regime.restore(probation.former, self.source.rows);
        self.waiting = None;
        alarm.filter(|own| self.is_wanted(own))
    }

    /// Acts on the last row, in which a CUSUM `has_passed` its limit or a `jump` is ripe, or which may end
    /// a wait or a probation.
    #[cold]
    pub(super) fn decide(
        &mut self,
        simd: Path,
        has_passed: bool,
        jump: Option<Leader>,
    ) -> Option<Alarm> {
        let passed = if has_passed { self.regime.leader() } else { None };
        let leader = passed.or(self.waiting.map(|own| own.0)).or(jump);
        match self.probation.take_if(|own| own.is_back(leader.is_some())) {
            Some(probation) => self.go_back(probation),
            None => self.judge(simd, leader?),
        }
    }
}
