//! The distinct answers, each under the method that computes its likelihood most cheaply.
//!
//! The likelihood has a row for each answer, with a count, or else a row for each assessor.

use std::{hash::Hash, ops::Range, sync::Arc};

use rustc_hash::{FxHashMap, FxHashSet};

use super::complete::Complete;
use crate::{
    data::{Distance, Observed, Rankings, distance, work},
    likelihood::{Accuracy, Built, Component, Likelihood, Memo, Method, Request, SwapGain},
    support::{BLOCK, Stream, Tasks, double::STEP},
};

pub struct Answers {
    /// The complete rankings come first.
    parts: Vec<(Box<dyn Likelihood>, Range<usize>)>,
    /// Those of the other parts.
    pub methods: Vec<Method>,
    pub n_complete: usize,
    n_answers: usize,
    /// Of the assessors.
    pub share_incomplete: f64,
    distance: &'static dyn Distance,
    /// Each assessor's answer; `None` if each has their own, in order.
    of_assessor: Option<Vec<u32>>,
    /// How many assessors each row stands for, if the rows are the answers.
    pub counts: Option<Vec<f64>>,
    pub n_rows: usize,
}

/// For each assessor the number of their answer, and for each answer the first who gave it. `None`
/// if the answers are more than `most`.
fn distinct<T: Eq + Hash>(answers: impl Iterator<Item = T>, most: usize) -> Option<[Vec<u32>; 2]> {
    let (mut numbers, mut firsts) = (FxHashMap::default(), Vec::new());
    let number = |(assessor, answer)| {
        let index = *numbers.entry(answer).or_insert(firsts.len() as u32);
        firsts.extend((index as usize == firsts.len()).then_some(assessor));
        (firsts.len() <= most).then_some(index)
    };
    Some([(0..).zip(answers).map(number).collect::<Option<_>>()?, firsts])
}

/// The parts that cover the answers of these `assessors` with the least work, if that is within
/// `most_work`. Each method is offered what those before it leave.
fn cheapest(
    request: Request,
    methods: &[Method],
    assessors: &[u32],
    most_work: f64,
) -> Option<Vec<(Method, Built)>> {
    let (Observed::Incomplete(latent), [_, ..]) = (request.observed, assessors) else {
        return Some(Vec::new());
    };
    let (method, later) = methods.split_first()?;
    let built = (method.build)(request, latent, assessors, most_work);
    let Some(built) = built.filter(|(likelihood, _)| likelihood.work() <= most_work) else {
        return cheapest(request, later, assessors, most_work);
    };
    let taken: FxHashSet<u32> = built.1.iter().copied().collect();
    let left: Vec<u32> =
        assessors.iter().copied().filter(|assessor| !taken.contains(assessor)).collect();
    let mut parts = cheapest(request, later, &left, most_work - built.0.work())?;
    parts.insert(0, (*method, built));
    let work = parts.iter().map(|(_, (likelihood, _))| likelihood.work()).sum();
    let exact: Vec<Method> =
        later.iter().copied().filter(|method| method.accuracy == Accuracy::Exact).collect();
    let rival = (method.accuracy != Accuracy::Approximate)
        .then(|| cheapest(request, &exact, assessors, work));
    rival.flatten().or(Some(parts))
}

