//! The published methods for linear models, with our defaults or with their papers'.

use strum::{EnumString, IntoStaticStr, VariantNames};

use crate::linear::Algorithm;
use crate::schedule::{Asynchronous, Fista, Flexa, Grock, ProximalWeight, Selection, StepRule};

#[derive(Debug, Clone, PartialEq)]
pub(crate) enum Schedule {
    Asynchronous(Asynchronous),
    Flexa(Flexa),
    Grock(Grock),
    Fista(Fista),
    Sparsa,
}

/// The form that a quadratic loss is to take.
#[derive(Debug, Clone, Copy, PartialEq, Eq, EnumString, IntoStaticStr, VariantNames)]
#[strum(serialize_all = "kebab-case")]
pub(crate) enum Form {
    Auto,
    /// Wherever it fits in memory.
    Gram,
    Residual,
}

/// How asynchronous workers keep the residual.
#[derive(Debug, Clone, Copy, PartialEq, Eq, EnumString, IntoStaticStr, VariantNames)]
#[strum(serialize_all = "kebab-case")]
pub(crate) enum Sharing {
    Auto,
    /// Each applies every change to its own.
    Private,
    /// Each applies every change to its rows of a shared one, where the loss allows it.
    Stripes,
}

/// What stands in for the loss when a block is updated.
#[derive(Debug, Clone, Copy, PartialEq, Eq, IntoStaticStr)]
#[strum(serialize_all = "kebab-case")]
pub(crate) enum Surrogate {
    /// The loss itself along the block, through its second-order model if it is not quadratic.
    BestResponse,
    /// Its tangent, with a bound on the block's own curvature; with a common `tau`, with that alone
    /// (Cannelli 2019, eq. 2.7).
    Linearised,
    /// Its tangent, with the largest curvature of any block (AsySPCD; Liu and Wright 2015).
    LargestCurvature,
    /// Its tangent, with the forward-backward step `1.9 / L` of the whole gradient's Lipschitz
    /// constant (ARock; Peng, Xu, Yan and Yin 2016).
    ForwardBackward,
    /// The same operator in the norm of the columns' own curvatures, with the step 1.
    ScaledForwardBackward,
}

impl Surrogate {
    /// Whether all columns take their step from one Lipschitz constant.
    pub(crate) fn has_lipschitz(self) -> bool {
        matches!(self, Self::LargestCurvature | Self::ForwardBackward)
    }
}

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct LinearMethod {
    pub(crate) schedule: Schedule,
    pub(crate) surrogate: Surrogate,
    /// The surrogate's Lipschitz constant, in place of the one that is computed.
    pub(crate) lipschitz: Option<f64>,
    /// The columns, or groups, in one block.
    pub(crate) block_size: usize,
    pub(crate) form: Form,
    pub(crate) sharing: Sharing,
    /// The most memory that the Gram matrix may take.
    pub(crate) gram_bytes: usize,
    /// Whether greedy selection and ARock's step follow the papers too, which no other field decides.
    pub(crate) as_published: bool,
}

impl LinearMethod {
    pub(super) fn new(schedule: Schedule, surrogate: Surrogate) -> Self {
        let (lipschitz, form) = (None, Form::Auto);
        Self {
            schedule,
            surrogate,
            lipschitz,
            block_size: 1,
            form,
            sharing: Sharing::Auto,
            gram_bytes: 0,
            as_published: false,
        }
    }

    /// The method with its default parameters, if it is a published one.
    pub(crate) fn of(algorithm: Algorithm) -> Option<Self> {
        // The baselines start with their published steps, which shorten only if the objective rises.
        let asyspcd = Asynchronous { weight: ProximalWeight::adaptive(0.0), ..Default::default() };
        let mut arock = Asynchronous { selection: Selection::Random, ..asyspcd.clone() };
        (arock.steps.rule, arock.steps.floor) = (StepRule::Diminishing, 0.1);
        let (schedule, surrogate) = match algorithm {
            Algorithm::Auto | Algorithm::NewtonCg | Algorithm::WorkingSet => return None,
            Algorithm::AsyFlexa => {
                (Schedule::Asynchronous(Default::default()), Surrogate::BestResponse)
            }
            Algorithm::AsySpcd => (Schedule::Asynchronous(asyspcd), Surrogate::LargestCurvature),
            Algorithm::ARock => (Schedule::Asynchronous(arock), Surrogate::ScaledForwardBackward),
            Algorithm::Flexa => (Schedule::Flexa(Flexa::default()), Surrogate::BestResponse),
            Algorithm::GRock => (Schedule::Grock(Grock::default()), Surrogate::BestResponse),
            Algorithm::Fista => (Schedule::Fista(Fista::default()), Surrogate::Linearised),
            Algorithm::Sparsa => (Schedule::Sparsa, Surrogate::Linearised),
        };
        Some(Self::new(schedule, surrogate))
    }

    /// A default method as Cannelli (2019) runs it: the asynchronous ones as in section 3.6, and
    /// the others as in section 2.3.
    #[cfg(feature = "cli")]
    pub(crate) fn into_published(mut self) -> Self {
        match &mut self.schedule {
            Schedule::Asynchronous(it) => {
                (it.partition, it.takeover, it.refresh) =
                    (crate::schedule::Partition::Equal, false, Some(1));
                it.steps.exact_zeros = false;
                if self.surrogate == Surrogate::BestResponse {
                    (it.steps.rule, it.weight) =
                        (StepRule::Diminishing, ProximalWeight::published());
                } else {
                    (it.weight.adaptive, it.weight.as_published) = (false, true);
                }
                if self.surrogate == Surrogate::ScaledForwardBackward {
                    self.surrogate = Surrogate::ForwardBackward;
                }
                self.form = Form::Gram;
            }
            Schedule::Flexa(it) => *it = it.clone().into_published(),
            Schedule::Grock(_) => {}
            Schedule::Fista(it) => {
                (it.restart, self.surrogate) = (false, Surrogate::LargestCurvature)
            }
            Schedule::Sparsa => self.surrogate = Surrogate::LargestCurvature,
        }
        Self { as_published: true, ..self }
    }

    /// With the settings that it shares with every method.
    pub(crate) fn with(mut self, seed: u64, gram_bytes: usize) -> Self {
        if let Schedule::Asynchronous(schedule) = &mut self.schedule {
            schedule.seed = seed;
        }
        Self { gram_bytes, ..self }
    }

    /// Whether the proximal weight is one absolute `tau` for all blocks.
    pub(super) fn has_common_tau(&self) -> bool {
        match &self.schedule {
            Schedule::Asynchronous(it) => it.weight.is_common(),
            Schedule::Flexa(it) => it.weight.is_common(),
            _ => false,
        }
    }

    pub(super) fn needs_prox_residual(&self) -> bool {
        match &self.schedule {
            Schedule::Asynchronous(it) => it.weight.as_published,
            Schedule::Flexa(it) => it.needs_prox_residual(),
            _ => false,
        }
    }
}
