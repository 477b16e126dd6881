//! The probabilities of answers that name few items, looked up.
//!
//! Renaming the items changes no distance. So the probability of "a before b before c" depends only
//! on where the consensus has a, b and c, and one table serves every answer of that shape. An entry
//! counts the allowed rankings at each distance, and is worked out when it is first needed.

mod dense;

use std::{
    ops::Range,
    sync::{Arc, OnceLock},
};

use rustc_hash::FxHashMap;

use self::dense::Dense;
use crate::{
    data::{Latent, MAX_RULED_ITEMS, Metric, Rules, distance, work},
    likelihood::{Accuracy, Built, Component, Likelihood, Memo, Method, Request, lattice::Lattice},
    support::{POSITIONS, Path, Ranking, Recent, Stream, Tasks, double, kernel, multinomial},
};

pub const METHOD: Method =
    Method { name: "tables", accuracy: Accuracy::Exact, can_draw: false, build };

const MAX_ENTRIES: f64 = 600_000.0;
/// A table of at most so many counts is kept for later models.
const MAX_KEPT: usize = 1 << 19;
/// More would make more entries than that, even among no other items.
const MAX_NAMED: usize = 9;
const LANES: usize = 8;
/// Indices are worked out for this many answers side by side.
const BATCH: usize = 64;
/// Tables are dense if they have no more than this many entries to an answer.
const DENSE: usize = 6;

/// The least distance, then the counts from there on, padded to the tables' width.
type Entry = Box<[f64]>;

struct Shape {
    lattice: Lattice,
    /// By the positions of the named items.
    entries: Arc<[OnceLock<Entry>]>,
    n_answers: usize,
    /// [place in the shape][batch]: the items that the answers name.
    named: Vec<Vec<[u8; BATCH]>>,
}

struct Tables {
    path: Path,
    /// Every distance is a multiple of this.
    stride: usize,
    n_items: usize,
    /// The most counts in an entry.
    width: usize,
    shapes: Vec<Shape>,
    dense: Option<Dense>,
}

/// The ways to place so many `named` items.
fn entries_for(named: usize, n: usize) -> f64 {
    (0..named).map(|placed| (n - placed) as f64).product()
}

/// Empty, or as an earlier model left it.
fn table_for(metric: Metric, shape: Rules, entries: usize, width: usize) -> Arc<[OnceLock<Entry>]> {
    static RECENT: Recent<(Metric, Rules), [OnceLock<Entry>]> = Recent::empty();
    let empty = || (0..entries).map(|_| OnceLock::new()).collect();
    if entries * width <= MAX_KEPT { RECENT.get((metric, shape), empty) } else { empty() }
}

/// It takes the answers whose tables can be afforded, smallest tables first.
fn build(
    request: Request,
    latent: &Arc<dyn Latent>,
    assessors: &[u32],
    most: f64,
) -> Option<Built> {
    let (Request { metric, n_items: n, path, .. }, distance) =
        (request, distance::of(request.metric));
    if n > MAX_RULED_ITEMS || most <= work::CHEAP_ANSWER * assessors.len() as f64 {
        return None;
    }
    let reversed: Vec<u16> = POSITIONS[..n].iter().rev().copied().collect();
    let farthest = n.max(distance.between(&POSITIONS[..n], &reversed) as usize);
    let stride = if matches!(metric, Metric::Footrule | Metric::Spearman) { 2 } else { 1 };
    let width = (farthest / stride + 1).next_multiple_of(LANES);
    let mut tables = Tables { path, stride, n_items: n, width, shapes: Vec::new(), dense: None };
    let (mut places, mut groups) = (FxHashMap::default(), Vec::new());
    for &assessor in assessors {
        let (shape, named) = latent.rules(assessor as usize)?.shape();
        let place = *places.entry(shape.clone()).or_insert(groups.len());
        if place == groups.len() {
            groups.push((shape, named.len(), Vec::new()));
        }
        groups[place].2.push((assessor, named));
    }
    groups.sort_by_key(|(_, count, _)| *count);
    let (mut work_left, mut entries_left, mut taken) = (work::TABLES, MAX_ENTRIES, Vec::new());
    for (shape, count, members) in groups {
        let entries = entries_for(count, n);
        let per_edge = entries * work::counting_edge(width * stride);
        let rules = std::iter::once(Some(shape.clone()));
        let lattice = || Lattice::new(request, rules, (work_left / per_edge) as usize);
        let Some(lattice) = (entries <= entries_left).then(lattice).flatten() else { break };
        work_left -= match distance.has_placing_costs() {
            true => per_edge * lattice.n_edges() as f64,
            false => entries * lattice.most_paths * 2.0 * work::distance(metric, n),
        };
        if work_left < 0.0 {
            break;
        }
        entries_left -= entries;
        taken.extend(members.iter().map(|(assessor, _)| assessor));
        let batch = |answers: &[(u32, Vec<u8>)], place: usize| {
            std::array::from_fn(|lane| answers[lane % answers.len()].1[place])
        };
        let at =
            |place: usize| members.chunks(BATCH).map(|answers| batch(answers, place)).collect();
        let entries = table_for(metric, shape, entries as usize, width);
        let (n_answers, named) = (members.len(), (0..count).map(at).collect());
        tables.shapes.push(Shape { lattice, entries, n_answers, named });
    }
    if tables.n_entries() <= DENSE * taken.len() {
        let shapes = tables.shapes.iter();
        let entries =
            shapes.flat_map(|shape| (0..shape.entries.len()).map(|at| tables.entry(shape, at)));
        tables.dense = Some(Dense::new(entries));
    }
    (!taken.is_empty()).then(|| (Box::new(tables) as _, taken))
}

