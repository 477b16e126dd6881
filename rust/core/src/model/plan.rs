//! The plan: which likelihood, sweep and search a model gets.
//!
//! It is resolved once, by modelled work and never by a clock. Nothing else chooses among them.

use std::iter::successors;

use crate::{
    data::{Latent, work},
    likelihood::{
        Accuracy, Answers, Method, Request, lattice, listing, marginals, particles, subsets,
        tables, tiers,
    },
    model::{Costs, LaneMoves, Mechanism, Spec},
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
    /// A search of answers in tiers begins on imputed rankings if more than this share are incomplete.
    imputed_share: f64 = 0.1,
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
    /// Each moves by local steps, and labels are drawn given them. Any collapsed moves end with a draw.
    Walk,
}

#[derive(Clone, Debug)]
pub struct Plan {
    pub sweep: Sweep,
    pub latent: LatentStep,
    /// Whether kernels may sum the labels out, and so whether modes are weighed and jumped between.
    pub collapses: bool,
    /// `None` if a consensus is judged on a table of items by ranks, or with the labels summed out.
    pub lanes: Option<LaneMoves>,
    pub searches: bool,
    /// Whether the search is by annealing, with the labels summed out, or by stochastic EM.
    pub anneals: bool,
    /// Of the search. One of all assessors is last, unless the likelihood is only estimated.
    pub stages: Vec<Stage>,
}

/// The data on which one stage of the search climbs.
#[derive(Clone, Copy, Debug)]
pub struct Stage {
    pub size: usize,
    /// Whether each answer is completed at random, once. A pass then sums over no rankings and draws
    /// none, and the peaks are much the same.
    pub is_imputed: bool,
}

impl Stage {
    /// How far below the best a peak may lie here, and still be the best on all the real answers.
    pub fn margin(self) -> f64 {
        (self.size as f64).sqrt() * if self.is_imputed { 1.0 } else { 0.5 }
    }
}

/// How the labels and the latent rankings are dealt with.
#[derive(Clone, Copy, PartialEq)]
enum Regime {
    Collapsed,
    /// They are drawn, but the search sums them out.
    Annealed,
    Drawn(LatentStep),
    /// The rankings walk, though the likelihood is exact and serves the collapsed moves.
    Mixed,
}

struct Planner<'a> {
    spec: &'a Spec,
    request: Request<'a>,
    /// Of the covariates.
    columns: usize,
    /// If the sweep is Gibbs.
    lanes: Option<LaneMoves>,
}

impl Plan {
    /// With the answers under the likelihoods that it chose. `columns` counts the covariates.
    pub fn resolve(spec: &Spec, request: Request, columns: usize) -> Result<(Self, Answers)> {
        let planner = Planner { spec, request, columns, lanes: LaneMoves::resolve(spec, request) };
        let (regime, answers) = match request.observed.latent() {
            _ if spec.approximates == Some(true) => {
                planner.approximated().ok_or(Error::Invalid(NOT_APPROXIMATED.into()))?
            }
            None => planner.complete()?,
            Some(_) => planner.incomplete().map_or_else(|| planner.walking(), Ok)?,
        };
        let gibbs = spec.sweep.unwrap_or(Sweep::Gibbs);
        let (sweep, latent) = match regime {
            Regime::Collapsed => (Sweep::Collapsed, LatentStep::None),
            Regime::Annealed => (gibbs, LatentStep::Draw),
            Regime::Drawn(latent) => (gibbs, latent),
            Regime::Mixed => (gibbs, LatentStep::Walk),
        };
        let anneals = matches!(regime, Regime::Collapsed | Regime::Annealed);
        let sizes = successors(Some(PLAN.first_sample), |size| Some(size * PLAN.sample_growth));
        let samples = sizes.take_while(|&size| size < request.n_assessors && !anneals);
        let most = if regime == Regime::Drawn(LatentStep::Walk) { 1 } else { usize::MAX };
        let sizes = samples.chain([request.n_assessors]).take(most);
        let imputes = spec.clusters > 1
            && matches!(regime, Regime::Drawn(LatentStep::Draw) | Regime::Mixed)
            && answers.share_incomplete > PLAN.imputed_share
            && request.observed.latent().is_some_and(Latent::has_levels)
            && spec.uses(Mechanism::Imputation);
        let imputed = imputes
            .then(|| Stage { size: request.n_assessors.min(PLAN.first_sample), is_imputed: true });
        let plan = Self {
            sweep,
            latent,
            collapses: spec.similarity.has_joint_distribution()
                && (latent != LatentStep::Walk || regime == Regime::Mixed)
                && gibbs == Sweep::Gibbs,
            lanes: planner.lanes.filter(|_| sweep == Sweep::Gibbs),
            searches: gibbs == Sweep::Gibbs && spec.uses(Mechanism::Search),
            anneals,
            stages: imputed
                .into_iter()
                .chain(sizes.map(|size| Stage { size, is_imputed: false }))
                .collect(),
        };
        Ok((plan, answers))
    }
}

