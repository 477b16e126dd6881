//! Replays a timeline of one thread on more cores, for `benches/scaling.py`.
//!
//! Arguments: the numbers of cores. The timeline is read from standard input, as pairs of 64-bit numbers
//! (see `timeline_of`), with one more pair for its end. Prints JSON: the nanoseconds of handing over a
//! task on this machine, those of the whole on each number of cores, and the span's profile.

use std::{
    cmp::Reverse,
    collections::{BTreeMap, BinaryHeap},
    hint::black_box,
    io::Read,
    sync::mpsc::channel,
    time::{Duration, Instant},
};

use bmmx_core::support::{Tasks, stream, tasks::Pool};
use rand::RngExt;

const JOIN: u64 = 0;
const SECOND: u64 = 1;

/// The nanoseconds for which a strand ran, and the event that ended it.
struct Strand {
    length: f64,
    end: u64,
    /// After a fork: the strands that begin its second task, and that follow its join.
    links: [u32; 2],
}

fn read_strands() -> Vec<Strand> {
    let mut bytes = Vec::new();
    std::io::stdin().read_to_end(&mut bytes).expect("a timeline");
    let (mut strands, mut open, mut before) = (Vec::<Strand>::new(), Vec::new(), 0);
    for (index, pair) in bytes.as_chunks::<8>().0.as_chunks::<2>().0.iter().enumerate() {
        let [time, end] = pair.map(u64::from_ne_bytes);
        strands.push(Strand { length: (time - before) as f64, end, links: [0; 2] });
        before = time;
        match (end, open.last().copied()) {
            (SECOND, Some(fork)) => strands[fork as usize].links[0] = index as u32 + 1,
            (JOIN, Some(fork)) => {
                (strands[fork as usize].links[1], _) = (index as u32 + 1, open.pop())
            }
            _ => open.push(index as u32),
        }
    }
    strands
}

/// Half of what a fork loses if its second task goes to another thread: the way there, or the way back.
/// That task reads four kilobytes that the forking thread has written, and writes them for it to read.
fn handover() -> f64 {
    let (pool, (sender, receiver)) = (Pool::new(2).expect("two threads"), channel());
    let work = |_, values: &mut [u64; 512]| {
        // By the clock, so that the task takes as long on either core.
        let start = Instant::now();
        while start.elapsed() < Duration::from_micros(4) {}
        black_box(values).iter_mut().for_each(|value| *value += 1);
    };
    let time = move |count: usize| {
        let mut tables = [[0; 512]; 2];
        let mut times: Vec<_> = (0..20_000)
            .map(|round| {
                let start = Instant::now();
                black_box(&mut tables).iter_mut().for_each(|values| values.fill(round));
                Tasks::long("handover")
                    .for_parts(&mut tables[..count], |first, part| work(first, &mut part[0]));
                black_box(tables.as_flattened().iter().sum::<u64>());
                start.elapsed().as_nanos()
            })
            .collect();
        times.sort_unstable();
        times[times.len() / 2] as f64
    };
    pool.submit(false, move |_| sender.send(0.5 * (time(2) - time(1))).expect("the caller waits"));
    receiver.recv().expect("a time")
}

/// What a core has begun and not finished, latest last.
enum Frame {
    /// A fork, whose second task waits here, or was stolen and will be seen to end at this time.
    Fork { strand: usize, is_stolen: bool, second_ends: f64 },
    /// The second task of the frame at this depth of another core.
    Stolen { victim: usize, depth: usize },
}

