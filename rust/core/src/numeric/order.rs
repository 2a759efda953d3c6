//! Sorting values together with their positions.

use crate::{Context, Result, memory};

/// A value and its position before sorting.
pub type Item = (f64, u32);

/// Buckets up to this size are left to one final insertion sort.
const SMALL_BUCKET: usize = 20;
/// Above this size a first pass cuts the input into parts that fit the cache.
const IN_CACHE: usize = 1 << 16;
const PART: usize = 1 << 13;

/// Adding 2^52 leaves the nearest integer in the low bits, without a slow conversion.
pub const TO_INTEGER: f64 = 4_503_599_627_370_496.0;

/// Spreads values evenly over buckets. The range comes from a sample, so that an outlier lands in
/// an end bucket and does not crowd all the rest into one.
pub struct Buckets {
    low: f64,
    scale: f64,
    last: f64,
}

impl Buckets {
    pub fn new(len: usize, count: usize, value: impl Fn(usize) -> f64) -> Self {
        let samples = (count / 16).clamp(16, 32).min(len);
        let mut low = f64::INFINITY;
        let mut high = f64::NEG_INFINITY;
        for x in (0..samples).map(|k| value(k * len / samples)) {
            low = low.min(x);
            high = high.max(x);
        }
        let width = high - low;
        Self {
            low: low - 0.15 * width,
            scale: count as f64 / (1.3 * width),
            last: (count - 1) as f64,
        }
    }

    /// Never decreases with `x`, even when the width is zero or overflows.
    #[inline(always)]
    pub fn of(&self, x: f64) -> u32 {
        let position = (x - self.low) * self.scale;
        let position = if position > 0.0 { position } else { 0.0 };
        let position = if position < self.last { position } else { self.last };
        (position + TO_INTEGER).to_bits() as u32
    }
}

/// Buffers for sorting many inputs.
#[derive(Debug, Default)]
pub struct Sorter {
    items: Vec<Item>,
    ends: Vec<u32>,
    buckets: Vec<u32>,
}

impl Sorter {
    /// The values in increasing order. None may be NaN.
    pub fn sort(&mut self, values: &[f64]) -> &[Item] {
        self.sort_items(values.len(), |index| (values[index], index as u32));
        &self.items
    }

    /// Groups the items by bucket and tells whether any bucket is large.
    #[inline(always)]
    fn distribute(&mut self, len: usize, count: usize, item: impl Fn(usize) -> Item) -> bool {
        let buckets = Buckets::new(len, count, |index| item(index).0);
        self.buckets.clear();
        self.buckets.extend((0..len).map(|index| buckets.of(item(index).0)));
        self.ends.clear();
        self.ends.resize(count, 0);
        for &bucket in &self.buckets {
            self.ends[bucket as usize] += 1;
        }
        let crowded = self.ends.iter().fold(false, |any, &size| any | (size > SMALL_BUCKET as u32));
        let mut start = 0;
        for end in &mut self.ends {
            start += std::mem::replace(end, start);
        }
        if self.items.capacity() < len {
            self.items = vec![(0.0, 0); len];
        }
        self.items.resize(len, (0.0, 0));
        for (index, &bucket) in self.buckets.iter().enumerate() {
            let end = &mut self.ends[bucket as usize];
            self.items[*end as usize] = item(index);
            *end += 1;
        }
        crowded
    }

    #[inline(always)]
    fn sort_items(&mut self, len: usize, item: impl Fn(usize) -> Item) {
        if self.distribute(len, 3 * len + 1, item) {
            let mut start = 0;
            for end in self.ends.iter().map(|&end| end as usize) {
                if end - start > SMALL_BUCKET {
                    self.items[start..end].sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
                }
                start = end;
            }
        }
        let items = &mut self.items[..];
        for index in 1..items.len() {
            let moving = items[index];
            let mut at = index;
            while at > 0 && items[at - 1].0 > moving.0 {
                items[at] = items[at - 1];
                at -= 1;
            }
            items[at] = moving;
        }
    }
}

/// The values in increasing order, sorted in parallel if there are many. None may be NaN.
pub fn sorted(context: Context, values: &[f64]) -> Result<Vec<Item>> {
    let mut sorter = Sorter::default();
    if values.len() <= IN_CACHE {
        sorter.sort(values);
        return Ok(sorter.items);
    }
    // The items and their buckets, and then the ranks and sums that are made from them.
    memory::room_for_vectors(values.len(), 4)?;
    sorter.distribute(values.len(), values.len() / PART, |index| (values[index], index as u32));
    let mut rest = &mut sorter.items[..];
    let mut start = 0;
    let parts = sorter.ends.iter().filter_map(|&end| {
        rest.split_off_mut(..(end - std::mem::replace(&mut start, end)) as usize)
    });
    context.each(parts, |_, part| {
        if part.len() <= IN_CACHE {
            let mut inner = Sorter::default();
            inner.sort_items(part.len(), |index| part[index]);
            part.copy_from_slice(&inner.items);
        } else if part.len() > values.len() / 2 {
            // Buckets never split equal values. Recursing only on at most half bounds the depth.
            part.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
        } else {
            let (keys, positions): (Vec<f64>, Vec<u32>) = part.iter().copied().unzip();
            for (slot, (key, index)) in part.iter_mut().zip(sorted(context, &keys)?) {
                *slot = (key, positions[index as usize]);
            }
        }
        Ok(())
    })?;
    Ok(sorter.items)
}
