//! The odds that a jump reports, against its map's numerical Jacobian and its proposals' frequencies.

use nalgebra::DMatrix;

use super::*;
use crate::{
    kernels::tests::{similarity, small_model},
    support::{normal, stream},
};

const CLUSTERS: usize = 3;
const PRIORS: usize = 4;

/// With this `deviation` in its log scales and weights. The first consensus is uniform if it
/// `is_diffuse`, and otherwise has one swap in every other draw.
fn mode(model: &Model, deviation: f64, is_diffuse: bool, rng: &mut Stream) -> Mode {
    let centre = Parameters::random(model, rng);
    let mut draw = |number: usize| {
        let steps: Vec<f64> = (0..2 * CLUSTERS - 1).map(|_| deviation * normal(rng)).collect();
        let mut draw = shifted(model, &centre, &steps);
        let first = &mut draw.clusters[0].consensus;
        match is_diffuse {
            true => *first = Ranking::random(model.n_items, rng),
            false => first.swap(number % 5, number % 5 + number % 2),
        }
        draw
    };
    Mode::of(model, &(0..200).map(&mut draw).collect::<Vec<_>>(), 0.0)
}

/// The log scales, then the log weights over the last one's: the prior's own measure.
fn coordinates(parameters: &Parameters) -> Vec<f64> {
    let logs: Vec<f64> = parameters.prior.terms().log_weights().collect();
    let scales = parameters.clusters.iter().map(|cluster| cluster.alpha.ln());
    scales.chain(logs[..CLUSTERS - 1].iter().map(|log| log - logs[CLUSTERS - 1])).collect()
}

fn shifted(model: &Model, parameters: &Parameters, steps: &[f64]) -> Parameters {
    let mut moved = parameters.with_terms(model, |terms| {
        terms.rows_mut().zip(&steps[CLUSTERS..]).for_each(|(row, step)| row[0] += step);
    });
    moved.clusters.iter_mut().zip(steps).for_each(|(cluster, step)| cluster.alpha *= step.exp());
    moved
}

#[test]
fn a_jump_back_undoes_a_jump_and_its_odds_are_the_jacobian() {
    const STEP: f64 = 1e-5;
    for prior in 0..PRIORS {
        let rng = &mut stream(5, prior);
        let model = small_model(CLUSTERS, similarity(prior), rng);
        let jumps = Jumps::new([0.05, 0.3].map(|spread| mode(&model, spread, false, rng)).to_vec());
        let (start, here, there) =
            (&jumps.modes[0].draws[1], (0, vec![0, 1, 2]), (1, vec![2, 0, 1]));
        // One stream, so that the jump back carries the consensus over in the same way.
        let jump = |from: &Parameters, ends| jumps.transport(&model, from, ends, &mut rng.clone());
        let (landed, odds) = jump(start, [&here, &there]);
        let (back, odds_back) = jump(&landed, [&there, &here]);
        assert!((odds + odds_back).abs() < 1e-9);
        for (back, start) in back.clusters.iter().zip(&start.clusters) {
            assert_eq!(back.consensus, start.consensus);
            assert!((back.alpha / start.alpha - 1.0).abs() < 1e-9);
        }
        assert_ne!(landed.clusters[0].consensus, start.clusters[0].consensus);
        // The others start at their mode's consensus, and so land on their counterpart's.
        for (landed, &counterpart) in landed.clusters.iter().zip(&there.1).skip(1) {
            assert_eq!(landed.consensus, jumps.modes[1].clusters[counterpart].consensus);
        }
        let mut terms = back.prior.terms().values.iter().zip(&start.prior.terms().values);
        assert!(terms.all(|(back, start)| (back - start).abs() < 1e-9), "prior {prior}");

        let size = 2 * CLUSTERS - 1;
        let slope = |row: usize, column: usize| {
            let steps: Vec<f64> = (0..size).map(|at| STEP * f64::from(at == column)).collect();
            let nudged = jump(&shifted(&model, start, &steps), [&here, &there]).0;
            (coordinates(&nudged)[row] - coordinates(&landed)[row]) / STEP
        };
        let log_jacobian = DMatrix::from_fn(size, size, slope).determinant().abs().ln();
        assert!(log_jacobian > 5.0 && (odds - log_jacobian).abs() < 1e-4, "{odds}, {log_jacobian}");
    }
}

/// The odds are q(x | y) / q(y | x), so over draws of y their mean is the sum of q(x | y) over all y.
#[test]
fn the_odds_of_a_diffuse_consensus_are_those_of_its_proposals() {
    const JUMPS: usize = 40_000;
    const RANKINGS: f64 = 720.0;
    let rng = &mut stream(6, 0);
    let model = small_model(CLUSTERS, similarity(0), rng);
    let jumps =
        Jumps::new([false, true].map(|is_diffuse| mode(&model, 0.1, is_diffuse, rng)).to_vec());
    assert!(!jumps.modes[0].clusters[0].is_diffuse && jumps.modes[1].clusters[0].is_diffuse);
    let (here, there) = ((0, vec![0, 1, 2]), (1, vec![0, 1, 2]));
    let mut start = jumps.modes[0].centre(&model);
    start.clusters[0].consensus.swap(2, 3);
    let (mut summed_odds, mut returns) = (0.0, 0.0);
    for _ in 0..JUMPS {
        let (landed, log_odds) = jumps.transport(&model, &start, [&here, &there], rng);
        let back = jumps.transport(&model, &landed, [&there, &here], rng).0;
        summed_odds += log_odds.exp();
        returns += f64::from(back.clusters[0].consensus == start.clusters[0].consensus);
    }
    let expected = summed_odds / RANKINGS;
    assert!(returns > 1000.0 && (returns - expected).abs() < 4.0 * returns.sqrt(), "{expected}");
}
