//! Runs of categorical covariates, crossed: one visit to an assessor then counts for a whole run.

use std::ops::Range;

use crate::support::Lanes;

/// The most cells of a run of several covariates.
const MAX_CELLS: usize = 64;

pub struct CellRun {
    pub columns: Range<usize>,
    /// Its place among the cells of all runs.
    pub cells: Range<usize>,
    /// By block, each assessor's cell. The first column's code varies fastest, and missing is the last.
    pub codes: Vec<Lanes<u16>>,
}

/// Each of the `columns` is its number of codes, and those by block.
pub fn runs<'a>(
    columns: impl Iterator<Item = (usize, impl Iterator<Item = &'a Lanes<u16>>)>,
) -> Vec<CellRun> {
    let mut runs: Vec<CellRun> = Vec::new();
    for (column, (size, codes)) in columns.enumerate() {
        match runs.last_mut().filter(|run| run.cells.len() * size <= MAX_CELLS) {
            Some(run) => {
                let step = run.cells.len();
                for (cells, codes) in run.codes.iter_mut().zip(codes) {
                    cells
                        .0
                        .iter_mut()
                        .zip(&codes.0)
                        .for_each(|(to, code)| *to += step as u16 * code);
                }
                (run.columns.end, run.cells.end) = (column + 1, run.cells.start + step * size);
            }
            None => {
                let first = runs.last().map_or(0, |run| run.cells.end);
                let (columns, cells) = (column..column + 1, first..first + size);
                runs.push(CellRun { columns, cells, codes: codes.copied().collect() });
            }
        }
    }
    runs
}
