//! Log weights that are a line in each numeric covariate plus a table entry for each category.

use crate::{
    data::{CovariateBlock, Covariates},
    model::Model,
    support::{Lanes, Registers, TABLE, kernel, math::line, padded, with_registers},
};

/// One cluster's coefficients, in the kernel's precision.
#[derive(Clone)]
pub struct Linear {
    /// Offset and slope. A missing value gets neither.
    lines: Vec<(f32, f32)>,
    /// The covariates' tables in turn: the entries, then zeros for a missing value and for padding.
    tables: Vec<f32>,
}

impl Linear {
    pub fn zeros(covariates: &Covariates) -> Self {
        Self {
            lines: vec![(0.0, 0.0); covariates.n_numeric()],
            tables: vec![0.0; covariates.tables.last().map_or(0, |last| last.end)],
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
        let table = &mut self.tables[covariates.tables[column].clone()];
        table.iter_mut().zip(entries).for_each(|(slot, entry)| *slot = entry as f32);
    }
}

pub fn fill(clusters: &[Linear], model: &Model, block: usize, rows: &mut [Lanes<f32>]) {
    let (values, lanes) = (&model.covariates.blocks[block], padded(model.block_len(block)));
    for (linear, row) in clusters.iter().zip(rows) {
        fill_row(model.path, linear, &model.covariates, values, &mut row.0[..lanes]);
    }
}

kernel! {
    fn fill_row(path, linear: &Linear, covariates: &Covariates, block: &CovariateBlock, row: &mut [f32]) {
        with_registers!(path, sum_in_registers(linear, covariates, block, row));
        let columns = block.categorical.iter().zip(&covariates.tables);
        for (codes, place) in columns.filter(|(_, place)| place.len() > TABLE) {
            let table = &linear.tables[place.clone()];
            row.iter_mut().zip(&codes.0).for_each(|(sum, &code)| *sum += table[code as usize]);
        }
    }
}

/// All but the covariates with too many categories for a register.
#[inline(always)]
fn sum_in_registers<R: Registers>(
    r: R,
    linear: &Linear,
    covariates: &Covariates,
    block: &CovariateBlock,
    row: &mut [f32],
) {
    for (at, sums) in (0..).step_by(R::WIDTH).zip(row.chunks_exact_mut(R::WIDTH)) {
        let mut sum = r.splat(0.0);
        for (values, &(offset, slope)) in block.numeric.iter().zip(&linear.lines) {
            let values = r.load(&values.0[at..]);
            // Only a missing value is not at least itself.
            sum = r.add(sum, r.where_at_least(values, values, line(r, offset, slope, values)));
        }
        for ((codes, place), shares) in
            block.categorical.iter().zip(&covariates.tables).zip(&covariates.shares)
        {
            let Ok(table) = linear.tables[place.clone()].try_into() else { continue };
            let (codes, is_low) = (&codes.0[at..], shares.len() < TABLE / 2);
            sum = r.add(
                sum,
                if is_low { r.look_up_low(table, codes) } else { r.look_up(table, codes) },
            );
        }
        r.store(sum, sums);
    }
}
