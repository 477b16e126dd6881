//! The sweep that draws every label and latent ranking: its cost grows with the assessors.

use rand::RngExt;

use crate::{
    kernels::{Chain, Feedback, Recorder, Schedule, Temperature, near_ties, newton},
    model::{Cluster, Model},
    state::{ChainState, Collapsed, Evidence, Gains, Outline, Parameters, Step},
    support::{Attempts, BLOCK, Stream, Tasks, stream},
};

#[derive(Clone)]
pub struct GibbsChain<'a> {
    pub state: ChainState<'a>,
    /// What `summed` found, until the parameters change.
    summed: Option<Collapsed<'a>>,
    mode: usize,
}

impl<'a> GibbsChain<'a> {
    pub fn new(state: ChainState<'a>) -> Self {
        Self { state, summed: None, mode: 0 }
    }

    /// The state with the latent rankings summed out, if the chain's own weights are given them.
    fn summed(&mut self) -> Option<&mut Collapsed<'a>> {
        let ChainState { model, latent, parameters, .. } = &self.state;
        latent
            .has_memory()
            .then(|| self.summed.get_or_insert_with(|| Collapsed::new(model, parameters)))
    }

    /// The labels must be drawn anew after these.
    fn make_collapsed_moves(&mut self, schedule: &Schedule, rng: &mut Stream) {
        let ChainState { model, parameters, attempts, sweeps, .. } = &mut self.state;
        let due = [schedule.rounds, schedule.newton_steps, schedule.jumping, schedule.tie_swaps]
            .map(|period| period.is_due(*sweeps));
        if !due.contains(&true) {
            return;
        }
        let (mut state, cold) = (Collapsed::new(model, parameters), Temperature::cold(model));
        if due[0] {
            schedule.round.run(&mut state, cold, attempts, rng);
        }
        if due[3] {
            near_ties::update(&mut state, &schedule.near_ties, attempts, rng);
        }
        if due[1] || due[2] {
            let trial = &mut state.clone();
            if due[1] {
                newton::update(&mut state, cold, trial, attempts, rng);
            }
            if due[2] {
                self.mode =
                    schedule.jumps.attempt(&mut state, schedule.jump_tries, trial, attempts, rng);
            }
        }
        self.state.latent.resume(&mut self.state, &state, rng);
    }
}

impl<'a> Chain<'a> for GibbsChain<'a> {
    /// One iteration of the paper's Algorithm 1, with the steps for latent rankings and for modes.
    fn sweep(
        &mut self,
        schedule: &Schedule,
        recorder: Option<&mut Recorder>,
        rng: &mut Stream,
    ) -> Feedback {
        // Apart from the rest, so that two chains with one stream draw their labels and coefficients alike.
        let [label_rng, prior_rng] = &mut [(); 2].map(|()| stream(rng.random(), 0));
        self.summed = None;
        let state = &mut self.state;
        state.update_label_prior(rng);
        state.update_clusters(rng);
        state.swap_in_lanes(&schedule.shift_turns, 1.0, rng);
        state.swap_noncentred(schedule.noncentred_rounds, rng);
        state.latent.before_labels(state, rng);
        state.update_error_rate(rng);
        self.make_collapsed_moves(schedule, rng);
        let prior = self.state.update_marginally(|prior, marginal, attempts| {
            prior.update_marginally(marginal, schedule.prior, attempts, prior_rng)
        });
        self.state.update_labels(recorder, label_rng);
        self.state.recount();
        self.state.sweeps += 1;
        Feedback { prior, rejections: Vec::new() }
    }

    fn outline(&mut self) -> Outline {
        self.summed().map(|summed| summed.outline()).unwrap_or_else(|| self.state.outline())
    }

    fn parameters(&self) -> Parameters {
        self.state.parameters.clone()
    }

    fn gains(&mut self, steps: &[(usize, Step)], hopeless: f64) -> Gains {
        let found = self.summed().map(|summed| summed.gains(steps, hopeless));
        found.unwrap_or_else(|| self.state.gains(steps, hopeless).0)
    }

    fn move_to(&mut self, collapsed: &Collapsed<'a>, rng: &mut Stream) {
        self.summed = None;
        self.state.latent.resume(&mut self.state, collapsed, rng);
        self.state.draw_labels(rng);
        self.state.recount();
    }

    fn log_total(&mut self) -> f64 {
        self.summed().map(|summed| summed.log_total).unwrap_or_else(|| self.state.log_total())
    }

    fn evidence(&self) -> (Evidence, i64) {
        let (state, mut evidence) = (&self.state, self.state.evidence.clone());
        if let [_] = state.parameters.clusters[..] {
            evidence.log_total = state.log_total();
            evidence.log_likelihood = evidence.log_total;
        }
        evidence.log_total += state.log_pairs;
        let Model { costs, spec, .. } = state.model;
        let visit = costs.distance * state.model.n_assessors() as f64 / spec.clusters as f64;
        let tasks =
            Tasks::new("distances within", visit * f64::from(!state.model.has_exact_summaries()));
        let within = |index, cluster: &Cluster| state.distance_within(index, &cluster.consensus);
        let distances: Vec<i64> = tasks.map(&state.parameters.clusters, within);
        (evidence, distances.iter().sum())
    }

    fn take_memberships(&mut self) -> Vec<f32> {
        let (model, clusters) = (self.state.model, self.state.model.spec.clusters);
        let mut table = vec![0.0; model.n_assessors() * clusters];
        let blocks = self.state.blocks.iter_mut().zip(table.chunks_mut(BLOCK * clusters));
        model.by_blocks("sums of memberships", 2.0 * clusters as f64).for_each(
            blocks,
            |_, (block, rows)| {
                let sums = std::mem::take(&mut block.memberships);
                for (lane, row) in rows.chunks_mut(clusters).enumerate() {
                    for (label, cell) in row.iter_mut().enumerate() {
                        *cell = sums.get(label).map_or(1.0, |sums| sums.0[lane] as f32);
                    }
                }
            },
        );
        table
    }

    fn mode(&self) -> usize {
        self.mode
    }

    fn take_attempts(&mut self) -> Attempts {
        std::mem::take(&mut self.state.attempts)
    }
}
