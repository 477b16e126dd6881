//! Relabelling the clusters of all chains' draws by one rule.
//!
//! Where clusters are vague there are several good ways to label them, and each chain's online
//! relabelling settles on its own. Chains with the same posterior would then seem to disagree.

use super::FLOOR;
use crate::support::{
    BLOCK, Control, Path, Result, Tasks, add_into, added, cheapest_matching,
    double::{self, STEP},
    kernel,
};

/// The most probabilities that a chain keeps.
pub const MAX_KEPT: usize = 1 << 24;
/// The stored value of probability one.
pub const UNIT: f64 = u16::MAX as f64;
/// The draws on which the starts compete.
const TRIAL_DRAWS: usize = 1000;
const MAX_STARTS: usize = 12;
const MAX_ROUNDS: usize = 40;
/// In cross-entropy per assessor. A labelling must beat the one by size by this much, or else chance
/// would choose among near equals, and two seeds would label the same posterior differently.
const CLEARLY_BETTER: f64 = 0.005;
/// Of the draws' divergence from their mean. Any labelling removes this much by fitting the noise.
const FITTED_NOISE: f64 = 0.03;

/// [cluster][assessor] of a sample, padded with zeros.
type Table = Vec<f64>;

pub struct Draws<'a> {
    pub path: Path,
    pub clusters: usize,
    pub n_rows: usize,
    /// By chain, [draw, cluster, row].
    pub chains: &'a [Vec<u16>],
    /// The rows of the assessors who decide.
    pub sample: &'a [u32],
}

impl Draws<'_> {
    fn draws(&self) -> impl Iterator<Item = &[u16]> {
        self.chains.iter().flat_map(|chain| chain.chunks_exact(self.clusters * self.n_rows))
    }

    fn width(&self) -> usize {
        self.sample.len().next_multiple_of(STEP)
    }

    fn table(&self, draw: &[u16]) -> Table {
        let mut table = vec![0.0; self.clusters * self.width()];
        for (out, rows) in table.chunks_mut(self.width()).zip(draw.chunks(self.n_rows)) {
            for (out, &row) in out.iter_mut().zip(self.sample) {
                *out = f64::from(rows[row as usize]) / UNIT;
            }
        }
        table
    }

    /// For each draw in turn, the label of each of its clusters.
    pub fn permutations(&self, control: &Control) -> Result<Vec<Vec<usize>>> {
        let draws: Vec<&[u16]> = self.draws().collect();
        let step = draws.len().div_ceil(TRIAL_DRAWS);
        let tasks = Tasks::new("draws to relabel", (self.clusters * self.width()) as f64);
        let tables: Vec<Table> = tasks.map(draws.iter().step_by(step), |_, draw| self.table(draw));
        let reference = self
            .undisputed(&tables, step)
            .map_or_else(|| self.best(&tables, control), |found| Ok(Some(found)))?;
        let label = |table: Table| match &reference {
            Some(reference) => reference.label(&table).0,
            None => size_ranks(&table, self.width()),
        };
        tasks.map(draws, |_, draw| control.check().map(|()| label(self.table(draw))))
    }

    /// The first chain's labelling, if each chain's own differs from it by one permutation throughout.
    fn undisputed(&self, tables: &[Table], step: usize) -> Option<Reference> {
        let draws = self.draws().count() / self.chains.len();
        let first = Reference::new(self.path, &mean(&tables[..draws.div_ceil(step)]), self.width());
        let label = |at, table: &Table| (at * step / draws, first.label(table).0);
        let permutations: Vec<_> = by_tables(tables).map(tables, label);
        let changes =
            permutations.windows(2).filter(|two| two[0].0 == two[1].0 && two[0].1 != two[1].1);
        (changes.count() == 0).then(|| first.improved(tables).0)
    }

    /// `None` if the clusters are told apart by their sizes as well as by anything.
    fn best(&self, tables: &[Table], control: &Control) -> Result<Option<Reference>> {
        // Labelling by size is a start, and so are each chain's own labelling and some single draws.
        let by_size: Vec<Table> =
            by_tables(tables).map(tables, |_, table| by_size(table, self.width()));
        let by_chain = tables.chunks(tables.len().div_ceil(self.chains.len())).take(MAX_STARTS / 2);
        let single = tables.chunks(1).step_by(tables.len().div_ceil(MAX_STARTS / 2));
        let starts: Vec<_> = [&by_size[..]].into_iter().chain(by_chain).chain(single).collect();
        let descend = |_, start: &[Table]| {
            let mut end = (Reference::new(self.path, &mean(start), self.width()), f64::INFINITY);
            for _ in (0..MAX_ROUNDS).take_while(|_| !control.is_cancelled()) {
                let before = end.1;
                end = end.0.improved(tables);
                if before - end.1 < 1e-6 * self.sample.len() as f64 {
                    break;
                }
            }
            end
        };
        let mut ends: Vec<_> = Tasks::long("starts of relabelling").map(starts, descend);
        control.check()?;
        ends[0].1 -= CLEARLY_BETTER * self.sample.len() as f64;
        ends.sort_by(|a, b| a.1.total_cmp(&b.1));
        let reference = ends.swap_remove(0).0;
        let loss = reference.improved(tables).1;
        let of_tables =
            |_, tables: &[Table]| tables.iter().map(|table| entropy(table)).sum::<f64>();
        let entropies = by_tables(tables).reduce(tables, of_tables, |a, b| a + b);
        let leeway = (FITTED_NOISE * (loss - entropies / tables.len() as f64))
            .min(CLEARLY_BETTER * self.sample.len() as f64);
        Ok((entropy(&mean(&by_size)) - loss >= leeway).then_some(reference))
    }

    /// By chain, [row, label]: the mean probabilities under these `permutations`.
    pub fn memberships(&self, permutations: &[Vec<usize>]) -> Vec<Vec<f32>> {
        let (clusters, n_rows) = (self.clusters, self.n_rows);
        let per_chain = permutations.chunks(permutations.len() / self.chains.len());
        let of_chain = |_, (chain, permutations): (&Vec<u16>, &[Vec<usize>])| {
            let mut sums = vec![vec![0_u64; n_rows]; clusters];
            let columns: Vec<_> = sums.iter_mut().map(Vec::as_mut_slice).collect();
            let tasks =
                Tasks::new("relabelled memberships", 0.2 * (clusters * permutations.len()) as f64);
            tasks.in_steps(BLOCK).for_parts(columns, |first, mut sums| {
                for (draw, labels) in chain.chunks_exact(clusters * n_rows).zip(permutations) {
                    for (rows, &label) in draw.chunks(n_rows).zip(labels) {
                        let cells = sums[label].iter_mut().zip(&rows[first..]);
                        cells.for_each(|(sum, &probability)| *sum += u64::from(probability));
                    }
                }
            });
            let of_row = |row: usize| {
                let total = sums.iter().map(|sums| sums[row]).sum::<u64>() as f32;
                sums.iter().map(move |sums| sums[row] as f32 / total)
            };
            (0..self.n_rows).flat_map(of_row).collect()
        };
        Tasks::long("relabelled chains").map(self.chains.iter().zip(per_chain), of_chain)
    }
}

