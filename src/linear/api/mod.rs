//! What a program hands to a fit, and what it gets back.

mod baseline;
mod catalogue;
mod classes;
mod data;
mod encoding;
mod features;
mod fit;
mod fitted;
mod journal;
mod lambdas;
mod settings;
mod stored;
mod validation;

pub use baseline::{Baseline, Hazard};
pub use catalogue::Catalogued;
#[cfg(feature = "cli")]
pub(crate) use classes::Classes;
pub use classes::Label;
pub use data::Data;
pub use features::Features;
pub use fit::Fit;
pub(crate) use fit::Origin;
pub use fitted::Model;
pub(crate) use journal::{Journal, Page};
pub use lambdas::Lambdas;
pub use settings::Settings;
#[cfg(feature = "cli")]
pub(crate) use stored::{Stored, damaged};

pub use super::model::Algorithm;
pub use super::penalty::parameter::Parameter;
