//! Suggests periods, in rows, from the peaks of the signals' periodograms.

use depthcp_libraries::fourier::periodogram;

use super::FEWEST_REPEATS;
use super::repetition::{BINS, STRETCHES};
use super::signal::Signal;
use crate::numeric::order::TO_INTEGER;
use crate::numeric::reduce::{lesser, partial_sums};
use crate::numeric::simd::{Path, mapped};
use crate::numeric::subset::Subset;
use crate::prepare::CHANCE;
use crate::segment::calibration::THREE_SIGMA;
use crate::{Context, Result};

/// The longest period that is looked for: just over the minutes of a day. Stretches that are longer
/// still are regimes, however evenly they alternate.
const LONGEST: f64 = 1500.0;
/// A peak's background is the mean of the frequencies from `NEAR` to `FAR` entries to either side.
/// The nearer ones belong to the peak.
const NEAR: usize = 3;
const FAR: usize = 24;
/// Periods that are tried around a peak, at each step of narrowing down.
const TRIALS: usize = 8;

#[derive(Debug, Clone, Copy)]
struct Peak {
    /// In cycles a row.
    frequency: f64,
    /// Over the background.
    height: f64,
    signal: usize,
}

/// Peaks are looked for in the first rows, which hold a longest cycle for each stretch.
fn first_rows() -> usize {
    (STRETCHES * LONGEST as usize).next_power_of_two()
}

/// The peaks of one signal's first rows. `rows` gives their numbers in the input.
fn peaks(rows: &Subset, signals: &[Signal], index: usize, known: &[f64]) -> Vec<Peak> {
    let signal = &signals[index];
    let first = rows.get(signal.rows.get(0));
    let place = |reading: usize| rows.get(signal.rows.get(reading)) - first;
    let span = (place(signal.values.len() - 1) + 1).min(first_rows());
    let mut values = Vec::with_capacity(span.next_power_of_two());
    values.resize(span, 0.0);
    if span <= signal.values.len() && place(span - 1) == span - 1 {
        values.copy_from_slice(&signal.values[..span]);
    } else {
        let places = (0..signal.values.len()).map(place).take_while(|&row| row < span);
        places.zip(&signal.values).for_each(|(row, &x)| values[row] = x);
    }
    let power: Vec<f64> = periodogram(values).into_iter().map(f64::from).collect();
    let length = 2.0 * (power.len() - 1) as f64;

    let sums = partial_sums(&power, |x| x);
    let total = |from: usize, to: usize| sums[to.min(power.len())] - sums[from.min(power.len())];
    // An entry over the mean of m others has the F distribution, with a tail of (1 + x / m)^-m.
    // Padding makes neighbours alike, so those of one side are counted.
    let neighbours = FAR as f64;
    let odds = (span / 2 * signals.len()) as f64 / CHANCE;
    let limit = neighbours * (odds.powf(neighbours.recip()) - 1.0);
    let lowest = (length / LONGEST.min(span as f64 / FEWEST_REPEATS)).ceil() as usize;
    // The lower half of the background rules out most frequencies.
    let share = limit / (2 * (FAR + 1 - NEAR)) as f64;
    let early = lowest.max(2 * NEAR)..power.len().min(2 * FAR);
    let from = lowest.max(2 * FAR).min(power.len());
    let lower =
        sums[from.saturating_sub(FAR)..].iter().zip(&sums[(from + 1).saturating_sub(NEAR)..]);
    let later = (from..).zip(power[from..].iter().zip(lower));
    let later = later.filter(|(_, (own, (start, end)))| **own > share * (*end - *start));
    let mut found = Vec::new();
    for k in early.chain(later.map(|own| own.0)) {
        let far = FAR.min(k / 2);
        let background = total(k - far, k + 1 - NEAR) + total(k + NEAR, k + far + 1);
        let count = far + 1 - NEAR + (k + far + 1).min(power.len()).saturating_sub(k + NEAR);
        let height = power[k] * count as f64;
        if height > limit * background && power[k - 1..].iter().take(3).all(|&x| x <= power[k]) {
            let height = height / background;
            found.push(Peak { frequency: k as f64 / length, height, signal: index });
        }
    }
    // A change of scale puts side bands on a season's harmonics, a few cycles a series away.
    let is_side_band = |peak: &Peak, period: f64| {
        let harmonic = peak.frequency * period;
        (harmonic - harmonic.round().max(1.0)).abs() / period * (span as f64) < (NEAR + 1) as f64
    };
    found.retain(|peak| !known.iter().any(|&period| is_side_band(peak, period)));
    found
}

/// A signal with the numbers of its rows in the input, ready to be folded at any period.
struct Folder {
    simd: Path,
    rows: Vec<f64>,
    /// Each value, with a one to count it by.
    values: Vec<[f64; 2]>,
    /// The partial sums of their squares.
    squares: Vec<f64>,
    bins: usize,
}

