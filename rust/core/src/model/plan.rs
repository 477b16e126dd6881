//! The plan: which likelihood, sweep and search a model gets.
//!
//! It lists the candidates that are accurate enough, and takes the one of least modelled work. It is
//! resolved once, and never by a clock.

use std::sync::Arc;

use super::candidates::Planner;
use crate::{
    likelihood::{Answers, Request},
    model::{LaneMoves, Mechanism, Spec},
    support::{Error, Result, options},
};

options! { PLAN:
    /// Past this many items, complete rankings are served better by the Gibbs sweep.
    few_items: usize = 12,
    /// Past this many complete rankings, clusters seldom empty or shrink to a spike, as hinders it.
    few_assessors: usize = 1000,
    /// A collapsed sweep may take this long even where a Gibbs sweep would be far quicker.
    collapsed_sweep: f64 = 5e5,
    /// And this much more for each incomplete answer, as latent rankings hold a Gibbs sweep back...
    per_incomplete: f64 = 1500.0,
    /// ...up to this much more.
    most_for_incomplete: f64 = 1e6,
    /// It is worth this many Gibbs sweeps of complete rankings...
    gibbs_per_collapsed: f64 = 1.6,
    /// ...and this many in which latent rankings walk.
    walks_per_collapsed: f64 = 10.0,
    /// Answers that name no more than this share of the items walk badly. They are approximated...
    mostly_unseen: f64 = 0.5,
    /// ...or else summed along the positions, if that takes no more than this many walks.
    walks_per_sum: f64 = 4.0,
    /// Other exact draws cost more than a few walks past a lattice of this many edges...
    free_edges: f64 = 4000.0,
    /// ...plus this many for each assessor and item.
    edges_per_rank: f64 = 12.0,
    /// With this many assessors for each item, they pin the consensus of a single cluster...
    pinning: f64 = 100.0,
    /// ...and warm-up makes a collapsed sweep about this many times quicker.
    spared: f64 = 3.0,
    /// A sweep with exact draws that takes longer than this gives way to the approximation...
    exact_sweep: f64 = 1.2e6,
    /// ...if the answers name no more than this share of the items.
    most_named: f64 = 0.2,
    /// Answers that tell most items apart mix well enough by walks, which are quicker. They walk
    /// between collapsed moves if a sweep with exact draws would take longer than this.
    drawn_sweep: f64 = 6e5,
    /// The assessors who stand for all when a search with labels begins.
    first_sample: usize = 8192,
    /// Each later sample is this many times as large.
    sample_growth: usize = 12,
}

/// The paper's own updates of the consensus and the scale.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct PaperKernel {
    pub leap_size: usize,
    pub alpha_step: f64,
    pub alpha_jump: usize,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Sweep {
    /// Labels and latent rankings are summed out.
    Collapsed,
    /// They are drawn.
    Gibbs,
    /// The same with the paper's updates, and no search.
    Paper(PaperKernel),
}

/// What becomes of the latent rankings. Only `Costs` and `kernels::latent::of` tell these apart.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Regime {
    /// They are summed out, and so are the labels.
    Collapsed,
    /// There are none.
    Complete,
    /// Each is drawn exactly, after a label that was drawn with it summed out.
    Drawn,
    /// Each moves by local steps, and labels are drawn given them.
    Walking,
}

/// How the search goes uphill.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Climb {
    Annealing,
    Em,
    /// Stochastic EM and walks of the latent rankings, in turn.
    WalkingEm,
}

#[derive(Clone, Debug)]
pub struct Plan {
    pub sweep: Sweep,
    pub regime: Regime,
    /// Whether kernels may sum the labels out, and so whether modes are weighed and jumped between.
    pub collapses: bool,
    /// `None` if a consensus is judged on a table of items by ranks, or with the labels summed out.
    pub lanes: Option<LaneMoves>,
    pub searches: bool,
    pub climb: Climb,
    /// The assessors on whom each stage of the search climbs. All are last, unless the likelihood is only
    /// estimated.
    pub stages: Vec<usize>,
}

impl Plan {
    /// With the answers under the likelihoods that it chose.
    pub fn resolve(
        spec: &Spec,
        request: Request,
        n_covariates: usize,
    ) -> Result<(Self, Arc<Answers>)> {
        let lanes = LaneMoves::resolve(spec, request);
        let planner = Planner { spec, request, n_covariates, lanes };
        let forced = (spec.approximates == Some(true)).then(|| planner.approximated(0.0)).flatten();
        let candidates = match (forced, request.observed.latent()) {
            (Some(candidate), _) => vec![candidate],
            (None, None) => planner.of_complete(),
            (None, Some(_)) => planner.of_incomplete(),
        };
        let cheapest = candidates.into_iter().min_by(|a, b| a.work.total_cmp(&b.work));
        let chosen = cheapest.ok_or(Error::Invalid("no likelihood applies".into()))?;
        let asked = spec.sweep.unwrap_or(Sweep::Gibbs);
        let sweep = if chosen.regime == Regime::Collapsed { Sweep::Collapsed } else { asked };
        let plan = Self {
            sweep,
            regime: chosen.regime,
            collapses: chosen.collapses
                && spec.similarity.has_joint_distribution()
                && asked == Sweep::Gibbs,
            lanes: lanes.filter(|_| sweep == Sweep::Gibbs),
            searches: asked == Sweep::Gibbs && spec.uses(Mechanism::Search),
            climb: chosen.climb,
            stages: planner.stages(&chosen),
        };
        Ok((plan, chosen.answers))
    }

    pub fn anneals(&self) -> bool {
        self.climb == Climb::Annealing
    }
}
