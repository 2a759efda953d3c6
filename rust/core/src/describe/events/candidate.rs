//! Joins what the searches found at one time: a change in variability, steps in level, and a change in
//! correlation.

use std::collections::BTreeMap;

use super::track::Source;
use crate::prepare::Prepared;
use crate::prepare::spikes::SHORTEST_LEVEL;
use crate::search::Found;
use crate::segment::Placement;

/// The move of one column's level.
#[derive(Debug, Clone, Copy)]
pub struct Move {
    pub column: usize,
    pub position: usize,
    /// The sum of its steps, in its own units.
    pub size: f64,
}

/// What may become an event.
#[derive(Debug, Clone)]
pub struct Candidate {
    pub placement: Placement,
    /// The first row after it, if it is gradual.
    pub end: Option<usize>,
    pub log_pvalue: f64,
    /// The index of the strongest of its changes in variability.
    pub change: Option<usize>,
    /// In the order of their columns.
    pub levels: Vec<Move>,
    /// Whether the columns came to move together more or less.
    pub correlation: bool,
    /// One or more for a main event.
    pub importance: f64,
}

impl Candidate {
    /// One that holds nothing yet.
    pub fn at(placement: Placement, log_pvalue: f64) -> Self {
        Self {
            placement,
            end: None,
            log_pvalue,
            change: None,
            levels: Vec::new(),
            correlation: false,
            importance: 0.0,
        }
    }

    pub fn position(&self) -> usize {
        self.placement.position
    }

    /// The first row after it.
    pub fn after(&self) -> usize {
        self.end.unwrap_or(self.position())
    }

    pub fn step_in(&self, column: usize) -> Option<Move> {
        let index = self.levels.binary_search_by_key(&column, |level| level.column).ok()?;
        Some(self.levels[index])
    }

    /// Whether a track is evidence for it. A level may drift, so it is only where it was seen to
    /// move.
    pub fn shows_in(&self, source: Source) -> bool {
        match source {
            Source::Level(column) => self.step_in(column).is_some(),
            _ => true,
        }
    }

    /// Takes in what the other holds, and keeps its own place.
    pub fn absorb(&mut self, other: &Self) {
        let is_stronger = other.log_pvalue < self.log_pvalue;
        self.change =
            if is_stronger { other.change.or(self.change) } else { self.change.or(other.change) };
        self.log_pvalue = self.log_pvalue.min(other.log_pvalue);
        self.correlation |= other.correlation;
        self.importance = self.importance.max(other.importance);
        for &moved in &other.levels {
            match self.levels.binary_search_by_key(&moved.column, |level| level.column) {
                Ok(index) => self.levels[index].size += moved.size,
                Err(index) => self.levels.insert(index, moved),
            }
        }
    }

    /// Absorbs a sudden one, and widens its interval until the two meet.
    fn join(&mut self, other: &Self) {
        let [own, others] = [self.placement.interval, other.placement.interval];
        self.placement.interval = (own.0.min(others.1), own.1.max(others.0));
        self.absorb(other);
    }

    /// Whether the two hold findings of one search, which has told them apart.
    fn is_alike(&self, other: &Self) -> bool {
        (self.change.is_some() && other.change.is_some())
            || (self.correlation && other.correlation)
            || other.levels.iter().any(|level| self.step_in(level.column).is_some())
    }

    /// Findings of different searches are one if their intervals nearly meet.
    fn goes_with(&self, other: &Self) -> bool {
        let [own, others] = [self, other].map(|one| one.placement.interval);
        let are_near = own.0 < others.1 + SHORTEST_LEVEL && others.0 < own.1 + SHORTEST_LEVEL;
        self.position() == other.position() || (are_near && !self.is_alike(other))
    }
}

/// The candidates in order. Each lies where the sharpest of its findings does.
pub fn gather(
    prepared: &Prepared,
    found: &[Found],
    correlations: &[(Placement, f64)],
) -> Vec<Candidate> {
    let changes = found.iter().enumerate().map(|(index, own)| Candidate {
        change: Some(index),
        ..Candidate::at(own.placement, own.log_pvalue)
    });
    let steps = prepared.adjustments.iter().flat_map(|done| {
        done.level.steps.iter().zip(&done.level.sizes).map(|(step, &size)| Candidate {
            levels: vec![Move { column: done.column, position: step.placement.position, size }],
            ..Candidate::at(step.placement, step.log_pvalue)
        })
    });
    let correlations = correlations
        .iter()
        .map(|own| Candidate { correlation: true, ..Candidate::at(own.0, own.1) });
    let mut findings: Vec<Candidate> = changes.chain(steps).chain(correlations).collect();
    findings.sort_by(|a, b| {
        a.placement.width().cmp(&b.placement.width()).then(a.log_pvalue.total_cmp(&b.log_pvalue))
    });
    let mut joined = BTreeMap::<usize, Candidate>::new();
    for finding in findings {
        let row = finding.position();
        let near = joined.range(..row).next_back().into_iter().chain(joined.range(row..).next());
        let fitting = near.filter(|(_, candidate)| candidate.goes_with(&finding));
        let nearest = fitting.map(|(&position, _)| position).min_by_key(|own| own.abs_diff(row));
        match nearest.and_then(|position| joined.get_mut(&position)) {
            Some(candidate) => candidate.join(&finding),
            None => drop(joined.insert(row, finding)),
        }
    }
    joined.into_values().collect()
}

/// A plot shows two events as one if the stretches beyond them are this many times the gap between
/// them. A level that falls and then settles does so.
const CLOSE: usize = 10;

/// The `main` events, with those that follow closely and differ in kind or in column as one, at the
/// place of the more important.
pub fn join_close(main: Vec<Candidate>, rows: usize) -> Vec<Candidate> {
    let ends: Vec<usize> = main.iter().skip(1).map(Candidate::position).chain([rows]).collect();
    let mut joined: Vec<Candidate> = Vec::with_capacity(main.len());
    for (mut event, end) in main.into_iter().zip(ends) {
        let start = joined.len().checked_sub(2).map_or(0, |index| joined[index].position());
        let is_close = |last: &mut Candidate| {
            let beyond = (last.position() - start).min(end - event.position());
            CLOSE * (event.position() - last.position()) < beyond && !last.is_alike(&event)
        };
        if let Some(mut last) = joined.pop_if(is_close) {
            if last.importance >= event.importance {
                std::mem::swap(&mut last, &mut event);
            }
            event.join(&last);
        }
        joined.push(event);
    }
    joined
}
