//! Linear models, checked against objectives and optimality conditions that are worked out here.

mod advice;
mod case;
mod code_paths;
mod cross_validation;
mod defaults;
mod edges;
mod families;
mod family_peers;
mod fit;
mod generators;
mod optimality;
mod paths;
mod peers;
mod prediction;
mod reference;
mod refusals;
mod shortcuts;
mod tables;
