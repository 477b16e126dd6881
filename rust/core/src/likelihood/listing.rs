//! Answers that allow few rankings, summed by listing those. It serves every distance.
//!
//! It keeps the scores of such answers exact. No kernel uses it: walks give more effective draws a second.

use std::sync::Arc;

use crate::{
    data::{Distance, Latent, distance, work},
    likelihood::{Accuracy, Built, Component, Likelihood, Memo, Method, Request},
    support::{Tasks, log_sum_exp},
};

pub const METHOD: Method =
    Method { name: "listing", accuracy: Accuracy::Exact, can_draw: false, build };

struct Listing {
    latent: Arc<dyn Latent>,
    assessors: Vec<u32>,
    distance: &'static dyn Distance,
    work: f64,
}

fn build(request: Request, latent: &Arc<dyn Latent>, assessors: &[u32], _: f64) -> Option<Built> {
    let count = |assessor: &u32| f64::from(latent.n_completions(*assessor as usize));
    let few: Vec<u32> =
        assessors.iter().copied().filter(|assessor| count(assessor) <= work::LISTED).collect();
    let work = few.iter().map(count).sum::<f64>() * work::listed(request.metric, request.n_items);
    let (latent, distance) = (latent.clone(), distance::of(request.metric));
    let listing = Listing { latent, assessors: few.clone(), distance, work };
    (!few.is_empty()).then(|| (Box::new(listing) as _, few))
}

impl Likelihood for Listing {
    fn work(&self) -> f64 {
        self.work
    }

    fn log_probabilities(&self, cluster: Component, _: &mut Memo, out: &mut [f64]) {
        Tasks::new("listed answers", self.work / out.len() as f64).for_parts(out, |first, out| {
            let mut logs = Vec::new();
            for (answer, out) in (first..).zip(out) {
                self.latent.list_completions(self.assessors[answer] as usize, &mut |ranks| {
                    let distance = self.distance.between(ranks, cluster.consensus.ranks());
                    logs.push(-cluster.theta * f64::from(distance));
                });
                *out = log_sum_exp(logs.iter().copied()) - cluster.log_normalizer;
                logs.clear();
            }
        });
    }
}
