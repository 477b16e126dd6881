//! The ways in which a model could be sampled accurately enough, each with its modelled work.

use std::{iter::successors, sync::Arc};

use crate::{
    data::work,
    likelihood::{
        Accuracy, Answers, Method, Request, lattice, listing, marginals, particles, subsets,
        tables, tiers,
    },
    model::{Climb, Costs, LaneMoves, Mechanism, PLAN, Regime, Spec},
};

/// The exact likelihoods of incomplete answers. Each is offered those that the ones before it leave.
pub const EXACT: [Method; 4] = [tiers::METHOD, tables::METHOD, lattice::METHOD, subsets::METHOD];
/// For data that those cannot cover. They serve prediction and the search, and no kernel.
const ESTIMATED: [Method; 2] = [listing::METHOD, particles::METHOD];

/// One way to sample the model.
pub(super) struct Candidate {
    pub regime: Regime,
    pub climb: Climb,
    pub answers: Arc<Answers>,
    /// Whether the likelihood serves moves with the labels summed out.
    pub collapses: bool,
    /// The modelled nanoseconds of a sweep, adjusted for how well it mixes and how exact it is.
    pub work: f64,
}

pub(super) struct Planner<'a> {
    pub spec: &'a Spec,
    pub request: Request<'a>,
    pub n_covariates: usize,
    /// If the sweep is Gibbs.
    pub lanes: Option<LaneMoves>,
}