impl Tables {
    fn n_entries(&self) -> usize {
        self.shapes.iter().map(|shape| shape.entries.len()).sum()
    }

    /// Visit the entries of these `answers` under `consensus`.
    #[inline(always)]
    fn visit_entries(
        &self,
        consensus: &Ranking,
        answers: Range<usize>,
        mut visit: impl FnMut(&[f64]),
    ) {
        self.visit_indices(
            consensus,
            answers,
            #[inline(always)]
            |shape, _, indices| {
                indices.iter().for_each(|&index| visit(self.entry(shape, index as usize)));
            },
        );
    }

    /// Visit batches of these `answers`: their shape, the entries of all shapes before it, and their own.
    #[inline(always)]
    fn visit_indices(
        &self,
        consensus: &Ranking,
        answers: Range<usize>,
        mut visit: impl FnMut(&Shape, usize, &[u32]),
    ) {
        let (mut positions, mut before) = ([[0_u8; BATCH]; MAX_NAMED], 0);
        let Range { mut start, mut end } = answers;
        for shape in &self.shapes {
            let last = end.min(shape.n_answers);
            for first in (start / BATCH * BATCH..last).step_by(BATCH).filter(|_| start < last) {
                let mut indices = [0_u32; BATCH];
                for (place, items) in shape.named.iter().enumerate() {
                    // A pass for each item, in lanes, is quicker than a look-up for each answer.
                    let (items, mut digits) = (&items[first / BATCH], [0; BATCH]);
                    for (item, &rank) in (0..).zip(consensus.ranks()) {
                        for lane in 0..BATCH {
                            digits[lane] |= if items[lane] == item { rank as u8 } else { 0 };
                        }
                    }
                    positions[place] = digits;
                    // The position among those that the items before it have left.
                    for earlier in &positions[..place] {
                        for lane in 0..BATCH {
                            digits[lane] = digits[lane]
                                .wrapping_sub((earlier[lane] < positions[place][lane]).into());
                        }
                    }
                    let base = (consensus.n_items() - place) as u32;
                    for (index, digit) in indices.iter_mut().zip(digits) {
                        *index = index.wrapping_mul(base).wrapping_add(digit.into());
                    }
                }
                visit(
                    shape,
                    before,
                    &indices[start.saturating_sub(first)..BATCH.min(last - first)],
                );
            }
            before += shape.entries.len();
            [start, end] = [start, end].map(|answer| answer.saturating_sub(shape.n_answers));
        }
    }

