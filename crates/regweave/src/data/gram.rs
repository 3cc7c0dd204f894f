//! The Gram matrix of a working set, of which only the columns that a solver reads are computed.

use std::cell::{Cell, OnceCell, RefCell};

use super::members::{PANEL_WIDTH, Products};
use super::{Sample, WorkingSet};
use crate::linalg::Gram;

/// A column that is missing is computed with up to this many that may be read next. Together they
/// fill a register tile, and cost little more than one.
const GUESSED_COLUMNS: usize = 3;

/// Where a column is stored.
#[derive(Clone, Copy)]
struct Slot {
    block: u32,
    /// Its position among the columns of that block.
    position: u32,
}

/// Some columns of a Gram matrix. Those that were computed together lie end to end in one block.
#[derive(Default)]
pub(crate) struct KeptColumns {
    /// The predictors of the working set that they were computed for.
    predictors: Vec<usize>,
    /// For each member of that set, where its column is.
    slots: Vec<Option<Slot>>,
    blocks: Vec<Vec<f64>>,
}

impl KeptColumns {
    /// The columns of these `members`, which lie end to end in `block`.
    fn in_one_block(set: &WorkingSet, members: &[usize], block: Vec<f64>) -> Self {
        let mut slots = vec![None; set.len()];
        for (position, &member) in (0..).zip(members) {
            slots[member] = Some(Slot { block: 0, position });
        }
        Self {
            predictors: set.predictors.clone(),
            slots,
            blocks: vec![block],
        }
    }

    fn column(&self, member: usize) -> Option<&[f64]> {
        let slot = self.slots[member]?;
        Some(slot.column(&self.blocks[slot.block as usize], self.slots.len()))
    }

    /// Those of the first `count` members that have a column and a non-zero weight.
    fn in_use(&self, weights: &[f64], count: usize) -> Vec<usize> {
        let is_in_use = |&member: &usize| weights[member] != 0.0 && self.slots[member].is_some();
        (0..count).filter(is_in_use).collect()
    }

    /// The columns in use, for another working set. They serve as far as both sets begin alike.
    fn moved_to(&self, set: &WorkingSet, weights: &[f64], products: &mut Products<'_>) -> Self {
        let pairs = self.predictors.iter().zip(&set.predictors);
        let common = pairs.take_while(|(then, now)| then == now).count();
        let members = self.in_use(weights, common);
        if members.is_empty() {
            return Self::default();
        }

        let mut block = Vec::with_capacity(members.len() * set.len());
        for column in members.iter().filter_map(|&member| self.column(member)) {
            block.extend_from_slice(&column[..common]);
            block.resize(block.len() + set.len() - common, 0.0);
        }

        let newcomers: Vec<usize> = (common..set.len()).collect();
        for panel in newcomers.chunks(PANEL_WIDTH) {
            let rows = products.between(&members, panel).chunks(members.len());
            for (&newcomer, row) in panel.iter().zip(rows) {
                for (column, &product) in block.chunks_exact_mut(set.len()).zip(row) {
                    column[newcomer] = product;
                }
            }
        }
        Self::in_one_block(set, &members, block)
    }
}

impl Slot {
    #[inline]
    fn column(self, block: &[f64], height: usize) -> &[f64] {
        &block[self.position as usize * height..][..height]
    }
}

/// XᵀX/n on the training rows, for the members of a working set.
pub(crate) struct LazyGram<'a> {
    set: &'a WorkingSet,
    products: RefCell<Products<'a>>,
    /// For each member, where its column is. It is empty if the set has its own Gram matrix.
    slots: Vec<Cell<Option<Slot>>>,
    /// There is room for as many blocks as columns, so that adding one moves none.
    blocks: Vec<OnceCell<Vec<f64>>>,
    block_count: Cell<usize>,
}

impl<'a> LazyGram<'a> {
    /// The matrix with no column computed yet.
    pub fn new(sample: &'a Sample<'a>, set: &'a WorkingSet) -> Self {
        let len = if set.is_complete() { 0 } else { set.len() };
        Self {
            set,
            products: RefCell::new(Products::new(sample, set)),
            slots: vec![Cell::new(None); len],
            blocks: std::iter::repeat_with(OnceCell::new).take(len).collect(),
            block_count: Cell::new(0),
        }
    }

    /// Starts from the columns that were `kept` on the same sample. If the working set has changed
    /// since, only those with non-zero `weights` are taken.
    pub fn resume(mut self, mut kept: KeptColumns, weights: &[f64]) -> Self {
        if self.set.is_complete() {
            return self;
        }
        if kept.predictors != self.set.predictors {
            kept = kept.moved_to(self.set, weights, self.products.get_mut());
        }

        self.block_count.set(kept.blocks.len());
        for (slot, known) in self.slots.iter().zip(kept.slots) {
            slot.set(known);
        }
        for (block, known) in self.blocks.iter_mut().zip(kept.blocks) {
            *block = known.into();
        }
        self
    }

    /// The columns that were computed, up to `allowance` entries. If there are more, only some with
    /// non-zero `weights` stay.
    pub fn into_kept(self, weights: &[f64], allowance: usize) -> KeptColumns {
        let set = self.set;
        let mut blocks = Vec::with_capacity(self.block_count.get());
        blocks.extend(self.blocks.into_iter().map_while(OnceCell::into_inner));
        let all = KeptColumns {
            predictors: set.predictors[..self.slots.len()].to_vec(),
            slots: self.slots.into_iter().map(Cell::into_inner).collect(),
            blocks,
        };
        if all.blocks.iter().map(Vec::len).sum::<usize>() <= allowance {
            return all;
        }

        let mut members = all.in_use(weights, set.len());
        members.truncate(allowance / set.len());
        if members.is_empty() {
            return KeptColumns::default();
        }
        let columns: Vec<&[f64]> = members.iter().filter_map(|&i| all.column(i)).collect();
        KeptColumns::in_one_block(set, &members, columns.concat())
    }

