//! The plan: which likelihood, sweep and search a model gets.
//!
//! It is resolved once, by modelled work and never by a clock. Nothing else chooses among them.

use std::iter::successors;

use crate::{
    data::work,
    likelihood::{
        Accuracy, Answers, Method, Request, lattice, listing, marginals, particles, subsets,
        tables, tiers,
    },
    model::{Costs, Mechanism, Spec},
    support::{Error, Result, options},
};

/// The exact likelihoods of incomplete answers. Each is offered those that the ones before it leave.
pub const EXACT: [Method; 5] =
    [tiers::METHOD, tables::METHOD, lattice::METHOD, listing::METHOD, subsets::METHOD];
/// For data that those cannot cover.
const ESTIMATED: [Method; 2] = [listing::METHOD, particles::METHOD];

const NOT_APPROXIMATED: &str = "likelihood=\"approximate\" is for ranks with ties or unranked items, and at most 40 in \
    order, under the footrule. It does not work with PaperKernel or form=\"cluster_mean\". Leave likelihood out.";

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
    /// Exact draws cost more than a few walks past a lattice of this many edges...
    free_edges: f64 = 4000.0,
    /// ...plus this many for each assessor and item.
    edges_per_rank: f64 = 12.0,
    /// A sweep with exact draws that takes longer than this gives way to the approximation...
    exact_sweep: f64 = 1.2e6,
    /// ...if the answers name no more than this share of the items.
    most_named: f64 = 0.2,
    /// The assessors who stand for all when a search with labels begins.
    first_sample: usize = 8192,
    /// Each later sample is this many times as large.
    sample_growth: usize = 12,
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

/// The paper's own updates of the consensus and the scale.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct PaperKernel {
    pub leap_size: usize,
    pub alpha_step: f64,
    pub alpha_jump: usize,
}

/// What a sweep does with the latent rankings.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum LatentStep {
    /// There are none, or they are summed out.
    None,
    /// Each is drawn exactly, after a label that was drawn with it summed out.
    Draw,
    /// Each moves by local steps, and labels are drawn given them.
    Walk,
}

#[derive(Clone, Debug)]
pub struct Plan {
    pub sweep: Sweep,
    pub latent: LatentStep,
    /// Whether kernels may sum the labels out, and so whether modes are weighed and jumped between.
    pub collapses: bool,
    /// Whether a consensus is judged on the members' rankings, with no table of items by ranks.
    pub swaps_in_lanes: bool,
    pub searches: bool,
    /// Whether the search is by annealing, with the labels summed out, or by stochastic EM.
    pub anneals: bool,
    /// The sizes of the stages of the search. One of all assessors is last, unless rankings walk.
    pub stages: Vec<usize>,
}

