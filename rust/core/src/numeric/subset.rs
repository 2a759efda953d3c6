//! Some of the numbers below a total, in order.

use std::borrow::Cow;
use std::sync::Arc;

#[derive(Debug, Clone, PartialEq, Eq)]
enum Members {
    Spaced { first: u32, step: u32, len: u32 },
    Listed(Arc<[u32]>),
}

/// The rows that take part in something. Holding all of them, or evenly spaced ones, costs nothing.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Subset {
    members: Members,
    total: usize,
}

impl Subset {
    pub fn all(total: usize) -> Self {
        Self { members: Members::Spaced { first: 0, step: 1, len: total as u32 }, total }
    }

    /// `members` must increase.
    pub fn of(total: usize, members: impl IntoIterator<Item = usize>) -> Self {
        Self::listed(total, &members.into_iter().map(|member| member as u32).collect::<Vec<u32>>())
    }

    fn listed(total: usize, members: &[u32]) -> Self {
        if members.len() == total {
            return Self::all(total);
        }
        Self { members: Members::Listed(members.into()), total }
    }

    /// A given number of the members, `step` apart, from the one with index `first`.
    pub fn every(&self, first: usize, step: usize, count: usize) -> Self {
        if !self.is_all() {
            return Self::of(self.total, (0..count).map(|k| self.get(first + k * step)));
        }
        let members = Members::Spaced { first: first as u32, step: step as u32, len: count as u32 };
        Self { members, total: self.total }
    }

    pub fn total(&self) -> usize {
        self.total
    }

    #[inline(always)]
    pub fn len(&self) -> usize {
        match &self.members {
            Members::Spaced { len, .. } => *len as usize,
            Members::Listed(members) => members.len(),
        }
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
        match self.members {
            Members::Spaced { first, step, .. } => first as usize + index * step as usize,
            Members::Listed(ref members) => members[index] as usize,
        }
    }

    /// The members, unless they are all.
    pub fn members(&self) -> Option<Cow<'_, [u32]>> {
        match &self.members {
            Members::Listed(members) => Some(Cow::Borrowed(members)),
            _ if self.is_all() => None,
            _ => Some(self.iter().map(|member| member as u32).collect()),
        }
    }

    /// How many members are below `number`.
    #[inline]
    pub fn before(&self, number: usize) -> usize {
        let number = number.min(self.total);
        match self.members {
            _ if self.is_all() => number,
            Members::Spaced { first, step, len } => {
                (number as u32).saturating_sub(first).div_ceil(step).min(len) as usize
            }
            Members::Listed(ref members) => members.partition_point(|&own| own < number as u32),
        }
    }

    pub fn iter(&self) -> impl ExactSizeIterator<Item = usize> + Clone {
        (0..self.len()).map(|index| self.get(index))
    }

    /// The members whose index passes `keep`.
    pub fn filter(&self, keep: impl Fn(usize) -> bool) -> Self {
        let mut members = vec![0; self.len()];
        let mut count = 0;
        for index in 0..self.len() {
            members[count] = self.get(index) as u32;
            count += usize::from(keep(index));
        }
        Self::listed(self.total, &members[..count])
    }

    /// The members' values, out of one for every number.
    pub fn gather<'a, T: Copy>(&self, values: &'a [T]) -> Cow<'a, [T]> {
        match self.members() {
            None => Cow::Borrowed(values),
            Some(members) => members.iter().map(|&member| values[member as usize]).collect(),
        }
    }

    /// Writes each member's value to its place in `out`.
    pub fn scatter<T: Copy>(&self, values: &[T], out: &mut [T]) {
        match self.members() {
            None => out[..values.len()].copy_from_slice(values),
            Some(members) => members
                .iter()
                .zip(values)
                .for_each(|(&member, &value)| out[member as usize] = value),
        }
    }
}
