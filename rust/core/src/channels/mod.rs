//! The second stage: from values to channels. Every kind of change is one in the mean of some channel.
//!
//! The paper's methods need only the [`Ranks`] of the rows' depths.

mod budget;
mod cells;
mod channel;
mod depth;
mod given;
pub mod jumps;
mod keys;
mod level;
mod newest;
mod pairs;
mod scales;
mod spread;
mod strata;
mod tails;

pub use channel::{Channel, Contrast, Dependence, Family, Kind, NEAREST, Window};
pub use given::Given;
pub use level::of_values;

use std::collections::HashMap;
use std::ops::Range;

use self::budget::Budget;
use self::cells::Cells;
use self::jumps::{Jump, Span};
use self::pairs::Members;
use self::spread::Sizes;
use crate::cost::Shape;
use crate::depth::Depth;
use crate::numeric::median::Spread;
use crate::numeric::simd::Path;
use crate::numeric::subset::Subset;
use crate::prepare::{Column, Prepared};
use crate::segment::Scores;
use crate::segment::sums::Sums;
use crate::{Context, Matrix, Result, memory};

/// Standardised values stop here, so that no sum of their fourth powers overflows.
const FAR: f64 = 1e50;

/// The mid-rank of each row's depth in its own sample. The deepest row is highest.
#[derive(Debug)]
pub struct Ranks {
    pub values: Vec<f64>,
    pub sums: Sums,
}

impl Ranks {
    pub fn new(context: Context, depth: &dyn Depth, data: &Matrix) -> Result<Self> {
        depth.ranks(context, data).map(Self::from)
    }
}

impl From<Vec<f64>> for Ranks {
    fn from(values: Vec<f64>) -> Self {
        Self { sums: Sums::of_ranks(&values), values }
    }
}

#[derive(Clone, Copy)]
pub struct Options<'a> {
    pub depth: &'a dyn Depth,
    /// The channels of any other family are left out.
    pub families: &'a [Family],
    /// Whether each pair of columns gets a channel, however many there are.
    pub all_pairs: bool,
    pub dependence: Dependence,
    /// The fewest readings on a side of a change in variability or correlation.
    pub min_size: usize,
    pub seed: u64,
}

/// What every channel is made from.
#[derive(Clone, Copy)]
struct Source<'a> {
    simd: Path,
    prepared: &'a Prepared,
    seed: u64,
}

impl Source<'_> {
    fn by_phase(self, mut cells: Cells) -> Cells {
        for season in &self.prepared.seasons {
            cells.rank_by_phase(self.simd, season, self.seed);
        }
        cells
    }
}

#[derive(Debug, Default)]
pub struct Channels {
    pub rows: usize,
    /// The fewest readings on a side of a change in variability or correlation.
    pub min_size: usize,
    /// The channels of one column are adjacent.
    pub list: Vec<Channel>,
    /// In the order of their rows, with evidence that allows for their column's share.
    pub jumps: Vec<Jump>,
    /// The rows at which a change is known, in order. No test reaches across one.
    pub known: Vec<usize>,
    /// The rows in a cycle of each season.
    pub periods: Vec<usize>,
    /// The residuals behind the channels of [`Kind::Given`].
    pub givens: Vec<Given>,
    /// The columns of [`Kind::Together`], each with the sign that it takes there.
    pub members: Vec<(usize, f64)>,
    /// Whether the rows are curves, whose `givens` are their slopes.
    pub curves: bool,
}

/// What one column gives.
#[derive(Default)]
struct OfColumn<'a> {
    channels: Vec<Channel>,
    jumps: Vec<Jump>,
    sizes: Option<Sizes<'a>>,
}

fn of_column<'a>(
    context: Context,
    source: Source<'a>,
    options: Options,
    column: usize,
) -> Result<OfColumn<'a>> {
    let mut found = OfColumn::default();
    if options.families.contains(&Family::Level) {
        (found.channels, found.jumps) =
            level::of_column(context, source.prepared, column, source.seed)?;
    }
    if source.prepared.columns[column].spread.scale > 0.0 {
        let (channels, sizes) = spread::of_column(source, column);
        found.channels.extend(channels);
        found.channels.extend(scales::of_column(source, column));
        found.sizes = Some(sizes);
    }
    found.channels.extend(spread::of_activity(source, column));
    Ok(found)
}