fn by_tables(tables: &[Table]) -> Tasks {
    let size = tables[0].len() as f64;
    Tasks::new("tables to relabel", size).with_setup(0.5 * size)
}

fn by_size(table: &[f64], width: usize) -> Table {
    let mut clusters: Vec<&[f64]> = table.chunks(width).collect();
    clusters.sort_by(|a, b| a.iter().sum::<f64>().total_cmp(&b.iter().sum()));
    clusters.concat()
}

fn size_ranks(table: &[f64], width: usize) -> Vec<usize> {
    let sizes: Vec<(f64, usize)> =
        table.chunks(width).map(|cluster| cluster.iter().sum()).zip(0..).collect();
    sizes.iter().map(|size| sizes.iter().filter(|other| *other < size).count()).collect()
}

fn entropy(table: &[f64]) -> f64 {
    -table
        .iter()
        .map(|probability| probability * double::ln(probability + f64::from(FLOOR)))
        .sum::<f64>()
}

fn mean(tables: &[Table]) -> Table {
    let add_up = |_, tables: &[Table]| {
        let mut sums = vec![0.0; tables[0].len()];
        tables.iter().for_each(|table| add_into(&mut sums, table));
        sums
    };
    let sums = by_tables(tables).reduce(tables, add_up, added);
    sums.iter().map(|sum| sum / tables.len() as f64).collect()
}

/// The logs of the mean probabilities, by label.
struct Reference {
    path: Path,
    logs: Table,
    width: usize,
}

impl Reference {
    fn new(path: Path, means: &[f64], width: usize) -> Self {
        let logs = means.iter().map(|mean| (mean + f64::from(FLOOR)).ln()).collect();
        Self { path, logs, width }
    }

    /// With the cross-entropy that those permutations leave.
    fn label(&self, table: &[f64]) -> (Vec<usize>, f64) {
        let (clusters, costs) =
            (table.len() / self.width, cross_entropies(self.path, table, &self.logs, self.width));
        cheapest_matching(clusters, |cluster, label| costs[cluster * clusters + label])
    }

    /// One round of Stephens' method, and the mean loss before it.
    fn improved(&self, tables: &[Table]) -> (Self, f64) {
        let add_up = |_, tables: &[Table]| {
            let (mut sums, mut loss) = (vec![0.0; self.logs.len()], 0.0);
            for table in tables {
                let (permutations, cross_entropy) = self.label(table);
                loss += cross_entropy;
                for (probabilities, label) in table.chunks(self.width).zip(permutations) {
                    add_into(&mut sums[label * self.width..], probabilities);
                }
            }
            (sums, loss)
        };
        let (mut sums, loss) =
            by_tables(tables).reduce(tables, add_up, |a, b| (added(a.0, b.0), a.1 + b.1));
        sums.iter_mut().for_each(|sum| *sum /= tables.len() as f64);
        (Self::new(self.path, &sums, self.width), loss / tables.len() as f64)
    }
}

kernel! {
    fn cross_entropies(_path, table: &[f64], logs: &[f64], width: usize) -> Vec<f64> {
        let mut costs = Vec::new();
        for probabilities in table.chunks(width) {
            for logs in logs.chunks(width) {
                costs.push(-double::dot(probabilities, logs));
            }
        }
        costs
    }
}
