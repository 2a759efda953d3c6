//! Divides the rows into strata of similar conditions.
//!
//! Each category is a stratum, and so is each number that many rows share, such as a load of zero. Other
//! numbers are halved at their median again and again. A stratum is a box, so later rows can be put in it.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::numeric::median::{Spread, median};
use crate::numeric::simd::Path;
use crate::prepare::season::STRATUM_ROWS;
use crate::prepare::spikes::SHORTEST_LEVEL;

/// The strata that each numeric variable is cut into at most. With far fewer, the case "a slow load"
/// has false alarms. With far more, short windows have too few rows in each.
const BINS: usize = 16;
/// The maximum number of strata that are made by cutting.
const MOST_CUT: usize = 32;
/// The usual rule for a regression: ten rows for each coefficient.
const ROWS_A_TERM: usize = 10;
/// A stratum at the edge of the known conditions reaches beyond them by this share of its width.
const MARGIN: f64 = 0.25;
/// A condition counts as at most this many typical deviations from the middle of its stratum, which
/// bounds what one outlier does to a fit.
const FARTHEST: f64 = 10.0;

/// One variable within one stratum.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
struct Span {
    /// Both are included.
    low: f64,
    high: f64,
    centre: f64,
    scale: f64,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Strata {
    /// The variables that are numbers.
    numeric: Vec<usize>,
    /// A row lies in the first that holds it.
    boxes: Vec<Vec<Span>>,
}

/// Some rows, and the bounds that cuts have set on each variable.
struct Part {
    rows: Vec<usize>,
    bounds: Vec<[f64; 2]>,
    /// The variable to try first for the next cut.
    turn: usize,
    is_whole: bool,
}

fn values(conditions: &[&[f64]], rows: &[usize], variable: usize) -> Vec<f64> {
    rows.iter().map(|&row| conditions[row][variable]).collect()
}

/// The numbers that at least a bin's share of the rows have, in order.
fn common(mut values: Vec<f64>) -> Vec<f64> {
    values.sort_unstable_by(f64::total_cmp);
    let runs = values.chunk_by(|a, b| a == b);
    runs.filter(|run| run.len() * BINS >= values.len().max(BINS * SHORTEST_LEVEL))
        .map(|run| run[0])
        .collect()
}

/// The rows that share their categories and their common numbers, but for the fewest.
fn cells(conditions: &[&[f64]], categorical: &[bool]) -> Vec<Part> {
    let mut known = Vec::from_iter(0..conditions.len());
    known.retain(|&row| conditions[row].iter().all(|x| x.is_finite()));
    let of_variable = |k: usize| (!categorical[k]).then(|| common(values(conditions, &known, k)));
    let commons: Vec<Option<Vec<f64>>> = (0..categorical.len()).map(of_variable).collect();
    let mut cells = BTreeMap::<Vec<Option<u64>>, Vec<usize>>::new();
    for &row in &known {
        let class = |(x, common): (&f64, &Option<Vec<f64>>)| {
            common.as_ref().is_none_or(|own| own.contains(x)).then(|| (x + 0.0).to_bits())
        };
        cells
            .entry(conditions[row].iter().zip(&commons).map(class).collect())
            .or_default()
            .push(row);
    }
    let part = |(classes, rows): (Vec<Option<u64>>, Vec<usize>)| {
        let bounds =
            |class: &Option<u64>| class.map_or([f64::MIN, f64::MAX], |x| [f64::from_bits(x); 2]);
        Part { rows, bounds: classes.iter().map(bounds).collect(), turn: 0, is_whole: false }
    };
    let mut parts: Vec<Part> = cells.into_iter().map(part).collect();
    parts.retain(|part| part.rows.len() >= SHORTEST_LEVEL);
    parts.sort_by_key(|part| std::cmp::Reverse(part.rows.len()));
    parts
}

impl Part {
    /// Keeps the lower half, and returns the upper one, if both have the `fewest` rows.
    fn cut(&mut self, simd: Path, conditions: &[&[f64]], fewest: usize) -> Option<Self> {
        let count = self.bounds.len();
        (self.turn..self.turn + count).map(|turn| turn % count).find_map(|variable| {
            let middle = median(simd, &values(conditions, &self.rows, variable));
            let (lower, upper): (Vec<usize>, Vec<usize>) =
                self.rows.iter().partition(|&&row| conditions[row][variable] <= middle);
            (lower.len().min(upper.len()) >= fewest).then(|| {
                let mut bounds = self.bounds.clone();
                bounds[variable][0] = middle.next_up();
                self.bounds[variable][1] = middle;
                self.rows = lower;
                self.turn = variable + 1;
                Self { rows: upper, bounds, turn: self.turn, is_whole: false }
            })
        })
    }

