//! Some of the numbers below a total, in order.

use std::borrow::Cow;
use std::hash::Hash;
use std::sync::{Arc, OnceLock};

#[derive(Debug)]
struct List {
    members: Vec<u32>,
    /// How many of them are below each number, up to the total.
    before: OnceLock<Vec<u32>>,
}

impl List {
    fn count_before(&self, total: usize) -> Vec<u32> {
        let mut counts = vec![0; total + 1];
        self.members.iter().for_each(|&member| counts[member as usize + 1] = 1);
        let mut sum = 0;
        for count in &mut counts {
            sum += *count;
            *count = sum;
        }
        counts
    }
}

/// The rows that take part in something: evenly spaced ones of a list, or of all the rows.
#[derive(Debug, Clone)]
pub struct Subset {
    list: Option<Arc<List>>,
    first: u32,
    step: u32,
    len: u32,
    total: usize,
}

impl Subset {
    pub fn all(total: usize) -> Self {
        Self { list: None, first: 0, step: 1, len: total as u32, total }
    }

    /// `members` must increase.
    pub fn of(total: usize, members: impl IntoIterator<Item = usize>) -> Self {
        Self::listed(total, members.into_iter().map(|member| member as u32).collect())
    }

    fn listed(total: usize, members: Vec<u32>) -> Self {
        let len = members.len();
        let list = (len < total).then(|| Arc::new(List { members, before: OnceLock::new() }));
        Self { list, len: len as u32, ..Self::all(total) }
    }

    /// A given number of the members, `step` apart, from the one with index `first`.
    pub fn every(&self, first: usize, step: usize, count: usize) -> Self {
        Self {
            first: self.first + first as u32 * self.step,
            step: step as u32 * self.step,
            len: count as u32,
            ..self.clone()
        }
    }

    /// Subsets with the same identity are equal.
    pub fn identity(&self) -> impl Hash + Eq + use<> {
        (self.list.as_ref().map(Arc::as_ptr), self.first, self.step, self.len, self.total)
    }

    pub fn total(&self) -> usize {
        self.total
    }

    #[inline(always)]
    pub fn len(&self) -> usize {
        self.len as usize
    }

    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    pub fn is_all(&self) -> bool {
        self.len() == self.total
    }

    /// The member with `index` others before it.
    #[inline(always)]
    pub fn get(&self, index: usize) -> usize {
        let place = self.first as usize + index * self.step as usize;
        self.list.as_ref().map_or(place, |list| list.members[place] as usize)
    }

    /// The members, unless they are all.
    pub fn members(&self) -> Option<Cow<'_, [u32]>> {
        match &self.list {
            Some(list) if list.members.len() == self.len() => Some(Cow::Borrowed(&list.members)),
            _ if self.is_all() => None,
            _ => Some(self.iter().map(|member| member as u32).collect()),
        }
    }

    /// How many members are below `number`.
    #[inline(always)]
    pub fn before(&self, number: usize) -> usize {
        let number = number.min(self.total);
        let places = match &self.list {
            Some(list) => list.before.get_or_init(|| list.count_before(self.total))[number],
            None => number as u32,
        };
        let places = places.saturating_sub(self.first);
        let count = if self.step == 1 { places } else { places.div_ceil(self.step) };
        count.min(self.len) as usize
    }

    pub fn iter(&self) -> impl ExactSizeIterator<Item = usize> + Clone {
        (0..self.len()).map(|index| self.get(index))
    }

    /// The members whose index passes `keep`.
    pub fn filter(&self, keep: impl Fn(usize) -> bool) -> Self {
        let mut members = vec![0; self.len()];
        let mut count = 0;
        for index in 0..self.len() {
            members[count] = index as u32;
            count += usize::from(keep(index));
        }
        if count == self.len() {
            return self.clone();
        }
        members.truncate(count);
        if !self.is_all() {
            members.iter_mut().for_each(|own| *own = self.get(*own as usize) as u32);
        }
        Self::listed(self.total, members)
    }

    /// The members' values, out of one for every number.
    pub fn gather<'a, T: Copy>(&self, values: &'a [T]) -> Cow<'a, [T]> {
        match self.members() {
            None => Cow::Borrowed(values),
            Some(members) => members.iter().map(move |&member| values[member as usize]).collect(),
        }
    }

    /// Has `update` take each member's value to its place in `out`.
    #[inline(always)]
    pub fn update<T: Copy, U>(&self, values: &[T], out: &mut [U], update: impl Fn(&mut U, T)) {
        match self.members() {
            None => out.iter_mut().zip(values).for_each(|(own, &value)| update(own, value)),
            Some(members) => members
                .iter()
                .zip(values)
                .for_each(|(&member, &value)| update(&mut out[member as usize], value)),
        }
    }

    /// Writes each member's value to its place in `out`.
    pub fn scatter<T: Copy>(&self, values: &[T], out: &mut [T]) {
        self.update(values, out, |own, value| *own = value);
    }
}
