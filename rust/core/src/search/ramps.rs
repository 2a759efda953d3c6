//! Tells sudden changes from gradual ones, and joins the stairs of a ramp.

use std::ops::Range;

use super::blocks::Blocks;
use super::evidence::{Lead, Scene, cells, multiplicity};
use super::{Knot, edges, transitions, windows};
use crate::channels::{Channel, Contrast, Family, Kind, NEAREST, Window};
use crate::noise::Noise;
use crate::numeric::simd::Path;
use crate::prepare::spikes::SHORTEST_LEVEL;
use crate::segment::Placement;
use crate::segment::calibration::THREE_SIGMA;
use crate::segment::ramp::{Ramp, squares};
use crate::{Context, Result};

/// A ramp is fitted to the means of this many blocks at most.
pub const BLOCKS: usize = 128;
/// The most stairs that are tried as one ramp.
pub const STAIRS: usize = 16;
/// What a model pays for one more position and size, in squared standard errors: about Schwarz's
/// penalty for a few hundred rows. A ramp pays one and a half times this beside one step. With
/// less, weak changes in the real metrics are ramps whose starts move as rows are added.
const PARAMETERS: f64 = 11.0;
/// A slope is beyond doubt from this many nats, which is a chance of one in a thousand.
const PLAIN: f64 = 6.9;

/// Whether the sides of a change differ close to it by far more than they would on a ramp.
fn is_sharp(noise: &Noise, rows: Window, reach: usize) -> bool {
    let shorter = (rows[1] - rows[0]).min(rows[2] - rows[1]);
    let step = |reach: usize| {
        let window @ [start, split, stop] = cells(noise.channel, rows, reach);
        (start < split && split < stop).then(|| noise.channel.step(window))
    };
    let Some(wide) = step(shorter) else { return false };
    let reaches = [reach.min(shorter / 4), shorter / 4, shorter / 16];
    reaches.into_iter().filter_map(|reach| step(reach.max(NEAREST + 1))).any(|near| {
        let beyond = 1.0 - wide.rise / near.rise * near.length() / wide.length();
        beyond > 0.0 && beyond.powi(2) * noise.fitted_square(near) > THREE_SIGMA.powi(2)
    })
}

/// The sum of squares that the means between some `edges` explain. In a channel of slopes each
/// part may slope too, at a `charge`.
fn stairs(noise: &Noise, edges: &[usize], charge: f64) -> f64 {
    let channel = noise.channel;
    let cells: Vec<usize> = edges.iter().map(|&row| channel.before(row)).collect();
    let whole = channel.mean(cells[0]..cells[cells.len() - 1]);
    let of_part = |part: Range<usize>| {
        let line = if channel.kind.is_slope() { channel.line(part.clone()) - charge } else { 0.0 };
        (channel.mean(part.clone()) - whole).powi(2) * part.len() as f64 + line.max(0.0)
    };
    cells.windows(2).map(|pair| pair[0]..pair[1]).filter(|part| !part.is_empty()).map(of_part).sum()
}

/// The start and the end of the ramp that explains a channel about as well as the changes at its
/// `own` inner edges do. If any of those `bends`, they are no steps. A change that another channel
/// shows best may be a step in this one too, so the ramp must also beat the steps at `all` edges.
fn ramp(
    simd: Path,
    noise: &Noise,
    [own, all]: [&[usize]; 2],
    bends: bool,
) -> Option<(Placement, usize)> {
    let rows = own[0]..own[own.len() - 1];
    let blocks = Blocks::new(noise.channel, rows.clone(), BLOCKS);
    let fit = |sloped| Ramp::fit(simd, &blocks.times, &blocks.means, sloped);
    let left = |ramp: &Ramp| squares(&ramp.residuals) * blocks.cells;
    let mut ramp = fit(false)?;
    let total = squares(&ramp.without) * blocks.cells;
    // A ramp and a step differ over a quarter of its length. The noise is that at a charge of two nats.
    let length = 0.25 * (ramp.end - ramp.start.position) as f64 * blocks.cells;
    let charge = PARAMETERS * noise.plain(noise.batch().max(length)).max(noise.fitted(length)[2]);
    // A slope that was there from the first row on is no change, but its end is.
    let is_open = |ramp: &Ramp| ramp.end + 1 == blocks.means.len();
    let ends_a_trend = rows.start == 0 && ramp.start.interval.0 < BLOCKS / 32 && !is_open(&ramp);
    let needed = left(&ramp) + if ends_a_trend { charge } else { -charge };
    let on_a_line = noise.channel.kind.is_slope().then(|| fit(true)).flatten();
    ramp = on_a_line.filter(|line| left(line) < needed).unwrap_or(ramp);

    let gain = total - left(&ramp);
    let beats = |edges: &[usize]| {
        let [count, of_stairs] = [(edges.len() - 2) as f64, stairs(noise, edges, charge)];
        // Where the noise is slight, the blocks alone cost a bend a fiftieth of its gain.
        match bends {
            true => count == 1.0 || gain > 0.98 * of_stairs - count * charge,
            false => gain > of_stairs + (2.5 - count) * charge,
        }
    };
    let holds = beats(own) && (bends || beats(all));
    let end = if is_open(&ramp) { rows.end } else { blocks.middle(ramp.end) };
    let is_long = ramp.end > ramp.start.position + 2;
    (holds && is_long).then(|| (ramp.start.map(|block| blocks.middle(block)), end))
}

