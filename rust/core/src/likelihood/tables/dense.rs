//! Small tables, of which all entries are weighed at once. That is quicker than looking each up.

use std::{
    cell::RefCell,
    sync::atomic::{AtomicU64, Ordering},
};

use rustc_hash::FxHashMap;

use crate::{
    likelihood::Component,
    support::{Path, double, kernel},
};

const LANES: usize = 16;

/// The tables' id and a theta, with the log probabilities under it.
type EntryLogs = ((u64, f64), Vec<f64>);

pub struct Dense {
    /// Unlike any other's, and not zero.
    id: u64,
    /// For each entry, its place among the distinct ones.
    pub places: Vec<u32>,
    leasts: Vec<f64>,
    /// By batch of entries, their counts from the farthest distance inwards.
    batches: Vec<Vec<[f64; LANES]>>,
}

impl Dense {
    /// An entry is the least distance, then the counts from there on.
    pub fn new<'e>(entries: impl Iterator<Item = &'e [f64]>) -> Self {
        let (mut known, mut distinct) = (FxHashMap::default(), Vec::new());
        let place = |entry: &'e [f64]| {
            let key: Vec<u64> = entry.iter().map(|value| value.to_bits()).collect();
            *known.entry(key).or_insert_with(|| {
                distinct.push(entry);
                distinct.len() as u32 - 1
            })
        };
        let places = entries.map(place).collect();
        let batch = |entries: &[&[f64]]| {
            let counts = |at: usize| std::array::from_fn(|lane| entries[lane % entries.len()][at]);
            let inwards = (1..entries[0].len()).rev().map(counts);
            inwards.skip_while(|counts| *counts == [0.0; LANES]).collect()
        };
        static NEXT_ID: AtomicU64 = AtomicU64::new(1);
        Self {
            id: NEXT_ID.fetch_add(1, Ordering::Relaxed),
            places,
            leasts: distinct.iter().map(|entry| entry[0]).collect(),
            batches: distinct.chunks(LANES).map(batch).collect(),
        }
    }

    pub fn n_distinct(&self) -> usize {
        self.leasts.len()
    }

    /// Visit the log probabilities of the distinct entries, whose distances rise by `stride`.
    pub fn with_log_probabilities(
        &self,
        path: Path,
        Component { theta, log_normalizer, .. }: Component,
        stride: usize,
        visit: impl FnOnce(&[f64]),
    ) {
        // Most moves leave the scale as it is, or as it was before a refused one.
        thread_local!(static LATEST: RefCell<[EntryLogs; 2]> = RefCell::default());
        LATEST.with_borrow_mut(|latest| {
            let key = (self.id, theta);
            if latest[0].0 != key {
                latest.swap(0, 1);
            }
            if latest[0].0 != key {
                let ratio = Some((-theta * stride as f64).exp()).filter(|&ratio| ratio > 1e-30);
                let mut logs = horner(path, &self.batches, ratio.unwrap_or(0.0));
                double::take_logs(path, &mut logs, -log_normalizer);
                logs.iter_mut().zip(&self.leasts).for_each(|(log, least)| *log -= theta * least);
                latest[0] = (key, logs);
            }
            visit(&latest[0].1);
        });
    }
}

kernel! {
    fn horner(_path, batches: &[Vec<[f64; LANES]>], ratio: f64) -> Vec<f64> {
        let mut all = Vec::with_capacity(LANES * batches.len());
        for batch in batches {
            let mut sums = [0.0; LANES];
            for counts in batch {
                for lane in 0..LANES {
                    sums[lane] = sums[lane] * ratio + counts[lane];
                }
            }
            all.extend_from_slice(&sums);
        }
        all
    }
}
