//! Dividing the genome among processes.

use std::ops::Range;

/// One of several consecutive parts of the work.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Shard {
    /// Counted from 0.
    pub index: usize,
    /// The number of all the parts.
    pub count: usize,
}

impl Shard {
    /// All the work.
    pub const WHOLE: Self = Self { index: 0, count: 1 };

    /// Its own among units of work that have these sizes. A unit goes to the shard that its middle
    /// falls in, so a shard may have none.
    pub(crate) fn part_of(self, sizes: &[usize]) -> Range<usize> {
        let total: usize = sizes.iter().sum();
        let mut before = 0;
        let mut owners = Vec::new();
        for size in sizes {
            let middle = (before + size / 2) as u128;
            owners.push((middle * self.count as u128 / (total as u128 + 1)) as usize);
            before += size;
        }

        let start = owners.partition_point(|&owner| owner < self.index);
        start..owners.partition_point(|&owner| owner <= self.index)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_unit_goes_to_one_shard_and_they_are_in_order() {
        for sizes in [&[5, 0, 9, 1, 1, 30, 0][..], &[0], &[4; 8]] {
            for count in 1..12 {
                let parts = (0..count).flat_map(|index| Shard { index, count }.part_of(sizes));
                assert!(parts.eq(0..sizes.len()), "{sizes:?} in {count}");
            }
        }
        assert_eq!(Shard { index: 2, count: 4 }.part_of(&[4; 8]), 4..6);
    }
}