    #[inline(always)]
    fn entry<'s>(&self, shape: &'s Shape, index: usize) -> &'s [f64] {
        shape.entries[index].get_or_init(|| self.count(shape, index))
    }

    #[cold]
    fn count(&self, shape: &Shape, mut index: usize) -> Entry {
        let (mut places, mut step) = (POSITIONS[..self.n_items].to_vec(), shape.entries.len());
        for place in 0..shape.named.len() {
            step /= self.n_items - place;
            places[place..=place + index / step].rotate_right(1);
            index %= step;
        }
        let counts = shape.lattice.distance_counts(&Ranking::from_ranks(&places));
        let least = counts.iter().position(|&count| count > 0.0).unwrap_or(0);
        let mut entry = vec![least as f64];
        entry.extend(counts[least..].iter().step_by(self.stride));
        entry.resize(1 + self.width, 0.0);
        entry.into()
    }

    /// What the counts of an entry weigh, flushed to zero before the slow subnormals.
    fn powers(&self, theta: f64) -> Vec<f64> {
        let ratio = (-theta * self.stride as f64).exp();
        let next =
            |power: &f64| Some(if *power > 1e-100 && ratio > 1e-100 { power * ratio } else { 0.0 });
        std::iter::successors(Some(1.0), next).take(self.width).collect()
    }
}

impl Likelihood for Tables {
    /// Once the entries are there.
    fn work(&self) -> f64 {
        let answers = self.shapes.iter().map(|shape| shape.n_answers).sum();
        let dense = self.dense.as_ref().map(Dense::n_distinct);
        work::tables(answers, self.n_entries(), dense, self.width)
    }

    fn log_probabilities(&self, cluster: Component, _: &mut Memo, out: &mut [f64]) {
        let Some(dense) = &self.dense else {
            let tasks = Tasks::new("look-ups in tables", self.work() / out.len() as f64);
            let task = |first, out: &mut [f64]| look_up(self.path, self, cluster, first, out);
            return tasks.with_setup(300.0).in_steps(BATCH).for_parts(out, task);
        };
        dense.with_log_probabilities(self.path, cluster, self.stride, |logs| {
            gather(self.path, self, cluster.consensus, &dense.places, logs, out);
        });
    }

    fn draw_distance(&self, cluster: Component, members: &[u64], rng: &mut Stream) -> Option<u64> {
        let Component { consensus, theta, .. } = cluster;
        let (powers, mut weights, mut total) = (self.powers(theta), Vec::new(), 0);
        let (answers, mut members) = (0..members.len(), members.iter());
        self.visit_entries(consensus, answers, |entry| {
            let Some(&count) = members.next().filter(|&&count| count > 0) else { return };
            weights.clear();
            weights.extend(entry[1..].iter().zip(&powers).map(|(count, power)| count * power));
            multinomial(count, &weights, rng, |step, count| {
                total += count * (entry[0] as u64 + (step * self.stride) as u64);
            });
        });
        Some(total)
    }
}

kernel! {
    fn look_up(path, tables: &Tables, cluster: Component, first: usize, out: &mut [f64]) {
        let Component { consensus, theta, log_normalizer, .. } = cluster;
        let (powers, mut leasts) = (tables.powers(theta), vec![0.0; out.len()]);
        let mut answer = 0;
        tables.visit_entries(consensus, first..first + out.len(), #[inline(always)] |entry| {
            let mut sums = [0.0; LANES];
            for (counts, powers) in entry[1..].as_chunks::<LANES>().0.iter().zip(powers.as_chunks::<LANES>().0) {
                for lane in 0..LANES {
                    sums[lane] += counts[lane] * powers[lane];
                }
            }
            let [a, b, c, d] = std::array::from_fn(|lane| sums[lane] + sums[lane + 4]);
            (leasts[answer], out[answer]) = (entry[0], (a + c) + (b + d));
            answer += 1;
        });
        double::take_logs(path, out, -log_normalizer);
        out.iter_mut().zip(leasts).for_each(|(out, least)| *out -= theta * least);
    }
}

kernel! {
    fn gather(_path, tables: &Tables, consensus: &Ranking, places: &[u32], logs: &[f64], out: &mut [f64]) {
        let mut done = 0;
        tables.visit_indices(consensus, 0..out.len(), #[inline(always)] |_, before, indices| {
            for (out, &index) in out[done..].iter_mut().zip(indices) {
                *out = logs[places[before + index as usize] as usize];
            }
            done += indices.len();
        });
    }
}
