//! What one answer demands of the utilities.

use std::{collections::BTreeMap, ops::Range};

use crate::{
    data::{Data, Preferences},
    support::{Result, ensure},
};

/// The answer's likelihood has the factor `below` if an item's utility is below that of an
/// `earlier` one, and otherwise `above`.
pub struct Link {
    pub earlier: usize,
    pub below: f64,
    pub above: f64,
}

/// So many unranked items lie between two ties, of which either may be empty.
pub struct Gap {
    pub over: Range<usize>,
    pub under: Range<usize>,
    pub size: usize,
}

/// Items are referred to by their place in `items`.
#[derive(Default)]
pub struct Constraints {
    /// No item comes before one that must beat it, so a draw in this order never gets stuck.
    pub items: Vec<usize>,
    /// By place. The items past its end fill the gaps.
    pub links: Vec<Vec<Link>>,
    pub gaps: Vec<Gap>,
}

impl Constraints {
    pub fn of(data: &Data, row: usize, error_rate: f64) -> Result<Self> {
        let n = data.n_items;
        let row_of = |table: &[u16]| {
            ensure(table.len() >= (row + 1) * n, "the table of ranks has the wrong size")
                .map(|()| table[row * n..][..n].to_vec())
        };
        match &data.preferences {
            Preferences::Complete(table) | Preferences::Tiers(table) => {
                Ok(Self::of_levels(&row_of(table)?).0)
            }
            Preferences::Gaps(table) => Ok(Self::of_gaps(&row_of(table)?)),
            Preferences::Pairs { pairs, noisy } => {
                let stated = &pairs[Data::pairs_of(pairs, row)];
                let in_range = stated.iter().all(|pair| (pair[1].max(pair[2]) as usize) < n);
                ensure(in_range, "a pair is out of range")?;
                Ok(Self::of_pairs(stated, n, if *noisy { error_rate } else { 0.0 }))
            }
        }
    }

    /// A higher level is worse, and level 0 is left out. Also gives the places of each tie.
    fn of_levels(levels: &[u16]) -> (Self, Vec<Range<usize>>) {
        let mut items: Vec<usize> = (0..levels.len()).filter(|&item| levels[item] > 0).collect();
        items.sort_by_key(|&item| levels[item]);
        let (mut links, mut ties) = (Vec::new(), Vec::<Range<usize>>::new());
        for tie in items.chunk_by(|&a, &b| levels[a] == levels[b]) {
            let over = ties.last().cloned().unwrap_or_default();
            let beaten = |earlier| Link { earlier, below: 1.0, above: 0.0 };
            links.extend(tie.iter().map(|_| over.clone().map(beaten).collect()));
            ties.push(over.end..links.len());
        }
        (Self { items, links, gaps: Vec::new() }, ties)
    }

    fn of_gaps(ranks: &[u16]) -> Self {
        let (mut found, ties) = Self::of_levels(ranks);
        let (mut over, mut filled) = (0..0, 0);
        for under in ties.into_iter().chain(std::iter::once(0..0)) {
            let first = under.clone().next();
            let start = first.map_or(ranks.len(), |at| usize::from(ranks[found.items[at]]) - 1);
            if start > filled {
                found.gaps.push(Gap { over, under: under.clone(), size: start - filled });
            }
            (filled, over) = (start + under.len(), under);
        }
        // A lone gap is a tie, whose links the proposal can look ahead to.
        if let [gap] = &found.gaps[..] {
            let before = gap.over.clone().next().map_or(0, |at| ranks[found.items[at]]);
            let level = |&rank: &u16| if rank == 0 { 2 * before + 1 } else { 2 * rank };
            return Self::of_levels(&ranks.iter().map(level).collect::<Vec<_>>()).0;
        }
        found.items.extend((0..ranks.len()).filter(|&item| ranks[item] == 0));
        found
    }

    fn of_pairs(pairs: &[[u32; 3]], n: usize, error_rate: f64) -> Self {
        let pairs = pairs.iter().map(|pair| (pair[1] as usize, pair[2] as usize));
        let mut items: Vec<usize> = pairs.clone().flat_map(<[usize; 2]>::from).collect();
        items.sort_unstable();
        items.dedup();
        let mut depths = vec![0; n];
        if error_rate > 0.0 {
            for (winner, loser) in pairs.clone() {
                (depths[winner], depths[loser]) = (depths[winner] - 1, depths[loser] + 1);
            }
        } else {
            for (winner, loser) in items.iter().flat_map(|_| pairs.clone()) {
                depths[loser] = depths[loser].max(depths[winner] + 1);
            }
        }
        items.sort_by_key(|&item| depths[item]);
        let mut places = vec![0; n];
        items.iter().enumerate().for_each(|(place, &item)| places[item] = place);
        let mut by_ends = BTreeMap::new();
        for (winner, loser) in pairs.map(|(winner, loser)| (places[winner], places[loser])) {
            let (later, earlier) = (winner.max(loser), winner.min(loser));
            let link =
                by_ends.entry((later, earlier)).or_insert(Link { earlier, below: 1.0, above: 1.0 });
            let wrong_below = if later == winner { 1.0 - error_rate } else { error_rate };
            link.below *= 1.0 - wrong_below;
            link.above *= wrong_below;
        }
        let mut links: Vec<Vec<Link>> = items.iter().map(|_| Vec::new()).collect();
        by_ends.into_iter().for_each(|((later, _), link)| links[later].push(link));
        Self { items, links, gaps: Vec::new() }
    }
}
