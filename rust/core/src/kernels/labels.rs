//! The Gibbs draw of every label, and the running sums of their probabilities.
//!
//! Target: P(z = c) in proportion to the prior weight times the likelihood in c: of the ranking, or of the
//! answer if the latent ranking is drawn after the label.

use rand::RngExt;

use crate::{
    model::Block,
    prior::Needs,
    state::{ChainState, Evidence, Parameters, Relabeller, Weigher, jointly},
    support::{
        BLOCK, Lanes, Registers, Scratch, Stream, kernel,
        math::{round, uniforms},
        padded, subkey, with_registers, with_scratch,
    },
};

/// What a recorded sweep adds to: the relabelling's reference, and the memberships.
#[derive(Clone)]
pub struct Recorder {
    pub relabeller: Relabeller,
    /// The fixed-point value of probability one, or zero while only the reference is learned.
    pub unit: f32,
    /// [draw, label, row]: every probability, if they are few enough to keep.
    pub kept: Option<Vec<u16>>,
}

impl Recorder {
    /// The finest unit with which this many draws cannot overflow a sum.
    pub fn unit_for(draws: usize) -> f32 {
        (u32::MAX as usize / (draws + 1)).min(1 << 21) as f32
    }
}

impl ChainState<'_> {
    pub fn update_labels(&mut self, mut recorder: Option<&mut Recorder>, rng: &mut Stream) {
        self.refresh_columns();
        let drawn = self.draw_labels_in_turn(rng);
        self.weigh_labels(!drawn, recorder.as_deref_mut(), rng);
        let Some(kept) = recorder.and_then(|recorder| recorder.kept.as_mut()) else { return };
        for label in 0..self.model.spec.clusters {
            for block in &self.blocks {
                kept.extend_from_slice(&block.latest[label].0[..block.rankings.n_assessors()]);
            }
        }
    }

    /// Draw all labels at once, as independent given the parameters. Where the latent rankings are
    /// summed out, each is drawn after its label.
    pub fn draw_labels(&mut self, rng: &mut Stream) {
        self.refresh_columns();
        self.weigh_labels(true, None, rng);
    }

    /// Take other parameters, with labels to match.
    pub fn move_to(&mut self, parameters: Parameters, rng: &mut Stream) {
        self.parameters = parameters;
        self.draw_labels(rng);
        self.recount();
    }

    /// The same, with latent rankings that have had so many `sweeps` to adapt if they walk.
    pub fn settle_at(&mut self, parameters: Parameters, sweeps: usize, rng: &mut Stream) {
        self.parameters = parameters;
        let sweeps = if self.latent.has_memory() { sweeps } else { 1 };
        for _ in (0..sweeps).take_while(|_| !self.control.is_cancelled()) {
            self.latent.before_labels(self, rng);
            self.draw_labels(rng);
        }
        self.recount();
    }

    fn weigh_labels(&mut self, draw: bool, recorder: Option<&mut Recorder>, rng: &mut Stream) {
        if self.is_weighed() {
            self.pass_over_labels(draw, recorder, rng.random());
        }
        self.latent.after_labels(self, rng);
    }

    fn pass_over_labels(&mut self, draw: bool, recorder: Option<&mut Recorder>, key: u64) {
        let Self { model, parameters, columns, blocks, evidence, .. } = self;
        let (clusters, path, weigher) =
            (model.spec.clusters, model.path, Weigher::new(model, parameters, columns));
        let recording = recorder.is_some();
        let weigh = |block: &mut Block, scratch: &mut Scratch, evidence: &mut Evidence| {
            weigher.weigh(block, scratch, recording, evidence);
            let (key, len) = (subkey(key, block.index as u64), block.rankings.n_assessors());
            if draw {
                draw_block(path, scratch, key, &mut block.labels, len);
            }
        };
        let (unit, keeps) = recorder
            .as_ref()
            .map_or((0.0, false), |recorder| (recorder.unit, recorder.kept.is_some()));
        let record = |block: &mut Block, scratch: &Scratch, permutation: &[usize]| {
            if unit > 0.0 {
                block.memberships.resize_with(clusters, Lanes::default);
                block.latest.resize_with(if keeps { clusters } else { 0 }, Lanes::default);
                accumulate(path, scratch, permutation, unit, block);
            }
        };
        // The first block is a fair sample, and decides the label permutation for the others.
        let (first, rest) = blocks.split_at_mut(recording.into());
        *evidence = Evidence::default();
        let permutation = recorder.map_or(&[][..], |recorder| {
            with_scratch(clusters, |scratch| {
                weigh(&mut first[0], scratch, evidence);
                let permutation = recorder.relabeller.relabel(path, scratch, model.block_len(0));
                record(&mut first[0], scratch, permutation);
                permutation
            })
        });
        let leaf = |_, blocks: &mut [Block]| {
            let mut evidence = Evidence::default();
            with_scratch(clusters, |scratch| {
                for block in blocks {
                    weigh(block, scratch, &mut evidence);
                    record(block, scratch, permutation);
                }
            });
            evidence
        };
        let more =
            model.by_blocks("labels", model.costs.mixing).reduce(rest, leaf, Evidence::merged);
        *evidence = std::mem::take(evidence).merged(more);
    }

    /// Returns false, having done nothing, unless the prior needs its labels drawn one at a time.
    fn draw_labels_in_turn(&mut self, rng: &mut Stream) -> bool {
        let Self { model, control, parameters, columns, blocks, .. } = self;
        if parameters.prior.needs() != Needs::LabelsInTurn {
            return false;
        }
        let (mut log_weights, mut labels) = (Vec::new(), Vec::new());
        let weigher = Weigher::new(model, parameters, columns);
        with_scratch(model.spec.clusters, |scratch| {
            for block in blocks.iter() {
                weigher.log_weights(block, &[], &mut scratch.rows);
                for lane in 0..block.rankings.n_assessors() {
                    log_weights.extend(scratch.rows.iter().map(|row| f64::from(row.0[lane])));
                    labels.push(block.labels.0[lane]);
                }
            }
        });
        parameters.prior.draw_labels(model, &log_weights, &mut labels, control, rng);
        for (block, labels) in blocks.iter_mut().zip(labels.chunks(BLOCK)) {
            block.labels.0[..labels.len()].copy_from_slice(labels);
        }
        true
    }
}