/// Whether the slopes on the two sides differ about as much within half the reach. On a smooth curve
/// they differ half as much there.
fn is_kink(channel: &Channel, rows: Window) -> bool {
    let shorter = (rows[1] - rows[0]).min(rows[2] - rows[1]);
    let [near, wide] =
        [shorter / 2, shorter].map(|reach| channel.contrast(cells(channel, rows, reach)));
    near.zip(wide).is_some_and(|(near, wide)| near.rise / wide.rise > 0.75)
}

/// A slope that starts or stops often changes the size of the moves too, which shows more clearly.
/// So a change in variability is taken as a bend, if the column that shows it most has one beyond doubt.
fn lead_by_slopes(scene: &Scene, knots: &mut [Knot]) {
    let windows = windows(knots, scene.channels);
    for (knot, rows) in knots.iter_mut().zip(windows) {
        if scene.kind(knot.lead.channel).family() != Family::Variability {
            continue;
        }
        let reach = (rows[1] - rows[0]).max(rows[2] - rows[1]);
        let bends = |&index: &usize| {
            let channel = scene.noises[index].channel;
            let is_plain = |bend: Contrast| {
                scene
                    .test(index, rows, reach, PLAIN + multiplicity(channel, bend.length()))
                    .is_some()
            };
            is_kink(channel, rows)
                && channel.contrast(cells(channel, rows, reach)).is_some_and(is_plain)
        };
        let of_sizes = |index: usize| {
            let kind = scene.kind(index);
            let column = kind.column().filter(|_| kind.family() == Family::Variability)?;
            Some((column, scene.square(index, rows, knot.lead.reach)))
        };
        let most = (0..scene.noises.len()).filter_map(of_sizes).max_by(|a, b| a.1.total_cmp(&b.1));
        let slope = most.and_then(|(column, _)| scene.channels.index_of(Kind::Slope(column)));
        if let Some(channel) = slope.filter(bends) {
            knot.lead = Lead { channel, reach, ..knot.lead };
        }
    }
}

/// The main knots, as the runs that may be ramps are picked out of them.
struct Stairs<'a> {
    scene: &'a Scene<'a>,
    knots: &'a [Knot],
    edges: Vec<usize>,
    is_sudden: Vec<bool>,
}

impl<'a> Stairs<'a> {
    fn new(scene: &'a Scene<'a>, knots: &'a [Knot], rows: Range<usize>) -> Self {
        let edges = edges(knots, rows);
        let is_sudden = |(knot, rows): (&Knot, &[usize])| {
            let noise = &scene.noises[knot.lead.channel];
            knot.end.is_some()
                || knot.lead.reach < 2 * SHORTEST_LEVEL - 1
                || scene.channels.jumps_at(knot.row()).iter().any(|jump| jump.evidence > 0.0)
                || !noise.channel.kind.is_slope()
                    && is_sharp(noise, [rows[0], rows[1], rows[2]], knot.lead.reach)
        };
        let is_sudden = knots.iter().zip(edges.windows(3)).map(is_sudden).collect();
        Self { scene, knots, edges, is_sudden }
    }

    fn window(&self, knot: usize) -> Window {
        [self.edges[knot], self.edges[knot + 1], self.edges[knot + 2]]
    }

    fn kind(&self, knot: usize) -> Kind {
        self.scene.kind(self.knots[knot].lead.channel)
    }

    /// The channel in which a knot's neighbours are weighed, and that to which a ramp is fitted.
    /// For a level the second is that of slopes, whose noise no ramp inflates.
    fn judges(&self, knot: usize) -> [&'a Noise<'a>; 2] {
        let Self { scene, .. } = *self;
        let kind = self.kind(knot);
        let is_alike = |&index: &usize| match scene.kind(index) {
            Kind::Level(_) => kind == Kind::MeanLevel,
            other => other.family() == kind.family() && kind.family() != Family::Level,
        };
        let gain = |index: &usize| {
            let noise = &scene.noises[*index];
            let contrast =
                noise.channel.contrast(cells(noise.channel, self.window(knot), usize::MAX));
            contrast.map_or(0.0, |own| own.gain() / noise.plain(noise.batch()))
        };
        let clearest =
            (0..scene.noises.len()).filter(is_alike).max_by(|a, b| gain(a).total_cmp(&gain(b)));
        let clearest = clearest.unwrap_or(self.knots[knot].lead.channel);
        let column = scene.kind(clearest).column().filter(|_| kind.family() == Family::Level);
        [Kind::Value, Kind::Slope].map(|of| {
            &scene.noises[column.and_then(|k| scene.channels.index_of(of(k))).unwrap_or(clearest)]
        })
    }