impl Planner<'_> {
    fn costs(&self, step: LatentStep, answers: Option<&Answers>) -> Costs {
        Costs::new(self.spec, self.request, self.columns, (step, self.lanes), answers)
    }

    fn may_collapse(&self) -> bool {
        let Self { spec, .. } = self;
        spec.sweep.is_none()
            && spec.similarity.has_joint_distribution()
            && spec.uses(Mechanism::CollapsedSampler)
    }

    /// Whether a collapsed sweep is allowed, and takes less than so much `work`.
    fn collapses_within(&self, answers: &Answers, work: f64) -> bool {
        let costs = self.costs(LatentStep::None, Some(answers));
        let centroids = if self.spec.similarity.has_own_update() { 0 } else { self.columns };
        self.may_collapse()
            && costs.round(self.request.n_items + 4 + centroids) + costs.newton_step < work
    }

    /// The exact methods that the settings allow, or only those that can draw.
    fn exact_methods(&self, must_draw: bool) -> Vec<Method> {
        let is_summed =
            self.spec.similarity.has_joint_distribution() && self.spec.uses(Mechanism::SummingOut);
        let is_allowed = |own: &Method| {
            self.spec.uses(Mechanism::Method(own.name)) && (own.can_draw || !must_draw)
        };
        EXACT.into_iter().filter(|own| is_summed && is_allowed(own)).collect()
    }

    fn walking(&self) -> Result<(Regime, Answers)> {
        let answers = Answers::new(self.request, &ESTIMATED, f64::INFINITY);
        Ok((
            Regime::Drawn(LatentStep::Walk),
            answers.ok_or(Error::Invalid("no likelihood applies".into()))?,
        ))
    }

    fn approximated(&self) -> Option<(Regime, Answers)> {
        let methods = [&marginals::METHODS[..], &self.exact_methods(true)].concat();
        let answers =
            self.may_collapse().then(|| Answers::new(self.request, &methods, f64::INFINITY))??;
        answers.has(Accuracy::Approximate).then_some((Regime::Collapsed, answers))
    }

    fn complete(&self) -> Result<(Regime, Answers)> {
        let (Self { spec, request, .. }, (_, answers)) = (self, self.walking()?);
        let gibbs = PLAN.gibbs_per_collapsed * self.costs(LatentStep::None, None).gibbs_sweep;
        let floor =
            if request.n_assessors > PLAN.few_assessors { 0.0 } else { PLAN.collapsed_sweep };
        let is_apt = spec.clusters > 1
            && request.n_items <= PLAN.few_items
            && !spec.similarity.has_own_update();
        let collapses = is_apt && self.collapses_within(&answers, gibbs.max(floor));
        Ok((if collapses { Regime::Collapsed } else { Regime::Drawn(LatentStep::None) }, answers))
    }

    /// With exact draws of the latent rankings, if weighing the answers takes no more than this `work`.
    fn drawn_within(&self, methods: &[Method], work: f64) -> Option<(Regime, Answers)> {
        let draws = self.spec.uses(Mechanism::ExactDraws);
        let regime = if draws { Regime::Drawn(LatentStep::Draw) } else { Regime::Mixed };
        Some((regime, Answers::new(self.request, methods, work)?))
    }

    /// With exact draws by sums along the positions, if those take no longer than a few such `walk`s.
    fn swept(&self, walk: f64) -> Option<(Regime, Answers)> {
        let mut methods = self.exact_methods(true);
        methods.retain(|own| [tiers::METHOD.name, subsets::METHOD.name].contains(&own.name));
        self.drawn_within(&methods, PLAN.walks_per_sum * walk)
    }

    /// `None` if the latent rankings must walk.
    fn incomplete(&self) -> Option<(Regime, Answers)> {
        let Self { spec, request, .. } = *self;
        let (n, assessors) = (request.n_items, request.n_assessors as f64);
        let for_draws = work::edge(spec.metric)
            * (PLAN.free_edges + PLAN.edges_per_rank * n as f64 * assessors);
        let walk = self.costs(LatentStep::Walk, None).gibbs_sweep;
        let share_named = marginals::share_named(request);
        let approximated = || spec.approximates.is_none().then(|| self.approximated())?;
        let drawn = || self.drawn_within(&self.exact_methods(true), for_draws);
        // For answers that no quick method draws exactly.
        let last_resort = || {
            (share_named <= PLAN.mostly_unseen)
                .then(|| approximated().or_else(|| self.swept(walk)))?
        };
        if !self.may_collapse() {
            return drawn().or_else(last_resort);
        }
        let are_few_named = share_named <= PLAN.most_named;
        let floor =
            PLAN.collapsed_sweep + PLAN.most_for_incomplete.min(PLAN.per_incomplete * assessors);
        let walks = floor.max(PLAN.walks_per_collapsed * walk);
        // Past a dozen items nothing beats the first method, and the others take long to find that out.
        let methods = self.exact_methods(false);
        let first = methods
            .get(..1)
            .filter(|_| n > PLAN.few_items)
            .and_then(|own| Answers::new(request, own, for_draws));
        // A collapsed sweep weighs the answers at least once for each item and cluster.
        let limit = for_draws.max(walks / (n * spec.clusters) as f64);
        let Some(answers) = first.or_else(|| Answers::new(request, &methods, limit)) else {
            return last_resort();
        };
        if !answers.methods.iter().all(|own| own.can_draw) || answers.work(0) > for_draws {
            return match self.collapses_within(&answers, walks) {
                true => Some((Regime::Collapsed, answers)),
                false if are_few_named => {
                    approximated().or_else(drawn).or_else(|| self.swept(walk))
                }
                false => drawn().or_else(last_resort),
            };
        }
        let gibbs = self.costs(LatentStep::Draw, Some(&answers)).gibbs_sweep;
        let may_collapse = !spec.similarity.has_own_update();
        let is_within = |work: f64| may_collapse && self.collapses_within(&answers, work);
        // For equal work, swaps in lanes move a long consensus further than a collapsed round does.
        let is_long = n > PLAN.few_items && self.lanes.is_some();
        // But among many assessors few moves are worth trying, and a collapsed sweep then makes few.
        let is_pinned = spec.clusters == 1 && assessors > PLAN.pinning * n as f64;
        let allowed = floor.max(gibbs * if is_long && is_pinned { PLAN.spared } else { 1.0 });
        let is_quick = gibbs <= PLAN.exact_sweep || is_within(PLAN.exact_sweep);
        let walks_well = share_named > PLAN.mostly_unseen && spec.uses(Mechanism::Walks);
        let regime = match is_within(allowed) {
            true if !is_long || is_pinned => Regime::Collapsed,
            true if spec.clusters > 1 => Regime::Annealed,
            _ if is_long && walks_well && gibbs > PLAN.drawn_sweep => Regime::Mixed,
            _ => Regime::Drawn(LatentStep::Draw),
        };
        (!is_quick && are_few_named).then(approximated).flatten().or(Some((regime, answers)))
    }
}