kernel! {
    fn draw_block(path, scratch: &Scratch, key: u64, labels: &mut Lanes<u8>, len: usize) {
        let mut draws = Lanes::default();
        uniforms(key, &mut draws.0[..padded(len)]);
        with_registers!(path, count_passed(scratch, &mut draws, padded(len)));
        for (label, &passed) in labels.0[..len].iter_mut().zip(&draws.0) {
            *label = round(passed) as u8;
        }
    }
}

/// Replace each uniform draw by how many running totals of the weights it passes: its label.
///
/// They are added up as the total was, so rounding cannot pick a cluster that weighs nothing.
#[inline(always)]
fn count_passed<R: Registers>(r: R, scratch: &Scratch, draws: &mut Lanes<f32>, lanes: usize) {
    let (zero, one) = (r.splat(0.0), r.splat(1.0));
    for at in (0..lanes).step_by(R::WIDTH) {
        let mark = r.mul(r.load(&draws.0[at..]), r.load(&scratch.softmax.total.0[at..]));
        let (mut running, mut count) = (zero, zero);
        for row in &scratch.rows[..scratch.rows.len() - 1] {
            running = r.add(running, r.load(&row.0[at..]));
            count = r.add(count, r.where_at_least(mark, running, one));
        }
        r.store(count, &mut draws.0[at..]);
    }
}

kernel! {
    fn accumulate(_path, scratch: &Scratch, permutation: &[usize], unit: f32, block: &mut Block) {
        let (lanes, mut inverses) = (padded(block.rankings.n_assessors()), scratch.softmax.total);
        inverses.0[..lanes].iter_mut().for_each(|total| *total = 1.0 / *total);
        for (row, &label) in scratch.rows.iter().zip(permutation) {
            let shares = || row.0[..lanes].iter().zip(&inverses.0).map(|(weight, inverse)| weight * inverse);
            for (sum, share) in block.memberships[label].0.iter_mut().zip(shares()) {
                *sum = sum.wrapping_add(round(share * unit));
            }
            if let Some(latest) = block.latest.get_mut(label) {
                latest.0.iter_mut().zip(shares()).for_each(|(out, share)| *out = round(share * (jointly::UNIT as f32 - 0.1)) as u16);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::support::{Path, math::open_unit, stream};

    #[test]
    fn the_extreme_draws_never_pick_a_cluster_without_weight() {
        let mut rng = stream(1, 0);
        for path in Path::available() {
            for bits in [0, u32::MAX].repeat(20) {
                let mut row = |low: f32| Lanes(std::array::from_fn(|_| low + rng.random::<f32>()));
                let rows = [-500.0, 0.0, 0.0, 0.0, 0.0, -500.0].map(&mut row).to_vec();
                let mut scratch = Scratch { rows, ..Scratch::default() };
                scratch.softmax.apply(path, &mut scratch.rows, BLOCK);
                let mut labels = Lanes([open_unit(bits); BLOCK]);
                with_registers!(path, count_passed(&scratch, &mut labels, BLOCK));
                assert_eq!(labels.0, [if bits == 0 { 1.0 } else { 4.0 }; BLOCK]);
            }
        }
    }
}
