//! The sweep over the positions for `WIDE` answers at once.
//!
//! A state is the number of ranks that seen items have taken (its place), the height of the tie that
//! is being filled, and the height of the unseen items. At each position an item arrives, and then a
//! rank, which goes to the unseen items or fills the next place. Each place has a log scale of its
//! own, so that no theta makes an answer underflow.

use std::ops::RangeInclusive;

use super::{Answer, matcher::Matcher};
use crate::{
    likelihood::{
        Component,
        crossings::{Arrival, height_weights, rescale},
    },
    support::{Stream, WIDE, Wide, double, pick},
};

const RESCALED_AFTER: usize = 8;
/// The log scale of a place that cannot be reached yet.
const NOTHING: Wide = Wide([-1e300; WIDE]);

/// What follows from the place alone, at the current position.
#[derive(Clone, Default)]
struct Place {
    /// Its first row in a slab, and the highest height of its tie. A row holds the unseen heights.
    row: usize,
    ceiling: usize,
    /// One where filling it completes a tie, and the most items in such a tie.
    completes: Wide,
    largest_tie: usize,
    /// Items less ranks, for the tie and for the unseen.
    tie_excess: Wide,
    unseen_excess: Wide,
    /// The open items and ranks of all other ties.
    others: Wide,
    log_scale: Wide,
}

/// How one arrival makes the states of a place: out of its own by way of the `unseen`, or out of
/// those of the `source` place by way of the `tie`. Each way has a factor, which may be zero.
#[derive(Clone, Copy, Default)]
struct Transition {
    unseen: Arrival,
    by_unseen: Wide,
    tie: Arrival,
    /// For the height zero, and for the others.
    by_tie: [Wide; 2],
    source: Option<usize>,
}

/// The weights of a range of places, after an arrival.
#[derive(Clone)]
struct Slab {
    places: RangeInclusive<usize>,
    /// Where the row zero would begin in the weights, and the transition of the place zero.
    origin: isize,
    transitions: isize,
}

pub struct SubsetSweep<'a> {
    cluster: Component<'a>,
    keeps_trail: bool,
    height_weights: Vec<f64>,
    places: Vec<Place>,
    /// Of a row, with a zero below its heights and two above.
    width: usize,
    weights: Vec<Wide>,
    slabs: Vec<Slab>,
    transitions: Vec<Transition>,
    /// For the unseen, and for each tie at its first place plus one.
    matchers: Vec<Matcher>,
}

impl<'a> SubsetSweep<'a> {
    pub fn new(cluster: Component<'a>, keeps_trail: bool) -> Self {
        let height_weights = height_weights(cluster.theta, cluster.consensus.n_items());
        let (places, width, weights, slabs, transitions, matchers) = Default::default();
        Self {
            cluster,
            keeps_trail,
            height_weights,
            places,
            width,
            weights,
            slabs,
            transitions,
            matchers,
        }
    }