impl Plan {
    /// With the answers under the likelihoods that it chose. `columns` counts the covariates.
    pub fn resolve(spec: &Spec, request: Request, columns: usize) -> Result<(Self, Answers)> {
        let (n, assessors) = (request.n_items, request.n_assessors);
        let costs =
            |step, answers: Option<&Answers>| Costs::new(spec, request, columns, step, answers);
        let is_joint = spec.similarity.has_joint_distribution();
        let may_collapse =
            spec.sweep.is_none() && is_joint && spec.uses(Mechanism::CollapsedSampler);
        let has_own_update = spec.similarity.has_own_update();
        let is_within = |answers: &Answers, work: f64| {
            let own = costs(LatentStep::None, Some(answers));
            let changes = n + 4 + if has_own_update { 0 } else { columns };
            may_collapse && own.round(changes) + own.newton_step < work
        };
        let build = |methods: &[Method], work| Answers::new(request, methods, work);
        let last_resort = || {
            build(&ESTIMATED, f64::INFINITY).ok_or(Error::Invalid("no likelihood applies".into()))
        };
        let plan = |is_collapsed: bool, latent, answers: Answers| {
            let gibbs = spec.sweep.unwrap_or(Sweep::Gibbs);
            let sizes = successors(Some(PLAN.first_sample), |size| Some(size * PLAN.sample_growth));
            let samples = sizes.take_while(|&size| size < assessors && !is_collapsed);
            let most = if latent == LatentStep::Walk { 1 } else { usize::MAX };
            let plan = Self {
                sweep: if is_collapsed { Sweep::Collapsed } else { gibbs },
                collapses: is_joint && latent != LatentStep::Walk && gibbs == Sweep::Gibbs,
                swaps_in_lanes: !is_collapsed
                    && gibbs == Sweep::Gibbs
                    && Costs::swaps_in_lanes(spec, request),
                searches: gibbs == Sweep::Gibbs && spec.uses(Mechanism::Search),
                anneals: is_collapsed,
                stages: samples.chain([assessors]).take(most).collect(),
                latent: if is_collapsed { LatentStep::None } else { latent },
            };
            Ok((plan, answers))
        };

        let approximate = || {
            let methods: Vec<Method> = marginals::METHODS
                .into_iter()
                .chain(EXACT)
                .filter(|own| own.can_draw || own.accuracy != Accuracy::Exact)
                .collect();
            build(&methods, f64::INFINITY)
                .filter(|own| may_collapse && own.has(Accuracy::Approximate))
        };
        if spec.approximates == Some(true) {
            let answers = approximate().ok_or(Error::Invalid(NOT_APPROXIMATED.into()))?;
            return plan(true, LatentStep::None, answers);
        }
        let Some(latent) = request.observed.latent() else {
            let answers = last_resort()?;
            let gibbs = costs(LatentStep::None, None).gibbs_sweep;
            let is_apt = spec.clusters > 1 && n <= PLAN.few_items && !has_own_update;
            let floor = if assessors > PLAN.few_assessors { 0.0 } else { PLAN.collapsed_sweep };
            return plan(
                is_apt && is_within(&answers, (PLAN.gibbs_per_collapsed * gibbs).max(floor)),
                LatentStep::None,
                answers,
            );
        };
        let is_allowed = |method: &Method| {
            is_joint
                && spec.uses(Mechanism::SummingOut)
                && spec.uses(Mechanism::Method(method.name))
        };
        let all: Vec<Method> = EXACT.into_iter().filter(is_allowed).collect();
        let drawing: Vec<Method> = all.iter().copied().filter(|method| method.can_draw).collect();
        let edges = PLAN.free_edges + PLAN.edges_per_rank * (n * assessors) as f64;
        let for_draws = work::edge(spec.metric) * edges;
        let mut drawn = None;
        if may_collapse {
            let extra = PLAN.most_for_incomplete.min(PLAN.per_incomplete * assessors as f64);
            let floor = PLAN.collapsed_sweep + extra;
            let walks = PLAN.walks_per_collapsed * costs(LatentStep::Walk, None).gibbs_sweep;
            // A collapsed sweep weighs the answers at least once for each item and cluster.
            let for_moves = floor.max(walks) / (n * spec.clusters) as f64;
            let is_sparse = spec.approximates.is_none()
                && marginals::share_named(latent, request) <= PLAN.most_named;
            // Past a dozen items nothing beats the tiers, and other methods take long to find that out.
            let first = &all[..all.len().min(1)];
            let by_tiers = (n > PLAN.few_items).then(|| build(first, for_draws)).flatten();
            let Some(answers) = by_tiers.or_else(|| build(&all, for_draws.max(for_moves))) else {
                return match is_sparse.then(approximate).flatten() {
                    Some(answers) => plan(true, LatentStep::None, answers),
                    None => plan(false, LatentStep::Walk, last_resort()?),
                };
            };
            let can_draw =
                answers.methods.iter().all(|own| own.can_draw) && answers.work(0) <= for_draws;
            let allowed = match can_draw {
                false => floor.max(walks),
                true if has_own_update => 0.0,
                true => floor.max(costs(LatentStep::Draw, Some(&answers)).gibbs_sweep),
            };
            if is_within(&answers, allowed) {
                // A collapsed round moves a long consensus too slowly to sample by, but searches well.
                if can_draw && n > PLAN.few_items && Costs::swaps_in_lanes(spec, request) {
                    let (own, answers) = plan(false, LatentStep::Draw, answers)?;
                    return Ok((
                        Self { anneals: spec.clusters > 1, stages: vec![assessors], ..own },
                        answers,
                    ));
                }
                return plan(true, LatentStep::None, answers);
            }
            let is_dear =
                !can_draw || costs(LatentStep::Draw, Some(&answers)).gibbs_sweep > PLAN.exact_sweep;
            if let Some(answers) = (is_sparse && is_dear).then(approximate).flatten() {
                return plan(true, LatentStep::None, answers);
            }
            drawn = can_draw.then_some(answers);
        }
        match drawn.or_else(|| build(&drawing, for_draws)) {
            Some(answers) => plan(false, LatentStep::Draw, answers),
            None => plan(false, LatentStep::Walk, last_resort()?),
        }
    }
}
