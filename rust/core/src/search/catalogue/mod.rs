//! Finding, in warm-up, the modes that hold the posterior's mass.
//!
//! A high peak may be too narrow to matter, and an empty cluster makes a low but vast mode. So each
//! candidate gets a short run of its own, which pictures its mode and estimates the mass.

mod neighbours;
mod pilot;

use std::collections::VecDeque;

pub use self::pilot::Pilot;
use crate::{mixture::Parameters, mode::Mode, model::Mechanism, random::Stream};

const MAX_MODES: usize = 24;
/// A mode this far below the heaviest, in log mass, holds too little to matter.
const NEGLIGIBLE: f64 = 7.0;
/// The neighbours of a mode this near the heaviest are candidates too.
const PROMISING: f64 = 4.0;

/// The modes that matter, heaviest first. The first candidate is always weighed.
pub fn learn(pilot: &mut Pilot, candidates: Vec<Parameters>, rng: &mut Stream) -> Vec<Mode> {
    let (model, mut queue) = (pilot.model, VecDeque::from(candidates));
    // Each with whether its neighbours have been queued.
    let mut modes: Vec<(Mode, bool)> = Vec::new();
    loop {
        let top = modes.first().map_or(f64::NEG_INFINITY, |(mode, _)| mode.log_mass);
        if !modes.is_empty() && pilot.is_spent() {
            break;
        }
        let Some(candidate) = queue.pop_front() else {
            let next = modes
                .iter_mut()
                .find(|(mode, is_done)| !is_done && mode.log_mass > top - PROMISING);
            let Some((mode, is_done)) = next else { break };
            *is_done = true;
            queue.extend(neighbours::of(mode, pilot, rng));
            continue;
        };
        let is_known = |parameters: &Parameters| {
            model.spec.uses(Mechanism::MergingModes)
                && modes.iter().any(|(mode, _)| mode.holds(model, parameters))
        };
        if let Some(mode) = pilot.weigh(&candidate, top - NEGLIGIBLE, is_known) {
            let place = modes.partition_point(|(other, _)| other.log_mass >= mode.log_mass);
            modes.insert(place, (mode, false));
            let bar = modes[0].0.log_mass - NEGLIGIBLE - pilot.noise();
            modes.retain(|(mode, _)| mode.log_mass >= bar);
            modes.truncate(MAX_MODES);
        }
    }
    modes.into_iter().map(|(mode, _)| mode).collect()
}