    /// Returns the log weights.
    #[inline(always)]
    pub fn run(&mut self, answers: [&Answer; WIDE]) -> [f64; WIDE] {
        let (order, theta) = (self.cluster.consensus.order(), Wide::splat(self.cluster.theta));
        let most_unseen = answers.iter().map(|answer| answer.unseen()).max().unwrap_or(0);
        let ceiling = (self.height_weights.len() - 1).min(most_unseen / 2);
        self.begin(answers, ceiling);
        let (n, last) = (order.len(), self.places.len() - 2);
        let mut top = 0;
        for (position, &item) in order.iter().enumerate() {
            let [first, end] = [0, 1]
                .map(|side| Wide::each(|lane| answers[lane].ties[item as usize][side].into()));
            let (is_unseen, before) =
                (end.is_below(Wide::ONE), self.slabs[self.slabs.len() - 1].places.clone());
            self.add_slab(before.clone());
            // The item may pass the ceiling until the rank comes.
            let heights = top + 1 + usize::from(top == ceiling);
            for at in 0..=last {
                let (place, filled) = (&mut self.places[at], Wide::splat(at as f64));
                let (is_later, is_ahead) = (filled.is_below(first), filled.is_below(end));
                place.others += is_later + is_ahead + is_unseen - Wide::ONE;
                let unseen = Arrival::new(&mut place.unseen_excess, is_unseen, Wide::ZERO);
                let tie = Arrival::new(&mut place.tie_excess, is_ahead - is_later, Wide::ZERO);
                // Before a tie has any rank, its items can only stay open.
                let source = (place.ceiling > 0).then_some(at);
                let by_tie = if source.is_some() { is_ahead - is_later } else { Wide::ZERO };
                if before.contains(&at) {
                    let by_unseen = Wide::ONE - by_tie;
                    self.pass(
                        at,
                        Transition { unseen, by_unseen, tie, by_tie: [by_tie; 2], source },
                        heights,
                        false,
                    );
                }
            }
            top = ceiling.min(position + 1).min(n - position - 1);
            let after = (position + 1).saturating_sub(most_unseen)..=last.min(position + 1);
            self.add_slab(after.clone());
            for at in (0..=last).rev() {
                let unseen =
                    Arrival::new(&mut self.places[at].unseen_excess, Wide::ZERO, Wide::ONE);
                if !after.contains(&at) {
                    continue;
                }
                let source = at.checked_sub(1).filter(|earlier| before.contains(earlier));
                let (mut step, mut filled) =
                    (Transition { unseen, source, ..Transition::default() }, NOTHING);
                let mut orders = Wide::ONE;
                if let Some(from) = source.map(|earlier| &self.places[earlier]) {
                    step.tie = Arrival::new(&mut { from.tie_excess }, Wide::ZERO, Wide::ONE);
                    (filled, step.by_tie[1]) = (from.log_scale, Wide::ONE - from.completes);
                    // The items still to come match a full tie's open ranks in any order.
                    for count in 2..from.largest_tie + 1 {
                        let factor = Wide::splat(count as f64);
                        orders *=
                            (from.completes * step.tie.gap).if_below(factor, Wide::ONE, factor);
                        if count % 8 == 0 {
                            (filled, orders) = (filled + orders.map(double::ln), Wide::ONE);
                        }
                    }
                }
                let place = &mut self.places[at];
                let kept = if before.contains(&at) { place.log_scale } else { NOTHING };
                let ratio = (Wide::ZERO - (kept - filled).abs()).map(double::exp);
                let by_tie = kept.if_below(filled, Wide::ONE, ratio);
                step.by_unseen = kept.if_below(filled, ratio, Wide::ONE);
                step.by_tie = [by_tie * orders, by_tie * step.by_tie[1]];
                place.log_scale =
                    kept.max(filled) - theta * (place.others + place.tie_excess.abs() + unseen.gap);
                self.pass(at, step, top + 1, true);
                if position % RESCALED_AFTER == RESCALED_AFTER - 1 {
                    let slab = &self.slabs[self.slabs.len() - 1];
                    let rows = self.index(slab, at, 0)..self.index(slab, at + 1, 0);
                    let rows = &mut self.weights[rows];
                    rows.chunks_mut(self.width).for_each(|row| row[top + 2..].fill(Wide::ZERO));
                    self.places[at].log_scale += rescale(rows);
                }
            }
        }
        let slab = &self.slabs[self.slabs.len() - 1];
        let seen = |lane: usize| answers[lane].places.len();
        let weights = Wide::each(|lane| self.weights[self.index(slab, seen(lane), 0) + 1].0[lane]);
        (weights.map(double::ln) + Wide::each(|lane| self.places[seen(lane)].log_scale.0[lane])).0
    }

