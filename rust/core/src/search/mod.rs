//! The third stage: from channels to changes and their evidence.
//!
//! [`Search`] is the one search of `detect`: it proposes too many changes, and drops the weakest
//! while the noise is measured again. [`wbs`] is the paper's search that ranks each interval afresh.

pub mod blocks;
mod eliminate;
pub mod evidence;
mod importance;
mod place;
mod propose;
mod ramps;
pub mod reach;
pub mod regimes;
mod scan;
mod sharpen;
mod transitions;
pub mod wbs;

use std::ops::Range;

use self::evidence::{Lead, Scene, cells};
pub use self::place::best_split;
use self::propose::{Baseline, propose};
pub use self::scan::{Ceilings, Scan, Scratch, scanned_reaches};
use self::sharpen::sharpen;
use crate::channels::{Channels, Kind, Window};
use crate::noise::Pyramid;
use crate::prepare::spikes::SHORTEST_LEVEL;
use crate::prepare::steps::Step;
use crate::segment::Placement;
use crate::segment::calibration::THREE_SIGMA;
use crate::{Context, Result};

/// A proposal needs this many nats less than a change. At twice that `skab` and `tcpd` lose changes
/// among the false proposals, which also take time.
const SLACK: f64 = 2.0;
/// The most rounds of proposals before the elimination.
const ROUNDS: usize = 3;

/// A change, or one that has been proposed.
#[derive(Debug, Clone, Copy)]
pub struct Knot {
    pub placement: Placement,
    /// The first row after it, if it is gradual.
    pub end: Option<usize>,
    pub lead: Lead,
    pub importance: f64,
    pub main: bool,
    /// The knot's neighbours when it was last placed.
    placed_between: [usize; 2],
    /// The rows in which it was last weighed.
    weighed_in: Window,
}

impl Knot {
    fn new(row: usize, lead: Lead) -> Self {
        let placement = Placement::at(row);
        Self {
            placement,
            end: None,
            lead,
            importance: 0.0,
            main: true,
            placed_between: [0, 0],
            weighed_in: [0; 3],
        }
    }

    pub fn lesser(self) -> Self {
        Self { main: false, ..self }
    }

    pub fn row(&self) -> usize {
        self.placement.position
    }
}

/// The first of some rows, those of the knots in them, and their end.
fn edges(knots: &[Knot], rows: Range<usize>) -> Vec<usize> {
    [rows.start].into_iter().chain(knots.iter().map(Knot::row)).chain([rows.end]).collect()
}

/// The edges of the segments between the knots and the known changes.
fn cuts(knots: &[Knot], channels: &Channels) -> Vec<usize> {
    let mut cuts = edges(knots, 0..channels.rows);
    cuts.extend(&channels.known);
    cuts.sort();
    cuts
}

/// The rows between the neighbours of one of the `knots`.
fn window(knots: &[Knot], index: usize, channels: &Channels) -> Window {
    let start = index.checked_sub(1).map_or(0, |before| knots[before].row());
    let stop = knots.get(index + 1).map_or(channels.rows, Knot::row);
    channels.within_part([start, knots[index].row(), stop])
}

/// The [`window`] of each knot.
fn windows(knots: &[Knot], channels: &Channels) -> Vec<Window> {
    (0..knots.len()).map(|index| window(knots, index, channels)).collect()
}

/// The divisor of the evidence beyond the bar, in the p-value of a series. Persistent noise makes
/// rare excursions that no variance foretells: with more for that, a sixfold latency is never a
/// discovery in a fleet. A running median may stay with a second mode, so despiked values count
/// half unless their ranks moved too. The test of a jump allows for any tail.
fn discount(scene: &Scene, knots: &[Knot]) -> f64 {
    let of_knot = |(&Knot { lead, .. }, rows): (&Knot, Window)| {
        let moved = |index: usize| scene.square(index, rows, lead.reach) > THREE_SIGMA.powi(2);
        let least = match scene.kind(lead.channel) {
            _ if lead.reach == 0 => return 1.0,
            Kind::Value(k) if !scene.channels.index_of(Kind::Level(k)).is_some_and(moved) => 2.0,
            _ => 1.0,
        };
        scene.noises[lead.channel].persistence().max(least)
    };
    knots.iter().zip(windows(knots, scene.channels)).map(of_knot).sum::<f64>() / knots.len() as f64
}

pub struct Found<'a> {
    /// In order.
    pub knots: Vec<Knot>,
    /// The noise against which the knots are significant.
    pub scene: Scene<'a>,
    /// The p-value of the series as a whole.
    pub pvalue: f64,
    /// The importance that a main change needs.
    pub main_bar: f64,
}

pub struct Search<'a> {
    context: Context<'a>,
    channels: &'a Channels,
    /// See [`Channels::aligned`].
    aligned: Vec<Vec<usize>>,
    pyramids: Vec<Pyramid>,
    ceilings: Vec<Ceilings>,
    /// The evidence that a change needs.
    bar: f64,
    /// The fewest rows between two changes.
    spacing: usize,
}

