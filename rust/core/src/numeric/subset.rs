//! Some of the numbers below a total, in order.

use std::borrow::Cow;

/// The rows that take part in something. Holding all of them costs nothing.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Subset {
    /// `None` for all.
    members: Option<Vec<u32>>,
    total: usize,
}

impl Subset {
    pub fn all(total: usize) -> Self {
        Self { members: None, total }
    }

    /// `members` must increase.
    pub fn of(total: usize, members: impl IntoIterator<Item = usize>) -> Self {
        let members: Vec<u32> = members.into_iter().map(|member| member as u32).collect();
        Self { members: (members.len() < total).then_some(members), total }
    }

    pub fn total(&self) -> usize {
        self.total
    }

    pub fn len(&self) -> usize {
        self.members.as_ref().map_or(self.total, Vec::len)
    }

    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    pub fn is_all(&self) -> bool {
        self.members.is_none()
    }

    /// The member with `index` others before it.
    #[inline(always)]
    pub fn get(&self, index: usize) -> usize {
        self.members.as_ref().map_or(index, |members| members[index] as usize)
    }

    /// The members, unless they are all.
    pub fn members(&self) -> Option<&[u32]> {
        self.members.as_deref()
    }

    /// How many members are below `number`.
    pub fn before(&self, number: usize) -> usize {
        let below = |&member: &u32| (member as usize) < number;
        self.members.as_ref().map_or(number, |members| members.partition_point(below))
    }

    pub fn iter(&self) -> impl ExactSizeIterator<Item = usize> + Clone {
        (0..self.len()).map(|index| self.get(index))
    }

    /// The members whose index passes `keep`.
    pub fn filter(&self, keep: impl Fn(usize) -> bool) -> Self {
        Self::of(self.total, (0..self.len()).filter(|&k| keep(k)).map(|k| self.get(k)))
    }

    /// The members' values, out of one for every number.
    pub fn gather<'a, T: Copy>(&self, values: &'a [T]) -> Cow<'a, [T]> {
        match &self.members {
            None => Cow::Borrowed(values),
            Some(members) => members.iter().map(|&member| values[member as usize]).collect(),
        }
    }

    /// Writes each member's value to its place in `out`.
    pub fn scatter<T: Copy>(&self, values: &[T], out: &mut [T]) {
        match &self.members {
            None => out[..values.len()].copy_from_slice(values),
            Some(members) => members
                .iter()
                .zip(values)
                .for_each(|(&member, &value)| out[member as usize] = value),
        }
    }
}