    fn begin(&mut self, answers: [&Answer; WIDE], ceiling: usize) {
        let (most_seen, mut row) =
            (answers.iter().map(|answer| answer.places.len()).max().unwrap_or(0), 0);
        self.places.clear();
        // One more marks the end of the rows.
        for at in 0..most_seen + 2 {
            let ties = answers
                .map(|answer| answer.places.get(at).map_or([at; 2], |tie| tie.map(usize::from)));
            let highest = answers.iter().map(|answer| answer.ceiling(at)).max().unwrap_or(0);
            let ceiling = highest.min(self.height_weights.len());
            self.places.push(Place {
                row,
                ceiling,
                completes: Wide::each(|lane| f64::from(ties[lane][1] == at + 1)),
                largest_tie: ties
                    .iter()
                    .filter(|tie| tie[1] == at + 1)
                    .map(|tie| tie[1] - tie[0])
                    .max()
                    .unwrap_or(0),
                tie_excess: Wide::each(|lane| ties[lane][0] as f64 - at as f64),
                unseen_excess: Wide::splat(at as f64),
                others: Wide::each(|lane| ties[lane][0] as f64),
                log_scale: Wide::ZERO,
            });
            row += ceiling + 1;
        }
        self.width = ceiling + 5;
        self.slabs.clear();
        self.transitions.clear();
        self.add_slab(0..=0);
        let first = self.index(&self.slabs[0], 0, 0);
        self.weights[first..first + self.width].fill(Wide::ZERO);
        self.weights[first + 1] = Wide::ONE;
    }

    /// Without a trail, two stretches of the weights take turns.
    #[inline(always)]
    fn add_slab(&mut self, places: RangeInclusive<usize>) {
        let cells = |place: usize| (self.places[place].row * self.width) as isize;
        let origin = match self.slabs.last().filter(|_| self.keeps_trail) {
            Some(last) => last.origin + cells(last.places.end() + 1) - cells(*places.start()),
            None => (self.slabs.len() % 2) as isize * cells(self.places.len() - 1),
        };
        let end = (origin + cells(places.end() + 1)) as usize;
        self.weights.resize(self.weights.len().max(end), Wide::ZERO);
        let transitions = self.transitions.len() as isize - *places.start() as isize;
        if self.keeps_trail {
            self.transitions
                .resize((transitions + *places.end() as isize) as usize + 1, Transition::default());
        }
        self.slabs.push(Slab { places, origin, transitions });
    }

    /// Where the row of a place and a height of its tie begins.
    #[inline(always)]
    fn index(&self, slab: &Slab, place: usize, height: usize) -> usize {
        (slab.origin + ((self.places[place].row + height) * self.width) as isize) as usize
    }

    /// The rows of the `slab` that make the row of `height` by way of the tie: which of the three
    /// neighbouring heights each is, where it begins, and its factor.
    #[inline(always)]
    fn tie_sources(
        &self,
        slab: &Slab,
        step: &Transition,
        height: usize,
        mut visit: impl FnMut(usize, usize, Wide),
    ) {
        let Some(source) = step.source else { return };
        for (way, factor) in step.tie.factors(height).into_iter().enumerate() {
            if (1..=self.places[source].ceiling + 1).contains(&(height + way)) {
                visit(
                    way,
                    self.index(slab, source, height + way - 1),
                    factor * step.by_tie[height.min(1)],
                );
            }
        }
    }

