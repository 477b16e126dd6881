//! Every shortcut must agree with the plain distance.

use proptest::{prelude::*, test_runner::RngSeed};

use super::*;
use crate::{
    data::Energy,
    support::{POSITIONS, stream},
};

fn config() -> ProptestConfig {
    ProptestConfig {
        cases: 120,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..Default::default()
    }
}

/// Either side of each size at which a kernel changes its method.
fn sizes() -> impl Strategy<Value = usize> {
    prop_oneof![4 => 2..24_usize, 1 => 62..67_usize, 1 => 254..259_usize]
}

fn rankings(n: usize, count: usize, seed: u64) -> Vec<Ranking> {
    let mut rng = stream(seed, 0);
    (0..count).map(|_| Ranking::random(n, &mut rng)).collect()
}

fn shifted(x: &Ranking, slots: &[u16], from: usize, to: usize) -> Ranking {
    let mut x = x.clone();
    x.shift(slots, from, to);
    x
}

proptest! {
    #![proptest_config(config())]

    #[test]
    fn distances_are_symmetric_and_right_invariant(n in sizes(), seed: u64) {
        let [x, y, renaming] = &rankings(n, 3, seed)[..] else { unreachable!() };
        let renamed = |z: &Ranking| renaming.ranks().iter().map(|&i| z.ranks()[i as usize]).collect::<Vec<_>>();
        for distance in Metric::ALL.map(of) {
            let plain = distance.between(x.ranks(), y.ranks());
            prop_assert_eq!(distance.between(&renamed(x), &renamed(y)), plain);
            prop_assert_eq!(distance.between(y.ranks(), x.ranks()), plain);
            prop_assert_eq!(distance.between(x.ranks(), x.ranks()), 0);
        }
    }

    #[test]
    fn every_vector_path_matches_the_scalar_distance(n in sizes(), count in 1..140_usize, seed: u64) {
        let mut all = rankings(n, count, seed);
        let consensus = Ranking::identity(n);
        // The reverse is the farthest, and so the first to overflow a narrow sum.
        all[0] = Ranking::from_ranks(&POSITIONS[..n].iter().rev().copied().collect::<Vec<_>>());
        let block = Rankings::new(n, all.iter().flat_map(|x| x.ranks()).copied().collect());
        for consensus in [&consensus, &all[count - 1]] {
            for (metric, distance) in Metric::ALL.map(|metric| (metric, of(metric))) {
                let plain: Vec<_> = all.iter().map(|x| distance.between(x.ranks(), consensus.ranks()) as f32).collect();
                for path in Path::available() {
                    let mut lanes = Lanes::default();
                    to_block(metric, path, &block, consensus, &mut lanes);
                    prop_assert_eq!(&lanes.0[..count], &plain[..]);
                }
            }
        }
    }

    #[test]
    fn changes_match_the_distance_after_the_move(n in 2..70_usize, seed: u64, stride in 1..3_usize, pick: usize) {
        let [x, y] = &rankings(n, 2, seed)[..] else { unreachable!() };
        let slots: Vec<u16> = POSITIONS[pick % 3 % n..n].iter().copied().step_by(stride).collect();
        let from = pick / 3 % slots.len();
        for distance in Metric::ALL.map(of) {
            let to_y = |z: &Ranking| i64::from(distance.between(z.ranks(), y.ranks()));
            let mut changes = vec![0; slots.len()];
            distance.shift_changes(x, y.ranks(), &slots, from, &mut changes);
            for (to, &slot) in slots.iter().enumerate() {
                prop_assert_eq!(changes[to], to_y(&shifted(x, &slots, from, to)) - to_y(x));
                let (p, q, mut swapped) = (slots[from].into(), slot.into(), x.clone());
                swapped.swap(p, q);
                let change = distance.swap_change(x.ranks(), y.ranks(), x.item_at(p), x.item_at(q));
                prop_assert_eq!(change, to_y(&swapped) - to_y(x));
            }
        }
    }

    #[test]
    fn summaries_give_the_summed_distance(n in 2..12_usize, seed: u64, from in 0..12_usize) {
        let (members, from) = (rankings(n, 8, seed), from % n);
        let consensus = &rankings(n, 1, !seed)[0];
        for distance in Metric::ALL.map(of).into_iter().filter(|d| d.has_exact_summary()) {
            let features = distance.features();
            let mut counts = vec![0; features.count(n)];
            members.iter().for_each(|x| features.add(Path::Portable, x.ranks(), 1, &mut counts));
            let mut summary = Summary::new(n, features);
            distance.summarize(Path::choose(None).unwrap(), &counts, members.len(), &mut summary);
            let total = |z: &Ranking| members.iter().map(|x| i64::from(distance.between(x.ranks(), z.ranks()))).sum::<i64>();
            prop_assert_eq!(summary.total(consensus), total(consensus));
            let mut changes = vec![0; n];
            summary.shift_changes(consensus, &POSITIONS[..n], from, &mut changes);
            for (to, change) in changes.into_iter().enumerate() {
                prop_assert_eq!(change, total(&shifted(consensus, &POSITIONS[..n], from, to)) - total(consensus));
                let mut swapped = consensus.clone();
                swapped.swap(from, to);
                if from < to {
                    prop_assert_eq!(summary.swap_change(consensus, from, to), total(&swapped) - total(consensus));
                }
            }
            if features == Features::ItemRanks {
                prop_assert!(members.iter().chain([consensus]).all(|z| total(&summary.best()) <= total(z)));
            }
        }
    }
}
