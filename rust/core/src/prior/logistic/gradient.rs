//! Sums of the residuals times what each term multiplies.

use std::cell::RefCell;

use crate::{
    data::CellRun,
    data::Covariates,
    model::Model,
    support::{BLOCK, Lanes, Spares, add_into, kernel, math::sum_by, with_spare},
};

/// The clusters whose residuals share a register.
pub const GROUP: usize = 8;

#[derive(Clone, Copy, Default)]
#[repr(align(32))]
struct Residuals([f32; GROUP]);

impl Residuals {
    #[inline(always)]
    fn add(&mut self, other: Self) {
        self.0 = std::array::from_fn(|cluster| self.0[cluster] + other.0[cluster]);
    }
}

/// The gradient of some blocks, in the making.
pub struct Gradient<'a> {
    model: &'a Model,
    runs: &'a [CellRun],
    /// Laid out like the terms. The categories' part is still in the cells.
    slopes: Vec<f64>,
    width: usize,
    /// [group][cell]
    cells: Vec<Vec<Residuals>>,
}

impl<'a> Gradient<'a> {
    pub fn new(model: &'a Model, runs: &'a [CellRun], rows: usize, width: usize) -> Self {
        let cells = vec![Residuals::default(); runs.last().map_or(0, |run| run.cells.end)];
        Self {
            model,
            runs,
            width,
            slopes: vec![0.0; rows * width],
            cells: vec![cells; rows.div_ceil(GROUP)],
        }
    }

    pub fn add(&mut self, block: usize, residuals: &[Lanes<f32>]) {
        thread_local!(static BY_ASSESSOR: Spares<Vec<Residuals>> = RefCell::default());
        with_spare(&BY_ASSESSOR, |room| {
            room.resize(BLOCK, Residuals::default());
            add_block(self.model.path, self, block, residuals, room);
        });
    }

    pub fn merged(mut self, other: Self) -> Self {
        add_into(&mut self.slopes, &other.slopes);
        for (cells, others) in self.cells.iter_mut().zip(&other.cells) {
            add_cells(self.model.path, cells, others);
        }
        self
    }

    pub fn finish(mut self) -> Vec<f64> {
        for (cells, slopes) in self.cells.iter_mut().zip(self.slopes.chunks_mut(GROUP * self.width))
        {
            for run in self.runs {
                spread(self.model.path, &self.model.covariates, run, cells, slopes, self.width);
            }
        }
        self.slopes
    }
}

kernel! {
    fn add_cells(_path, cells: &mut [Residuals], others: &[Residuals]) {
        cells.iter_mut().zip(others).for_each(|(cell, &other)| cell.add(other));
    }
}

kernel! {
    fn add_block(_path, sums: &mut Gradient, block: usize, rows: &[Lanes<f32>], room: &mut [Residuals]) {
        let (len, values) = (sums.model.block_len(block), &sums.model.covariates.blocks[block]);
        for (row, slopes) in rows.iter().zip(sums.slopes.chunks_mut(sums.width)) {
            slopes[0] += sum_by(row, row, len, |residual, _| residual);
            for (slope, values) in slopes[1..].iter_mut().zip(&values.numeric) {
                *slope += sum_by(row, values, len, |r, x| if x.is_nan() { 0.0 } else { r * x });
            }
        }
        let Some(residuals) = room.get_mut(..len).filter(|_| !sums.runs.is_empty()) else { return };
        // With clusters in the lanes, an assessor costs one addition however many categories there are.
        for (rows, cells) in rows.chunks(GROUP).zip(&mut sums.cells) {
            let rows: [&[f32]; GROUP] = std::array::from_fn(|cluster| &rows[cluster.min(rows.len() - 1)].0[..len]);
            for (lane, group) in residuals.iter_mut().enumerate() {
                for (value, row) in group.0.iter_mut().zip(rows) {
                    *value = row[lane];
                }
            }
            // Short stretches, so that additions to one run's common cell overlap the next run's.
            for (first, residuals) in (0..).step_by(32).zip(residuals.chunks(32)) {
                for run in sums.runs {
                    let cells = &mut cells[run.cells.clone()];
                    for (&group, &code) in residuals.iter().zip(&run.codes[block].0[first..]) {
                        cells[code as usize].add(group);
                    }
                }
            }
        }
    }
}

kernel! {
    /// Sum a run's cells into the slopes of its columns' categories, the last column first.
    fn spread(_path, covariates: &Covariates, run: &CellRun, cells: &mut [Residuals], slopes: &mut [f64], width: usize) {
        let mut cells = &mut cells[run.cells.clone()];
        for column in run.columns.clone().rev() {
            let places = covariates.categories(column);
            let step = cells.len() / (places.len() + 1);
            for (place, cells) in places.zip(cells.chunks(step)) {
                let mut sum = Residuals::default();
                for &cell in cells {
                    sum.add(cell);
                }
                for (slopes, sum) in slopes.chunks_mut(width).zip(sum.0) {
                    slopes[1 + covariates.n_numeric() + place] = sum.into();
                }
            }
            let (first, others) = cells.split_at_mut(step);
            for other in others.chunks(step) {
                first.iter_mut().zip(other).for_each(|(sum, &cell)| sum.add(cell));
            }
            cells = first;
        }
    }
}
