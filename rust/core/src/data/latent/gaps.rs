//! Absolute ranks, with the unranked items filling the ranks left over.

use std::ops::Range;

use super::{Latent, Mover, Rules, Stage, Tier, levels::Levels, positions_of, set_of};
use crate::support::{POSITIONS, Ranking, Result, ensure};

pub struct Gaps {
    ranks: Levels,
    n_completions: Vec<f32>,
}

impl Gaps {
    pub fn new(n: usize, ranks: Vec<u16>) -> Result<Self> {
        let mut gaps = Self { ranks: Levels::new(n, ranks), n_completions: Vec::new() };
        for assessor in 0..gaps.ranks.n_assessors() {
            let mut end = 0;
            for (_, positions) in gaps.ties(assessor) {
                ensure(end <= positions.start && positions.end <= n, "ranks overlap or run over")?;
                end = positions.end;
            }
            let free = gaps.ranks.items(assessor).1.len();
            let orders: f32 = (1..=free).map(|places| places as f32).product();
            gaps.n_completions.push(orders * gaps.ranks.n_tie_orders(assessor));
        }
        Ok(gaps)
    }

    /// Each run of items with one rank, and the positions that it fills.
    fn ties(&self, assessor: usize) -> impl Iterator<Item = (&[u16], Range<usize>)> {
        let ranks = self.ranks.of(assessor);
        self.ranks.ties(assessor).map(|tie| {
            let first = ranks[tie[0] as usize] as usize - 1;
            (tie, first..first + tie.len())
        })
    }
}

impl Latent for Gaps {
    fn step(&self, assessor: usize, x: &mut Ranking, mover: &mut Mover) {
        for (_, positions) in self.ties(assessor) {
            mover.shuffle(x, &POSITIONS[positions]);
        }
        let ranks = self.ranks.of(assessor);
        mover.shuffle_where(x, |item| ranks[item] == 0);
    }

    fn n_stages(&self, assessor: usize) -> usize {
        self.ranks.items(assessor).0.len()
    }

    fn slots(&self, _: usize, _: &Ranking, slots: &mut Vec<u16>) {
        slots.clear();
        slots.extend_from_slice(&POSITIONS[..self.ranks.n]);
    }

    /// The item takes a position of its rank, and no later stage moves it.
    fn stage(&self, assessor: usize, index: usize, x: &Ranking, _: &[u16], stage: &mut Stage) {
        let ranks = self.ranks.of(assessor);
        let item = self.ranks.items(assessor).0[index] as usize;
        let rank = ranks[item];
        positions_of(
            x,
            |other| ranks[other] == 0 || (ranks[other], other) >= (rank, item),
            &mut stage.slots,
        );
        let tied = ranks.iter().filter(|&&other| other == rank).count() as u16;
        let slots_before = |position: u16| stage.slots.partition_point(|&slot| slot < position);
        stage.allowed = slots_before(rank - 1)..slots_before(rank - 1 + tied);
        stage.item = item;
    }

    fn answer(&self, assessor: usize) -> &[u16] {
        self.ranks.of(assessor)
    }

    fn bridge_work(&self, assessor: usize) -> usize {
        self.n_stages(assessor) * self.ranks.n
    }

    fn rules(&self, assessor: usize) -> Option<Rules> {
        let mut allowed = vec![set_of(self.ranks.items(assessor).1); self.ranks.n];
        self.ties(assessor).for_each(|(tie, positions)| allowed[positions].fill(set_of(tie)));
        Some(Rules::At(allowed))
    }

    fn is_tiered(&self, _: usize) -> bool {
        true
    }

    fn tiers(&self, assessor: usize) -> Option<Vec<Tier>> {
        let (mut tiers, mut left, mut end) = (Vec::new(), Vec::new(), 0);
        for (tie, positions) in self.ties(assessor) {
            left.extend_from_slice(
                &POSITIONS[std::mem::replace(&mut end, positions.end)..positions.start],
            );
            tiers.push(Tier { items: tie.into(), ranks: POSITIONS[positions].into() });
        }
        left.extend_from_slice(&POSITIONS[end..self.ranks.n]);
        let free = self.ranks.items(assessor).1;
        tiers.extend((!free.is_empty()).then(|| Tier { items: free.into(), ranks: left }));
        Some(tiers)
    }

    fn n_completions(&self, assessor: usize) -> f32 {
        self.n_completions[assessor]
    }

    fn list_completions(&self, assessor: usize, visit: &mut dyn FnMut(&[u16])) {
        self.ranks.list(
            assessor,
            &|position, rank| [rank <= position + 1, rank > position + 1],
            visit,
        );
    }
}
