//! Log weights that are a line in each numeric covariate plus a table entry for each category.

use crate::{
    model::{
        Model,
        covariates::{CovariateBlock, Covariates},
    },
    vector::{Lanes, kernel, padded, shuffle::add_lookup},
};

/// One cluster's coefficients, in the kernel's precision.
#[derive(Clone)]
pub struct Linear {
    /// Offset and slope. A missing value gets neither.
    lines: Vec<(f32, f32)>,
    /// Each covariate's entries, then a zero for a missing value.
    tables: Vec<f32>,
}

impl Linear {
    pub fn zeros(covariates: &Covariates) -> Self {
        Self {
            lines: vec![(0.0, 0.0); covariates.n_numeric()],
            tables: vec![0.0; covariates.n_categories() + covariates.n_categorical()],
        }
    }

    pub fn set_line(&mut self, column: usize, offset: f64, slope: f64) {
        self.lines[column] = (offset as f32, slope as f32);
    }

    pub fn set_table(
        &mut self,
        covariates: &Covariates,
        column: usize,
        entries: impl Iterator<Item = f64>,
    ) {
        let table = &mut self.tables[covariates.categories(column).start + column..];
        table.iter_mut().zip(entries).for_each(|(slot, entry)| *slot = entry as f32);
    }
}

pub fn fill(clusters: &[Linear], model: &Model, block: usize, rows: &mut [Lanes<f32>]) {
    let lanes = padded(model.block_len(block));
    let values = &model.covariates.blocks[block];
    for (row, linear) in rows.iter_mut().zip(clusters) {
        fill_row(model.path, linear, &model.covariates, values, row, lanes);
    }
}

kernel! {
    fn fill_row(
        path,
        linear: &Linear,
        covariates: &Covariates,
        block: &CovariateBlock,
        row: &mut Lanes<f32>,
        lanes: usize,
    ) {
        row.0[..lanes].fill(0.0);
        for (values, &(offset, slope)) in block.numeric.iter().zip(&linear.lines) {
            for (sum, value) in row.0[..lanes].iter_mut().zip(&values.0) {
                *sum += if value.is_nan() { 0.0 } else { offset + slope * value };
            }
        }
        for (column, codes) in block.categorical.iter().enumerate() {
            let range = covariates.categories(column);
            let table = &linear.tables[range.start + column..=range.end + column];
            add_lookup(path, table, codes, row, lanes);
        }
    }
}