impl Answers {
    /// `None` if the `methods` cannot compute all likelihoods within `most_work`.
    pub fn new(request: Request, methods: &[Method], most_work: f64) -> Option<Self> {
        let Request { metric, n_items: n, n_assessors, path, .. } = request;
        // A row with a count costs about twice as much as one without.
        let most_groups = if request.may_group { n_assessors / 2 } else { 0 };
        let found = match request.observed {
            Observed::Complete { blocks, .. } => {
                distinct(blocks.iter().flat_map(|block| block.rows()), most_groups)
            }
            Observed::Incomplete(latent) => {
                distinct((0..n_assessors).map(|assessor| latent.answer(assessor)), usize::MAX)
            }
        };
        let [numbers, firsts] = found.unwrap_or_default();
        let (mut order, mut open, mut ranks) = (Vec::new(), Vec::new(), Vec::new());
        for first in firsts {
            let is_complete = request.observed.push_complete(first as usize, &mut ranks);
            (if is_complete { &mut order } else { &mut open }).push(first);
        }
        let blocks = match request.observed {
            Observed::Complete { blocks, .. } if numbers.is_empty() => blocks.clone(),
            _ => ranks
                .chunks(BLOCK * n)
                .map(|table| Arc::new(Rankings::new(n, table.into())))
                .collect(),
        };
        let complete = Complete { blocks, metric, n_items: n, path };
        let n_complete = complete.n_answers();
        // A tight limit first spares the building of a dear method where a cheap one will do.
        let limits = [most_work.min(work::CHEAP_ANSWER * open.len() as f64), most_work];
        let exact: Vec<Method> = methods
            .iter()
            .copied()
            .take_while(|method| method.accuracy == Accuracy::Exact)
            .collect();
        let chosen = cheapest(request, &exact, &open, limits[0])
            .or_else(|| cheapest(request, methods, &open, limits[1]))?;
        let (mut parts, mut methods) = (vec![(Box::new(complete) as _, 0..n_complete)], Vec::new());
        for (method, (likelihood, assessors)) in chosen {
            parts.push((likelihood, order.len()..order.len() + assessors.len()));
            order.extend(assessors);
            methods.push(method);
        }
        let mut places = vec![0; order.len()];
        (0..).zip(&order).for_each(|(new, &first)| places[numbers[first as usize] as usize] = new);
        let of_assessor: Vec<u32> = numbers.iter().map(|&old| places[old as usize]).collect();
        let n_answers = n_complete + open.len();
        let incomplete =
            of_assessor.iter().filter(|&&answer| answer as usize >= n_complete).count();
        let share_incomplete = incomplete as f64 / n_assessors as f64;
        let counts = (n_answers <= most_groups).then(|| {
            let mut counts = vec![0.0; n_answers.next_multiple_of(STEP)];
            of_assessor.iter().for_each(|&answer| counts[answer as usize] += 1.0);
            counts
        });
        let n_rows = if counts.is_some() { n_answers } else { n_assessors };
        let (distance, of_assessor) = (distance::of(metric), Some(of_assessor));
        let of_assessor = of_assessor.filter(|answers| !answers.is_empty());
        Some(Self {
            parts,
            methods,
            n_complete,
            n_answers,
            share_incomplete,
            distance,
            of_assessor,
            counts,
            n_rows,
        })
    }

    pub fn has(&self, accuracy: Accuracy) -> bool {
        self.methods.iter().any(|method| method.accuracy == accuracy)
    }

    pub fn are_complete(&self) -> bool {
        self.n_complete == self.n_answers
    }

    /// Of `log_probabilities`, with so many `particles` for any estimates.
    pub fn work(&self, particles: usize) -> f64 {
        let times = |method: &Method| {
            if method.accuracy == Accuracy::Estimated { particles as f64 } else { 1.0 }
        };
        let parts = self.parts.iter().zip([1.0].into_iter().chain(self.methods.iter().map(times)));
        let gathered = self.answers_of_rows().map_or(0, <[u32]>::len);
        parts.map(|((likelihood, _), times)| times * likelihood.work()).sum::<f64>()
            + work::GATHERED_ROW * gathered as f64
    }

    /// What the memos spare of that after a move of the consensus.
    pub fn work_spared(&self) -> f64 {
        self.parts
            .iter()
            .map(|(likelihood, _)| (1.0 - likelihood.share_moved()) * likelihood.work())
            .sum()
    }

    /// Rows are padded with assessors who said nothing.
    pub fn padded_rows(&self) -> usize {
        self.n_rows.next_multiple_of(STEP)
    }

    pub fn row_of(&self, assessor: usize) -> usize {
        if self.counts.is_some() { self.answer_of(assessor) } else { assessor }
    }

    fn answer_of(&self, assessor: usize) -> usize {
        self.of_assessor.as_ref().map_or(assessor, |answers| answers[assessor] as usize)
    }

    fn answers_of_rows(&self) -> Option<&[u32]> {
        self.of_assessor.as_deref().filter(|_| self.counts.is_none())
    }

    pub fn count(&self, row: usize) -> f64 {
        self.counts.as_ref().map_or(1.0, |counts| counts[row])
    }

    /// Write each row's log probability in a cluster. The padding is left alone.
    pub fn log_probabilities(&self, cluster: Component, memos: &mut Vec<Memo>, out: &mut [f64]) {
        memos.resize_with(self.parts.len(), Memo::default);
        let mut write = |out: &mut [f64]| {
            for ((likelihood, answers), memo) in self.parts.iter().zip(&mut *memos) {
                if !answers.is_empty() {
                    likelihood.log_probabilities(cluster, memo, &mut out[answers.clone()]);
                }
            }
        };
        let Some(answers) = self.answers_of_rows() else { return write(out) };
        let mut logs = vec![0.0; self.n_answers];
        write(&mut logs);
        Tasks::new("gathered rows", work::GATHERED_ROW).for_parts(
            (answers, out),
            |_, (answers, out)| {
                out.iter_mut().zip(answers).for_each(|(out, &answer)| *out = logs[answer as usize]);
            },
        );
    }

