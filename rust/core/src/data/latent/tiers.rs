//! Items in ordered tiers, with some perhaps unconstrained: top-k, ties, ratings and subsets.

use rand::RngExt;

use super::{
    Latent, Mover, Rules, Stage, Tier, insertions::insert, levels::Levels, positions_of, set_of,
};
use crate::support::{Move, POSITIONS, Ranking};

/// For each seen item. Among more, a seen item is seldom passed and needs moves of its own.
const MOST_FREE: usize = 3;

pub struct Tiers {
    levels: Levels,
    /// The ranked items outside the last tier, which needs no stage of its own.
    n_stages: Vec<u16>,
    n_completions: Vec<f32>,
}

impl Tiers {
    pub fn new(n: usize, levels: Vec<u16>) -> Self {
        let levels = Levels::new(n, levels);
        let describe = |assessor| {
            let ranked = levels.items(assessor).0.len();
            let stages = ranked - levels.ties(assessor).next_back().map_or(0, <[u16]>::len);
            let placings: f32 = (ranked + 1..=n).map(|places| places as f32).product();
            (stages as u16, placings * levels.n_tie_orders(assessor))
        };
        let (n_stages, n_completions) = (0..levels.n_assessors()).map(describe).unzip();
        Self { levels, n_stages, n_completions }
    }
}

impl Latent for Tiers {
    fn step(&self, assessor: usize, x: &mut Ranking, mover: &mut Mover) {
        let (levels, n) = (self.levels.of(assessor), self.levels.n);
        let (ranked, free) = self.levels.items(assessor);
        if free.is_empty() {
            let mut first = 0;
            for tie in self.levels.ties(assessor) {
                if tie.len() > 1 {
                    mover.shuffle(x, &POSITIONS[first..first + tie.len()]);
                }
                first += tie.len();
            }
            return;
        }
        // Where many items are seen, moves of the others past them do all that is needed.
        if mover.target.is_footrule && free.len() <= MOST_FREE * ranked.len() {
            let (offered, made) = insert(mover.target, x, |item| levels[item] == 0, &mut mover.rng);
            mover.attempts.add(Move::LatentShift, offered, made);
            for tie in self.levels.ties(assessor).filter(|tie| tie.len() > 1) {
                let mut slots: Vec<u16> =
                    tie.iter().map(|&item| x.ranks()[item as usize]).collect();
                slots.sort_unstable();
                mover.shuffle(x, &slots);
            }
            return;
        }
        mover.shuffle_where(x, |item| levels[item] == 0);
        // A few free items would take long to travel by the moves of the others.
        if free.len() < ranked.len() || mover.target.is_costly {
            for _ in 0..free.len().min(4) {
                let item = free[mover.rng.random_range(0..free.len())];
                mover.reinsert(x, item.into(), 0..n);
            }
        }
        // Between its neighbouring tiers stand only a tier's own items and free ones.
        let mut low = 0;
        let mut ties = self.levels.ties(assessor).peekable();
        while let Some(tie) = ties.next() {
            let rank = |x: &Ranking, item: &u16| x.ranks()[*item as usize] as usize;
            let high = ties
                .peek()
                .and_then(|next| next.iter().map(|item| rank(x, item)).min())
                .unwrap_or(n);
            for &item in tie {
                if mover.target.is_costly || mover.rng.random::<u8>() < 32 {
                    mover.reinsert(x, item.into(), low..high);
                } else {
                    mover.exchange(x, item, low..high);
                }
            }
            low = tie.iter().map(|item| rank(x, item) + 1).max().unwrap_or(low);
        }
    }

    fn n_stages(&self, assessor: usize) -> usize {
        self.n_stages[assessor].into()
    }

    fn slots(&self, assessor: usize, x: &Ranking, slots: &mut Vec<u16>) {
        let levels = self.levels.of(assessor);
        positions_of(x, |item| levels[item] > 0, slots);
    }

    /// The item must come before all items of later tiers. Earlier tiers hold the first slots.
    fn stage(&self, assessor: usize, index: usize, x: &Ranking, slots: &[u16], stage: &mut Stage) {
        let (levels, ranked) = (self.levels.of(assessor), self.levels.items(assessor).0);
        stage.item = ranked[index].into();
        let level = levels[stage.item];
        let tied_before =
            ranked[..index].iter().rev().take_while(|&&i| levels[i as usize] == level);
        stage.slots.clear();
        stage.slots.extend_from_slice(&slots[index - tied_before.count()..]);
        let others = stage.slots.iter().map(|&slot| x.item_at(slot.into()));
        let leading = others.filter(|&i| i != stage.item).take_while(|&i| levels[i] == level);
        stage.allowed = 0..leading.count() + 1;
    }

    fn answer(&self, assessor: usize) -> &[u16] {
        self.levels.of(assessor)
    }

    fn bridge_work(&self, assessor: usize) -> usize {
        let stages = self.n_stages(assessor);
        stages * (self.levels.items(assessor).0.len() - stages / 2)
    }

    fn rules(&self, assessor: usize) -> Option<Rules> {
        let (mut earlier, mut seen) = (vec![0; self.levels.n], 0);
        for tie in self.levels.ties(assessor) {
            tie.iter().for_each(|&item| earlier[item as usize] = seen);
            seen |= set_of(tie);
        }
        Some(Rules::After(earlier))
    }

    fn is_tiered(&self, assessor: usize) -> bool {
        self.levels.items(assessor).1.is_empty() || self.levels.ties(assessor).nth(1).is_none()
    }

    fn tiers(&self, assessor: usize) -> Option<Vec<Tier>> {
        let mut ranks = self.is_tiered(assessor).then(|| &POSITIONS[..self.levels.n])?;
        // One tie orders nothing, whatever is unseen.
        let ties = self.order(assessor).filter(|ties| ties.len() > 1).unwrap_or(vec![ranks]);
        let tier = |tie: &[u16]| {
            Some(Tier { items: tie.into(), ranks: ranks.split_off(..tie.len())?.into() })
        };
        ties.into_iter().map(tier).collect()
    }

    fn order(&self, assessor: usize) -> Option<Vec<&[u16]>> {
        Some(self.levels.ties(assessor).collect())
    }

    fn n_completions(&self, assessor: usize) -> f32 {
        self.n_completions[assessor]
    }

    fn list_completions(&self, assessor: usize, visit: &mut dyn FnMut(&[u16])) {
        match self.levels.items(assessor) {
            (order, []) if self.n_completions[assessor] == 1.0 => {
                visit(Ranking::from_ranks(order).order())
            }
            _ => self.levels.list(assessor, &|_, _| [true, true], visit),
        }
    }
}
