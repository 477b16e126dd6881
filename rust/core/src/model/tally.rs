//! The statistics of each cluster that the updates need, kept in step with the labels.

use std::{ops::AddAssign, sync::Mutex};

use crate::{
    data::{Observed, Planes, Summary},
    model::{Block, Model, NOBODY},
    support::{Lanes, Path, TILE, Tasks, add_into, added, bits::bits_equal, kernel, math::sum_by},
};

/// Of one standardised covariate in one cluster, if the prior needs it.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct NumericSums {
    pub present: f64,
    pub sum: f64,
}

impl AddAssign for NumericSums {
    fn add_assign(&mut self, other: Self) {
        self.present += other.present;
        self.sum += other.sum;
    }
}

/// The clusters' sizes, and their covariates.
#[derive(Clone, Debug, PartialEq)]
pub struct LabelCounts {
    pub sizes: Vec<i32>,
    numeric: Vec<NumericSums>,
    categories: Vec<i32>,
}

impl LabelCounts {
    fn new(model: &Model) -> Self {
        let clusters = model.spec.clusters;
        Self {
            sizes: vec![0; clusters],
            numeric: vec![NumericSums::default(); clusters * model.covariates.n_numeric()],
            categories: vec![0; clusters * model.covariates.n_categories()],
        }
    }

    pub fn numeric(&self, cluster: usize) -> &[NumericSums] {
        let width = self.numeric.len() / self.sizes.len();
        &self.numeric[cluster * width..][..width]
    }