impl Planner<'_> {
    pub fn of_complete(&self) -> Vec<Candidate> {
        let Self { spec, request, .. } = self;
        let Some(answers) = self.answers(&[], f64::INFINITY) else { return Vec::new() };
        let is_apt = spec.clusters > 1
            && request.n_items <= PLAN.few_items
            && !spec.similarity.has_continuous_terms();
        let free = PLAN.collapsed_sweep * f64::from(request.n_assessors <= PLAN.few_assessors);
        let collapsed = is_apt.then(|| self.collapsed(&answers, free, PLAN.gibbs_per_collapsed));
        [collapsed.flatten(), Some(self.labelled(Regime::Complete, &answers))]
            .into_iter()
            .flatten()
            .collect()
    }

    pub fn of_incomplete(&self) -> Vec<Candidate> {
        let Self { spec, request, .. } = *self;
        let (n, assessors) = (request.n_items as f64, request.n_assessors as f64);
        let walk = self.costs(Regime::Walking, None).gibbs_sweep;
        let walks = PLAN.walks_per_collapsed * walk;
        let free =
            PLAN.collapsed_sweep + PLAN.most_for_incomplete.min(PLAN.per_incomplete * assessors);
        // A collapsed sweep weighs the answers at least once for each item and cluster.
        let summed = self.summed(free.max(walks) / (n * spec.clusters as f64));
        let can_draw = summed.as_ref().is_some_and(|answers| self.draws_quickly(answers));
        // For equal work, swaps in lanes move a long consensus further than a collapsed round does.
        let is_long = can_draw && request.n_items > PLAN.few_items && self.lanes.is_some();
        // But among many assessors few moves are worth trying, and a collapsed sweep then makes few.
        let is_pinned = is_long && spec.clusters == 1 && assessors > PLAN.pinning * n;
        let worth = if is_pinned { PLAN.spared } else { 1.0 };
        let collapsed = summed
            .as_ref()
            .filter(|_| !(can_draw && spec.similarity.has_continuous_terms()))
            .and_then(|answers| self.collapsed(answers, free, worth));
        let collapsed_work = collapsed.as_ref().map_or(f64::INFINITY, |collapsed| collapsed.work);
        let mut candidates = Vec::from_iter(collapsed.filter(|_| !is_long || is_pinned));
        // Nothing can be cheaper, and the other likelihoods take long to build.
        if !candidates.is_empty() && collapsed_work == 0.0 {
            return candidates;
        }

        let (share_named, n_collapsed) = (marginals::share_named(request), candidates.len());
        let is_mostly_unseen = share_named <= PLAN.mostly_unseen;
        let drawn = match summed {
            Some(_) if !can_draw => self.answers(&self.exact_methods(true), self.most_for_draws()),
            summed => summed,
        };
        if let Some(answers) = &drawn {
            let mut candidate = self.labelled(Regime::Drawn, answers);
            if is_long && spec.clusters > 1 && collapsed_work < candidate.work {
                candidate.climb = Climb::Annealing;
            }
            candidates.extend(spec.uses(Mechanism::ExactDraws).then_some(candidate));
            let walks_well = is_long && !is_mostly_unseen && self.may_collapse();
            if walks_well && spec.uses(Mechanism::Walks) || !spec.uses(Mechanism::ExactDraws) {
                let walking = self.labelled(Regime::Walking, answers);
                candidates.push(Candidate { work: walking.work.max(PLAN.drawn_sweep), ..walking });
            }
        }
        let (most_named, worth_of_exactness) = match drawn {
            Some(_) => (PLAN.most_named, PLAN.exact_sweep),
            None => (PLAN.mostly_unseen, walks),
        };
        if spec.approximates.is_none() && share_named <= most_named {
            candidates.extend(self.approximated(worth_of_exactness));
        }
        if candidates.len() == n_collapsed {
            let swept = is_mostly_unseen.then(|| self.swept(PLAN.walks_per_sum * walk)).flatten();
            candidates.extend(swept.or_else(|| self.estimated(walks)));
        }
        candidates
    }

    /// One that is `worth` so many Gibbs sweeps, and counts as no work while it takes less than `free`.
    fn collapsed(&self, answers: &Arc<Answers>, free: f64, worth: f64) -> Option<Candidate> {
        let costs = self.costs(Regime::Collapsed, Some(answers));
        let has_centroids = !self.spec.similarity.has_continuous_terms();
        let changes = self.request.n_items + 4 + usize::from(has_centroids) * self.n_covariates;
        let work = costs.round(changes) + costs.newton_step;
        self.may_collapse().then(|| Candidate {
            regime: Regime::Collapsed,
            climb: Climb::Annealing,
            answers: answers.clone(),
            collapses: true,
            work: if work < free { 0.0 } else { work / worth },
        })
    }

    fn labelled(&self, regime: Regime, answers: &Arc<Answers>) -> Candidate {
        let climb = if regime == Regime::Walking { Climb::WalkingEm } else { Climb::Em };
        let work = self.costs(regime, Some(answers)).gibbs_sweep;
        Candidate { regime, climb, answers: answers.clone(), collapses: true, work }
    }

    /// However quick it is, it counts as at least the work that an exact sweep is `worth`.
    pub fn approximated(&self, worth: f64) -> Option<Candidate> {
        let methods = [&marginals::METHODS[..], &self.exact_methods(true)].concat();
        let answers = self.may_collapse().then(|| self.answers(&methods, f64::INFINITY))??;
        let work = worth.max(self.costs(Regime::Collapsed, Some(&answers)).labelled_swaps);
        let candidate = Candidate { work, ..self.collapsed(&answers, 0.0, 1.0)? };
        answers.has(Accuracy::Approximate).then_some(candidate)
    }

    /// With exact draws by sums along the positions, if those take no more than this `work`.
    fn swept(&self, work: f64) -> Option<Candidate> {
        let mut methods = self.exact_methods(true);
        methods.retain(|method| [tiers::METHOD.name, subsets::METHOD.name].contains(&method.name));
        Some(self.labelled(Regime::Drawn, &self.answers(&methods, work)?))
    }

    /// The last resort: the rankings walk, and no kernel has their likelihood.
    fn estimated(&self, work: f64) -> Option<Candidate> {
        let walking = self.labelled(Regime::Walking, &self.answers(&ESTIMATED, f64::INFINITY)?);
        Some(Candidate { collapses: false, work, ..walking })
    }

    /// The cheapest exact likelihoods, if they can draw quickly or are within the work of a collapsed sweep.
    fn summed(&self, most_for_collapsed: f64) -> Option<Arc<Answers>> {
        let (methods, for_draws) =
            (self.exact_methods(!self.may_collapse()), self.most_for_draws());
        let most = for_draws.max(most_for_collapsed * f64::from(self.may_collapse()));
        // Past a dozen items nothing beats the first method, and the others take long to find that out.
        let first = methods.get(..1).filter(|_| self.request.n_items > PLAN.few_items);
        first
            .and_then(|first| self.answers(first, for_draws))
            .or_else(|| self.answers(&methods, most))
    }

    /// The most that weighing the answers in one cluster may take, in a sweep that draws the rankings.
    fn most_for_draws(&self) -> f64 {
        let ranks = (self.request.n_items * self.request.n_assessors) as f64;
        work::edge(self.spec.metric) * (PLAN.free_edges + PLAN.edges_per_rank * ranks)
    }

    fn draws_quickly(&self, answers: &Answers) -> bool {
        answers.methods.iter().all(|method| method.can_draw)
            && answers.work(0) <= self.most_for_draws()
    }

    fn answers(&self, methods: &[Method], most_work: f64) -> Option<Arc<Answers>> {
        Answers::new(self.request, methods, most_work).map(Arc::new)
    }

    /// The exact methods that the settings allow, or only those that can draw.
    fn exact_methods(&self, must_draw: bool) -> Vec<Method> {
        let is_summed =
            self.spec.similarity.has_joint_distribution() && self.spec.uses(Mechanism::SummingOut);
        let is_allowed = |method: &Method| {
            self.spec.uses(Mechanism::Method(method.name)) && (method.can_draw || !must_draw)
        };
        EXACT.into_iter().filter(|method| is_summed && is_allowed(method)).collect()
    }

    fn may_collapse(&self) -> bool {
        let Self { spec, .. } = self;
        spec.sweep.is_none()
            && spec.similarity.has_joint_distribution()
            && spec.uses(Mechanism::CollapsedSampler)
    }

    fn costs(&self, regime: Regime, answers: Option<&Answers>) -> Costs {
        Costs::new(self.spec, self.request, self.n_covariates, (regime, self.lanes), answers)
    }

    pub fn stages(&self, chosen: &Candidate) -> Vec<usize> {
        let (request, is_em) = (self.request, chosen.climb != Climb::Annealing);
        let sizes = successors(Some(PLAN.first_sample), |size| Some(size * PLAN.sample_growth));
        let samples = sizes.take_while(|&size| size < request.n_assessors && is_em);
        let most = if chosen.collapses { usize::MAX } else { 1 };
        samples.chain([request.n_assessors]).take(most).collect()
    }
}