impl Channels {
    /// With the ranks that a result shows.
    pub fn new(context: Context, prepared: &Prepared, options: Options) -> Result<(Self, Ranks)> {
        let shape @ Shape { rows, columns: width } = prepared.values().shape();
        let source = Source { simd: context.simd, prepared, seed: options.seed };
        let varying: Vec<&Column> =
            prepared.varying().iter().map(|&k| &prepared.columns[k]).collect();
        memory::room_for(shape, 1, 4)?;
        let (joint, strata) = strata::of_rows(&varying, rows);
        let strata = strata.as_deref();
        let block = options.depth.curve_block(width);
        let others = || -> Result<_> {
            let modelled = prepared.columns.iter().filter(|own| own.model.is_some()).count();
            memory::room_for_vectors(rows, 5 * width + 3 * modelled + 8 * context.at_once(width))?;
            let light = context.sized(30 * rows * width);
            let columns = light.map(width, |column| of_column(light, source, options, column))?;
            let givens = match block {
                Some(block) => Given::slopes(prepared, block),
                None => Given::all(context, prepared)?,
            };
            memory::room_for_vectors(rows, givens.len() + 6 * context.at_once(givens.len()))?;
            let of_givens =
                light.map(givens.len(), |k| Ok(spread::of_given(source, &givens[k], strata)))?;
            Ok((columns, givens, of_givens))
        };
        let (ranks, (columns, givens, of_givens)) = memory::side_by_side(context, shape)
            .join(|| depth::ranks(context, source, options.depth, &joint), others)?;

        let mut all = Self {
            rows,
            min_size: options.min_size,
            known: prepared.kept.known(),
            givens,
            curves: block.is_some(),
            ..Self::default()
        };
        let mut sizes = Vec::new();
        for column in columns {
            all.list.extend(column.channels);
            all.jumps.extend(column.jumps);
            sizes.extend(column.sizes);
        }
        all.list.extend(of_givens.into_iter().flatten());
        memory::room_for_vectors(rows, 8)?;
        let gain = sizes.iter().map(|own| own.gain).sum::<f64>() / sizes.len() as f64;
        let scores = Scores::for_sizes(sizes.len(), gain);
        let of_sizes = || {
            let (of_depth, ranks) =
                depth::channels(context, source, (&joint, ranks), strata, scores)?;
            context.check()?;
            // A lone column's depths are its sizes.
            let mut channels = if width > 1 { of_depth } else { Vec::new() };
            if sizes.len() > 1 {
                channels.extend(spread::pooled(&sizes, &joint, strata));
            }
            Ok((channels, ranks))
        };
        let of_signs = || {
            let of_levels = level::pooled(context.simd, &all.list);
            // How the points of a curve move together is its roughness, which its slopes tell.
            if width == 1 || block.is_some() {
                return Ok((of_levels, Vec::new()));
            }
            let members = Members::new(source);
            let signs = members.signs();
            context.check()?;
            let channels = members.channels(context, &signs, options.all_pairs)?;
            all.members = members.list.iter().map(|own| own.column).zip(signs).collect();
            Ok((of_levels, channels))
        };
        let ((of_sizes, ranks), (of_levels, of_pairs)) =
            memory::side_by_side(context, shape).join(of_sizes, of_signs)?;
        all.list.extend(of_levels.into_iter().chain(of_sizes).chain(of_pairs));
        all.periods = prepared.seasons.iter().map(|season| season.length()).collect();
        all.settle(prepared, options);
        Ok((all, ranks))
    }

