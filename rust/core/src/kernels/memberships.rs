//! Who belongs where in a collapsed state, which holds no labels.

use rand::RngExt;

use crate::{
    data::work,
    kernels::Recorder,
    likelihood::Accuracy,
    model::{Block, Cluster},
    state::{ChainState, Collapsed, jointly},
    support::{BLOCK, Stream, Tasks, add_into, multinomial, pick, stream, with_scratch},
};

#[derive(Clone, Default)]
pub struct Memberships {
    /// [label][row], summed over the recorded sweeps.
    sums: Vec<Vec<f64>>,
    /// Of labels and latent rankings drawn for the latest of those.
    pub within_distance: i64,
    /// The log total of that state. The approximation's distance is dear, and is kept while that stands.
    drawn_at: Option<f64>,
}

/// [cluster][row]: each row's assessors, dealt out to the clusters.
pub fn members_by_row(
    state: &Collapsed,
    probabilities: &[Vec<f64>],
    rng: &mut Stream,
) -> Vec<Vec<u64>> {
    let mut members = vec![vec![0; state.answers.n_rows]; probabilities.len()];
    let (columns, key) = (Vec::from_iter(members.iter_mut().map(Vec::as_mut_slice)), rng.random());
    // A row of many takes a binomial draw for each cluster, which is as dear as a dozen picks.
    let picks = (state.model.n_assessors() as f64 / state.answers.n_rows as f64).min(12.0);
    let tasks = Tasks::new("members by row", picks * work::picking(probabilities.len()));
    tasks.for_parts(columns, |first, mut columns| {
        let (mut weights, rng) = (vec![0.0; probabilities.len()], &mut stream(key, first));
        for (place, row) in (first..first + columns[0].len()).enumerate() {
            weights.iter_mut().zip(probabilities).for_each(|(weight, rows)| *weight = rows[row]);
            multinomial(state.answers.count(row) as u64, &weights, rng, |cluster, count| {
                columns[cluster][place] += count
            });
        }
    });
    members
}

impl Memberships {
    pub fn record(&mut self, state: &Collapsed, recorder: &mut Recorder, rng: &mut Stream) {
        let (model, answers, probabilities) = (state.model, state.answers, state.memberships());
        let Recorder { relabeller, unit, kept } = recorder;
        let permutation = with_scratch(probabilities.len(), |scratch| {
            for (lanes, rows) in scratch.rows.iter_mut().zip(&probabilities) {
                lanes.0.fill(0.0);
                for (assessor, lane) in lanes.0[..model.block_len(0)].iter_mut().enumerate() {
                    *lane = rows[answers.row_of(assessor)].max(1e-20) as f32;
                }
            }
            scratch.softmax.total.0.fill(1.0);
            relabeller.relabel(model.path, scratch, model.block_len(0))
        });
        if *unit == 0.0 {
            return;
        }
        self.sums.resize_with(probabilities.len(), || vec![0.0; answers.n_rows]);
        probabilities
            .iter()
            .zip(permutation)
            .for_each(|(rows, &label)| add_into(&mut self.sums[label], rows));
        if let Some(kept) = kept {
            let first = kept.len();
            kept.resize(first + probabilities.len() * answers.n_rows, 0);
            for (rows, &label) in probabilities.iter().zip(permutation) {
                let cells = kept[first + label * answers.n_rows..][..answers.n_rows].iter_mut();
                cells.zip(rows).for_each(|(cell, probability)| {
                    *cell = (probability * jointly::UNIT + 0.5) as u16
                });
            }
        }
        if self.drawn_at.replace(state.log_total) == Some(state.log_total)
            && state.answers.has(Accuracy::Approximate)
        {
            return;
        }
        let members = members_by_row(state, &probabilities, rng);
        let key = rng.random();
        let draw = |index: usize, cluster: &Cluster| {
            answers.draw_distance(
                model.component(cluster),
                &members[index],
                &mut stream(key, index),
            )
        };
        let tasks = Tasks::new("distances of members", 3.0 * model.costs.column);
        let distances: Vec<u64> = tasks.map(&state.clusters, draw);
        self.within_distance = distances.iter().sum::<u64>() as i64;
    }

    /// [row, cluster]
    pub fn take(&mut self) -> Vec<f32> {
        let sums = &std::mem::take(&mut self.sums);
        let rows = 0..sums.first().map_or(0, Vec::len);
        rows.flat_map(|row| sums.iter().map(move |sums| sums[row] as f32)).collect()
    }
}

impl ChainState<'_> {
    /// Take the parameters of a collapsed state, and draw labels to match. They are not counted yet.
    pub fn draw_labels_from(&mut self, state: &Collapsed, rng: &mut Stream) {
        let (model, probabilities, key) = (self.model, state.memberships(), rng.random());
        self.parameters = state.parameters();
        let tasks = model.by_blocks("labels from rows", work::picking(probabilities.len()));
        tasks.for_each(&mut self.blocks, |index, Block { labels, .. }| {
            let (mut weights, rng) = (vec![0.0; probabilities.len()], &mut stream(key, index));
            for (assessor, label) in (index * BLOCK..model.n_assessors()).zip(&mut labels.0) {
                let row = state.answers.row_of(assessor);
                weights
                    .iter_mut()
                    .zip(&probabilities)
                    .for_each(|(weight, rows)| *weight = rows[row]);
                *label = pick(&weights, weights.iter().sum(), rng) as u8;
            }
        });
    }
}