    fn is_missing(&self, member: usize) -> bool {
        self.slots
            .get(member)
            .is_some_and(|slot| slot.get().is_none())
    }

    #[inline]
    fn known(&self, member: usize) -> Option<&[f64]> {
        let slot = self.slots[member].get()?;
        Some(slot.column(self.blocks[slot.block as usize].get()?, self.slots.len()))
    }

    /// Computes the missing columns of a few different `members`.
    fn compute(&self, members: &[usize]) {
        let len = self.slots.len();
        let mut block = vec![0.0; members.len() * len];

        // The rows of the columns that are known follow by symmetry.
        let mut rows = Vec::with_capacity(len);
        for row in 0..len {
            let Some(other) = self.known(row) else {
                rows.push(row);
                continue;
            };
            for (at, &member) in members.iter().enumerate() {
                block[at * len + row] = other[member];
            }
        }

        let mut products = self.products.borrow_mut();
        let computed = products.between(&rows, members).chunks(rows.len());
        for (column, computed) in block.chunks_mut(len).zip(computed) {
            for (&row, &product) in rows.iter().zip(computed) {
                column[row] = product;
            }
        }

        // The solvers count on symmetry to the last bit, and on the diagonal that they were given.
        let index = self.block_count.replace(self.block_count.get() + 1);
        for (at, &member) in members.iter().enumerate() {
            block[at * len + member] = self.set.variances[member];
            for (earlier, &other) in members[..at].iter().enumerate() {
                block[at * len + other] = block[earlier * len + member];
            }
            self.slots[member].set(Some(Slot {
                block: index as u32,
                position: at as u32,
            }));
        }
        self.blocks[index].get_or_init(|| block);
    }
}

impl Gram for LazyGram<'_> {
    fn diagonal(&self) -> Vec<f64> {
        match &self.set.complete_gram {
            Some(gram) => Gram::diagonal(gram),
            None => self.set.variances.clone(),
        }
    }

    #[inline]
    fn column(&self, index: usize) -> &[f64] {
        self.column_before(index, std::iter::empty())
    }

    fn expect(&self, indices: impl Iterator<Item = usize>) {
        let missing: Vec<usize> = indices.filter(|&index| self.is_missing(index)).collect();
        for panel in missing.chunks(PANEL_WIDTH) {
            self.compute(panel);
        }
    }

    #[inline]
    fn column_before(&self, index: usize, next: impl Iterator<Item = usize>) -> &[f64] {
        if let Some(gram) = &self.set.complete_gram {
            return gram.col_as_slice(index);
        }
        if let Some(column) = self.known(index) {
            return column;
        }

        let guesses = next.filter(|&other| self.is_missing(other));
        self.expect(std::iter::once(index).chain(guesses.take(GUESSED_COLUMNS)));
        self.known(index).expect("it was computed")
    }
}

#[cfg(test)]
mod tests {
    use std::ops::ControlFlow;

    use faer::Mat;

    use super::*;
    use crate::data::{Data, Predictors};
    use crate::options::{Options, Split};
    use crate::progress::Monitor;

    const TRAINING_ROWS: usize = 23;

    /// The correlation of two columns on the training rows, by its definition.
    fn correlation(x: &Mat<f64>, j: usize, k: usize) -> f64 {
        let centered = |j: usize| {
            let column = x.col(j).subrows(0, TRAINING_ROWS);
            let mean = column.sum() / TRAINING_ROWS as f64;
            faer::Col::from_fn(TRAINING_ROWS, |i| column[i] - mean)
        };
        centered(j).transpose() * centered(k) / (centered(j).norm_l2() * centered(k).norm_l2())
    }

    #[test]
    fn columns_are_right_whatever_was_kept_from_whichever_set() {
        let x = Mat::from_fn(30, 40, |i, j| ((i * i + 3 * j * i + j) as f64).sin() + 2.0);
        let monitor = Monitor::new(&|_| ControlFlow::Continue(()));
        let predictors = Predictors::Doubles(x.as_ref());
        let data = Data::new(predictors, x.subcols(0, 1), &Options::default(), &monitor).unwrap();
        let split = Split {
            train: (0..TRAINING_ROWS).collect(),
            test: (TRAINING_ROWS..30).collect(),
        };
        let (_, folds) = data.samples(&[split]).unwrap();
        let fold = &folds[0];

        let first = WorkingSet::default().extended(fold, &[5, 9, 2, 30, 7]);
        let grown = first.extended(fold, &(10..27).collect::<Vec<_>>());
        let branch = first.extended(fold, &[39, 11, 0]);

        for allowance in [0, 50, usize::MAX] {
            let mut kept = KeptColumns::default();
            for set in [&first, &grown, &grown, &branch, &first] {
                let weights: Vec<f64> = (0..set.len()).map(|i| (i % 3) as f64).collect();
                let gram = LazyGram::new(fold, set).resume(kept, &weights);
                gram.expect((0..set.len()).step_by(2));

                for (member, &j) in set.predictors.iter().enumerate() {
                    let column = gram.column_before(member, member + 1..set.len());
                    for (value, &k) in column.iter().zip(&set.predictors) {
                        assert!((value - correlation(&x, j, k)).abs() < 1e-12);
                    }
                }
                kept = gram.into_kept(&weights, allowance);
                assert!(kept.blocks.concat().len() <= allowance);
            }
        }
    }
}