impl<'a> Search<'a> {
    pub fn new(context: Context<'a>, channels: &'a Channels, false_alarm: f64) -> Result<Self> {
        let count = channels.list.len();
        let of_channel = |index: usize| {
            let channel = &channels.list[index];
            Ok((Pyramid::new(context.simd, channel), Ceilings::new(context.simd, channel)))
        };
        let each = context.sized(10 * channels.rows * count).map(count, of_channel)?;
        let (pyramids, ceilings) = each.into_iter().unzip();
        let spacing = SHORTEST_LEVEL.min(channels.min_size);
        Ok(Self {
            context,
            channels,
            aligned: channels.aligned(),
            pyramids,
            ceilings,
            bar: -false_alarm.ln(),
            spacing,
        })
    }

    /// The channels with their noise between these knots.
    fn scene(&self, knots: &[Knot]) -> Result<Scene<'_>> {
        Scene::new(
            self.context,
            self.channels,
            &self.aligned,
            &self.pyramids,
            &cuts(knots, self.channels),
        )
    }

    /// Measures the noise again if the `knots` have left the edges of the `scene`, and tells whether.
    fn renew<'s>(&'s self, scene: &mut Scene<'s>, knots: &[Knot]) -> Result<bool> {
        let is_stale = scene.edges != cuts(knots, self.channels);
        if is_stale {
            *scene = self.scene(knots)?;
        }
        Ok(is_stale)
    }

    fn count_clear(&self, knots: &[Knot]) -> usize {
        knots.iter().filter(|knot| knot.lead.evidence > self.bar).count()
    }

    /// The significant changes, each as a sudden one, with their noise and the series' p-value.
    fn sudden(&self) -> Result<(Vec<Knot>, Scene<'_>, f64)> {
        let mut knots = Vec::new();
        let mut scene = self.scene(&knots)?;
        // Each clear change calms the noise, in which the next round may see more.
        for _ in 0..ROUNDS {
            let clear = self.count_clear(&knots);
            self.renew(&mut scene, &knots)?;
            propose(self, &scene, &mut knots, Baseline::Calmer)?;
            if self.count_clear(&knots) == clear {
                break;
            }
        }
        let Some((mut knots, surplus)) = self.eliminate(knots, &mut scene)? else {
            return Ok((Vec::new(), scene, 1.0));
        };
        let is_new = self.renew(&mut scene, &knots)?;
        let pvalue = (-self.bar - surplus / discount(&scene, &knots)).exp();
        self.prune(&scene, &mut knots, is_new)?;
        // The answer should not depend on the path that led to it, so what was lost on the way gets
        // another chance, and all are placed again.
        propose(self, &scene, &mut knots, Baseline::Same)?;
        knots.iter_mut().for_each(|knot| knot.placed_between = [0, 0]);
        let spare = self.prune(&scene, &mut knots, false)?;
        knots.iter_mut().zip(spare).for_each(|(knot, extra)| knot.lead.evidence = self.bar + extra);
        Ok((knots, scene, pvalue))
    }

    /// The significant changes, with the main ones marked and their ramps joined.
    pub fn run(&self) -> Result<Found<'_>> {
        let (mut sudden, scene, pvalue) = self.sudden()?;
        if sudden.is_empty() {
            return Ok(Found { knots: sudden, scene, pvalue, main_bar: 0.0 });
        }
        sharpen(self.context.simd, &scene, &mut sudden);
        let main_bar = importance::assign(self.context, &scene, &mut sudden)?;
        let part = |knot: &Knot| self.channels.part(knot.row());
        let mut knots = Vec::new();
        for within in sudden.chunk_by(|a, b| part(a) == part(b)) {
            knots.extend(ramps::join(self.context, &scene, within, part(&within[0]))?);
        }
        Ok(Found { knots, scene, pvalue, main_bar })
    }
}

/// The steps in one column's `values`, as a [`crate::prepare::steps::Finder`] gives them.
pub fn steps(
    context: Context,
    values: &[f64],
    periods: &[usize],
    false_alarm: f64,
) -> Result<Vec<Step>> {
    if false_alarm == 0.0 {
        return Ok(Vec::new());
    }
    let (channels, unit) = Channels::of_steps(context.simd, values, periods);
    let search = Search::new(context, &channels, false_alarm)?;
    let (knots, scene, _) = search.sudden()?;
    let channel = &channels.list[0];
    let step = |edges: &[usize]| {
        let rows @ [_, position, _] = [edges[0], edges[1], edges[2]];
        let moved = values[position] - values[position - 1];
        let rise = match scene.clearest_reach(0, rows) {
            1 => moved,
            _ if scene.brief_jump(position).is_some() => moved,
            reach => unit * channel.step(cells(channel, rows, reach)).rise,
        };
        Step { position, rise }
    };
    Ok(edges(&knots, 0..values.len()).windows(3).map(step).collect())
}