    fn span(&self, simd: Path, conditions: &[&[f64]], variable: usize) -> Span {
        let own = values(conditions, &self.rows, variable);
        let Spread { centre, scale } = Spread::of(simd, &own);
        let least = own.iter().copied().fold(f64::MAX, f64::min);
        let most = own.iter().copied().fold(f64::MIN, f64::max);
        let margin = MARGIN * most - MARGIN * least;
        let [low, high] = self.bounds[variable];
        Span { low: low.max(least - margin), high: high.min(most + margin), centre, scale }
    }
}

impl Strata {
    /// From the conditions of each row. Returns the stratum of each too.
    pub fn new(
        simd: Path,
        conditions: &[&[f64]],
        categorical: &[bool],
    ) -> (Self, Vec<Option<usize>>) {
        let numeric = (0..categorical.len()).filter(|&k| !categorical[k]).collect();
        let mut strata = Self { numeric, boxes: Vec::new() };
        let fewest = STRATUM_ROWS.max(ROWS_A_TERM * strata.terms());
        let mut parts = cells(conditions, categorical);
        let most = (BINS * strata.numeric.len() + parts.len().saturating_sub(1)).min(MOST_CUT);
        while parts.len() < most
            && let Some(largest) =
                parts.iter_mut().filter(|own| !own.is_whole).max_by_key(|own| own.rows.len())
        {
            let upper = largest.cut(simd, conditions, fewest);
            largest.is_whole = upper.is_none();
            parts.extend(upper);
        }
        // A common number may lie within the span of the others.
        parts.sort_by_key(|part| part.bounds.iter().filter(|[low, high]| low < high).count());
        let spans =
            |part: &Part| (0..categorical.len()).map(|k| part.span(simd, conditions, k)).collect();
        strata.boxes = parts.iter().map(spans).collect();
        let mut of_rows = vec![None; conditions.len()];
        for (stratum, part) in parts.iter().enumerate() {
            part.rows.iter().for_each(|&row| of_rows[row] = Some(stratum));
        }
        (strata, of_rows)
    }

    /// Adds those of later rows.
    pub fn append(&mut self, other: Self) {
        self.boxes.extend(other.boxes);
    }

    /// For each variable, whether its values are category codes.
    pub fn categorical(&self) -> Vec<bool> {
        (0..self.variables()).map(|variable| !self.numeric.contains(&variable)).collect()
    }

    pub fn count(&self) -> usize {
        self.boxes.len()
    }

    pub fn variables(&self) -> usize {
        self.boxes.first().map_or(0, Vec::len)
    }

    /// The coefficients in each stratum: a constant, and a slope and a bend for each number.
    pub fn terms(&self) -> usize {
        1 + 2 * self.numeric.len()
    }

    /// The stratum of a condition, unless it is outside all that were seen.
    pub fn find(&self, condition: &[f64]) -> Option<usize> {
        let holds = |(span, x): (&Span, &f64)| (span.low..=span.high).contains(x);
        self.boxes.iter().position(|spans| spans.iter().zip(condition).all(holds))
    }

    /// What each of a stratum's coefficients multiplies.
    pub fn terms_at(&self, stratum: usize, condition: &[f64]) -> impl Iterator<Item = f64> {
        let powers = move |&variable: &usize| {
            let Span { centre, scale, .. } = self.boxes[stratum][variable];
            let score =
                Spread { centre, scale }.score(condition[variable]).clamp(-FARTHEST, FARTHEST);
            if scale > 0.0 { [score, 0.5 * score * score] } else { [0.0; 2] }
        };
        std::iter::once(1.0).chain(self.numeric.iter().flat_map(powers))
    }

    /// Whether its parts fit together, as saved ones may not.
    pub fn is_sound(&self) -> bool {
        let variables = self.variables();
        self.boxes.iter().all(|spans| spans.len() == variables)
            && self.numeric.iter().all(|&variable| variable < variables)
    }
}
