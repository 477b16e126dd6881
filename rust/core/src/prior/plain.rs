//! The mixture without covariates: Dirichlet weights alone.

use super::{LabelPrior, Labelled, Terms};
use crate::{
    model::Model,
    support::{Attempts, Lanes, Stream},
};

#[derive(Clone)]
pub struct Plain(Terms);

impl Plain {
    pub fn new(model: &Model) -> Self {
        Self(Terms::new(model.spec.clusters, 1))
    }
}

impl LabelPrior for Plain {
    fn update(&mut self, labelled: &Labelled, _: &mut Attempts, rng: &mut Stream) {
        self.0.renew_weights(labelled, &mut Some(rng));
    }

    fn maximize(&mut self, labelled: &Labelled) {
        self.0.renew_weights(labelled, &mut None);
    }

    fn terms(&self) -> &Terms {
        &self.0
    }

    fn set_terms(&mut self, _: &Model, terms: Terms) {
        self.0 = terms;
        self.0.normalize_weights();
    }

    fn log_density(&self, model: &Model) -> f64 {
        self.0.log_weight_density(model)
    }

    fn fill(&self, _: &Model, _: usize, _: &mut [Lanes<f32>]) -> bool {
        false
    }

    fn duplicate(&self) -> Box<dyn LabelPrior> {
        Box::new(self.clone())
    }
}
