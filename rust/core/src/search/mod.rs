//! The third stage: from channels to changes and their evidence.
//!
//! [`Search`] is the one search of `detect`: it proposes too many changes, and drops the weakest
//! while the noise is measured again. [`wbs`] is the paper's search that ranks each interval afresh.

mod eliminate;
pub mod evidence;
pub mod importance;
mod place;
mod propose;
pub mod ramps;
pub mod reach;
pub mod wbs;

use self::evidence::{Lead, Scene};
use crate::channels::Channels;
use crate::noise::Pyramid;
use crate::prepare::spikes::SHORTEST_LEVEL;
use crate::prepare::steps::Step;
use crate::segment::Placement;
use crate::{Context, Result, tune};

/// A change, or one that has been proposed.
#[derive(Debug, Clone, Copy)]
pub struct Knot {
    pub placement: Placement,
    /// The first row after it, if it is gradual.
    pub end: Option<usize>,
    pub lead: Lead,
    pub importance: f64,
    pub main: bool,
    /// Its neighbours when it was last placed.
    placed_between: [usize; 2],
}

impl Knot {
    fn new(placement: Placement, lead: Lead) -> Self {
        Self { placement, end: None, lead, importance: 0.0, main: true, placed_between: [0, 0] }
    }

    pub fn lesser(self) -> Self {
        Self { main: false, ..self }
    }

    pub fn row(&self) -> usize {
        self.placement.position
    }
}

/// The first row, those of the knots, and the end.
pub fn edges(knots: &[Knot], rows: usize) -> Vec<usize> {
    [0].into_iter().chain(knots.iter().map(Knot::row)).chain([rows]).collect()
}

#[derive(Default)]
pub struct Found {
    /// Those between which the noise was measured. Some may not be significant.
    pub edges: Vec<Knot>,
    /// In order.
    pub knots: Vec<Knot>,
    /// That of the series as a whole.
    pub log_pvalue: f64,
}

pub struct Search<'a> {
    context: Context<'a>,
    channels: &'a Channels,
    pyramids: Vec<Pyramid>,
    /// The evidence that a change needs.
    bar: f64,
    /// The fewest rows between two changes.
    spacing: usize,
}

impl<'a> Search<'a> {
    pub fn new(context: Context<'a>, channels: &'a Channels, false_alarm: f64) -> Result<Self> {
        let count = channels.list.len();
        let pyramid = |index: usize| Ok(Pyramid::new(context.simd, &channels.list[index]));
        let pyramids = context.sized(10 * channels.rows.min(2000) * count).map(count, pyramid)?;
        let spacing = SHORTEST_LEVEL.min(channels.min_size);
        Ok(Self { context, channels, pyramids, bar: -false_alarm.ln(), spacing })
    }

    /// The channels with their noise between these knots.
    pub fn scene(&self, knots: &[Knot]) -> Result<Scene<'_>> {
        Scene::new(self.context, self.channels, &self.pyramids, &edges(knots, self.channels.rows))
    }

    pub fn run(&self) -> Result<Found> {
        let mut knots = Vec::new();
        // Each round calms the noise, in which the next may see more.
        for _ in 0..tune!(rounds, 3.0) as usize {
            let clear = |knots: &[Knot]| knots.iter().filter(|knot| knot.lead.evidence > self.bar).count();
            let known = clear(&knots);
            let scene = self.scene(&knots)?;
            propose::propose(self.context, &scene, &mut knots, self.bar - tune!(liberal, 4.0), self.spacing)?;
            if clear(&knots) == known {
                break;
            }
        }
        self.eliminate(knots)
    }
}

/// The steps in one column's `values`, as a [`crate::prepare::steps::Finder`] gives them.
pub fn steps(context: Context, values: &[f64], periods: &[usize], false_alarm: f64) -> Result<Vec<Step>> {
    if false_alarm == 0.0 {
        return Ok(Vec::new());
    }
    let (channels, unit) = Channels::of_steps(context.simd, values, periods);
    let search = Search::new(context, &channels, false_alarm)?;
    let knots = search.run()?.knots;
    let scene = search.scene(&knots)?;
    let step = |rows: &[usize]| {
        let position = rows[1];
        let rise = match scene.clearest_reach(0, [rows[0], position, rows[2]]) {
            1 => values[position] - values[position - 1],
            reach => unit * channels.list[0].step(evidence::cells(&channels.list[0], [rows[0], position, rows[2]], reach)).rise,
        };
        Step { position, rise }
    };
    Ok(edges(&knots, values.len()).windows(3).map(step).collect())
}