    /// What `draw` takes however few assessors it is given.
    pub fn draw_setup(&self) -> f64 {
        self.parts.iter().map(|(likelihood, _)| likelihood.draw_setup()).sum()
    }

    /// Draw the ranks of each of these assessors who has a latent ranking.
    pub fn draw(&self, cluster: Component, members: &mut [(usize, &mut [u16])], rng: &mut Stream) {
        let n = cluster.consensus.n_items();
        for (likelihood, range) in &self.parts[1..] {
            let all = members.iter_mut().map(|(assessor, row)| (row, self.answer_of(*assessor)));
            let (rows, answers): (Vec<_>, Vec<u32>) = all
                .filter(|(_, answer)| range.contains(answer))
                .map(|(row, answer)| (row, (answer - range.start) as u32))
                .unzip();
            if !rows.is_empty() {
                let mut ranks = vec![0; n * rows.len()];
                likelihood.draw(cluster, &answers, rng, &mut ranks);
                rows.into_iter()
                    .zip(ranks.chunks(n))
                    .for_each(|(row, ranks)| row.copy_from_slice(ranks));
            }
        }
    }

    /// So many `copies` of the ranks of each of the `assessors`, each from their own stream. One
    /// method must serve them all.
    pub fn draw_apart(
        &self,
        cluster: Component,
        assessors: &[usize],
        rngs: &mut [Stream],
        copies: usize,
    ) -> Vec<u16> {
        let mut ranks = vec![0; assessors.len() * copies * cluster.consensus.n_items()];
        if let ([_, (likelihood, range)], [_, ..]) = (&self.parts[..], assessors) {
            let answer = |&assessor: &usize| (self.answer_of(assessor) - range.start) as u32;
            let answers: Vec<u32> = assessors.iter().map(answer).collect();
            likelihood.draw_apart(cluster, &answers, rngs, &mut ranks);
        }
        ranks
    }

    /// From counts by row.
    fn by_answer(&self, members: &[u64]) -> Vec<u64> {
        let mut by_answer = vec![0; self.n_answers];
        for (row, count) in members.iter().enumerate() {
            by_answer[self.answers_of_rows().map_or(row, |answers| answers[row] as usize)] += count;
        }
        by_answer
    }

    /// The summed distance from the consensus of rankings drawn for as many `members` of each row.
    pub fn draw_distance(&self, cluster: Component, members: &[u64], rng: &mut Stream) -> u64 {
        let (members, consensus) = (self.by_answer(members), cluster.consensus.ranks());
        let of_part = |(likelihood, range): &(Box<dyn Likelihood>, Range<usize>)| {
            let members = &members[range.clone()];
            likelihood.draw_distance(cluster, members, rng).unwrap_or_else(|| {
                let ranks = draw_all(likelihood.as_ref(), cluster, members, rng);
                let rows = ranks.chunks(consensus.len());
                rows.map(|row| u64::from(self.distance.between(row, consensus))).sum()
            })
        };
        self.parts.iter().map(of_part).sum()
    }

    /// That of the joint density of the answers and of latent variables, which are drawn here for as
    /// many `members` of each row.
    pub fn swap_gain(&self, cluster: Component, members: &[u64], rng: &mut Stream) -> SwapGain<'_> {
        let (members, theta) = (self.by_answer(members), cluster.theta);
        let (mut gains, mut ranks) = (Vec::new(), Vec::new());
        for (likelihood, range) in &self.parts {
            let members = &members[range.clone()];
            match likelihood.swap_gain(cluster, members, rng) {
                Some(gain) => gains.push(gain),
                None => ranks.extend(draw_all(likelihood.as_ref(), cluster, members, rng)),
            }
        }
        Box::new(move |consensus, p, q| {
            let (a, b, rows) =
                (consensus.item_at(p), consensus.item_at(q), ranks.chunks(consensus.n_items()));
            let change: i64 =
                rows.map(|row| self.distance.swap_change(consensus.ranks(), row, a, b)).sum();
            gains.iter().map(|gain| gain(consensus, p, q)).sum::<f64>() - theta * change as f64
        })
    }
}

/// A row of ranks for each of the `members` of each answer.
fn draw_all(
    likelihood: &dyn Likelihood,
    cluster: Component,
    members: &[u64],
    rng: &mut Stream,
) -> Vec<u16> {
    let repeated = (0..).zip(members).flat_map(|(answer, &n)| (0..n).map(move |_| answer));
    let answers: Vec<u32> = repeated.collect();
    let mut ranks = vec![0; cluster.consensus.n_items() * answers.len()];
    likelihood.draw(cluster, &answers, rng, &mut ranks);
    ranks
}
