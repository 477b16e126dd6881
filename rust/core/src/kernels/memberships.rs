//! Who belongs where in a collapsed state, which holds no labels.

use rand::RngExt;

use crate::{
    kernels::Recorder,
    likelihood::Accuracy,
    model::LatentStep,
    state::{ChainState, Collapsed, jointly},
    support::{BLOCK, Stream, add_into, multinomial, pick, with_scratch},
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
    let mut weights = vec![0.0; probabilities.len()];
    for row in 0..state.answers.n_rows {
        weights.iter_mut().zip(probabilities).for_each(|(weight, rows)| *weight = rows[row]);
        multinomial(state.answers.count(row) as u64, &weights, rng, |cluster, count| {
            members[cluster][row] += count
        });
    }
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
        let distances = state.clusters.iter().zip(&members).map(|(cluster, members)| {
            answers.draw_distance(model.component(cluster), members, rng)
        });
        self.within_distance = distances.sum::<u64>() as i64;
    }

    /// [row, cluster]
    pub fn take(&mut self) -> Vec<f32> {
        let sums = &std::mem::take(&mut self.sums);
        let rows = 0..sums.first().map_or(0, Vec::len);
        rows.flat_map(|row| sums.iter().map(move |sums| sums[row] as f32)).collect()
    }
}

impl ChainState<'_> {
    /// Take the parameters of a collapsed state, and draw labels to match. Rankings that walk are
    /// then drawn exactly, since that state summed them out.
    pub fn draw_labels_from(&mut self, state: &Collapsed, rng: &mut Stream) {
        let (probabilities, mut weights) = (state.memberships(), Vec::new());
        self.parameters = state.parameters();
        for assessor in 0..self.model.n_assessors() {
            weights.clear();
            weights.extend(probabilities.iter().map(|rows| rows[state.answers.row_of(assessor)]));
            self.blocks[assessor / BLOCK].labels.0[assessor % BLOCK] =
                pick(&weights, weights.iter().sum(), rng) as u8;
        }
        if self.model.plan.latent == LatentStep::Walk {
            self.draw_latent_rankings(rng.random());
        }
        self.recount();
    }
}