    /// Applies the options to each channel, and drops those that could show nothing.
    fn settle(&mut self, prepared: &Prepared, options: Options) {
        let any_coarse = (0..prepared.columns.len()).any(|column| prepared.is_coarse(column));
        for channel in &mut self.list {
            let is_level = channel.kind.family() == Family::Level;
            let is_coarse = channel.kind.column().map_or(any_coarse, |k| prepared.is_coarse(k));
            channel.dependence = match options.dependence {
                Dependence::Clustered if is_level => Dependence::Auto,
                Dependence::Auto if is_coarse => Dependence::Clustered,
                asked => asked,
            };
            if !is_level {
                let fewest = match channel.kind {
                    // A change leaks into the cell on either side of it.
                    Kind::Swings { .. } => NEAREST + 1,
                    _ if channel.cell > 1 => NEAREST,
                    _ => 1,
                };
                channel.shortest = options.min_size.div_ceil(channel.cell).max(fewest);
            }
        }
        self.list.retain_mut(|channel| {
            let can_show =
                channel.cells() / 2 >= channel.shortest.max(2) && channel.has_enough_departures();
            // A constant that has just moved has no channel to test, but its jump needs one to stand for it.
            let is_needed = |jump: &Jump| {
                jump.span != Span::Lasting && channel.kind == Kind::Level(jump.column)
            };
            let is_kept = can_show || self.jumps.iter().any(is_needed);
            if !can_show {
                channel.shortest = channel.cells();
            }
            is_kept && options.families.contains(&channel.kind.family())
        });
        let pairs = self.list.iter().filter(|own| matches!(own.kind, Kind::Pair(..))).count();
        let modelled = prepared.columns.iter().filter(|own| own.model.is_some()).count();
        self.charge(&Budget::new(
            self.rows,
            prepared.columns.len(),
            modelled,
            pairs,
            options.families,
        ));
    }

    /// The channels of one column's `values`, in which its steps show, and their unit.
    pub fn of_steps(simd: Path, values: &[f64], periods: &[usize]) -> (Self, f64) {
        let rows = Subset::all(values.len());
        let spread = Spread::roughly(simd, values.len(), |k| values[k]);
        let mut values = spread.scaled(simd, values);
        values.iter_mut().for_each(|z| *z = z.clamp(-FAR, FAR));
        let mut all = Self {
            rows: values.len(),
            min_size: values.len(),
            jumps: jumps::find(simd, 0, &rows, &values, None, &[]),
            list: vec![level::of_values(simd, 0, rows, &values)],
            periods: periods.to_vec(),
            ..Self::default()
        };
        all.charge(&Budget::new(all.rows, 1, 1, 0, &[Family::Level, Family::Variability]));
        (all, spread.scale)
    }

    fn charge(&mut self, budget: &Budget) {
        self.list.iter_mut().for_each(|channel| channel.charge += budget.of_channel(channel.kind));
        self.jumps.iter_mut().for_each(|jump| jump.evidence -= budget.of_jump());
        self.jumps.sort_by_key(|jump| jump.row);
    }

    /// The indices of the channels, in groups that have the same cells and the same kind of contrast.
    pub fn aligned(&self) -> Vec<Vec<usize>> {
        let mut groups = Vec::new();
        let mut numbers = HashMap::new();
        for (index, channel) in self.list.iter().enumerate() {
            let cells =
                (channel.rows.identity(), channel.cell, channel.shortest, channel.kind.is_slope());
            let number = *numbers.entry(cells).or_insert(groups.len());
            groups.resize(numbers.len(), Vec::new());
            groups[number].push(index);
        }
        groups
    }

    /// The jumps at one row.
    pub fn jumps_at(&self, row: usize) -> &[Jump] {
        let first = self.jumps.partition_point(|jump| jump.row < row);
        &self.jumps[first..self.jumps.partition_point(|jump| jump.row <= row)]
    }

    /// The index of the channel that stands for a jump.
    pub fn of_jump(&self, jump: &Jump) -> Option<usize> {
        self.index_of(Kind::Value(jump.column)).or_else(|| self.index_of(Kind::Level(jump.column)))
    }

    /// The rows between the known changes about a row.
    pub fn part(&self, row: usize) -> Range<usize> {
        let next = self.known.partition_point(|&known| known <= row);
        let start = next.checked_sub(1).map_or(0, |last| self.known[last]);
        start..self.known.get(next).copied().unwrap_or(self.rows)
    }

    /// A window of rows, as far as it reaches without crossing a known change.
    pub fn within_part(&self, [start, split, stop]: Window) -> Window {
        let part = self.part(split);
        [start.max(part.start), split, stop.min(part.end)]
    }

    pub fn index_of(&self, kind: Kind) -> Option<usize> {
        self.list.iter().position(|channel| channel.kind == kind)
    }
}
