//! Who belongs where in a collapsed state, which holds no labels.

use super::labels::Recorder;
use crate::{
    collapsed::Collapsed,
    mixture::ChainState,
    parallel::add_into,
    random::{Stream, multinomial},
    relabel::jointly,
    state::scratch::with_scratch,
    vector::BLOCK,
};

#[derive(Clone, Default)]
pub struct Memberships {
    /// [name][row], summed over the recorded sweeps.
    sums: Vec<Vec<f64>>,
    /// Of labels and latent rankings drawn for the latest of those.
    pub within_distance: i64,
}

/// Deal each row's assessors out to the clusters.
fn deal(
    state: &Collapsed,
    chances: &[Vec<f64>],
    rng: &mut Stream,
    mut give: impl FnMut(usize, usize, u64),
) {
    let mut weights = vec![0.0; chances.len()];
    for row in 0..state.answers.n_rows {
        weights.iter_mut().zip(chances).for_each(|(weight, rows)| *weight = rows[row]);
        multinomial(state.answers.count(row) as u64, &weights, rng, |cluster, count| {
            give(row, cluster, count)
        });
    }
}

impl Memberships {
    pub fn record(&mut self, state: &Collapsed, recorder: &mut Recorder, rng: &mut Stream) {
        let (model, answers, chances) = (state.model, state.answers, state.memberships());
        let Recorder { relabeller, unit, kept } = recorder;
        let names = with_scratch(chances.len(), |scratch| {
            for (lanes, rows) in scratch.rows.iter_mut().zip(&chances) {
                for (assessor, lane) in lanes.0.iter_mut().enumerate() {
                    *lane = if assessor < model.n_assessors() {
                        rows[answers.row_of(assessor)].max(1e-20) as f32
                    } else {
                        0.0
                    };
                }
            }
            scratch.softmax.total.0.fill(1.0);
            relabeller.name(model.path, scratch, model.block_len(0))
        });
        if *unit == 0.0 {
            return;
        }
        self.sums.resize_with(chances.len(), || vec![0.0; answers.n_rows]);
        chances.iter().zip(names).for_each(|(rows, &name)| add_into(&mut self.sums[name], rows));
        if let Some(kept) = kept {
            let first = kept.len();
            kept.resize(first + chances.len() * answers.n_rows, 0);
            for (rows, &name) in chances.iter().zip(names) {
                let cells = kept[first + name * answers.n_rows..][..answers.n_rows].iter_mut();
                cells
                    .zip(rows)
                    .for_each(|(cell, chance)| *cell = (chance * jointly::UNIT + 0.5) as u16);
            }
        }
        let mut members = vec![vec![0; answers.n_rows]; chances.len()];
        deal(state, &chances, rng, |row, cluster, count| members[cluster][row] += count);
        let distances = state.clusters.iter().zip(&members).map(|(cluster, members)| {
            answers.draw_distance(&cluster.consensus, model.theta(cluster.alpha), members, rng)
        });
        self.within_distance = distances.sum::<u64>() as i64;
    }

    /// [assessor, cluster]
    pub fn by_assessor(&self, state: &Collapsed) -> Vec<f32> {
        let rows = (0..state.model.n_assessors()).map(|assessor| state.answers.row_of(assessor));
        rows.flat_map(|row| self.sums.iter().map(move |sums| sums[row] as f32)).collect()
    }
}

impl ChainState<'_> {
    /// Take the parameters of a state whose rows are the assessors, and draw labels to match.
    pub fn draw_labels_from(&mut self, state: &Collapsed, rng: &mut Stream) {
        self.parameters = state.parameters();
        deal(state, &state.memberships(), rng, |assessor, cluster, _| {
            self.blocks[assessor / BLOCK].labels.0[assessor % BLOCK] = cluster as u8;
        });
        self.recount();
    }
}
