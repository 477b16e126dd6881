//! Some items in order, perhaps with ties, and the rest unseen: exact under the footrule.
//!
//! The ranks that the seen items take are not known, so the sweep of `crossings` sums over them too.

mod matcher;
mod sweep;

use std::sync::Arc;

use self::sweep::SubsetSweep;
use crate::{
    data::{Latent, Metric, work},
    likelihood::{Accuracy, Built, Component, Likelihood, Memo, Method, Request, Touched},
    support::{Path, Stream, Tasks, WIDE, kernel},
};

pub const METHOD: Method =
    Method { name: "subsets", accuracy: Accuracy::Exact, can_draw: true, build };

/// The states of one answer, over all positions, that a draw may have to hold: 128 bytes each.
const MOST_STATES: usize = 2_000_000;

/// Seen items fill the places 0, 1, ... in the order of their ranks.
struct Answer {
    /// For each item the first place of its tie and the first of the next; zeros if it is unseen.
    ties: Vec<[u16; 2]>,
    /// The same for each place.
    places: Vec<[u16; 2]>,
}

struct Subsets {
    answers: Vec<Answer>,
    path: Path,
    work: f64,
    share_moved: f64,
}

impl Answer {
    fn new(n: usize, order: &[&[u16]]) -> Self {
        let (mut ties, mut places) = (vec![[0; 2]; n], Vec::new());
        for tie in order {
            let bounds = [places.len(), places.len() + tie.len()].map(|place| place as u16);
            tie.iter().for_each(|&item| ties[item as usize] = bounds);
            places.extend(tie.iter().map(|_| bounds));
        }
        Self { ties, places }
    }

    /// The most open ranks that the tie of a `place` can have, once the places before it are filled.
    fn ceiling(&self, place: usize) -> usize {
        let bounds = self.places.get(place).map(|bounds| bounds.map(usize::from));
        bounds.map_or(0, |[first, end]| (place - first).min(end - place))
    }

    /// The pairs of a position and a place with a height of its tie, that the sweep visits.
    fn rows(&self) -> usize {
        let places = (0..=self.places.len()).map(|place| 1 + self.ceiling(place));
        places.sum::<usize>() * (self.unseen() + 1)
    }

    fn unseen(&self) -> usize {
        self.ties.len() - self.places.len()
    }
}

fn build(
    request: Request,
    latent: &Arc<dyn Latent>,
    assessors: &[u32],
    most: f64,
) -> Option<Built> {
    let Request { metric, n_items: n, path, .. } = request;
    let (mut answers, mut work) = (Vec::new(), 0.0);
    for &assessor in assessors.iter().filter(|_| metric == Metric::Footrule) {
        let answer = Answer::new(n, &latent.order(assessor as usize)?);
        work += work::swept_subset(answer.rows(), answer.unseen());
        let states = answer.rows() * (5 + answer.unseen() / 2);
        if work > most || (request.must_draw && states > MOST_STATES) {
            return None;
        }
        answers.push((assessor, answer));
    }
    // The lanes of one sweep should be alike.
    answers.sort_by(|(_, a), (_, b)| (a.places.len(), &a.places).cmp(&(b.places.len(), &b.places)));
    let (taken, answers): (Vec<u32>, Vec<Answer>) = answers.into_iter().unzip();
    let seen: usize = answers.iter().map(|answer| answer.places.len()).sum();
    let share_moved = (3.0 * seen as f64 / (n * answers.len()) as f64).min(1.0);
    work *= answers.len().next_multiple_of(WIDE) as f64 / answers.len() as f64;
    (!taken.is_empty())
        .then(|| (Box::new(Subsets { answers, path, work, share_moved }) as _, taken))
}

impl Likelihood for Subsets {
    fn work(&self) -> f64 {
        self.work
    }

    fn share_moved(&self) -> f64 {
        self.share_moved
    }

    /// Half of a sweep's lanes go to waste.
    fn draw_setup(&self) -> f64 {
        0.5 * WIDE as f64 * self.work / self.answers.len() as f64
    }

    /// The memo holds the result. A move leaves it alone where the answer tells no moved item from another.
    fn log_probabilities(&self, cluster: Component, memo: &mut Memo, out: &mut [f64]) {
        let moved = memo.moved(cluster.consensus).filter(|_| memo.theta == cluster.theta);
        let is_touched = |&number: &u32| {
            let tie = |item: &u16| self.answers[number as usize].ties[*item as usize];
            moved.as_ref().is_none_or(|moved| moved.iter().any(|item| tie(item) != tie(&moved[0])))
        };
        let touched: Vec<u32> = (0..out.len() as u32).filter(is_touched).collect();
        memo.values.resize(out.len(), 0.0);
        let tasks = Tasks::new("subsets", self.work / out.len() as f64).with_setup(1000.0);
        tasks.in_steps(WIDE).for_parts(Touched::new(&touched, &mut memo.values), |_, mut logs| {
            let mut sweep = SubsetSweep::new(cluster, false);
            for numbers in logs.numbers.chunks(WIDE) {
                let lanes = self.lanes(|lane| numbers.get(lane).map(|&number| number as usize));
                let weights = run(self.path, &mut sweep, lanes);
                logs.write(numbers, weights.map(|weight| weight - cluster.log_normalizer));
            }
        });
        out.copy_from_slice(&memo.values);
        memo.note(cluster);
    }

    fn draw(&self, cluster: Component, answers: &[u32], rng: &mut Stream, ranks: &mut [u16]) {
        let (mut sweep, n) = (SubsetSweep::new(cluster, true), cluster.consensus.n_items());
        let mut wanted: Vec<(u32, usize)> = answers.iter().copied().zip(0..).collect();
        wanted.sort_unstable();
        let by_answer: Vec<_> = wanted.chunk_by(|a, b| a.0 == b.0).collect();
        for group in by_answer.chunks(WIDE) {
            let lanes = self.lanes(|lane| group.get(lane).map(|draws| draws[0].0 as usize));
            run(self.path, &mut sweep, lanes);
            for (lane, draws) in group.iter().enumerate() {
                draws.iter().for_each(|&(_, row)| {
                    sweep.draw(lane, lanes[lane], rng, &mut ranks[row * n..])
                });
            }
        }
    }

    /// One sweep serves an answer in each lane.
    fn draw_apart(
        &self,
        cluster: Component,
        answers: &[u32],
        rngs: &mut [Stream],
        ranks: &mut [u16],
    ) {
        let (mut sweep, n) = (SubsetSweep::new(cluster, true), cluster.consensus.n_items());
        let mut outputs = rngs.iter_mut().zip(ranks.chunks_mut(ranks.len() / answers.len()));
        for group in answers.chunks(WIDE) {
            let lanes = self.lanes(|lane| group.get(lane).map(|&answer| answer as usize));
            run(self.path, &mut sweep, lanes);
            for (lane, (rng, ranks)) in outputs.by_ref().take(group.len()).enumerate() {
                ranks.chunks_mut(n).for_each(|ranks| sweep.draw(lane, lanes[lane], rng, ranks));
            }
        }
    }
}

impl Subsets {
    /// Lanes that have no `number` repeat the first.
    fn lanes(&self, number: impl Fn(usize) -> Option<usize>) -> [&Answer; WIDE] {
        std::array::from_fn(|lane| &self.answers[number(lane).or(number(0)).unwrap_or(0)])
    }
}

kernel! {
    fn run(_path, sweep: &mut SubsetSweep, answers: [&Answer; WIDE]) -> [f64; WIDE] {
        sweep.run(answers)
    }
}