/// The time on so many cores, which steal as the pool's threads do: the oldest task of a random other
/// core, whenever they are idle or wait at a join.
fn replay(strands: &[Strand], cores: usize, handover: f64) -> f64 {
    let mut stacks: Vec<Vec<Frame>> = (0..cores).map(|_| Vec::new()).collect();
    // The strand that each core runs, or `None` if it only looks for one.
    let mut running = vec![None; cores];
    let (mut idle, mut rng) = (Vec::from_iter(1..cores), stream(0, 0));
    let mut queue = BinaryHeap::from([Reverse((strands[0].length.to_bits(), 0))]);
    running[0] = Some(0);
    let is_waiting = |frame: &Frame| matches!(frame, Frame::Fork { is_stolen: false, .. });
    while let Some(Reverse((now, core))) = queue.pop() {
        let (now, mut next, mut delay) = (f64::from_bits(now), None, 0.0);
        let mut wake = |other: usize, time: f64| queue.push(Reverse((time.to_bits(), other)));
        match running[core].take().map(|strand| (strand, strands[strand].end)) {
            Some((strand, _)) if strand + 1 == strands.len() => return now,
            Some((strand, SECOND)) => {
                next = stacks[core].last().filter(|frame| is_waiting(frame)).map(|_| strand + 1);
                if let (Some(Frame::Fork { is_stolen, .. }), Some(_)) =
                    (stacks[core].last_mut(), next)
                {
                    *is_stolen = true;
                }
            }
            Some((strand, JOIN)) => match stacks[core].pop() {
                Some(Frame::Stolen { victim, depth }) => {
                    if let Frame::Fork { second_ends, .. } = &mut stacks[victim][depth] {
                        *second_ends = now + handover;
                    }
                    if let Some(place) = idle.iter().position(|&other| other == victim) {
                        wake(idle.swap_remove(place), now);
                    }
                }
                _ => next = Some(strand + 1),
            },
            Some((strand, _)) => {
                stacks[core].push(Frame::Fork {
                    strand,
                    is_stolen: false,
                    second_ends: f64::INFINITY,
                });
                next = Some(strand + 1);
                if !idle.is_empty() {
                    wake(idle.swap_remove(rng.random_range(0..idle.len())), now);
                }
            }
            None => {}
        }
        if let (None, Some(&Frame::Fork { strand, second_ends, .. })) = (next, stacks[core].last())
            && second_ends.is_finite()
        {
            stacks[core].pop();
            (next, delay) = (Some(strands[strand].links[1] as usize), (second_ends - now).max(0.0));
        }
        let first_victim = rng.random_range(0..cores);
        for victim in (first_victim..cores).chain(0..first_victim) {
            let Some(depth) =
                next.map_or_else(|| stacks[victim].iter().position(is_waiting), |_| None)
            else {
                continue;
            };
            if let Frame::Fork { strand, is_stolen, .. } = &mut stacks[victim][depth] {
                (*is_stolen, next, delay) =
                    (true, Some(strands[*strand].links[0] as usize), handover);
            }
            stacks[core].push(Frame::Stolen { victim, depth });
        }
        running[core] = next;
        match next {
            Some(strand) => wake(core, now + delay + strands[strand].length),
            None => idle.push(core),
        }
    }
    unreachable!("the last strand ends the replay")
}

/// The longest chain of strands from `strand` to the end of its task, with a handover to and from each
/// second task (He, Leiserson and Leiserson 2010). Each strand's time is added to the `profile` under the
/// name of its task and that of any fork that it leads to.
fn span(strands: &[Strand], handover: f64) -> BTreeMap<[u64; 2], f64> {
    // Backwards: the span from each strand to the end of its task.
    let mut spans = vec![0.0; strands.len()];
    let second = |spans: &[f64], fork: &Strand| spans[fork.links[0] as usize] + 2.0 * handover;
    for (index, strand) in strands.iter().enumerate().rev() {
        spans[index] = strand.length;
        if strand.links[1] > 0 {
            spans[index] +=
                spans[index + 1].max(second(&spans, strand)) + spans[strand.links[1] as usize];
        }
    }
    let (mut profile, mut pending) = (BTreeMap::new(), vec![(0, JOIN)]);
    while let Some((index, task)) = pending.pop() {
        let strand = &strands[index];
        let leads_to = if strand.links[1] > 0 && strand.end != task { strand.end } else { JOIN };
        *profile.entry([task, leads_to]).or_default() += strand.length;
        if strand.links[1] > 0 {
            let is_stolen = second(&spans, strand) > spans[index + 1];
            *profile.entry([SECOND, JOIN]).or_default() += 2.0 * handover * f64::from(is_stolen);
            let longer = if is_stolen { strand.links[0] as usize } else { index + 1 };
            pending.extend([(longer, strand.end), (strand.links[1] as usize, task)]);
        }
    }
    profile
}

fn main() {
    // The cost changes by the second where the cores are virtual.
    let (strands, mut handovers) = (read_strands(), [(); 9].map(|()| handover()));
    handovers.sort_by(f64::total_cmp);
    let handover = handovers[handovers.len() / 2];
    let cores = std::env::args().skip(1).map(|count| count.parse().expect("a number of cores"));
    let times: Vec<f64> = cores.map(|cores| replay(&strands, cores, handover)).collect();
    let parts = span(&strands, handover).into_iter();
    let profile: Vec<_> =
        parts.map(|([task, next], time)| [task as f64, next as f64, time]).collect();
    println!(r#"{{"handover": {handover}, "times": {times:?}, "span": {profile:?}}}"#);
}
