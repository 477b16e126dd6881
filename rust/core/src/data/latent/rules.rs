//! One assessor's constraints on at most 64 items, as sets of bits.

use crate::support::members;

pub const MAX_RULED_ITEMS: usize = 64;

#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Rules {
    /// For each item, all the items that must come before it.
    After(Vec<u64>),
    /// For each position, the items that may stand there.
    At(Vec<u64>),
}

impl Rules {
    /// The rules with the items renamed in order of their roles, so that answers which differ only
    /// in their items get the same. The largest set of items that share a role comes last; the old
    /// names of the others are returned too.
    pub fn shape(&self) -> (Self, Vec<u8>) {
        let (Self::After(sets) | Self::At(sets)) = self;
        let n = sets.len();
        let holders = |item: usize| (0..n).map(|at| (sets[at] >> item & 1) << at).sum::<u64>();
        let role = |item: usize| match self {
            Self::After(_) => (sets[item], holders(item)),
            Self::At(_) => (0, holders(item)),
        };
        let roles: Vec<(u64, u64)> = (0..n).map(role).collect();
        let sharers = |role: &(u64, u64)| roles.iter().filter(|&other| other == role).count();
        let key = |&(before, after): &(u64, u64)| match self {
            Self::After(_) => (before.count_ones(), u64::from(after.count_ones())),
            Self::At(_) => (0, after),
        };
        let commonest = roles.iter().max_by_key(|role| (sharers(role), key(role))).copied();
        let mut items: Vec<usize> = (0..n).collect();
        items.sort_by_key(|&item| (Some(roles[item]) == commonest, key(&roles[item])));
        let mut names = vec![0; n];
        items.iter().enumerate().for_each(|(name, &item)| names[item] = name);
        let renamed = |set: u64| members(set).map(|item| 1 << names[item]).sum();
        let shape = match self {
            Self::After(_) => Self::After(items.iter().map(|&item| renamed(sets[item])).collect()),
            Self::At(_) => Self::At(sets.iter().map(|&set| renamed(set)).collect()),
        };
        let named = items.iter().take_while(|&&item| Some(roles[item]) != commonest);
        (shape, named.map(|&item| item as u8).collect())
    }
}