    /// The knots of the longest ramp that begins with the `first`, and that ramp as one knot.
    fn ramp_from(&self, simd: Path, first: usize, is_used: &[bool]) -> Option<(Vec<usize>, Knot)> {
        let [noise, judge] = self.judges(first);
        let family = self.kind(first).family();
        let is_stair = |k: usize| !self.is_sudden[k] && self.kind(k).family() == family;
        // A sudden change ends a ramp only in the channels that it moves.
        let ends = |k: usize| {
            let is_own = self.kind(k).family() == family
                && (family != Family::Level || self.kind(k).column() == self.kind(first).column());
            self.is_sudden[k]
                && (is_own || is_sharp(noise, self.window(k), self.knots[k].lead.reach))
        };
        let rise = |k: usize| {
            let contrast = noise.channel.contrast(cells(noise.channel, self.window(k), usize::MAX));
            contrast.filter(|_| !self.kind(k).is_slope()).map_or(0.0, |own| own.rise)
        };
        let later = (first..self.knots.len()).filter(|&k| is_stair(k) && !is_used[k] || ends(k));
        let later: Vec<usize> = later.take(STAIRS + 1).collect();
        let goes_on = |&&k: &&usize| is_stair(k) && rise(k) * rise(first) >= 0.0;
        let start = (0..first)
            .rev()
            .find(|&k| is_stair(k) || ends(k))
            .map_or(self.edges[0], |k| self.edges[k + 1]);
        let Self { scene, .. } = *self;
        let earliest = start + scene.channels.min_size;
        // A shorter rise than a batch is sudden, as far as the series' own noise can tell.
        let shortest = scene.channels.min_size.max(2 * scene.channels.rows.isqrt());
        (1..=later.iter().take(STAIRS).take_while(goes_on).count()).rev().find_map(|count| {
            let stairs = &later[..count];
            let stop = self.edges[later.get(count).unwrap_or(&self.knots.len()) + 1];
            let bends = stairs.iter().any(|&k| self.kind(k).is_slope());
            let inner = stairs.iter().map(|&k| self.edges[k + 1]);
            let own: Vec<usize> = [start].into_iter().chain(inner).chain([stop]).collect();
            let [from, to] =
                [start, stop].map(|row| self.edges.partition_point(|&edge| edge < row));
            let (placement, end) = ramp(simd, judge, [&own, &self.edges[from..=to]], bends)?;
            let placement = placement.map(|row| row.max(earliest));
            let mut knot = Knot { placement, end: Some(end), ..self.knots[first] };
            for stair in stairs.iter().map(|&k| &self.knots[k]) {
                knot.importance = knot.importance.max(stair.importance);
                knot.lead.evidence = knot.lead.evidence.max(stair.lead.evidence);
            }
            let shortest = if bends { scene.channels.min_size } else { shortest };
            (end > knot.row() + shortest).then(|| (stairs.to_vec(), knot))
        })
    }
}

/// Replaces each run of the main `knots` in some rows that is a ramp by one gradual knot.
/// Returns all in order.
pub fn join(
    context: Context,
    scene: &Scene,
    knots: &[Knot],
    rows: Range<usize>,
) -> Result<Vec<Knot>> {
    let (main, mut lesser): (Vec<Knot>, Vec<Knot>) = knots.iter().partition(|knot| knot.main);
    let mut main = transitions::join(context.simd, scene, &main, rows.clone());
    lead_by_slopes(scene, &mut main);
    let stairs = Stairs::new(scene, &main, rows);
    let family = |knot: &Knot| scene.kind(knot.lead.channel).family();
    let mut joined: Vec<Knot> = Vec::new();
    let mut is_used = vec![false; main.len()];
    for first in 0..main.len() {
        context.check()?;
        if is_used[first] {
            continue;
        }
        let ramp =
            (!stairs.is_sudden[first]).then(|| stairs.ramp_from(context.simd, first, &is_used));
        let (used, knot) = ramp.flatten().unwrap_or((Vec::new(), main[first]));
        used.into_iter().for_each(|k| is_used[k] = true);
        // A lesser change within a ramp of its own family is one of that ramp's stairs.
        if let Some(end) = knot.end {
            lesser.retain(|other| {
                family(other) != family(&knot) || !(knot.row()..end).contains(&other.row())
            });
        }
        joined.push(knot);
    }
    joined.sort_by_key(Knot::row);
    // A ramp may start beside a change of another kind, and only one of them cuts the segments.
    joined.dedup_by(|later, earlier| {
        let is_gradual = later.end.or(earlier.end).is_some();
        let is_close = is_gradual && later.row() < earlier.row() + scene.channels.min_size;
        if is_close {
            if later.importance > earlier.importance {
                std::mem::swap(later, earlier);
            }
            lesser.push(later.lesser());
        }
        is_close
    });
    joined.append(&mut lesser);
    joined.sort_by_key(Knot::row);
    Ok(joined)
}
