//! The ways of a Gibbs sweep with the latent rankings.

mod drawn;
mod walking;

use rand::RngExt;

use crate::{
    model::{Model, Regime},
    state::{ChainState, LatentStep, Parameters},
    support::{Control, Stream},
};

struct Untouched;

impl LatentStep for Untouched {}

/// The step that the plan chose.
fn of(model: &Model) -> &'static dyn LatentStep {
    match model.plan.regime {
        Regime::Collapsed | Regime::Complete => &Untouched,
        Regime::Drawn => &drawn::Drawn,
        Regime::Walking => &walking::Walking,
    }
}

impl<'a> ChainState<'a> {
    /// At these parameters, with random labels.
    pub fn new(
        model: &'a Model,
        control: &'a Control,
        parameters: Parameters,
        rng: &mut Stream,
    ) -> Self {
        let mut chain = Self::unranked(model, control, of(model), parameters, rng.random());
        chain.latent.start(&mut chain, rng);
        chain.recount();
        chain
    }

    pub fn random(model: &'a Model, control: &'a Control, rng: &mut Stream) -> Self {
        Self::new(model, control, Parameters::random(model, rng), rng)
    }
}