impl Folder {
    /// The chi-squared statistic of the phases' means, in the first `count` readings, less what
    /// chance would give.
    fn fit(&self, period: f64, count: usize) -> f64 {
        let frequency = period.recip();
        let bins = self.bins as f64;
        let bin = move |row: f64| {
            let cycles = (row + 0.5) * frequency;
            let bin = lesser(((cycles - cycles.floor()) * bins + 1e-9).floor(), bins - 1.0);
            (bin + TO_INTEGER).to_bits() as u8
        };
        let mut sums = [[0.0; 2]; 1 << u8::BITS];
        for (bin, own) in mapped(self.simd, &self.rows[..count], bin).into_iter().zip(&self.values)
        {
            let sums = &mut sums[usize::from(bin)];
            *sums = [sums[0] + own[0], sums[1] + own[1]];
        }
        let filled = sums[..self.bins].iter().filter(|bin| bin[1] > 0.0);
        let freedom = filled.clone().count() as f64;
        let between: f64 = filled.map(|[sum, count]| sum * sum / count).sum();
        let squares = self.squares[count];
        between * count as f64 / (squares - between).max(1e-9 * squares + 1e-30) - freedom
    }

    /// The period near `frequency` that fits best. Each round halves the range of frequencies, and
    /// takes more of a long series as that allows.
    fn narrow_down(&self, mut frequency: f64) -> f64 {
        let span = self.rows[self.rows.len() - 1] + 1.0;
        let mut reach = 0.5 / span.min(first_rows() as f64);
        while reach * span > 1.0 / TRIALS as f64 {
            let count = self.rows.partition_point(|&row| row < 0.5 / reach);
            let trial = |k: usize| frequency + reach * (2.0 * k as f64 / TRIALS as f64 - 1.0);
            let fits = (0..=TRIALS).map(|k| (trial(k), self.fit(trial(k).recip(), count)));
            frequency = fits.max_by(|a, b| a.1.total_cmp(&b.1)).map_or(frequency, |best| best.0);
            reach /= TRIALS as f64 / 2.0;
        }
        frequency.recip()
    }
}

/// The whole periods that drift less than half a cycle from this one over `span` rows, nearest first.
fn whole_near(period: f64, span: f64) -> Vec<f64> {
    let offsets =
        (0..=2 * TRIALS).map(|k| if k % 2 == 0 { k as f64 } else { -1.0 - k as f64 } / 2.0);
    let wholes = offsets.map(|offset| period.round() + offset);
    wholes.filter(|whole| *whole >= 2.0 && (span / whole - span / period).abs() < 0.5).collect()
}

/// The nearest whole period if it is within the error of a measured one, or else `period` itself.
pub fn whole_if_near(period: f64, span: usize) -> f64 {
    let drift = (span as f64 / period.round() - span as f64 / period).abs();
    if drift < 1.0 / TRIALS as f64 { period.round() } else { period }
}

/// The period of a peak. Cycles are mostly set by clocks, so of the periods that fit alike a whole
/// one is taken, and of those the one with most divisors.
fn period_of(simd: Path, peak: Peak, rows: &Subset, signal: &Signal) -> f64 {
    let rough = peak.frequency.recip();
    let first = rows.get(signal.rows.get(0));
    let places: Vec<f64> = signal.rows.iter().map(|row| (rows.get(row) - first) as f64).collect();
    let count = places.len();
    let span = places[count - 1] + 1.0;
    let steadied = signal.steadied(0..count, (rough * count as f64 / span).round() as usize);
    let folder = Folder {
        simd,
        rows: places,
        values: mapped(simd, &steadied, |x| [x.into(), 1.0]),
        squares: partial_sums(&mapped(simd, &steadied, f64::from), |x| x * x),
        bins: (rough.round() as usize).clamp(4, 2 * BINS[1]),
    };
    let measured = folder.narrow_down(peak.frequency);
    let mut wholes: Vec<(f64, f64)> =
        whole_near(measured, span).into_iter().map(|x| (x, folder.fit(x, count))).collect();
    let best = wholes.iter().map(|whole| whole.1).fold(f64::NEG_INFINITY, f64::max);
    // Moving the rows between bins alone changes the statistic, by up to three standard deviations.
    if best
        < folder.fit(measured, count)
            - THREE_SIGMA.powi(2)
            - 3.0 * (2.0 * folder.bins as f64).sqrt()
    {
        return measured;
    }
    wholes.retain(|whole| whole.1 > best - THREE_SIGMA.powi(2));
    let divisors =
        |whole: f64| (1..=whole as usize).filter(|k| (whole as usize).is_multiple_of(*k)).count();
    let roundest = wholes.into_iter().rev().max_by_key(|whole| divisors(whole.0));
    roundest.map_or(measured, |whole| whole.0)
}

/// The periods worth testing: that of the slowest peak, which is mostly the fundamental, and that of
/// the highest. `known` are the periods of the seasons that were taken out of the signals.
pub fn periods(
    context: Context,
    rows: &Subset,
    signals: &[Signal],
    known: &[f64],
) -> Result<Vec<f64>> {
    let peaks =
        context.map(signals.len(), |index| Ok(peaks(rows, signals, index, known)))?.concat();
    let slowest = peaks.iter().min_by(|a, b| a.frequency.total_cmp(&b.frequency));
    let highest = peaks.iter().max_by(|a, b| a.height.total_cmp(&b.height));
    let mut chosen: Vec<Peak> = slowest.into_iter().chain(highest).copied().collect();
    chosen.dedup_by_key(|peak| peak.frequency);
    context.map(chosen.len(), |k| {
        Ok(period_of(context.simd, chosen[k], rows, &signals[chosen[k].signal]))
    })
}