    /// Fill the first so many `heights` of a place in the newest slab. A rank ends the position,
    /// whose gap is then paid for.
    #[inline(always)]
    fn pass(&mut self, place: usize, step: Transition, heights: usize, is_rank: bool) {
        let (mut weights, width) = (std::mem::take(&mut self.weights), self.width);
        let (old, new) = (&self.slabs[self.slabs.len() - 2], &self.slabs[self.slabs.len() - 1]);
        for height in 0..=self.places[place].ceiling {
            let to = self.index(new, place, height);
            let Arrival { common, scarce, gap } = step.unseen;
            if old.places.contains(&place) {
                let (out, from) =
                    apart(&mut weights, to, self.index(old, place, height), heights + 2);
                let (scarce, common) = (step.by_unseen * scarce, step.by_unseen * common);
                let (mut rise, stay) = (Wide::ZERO, step.by_unseen + scarce * gap);
                for at in 0..heights {
                    out[at + 1] = rise * (from[at] + from[at + 1])
                        + stay * from[at + 1]
                        + common * from[at + 2];
                    rise += scarce;
                }
            } else {
                weights[to..to + width].fill(Wide::ZERO);
            }
            self.tie_sources(
                old,
                &step,
                height,
                #[inline(always)]
                |_, from, factor| {
                    let (out, from) = apart(&mut weights, to + 1, from + 1, heights);
                    out.iter_mut().zip(from).for_each(|(out, &weight)| *out += factor * weight);
                },
            );
            let out = &mut weights[to..to + heights + 3];
            (out[0], out[heights + 1], out[heights + 2]) = (Wide::ZERO, Wide::ZERO, Wide::ZERO);
            if is_rank {
                let of_tie = self.height_weights.get(height).copied().unwrap_or(0.0);
                for (out, weight) in out[1..=heights].iter_mut().zip(&self.height_weights) {
                    *out *= Wide::splat(of_tie * weight);
                }
            }
        }
        if self.keeps_trail {
            self.transitions[(new.transitions + place as isize) as usize] = step;
        }
        self.weights = weights;
    }

    /// Follow the trail of one lane back.
    pub fn draw(&mut self, lane: usize, answer: &Answer, rng: &mut Stream, ranks: &mut [u16]) {
        let (mut place, mut tie_height, mut height) = (answer.places.len(), 0, 0);
        self.matchers.resize(self.matchers.len().max(place + 1), Matcher::default());
        for number in (1..self.slabs.len()).rev() {
            let (old, position, is_item) =
                (&self.slabs[number - 1], (number - 1) / 2, number % 2 == 1);
            let step =
                &self.transitions[(self.slabs[number].transitions + place as isize) as usize];
            let mut ways = [0.0; 6];
            if old.places.contains(&place) {
                let from = &self.weights[self.index(old, place, tie_height) + height..];
                for (way, factor) in step.unseen.factors(height).into_iter().enumerate() {
                    ways[way] = step.by_unseen.0[lane] * factor.0[lane] * from[way].0[lane];
                }
            }
            self.tie_sources(old, step, tie_height, |way, from, factor| {
                ways[3 + way] = factor.0[lane] * self.weights[from + height + 1].0[lane];
            });
            let way = pick(&ways, ways.iter().sum(), rng);
            let arrived =
                if is_item { self.cluster.consensus.order()[position] } else { position as u16 };
            let arrival = if way < 3 { &step.unseen } else { &step.tie };
            let mut closes = way % 3 == 2 || (way % 3 == 1 && arrival.scarce.0[lane] > 0.0);
            let mut matcher = 0;
            if way >= 3 {
                (place, tie_height) = (step.source.unwrap_or(place), tie_height + way - 4);
                matcher = answer.places[place][0] as usize + 1;
            } else {
                height = height + way - 1;
                if let Some(&[first, end]) =
                    answer.ties.get(arrived as usize).filter(|tie| is_item && tie[1] > 0)
                {
                    (matcher, closes) = (first as usize + 1, end as usize <= place);
                }
            }
            self.matchers[matcher].meet(arrived, is_item, closes, rng, ranks);
        }
    }
}

/// Two stretches of `len` values that do not overlap.
#[inline(always)]
fn apart(values: &mut [Wide], to: usize, from: usize, len: usize) -> (&mut [Wide], &[Wide]) {
    let (low, high) = values.split_at_mut(to.max(from));
    if to > from {
        (&mut high[..len], &low[from..][..len])
    } else {
        (&mut low[to..][..len], &high[..len])
    }
}