    pub fn categories(&self, cluster: usize) -> &[i32] {
        let width = self.categories.len() / self.sizes.len();
        &self.categories[cluster * width..][..width]
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Tally {
    pub labels: LabelCounts,
    /// [cluster, feature of the distance].
    features: Vec<i32>,
    /// None if the plan swaps in lanes.
    pub summaries: Vec<Summary>,
    /// Whether rankings changed since they were counted.
    is_stale: bool,
    keeps_sums: bool,
}

impl Tally {
    pub fn new(model: &Model, keeps_sums: bool) -> Self {
        let (features, clusters) = (model.distance.features(), model.spec.clusters);
        let summarized = if model.plan.lanes.is_some() { 0 } else { clusters };
        Self {
            labels: LabelCounts::new(model),
            features: vec![0; summarized * features.count(model.n_items)],
            summaries: (0..summarized).map(|_| Summary::new(model.n_items, features)).collect(),
            is_stale: true,
            keeps_sums,
        }
    }

    pub fn size(&self, cluster: usize) -> usize {
        self.labels.sizes[cluster] as usize
    }

    pub fn forget_rankings(&mut self) {
        self.is_stale = true;
    }

    pub fn refresh(&mut self, model: &Model, blocks: &mut [Block]) {
        let clusters = model.spec.clusters;
        if clusters == 1 && !self.is_stale && self.size(0) == model.n_assessors() {
            return;
        }
        let planes = match &model.observed {
            Observed::Complete { planes, .. } => planes.as_slice(),
            Observed::Incomplete(_) => &[],
        };
        let table = if planes.is_empty() { 0 } else { self.features.len() };
        let leaf = |_, blocks: &[Block]| {
            let (mut counts, mut features) = (LabelCounts::new(model), vec![0; table]);
            for block in blocks {
                let planes = planes.get(block.index);
                count_block(
                    model.path,
                    model,
                    block,
                    planes,
                    self.keeps_sums,
                    &mut counts,
                    &mut features,
                );
            }
            (counts, features)
        };
        let merge = |(mut counts, mut features): (LabelCounts, Vec<i32>),
                     more: (LabelCounts, Vec<i32>)| {
            add_into(&mut counts.sizes, &more.0.sizes);
            add_into(&mut counts.numeric, &more.0.numeric);
            add_into(&mut counts.categories, &more.0.categories);
            add_into(&mut features, &more.1);
            (counts, features)
        };
        let (counts, features) = model
            .by_blocks("counts of labels", model.costs.counting + 0.002 * table as f64)
            .with_setup(100.0 + 0.1 * table as f64)
            .reduce(&*blocks, leaf, merge);
        self.labels = counts;
        if self.summaries.is_empty() {
            self.is_stale = false;
            return;
        }
        let changed = if planes.is_empty() {
            self.follow_moves(model, blocks)
        } else {
            self.features = features;
            u128::MAX
        };
        let counts = self.features.chunks(self.features.len() / clusters);
        let summaries = (0..).zip(self.summaries.iter_mut().zip(counts));
        let touched = summaries.filter(|(cluster, _)| changed >> cluster & 1 == 1);
        let tasks = Tasks::new("summaries", self.features.len() as f64 / clusters as f64);
        tasks.for_each(touched, |_, (cluster, (summary, counts))| {
            let size = self.labels.sizes[cluster] as usize;
            model.distance.summarize(model.path, counts, size, summary);
        });
        self.is_stale = false;
    }

    /// Recount only the assessors whose labels changed. Returns a bit for each cluster touched.
    fn follow_moves(&mut self, model: &Model, blocks: &mut [Block]) -> u128 {
        let is_stale = self.is_stale;
        if is_stale {
            self.features.fill(0);
        }
        let follow = |blocks: &mut [Block], table: &mut [i32]| {
            let mut changed = if is_stale { u128::MAX } else { 0 };
            for block in blocks {
                if is_stale {
                    add_block(model, block, table);
                } else {
                    changed |= follow_block(model, block, table);
                }
            }
            changed
        };
        // The first task counts into the tally itself, and each other into a table of its own.
        let (size, tally) = (self.features.len(), Mutex::new(&mut self.features));
        let task = |first, blocks: &mut [Block]| match first {
            0 => (follow(blocks, &mut tally.lock().expect("one task locks")), Vec::new()),
            _ => {
                let mut table = vec![0; size];
                (follow(blocks, &mut table), table)
            }
        };
        let merge = |a: (u128, Vec<i32>), b: (u128, Vec<i32>)| {
            (a.0 | b.0, if a.1.is_empty() { b.1 } else { added(a.1, b.1) })
        };
        let moved = model.costs.features * if is_stale { 1.0 } else { 0.125 };
        let tasks = model.by_blocks("counts of rankings", moved).with_setup(0.2 * size as f64);
        let (changed, table) = tasks.reduce(blocks, task, merge);
        add_into(&mut self.features, &table);
        changed
    }
}

fn add_block(model: &Model, block: &mut Block, table: &mut [i32]) {
    let features = model.distance.features();
    let width = features.count(model.n_items);
    for (row, &label) in block.rankings.rows().zip(&block.labels.0) {
        features.add(model.path, row, 1, &mut table[label as usize * width..][..width]);
    }
    block.counted = block.labels;
}

fn follow_block(model: &Model, block: &mut Block, table: &mut [i32]) -> u128 {
    let features = model.distance.features();
    let width = features.count(model.n_items);
    let mut differences = Lanes::default();
    for ((difference, new), old) in
        differences.0.iter_mut().zip(&block.labels.0).zip(&block.counted.0)
    {
        *difference = new ^ old;
    }
    let mut changed = 0;
    for (tile, same) in bits_equal(Path::Portable, &differences, 0).into_iter().enumerate() {
        let mut moved = !same;
        while moved != 0 {
            let lane = tile * TILE + moved.trailing_zeros() as usize;
            moved &= moved - 1;
            for (label, times) in [(block.counted.0[lane], -1), (block.labels.0[lane], 1)] {
                if label != NOBODY {
                    let counts = &mut table[label as usize * width..][..width];
                    features.add(model.path, block.rankings.row(lane), times, counts);
                    changed |= 1 << label;
                }
            }
        }
    }
    block.counted = block.labels;
    changed
}

kernel! {
    fn count_block(path, model: &Model, block: &Block, rank_planes: Option<&Planes>, needs_sums: bool, counts: &mut LabelCounts, features: &mut [i32]) {
        let (covariates, clusters) = (&model.covariates, model.spec.clusters);
        let (values, len) = (&covariates.blocks[block.index], model.block_len(block.index));
        let (n_numeric, n_categories) = (covariates.n_numeric(), covariates.n_categories());
        let mut sets = Vec::with_capacity(clusters);
        for cluster in 0..clusters {
            let members = bits_equal(path, &block.labels, cluster as u8);
            sets.push(members);
            let size = members.iter().map(|word| word.count_ones() as i32).sum::<i32>();
            counts.sizes[cluster] += size;
            for (column, values) in values.numeric.iter().enumerate().filter(|_| needs_sums) {
                let counts_in = |label: u8, value: f32| (label == cluster as u8) & !value.is_nan();
                let (labels, sums) = (&block.labels, &mut counts.numeric[cluster * n_numeric + column]);
                sums.sum += sum_by(labels, values, len, |l, v| if counts_in(l, v) { v } else { 0.0 });
                sums.present += match covariates.has_gaps[column] {
                    true => sum_by(labels, values, len, |l, v| if counts_in(l, v) { 1.0 } else { 0.0 }),
                    false => size.into(),
                };
            }
        }
        if let Some(planes) = rank_planes {
            planes.count(path, &sets, features);
        }
        if let Some(planes) = &values.planes {
            planes.count(path, &sets, &mut counts.categories);
        }
        for (column, codes) in values.categorical.iter().enumerate().filter(|_| values.planes.is_none()) {
            let range = covariates.categories(column);
            for (&code, &label) in codes.0[..len].iter().zip(&block.labels.0) {
                if (code as usize) < range.len() {
                    counts.categories[label as usize * n_categories + range.start + code as usize] += 1;
                }
            }
        }
    }
}
