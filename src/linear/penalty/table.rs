//! Every penalty: its name, its parameter with range and default, and its function.

use serde::{Deserialize, Serialize};

use super::elastic_net::ElasticNet;
use super::parameter::{ABOVE_1, ABOVE_2, FRACTION, POSITIVE, Parameter};
use super::{ElasticNetWeights, NormPenalty, exp, log, mcp, scad};

/// Defines [`Penalty`] from rows `Variant "name" { parameter: RANGE = default } => function;`.
macro_rules! penalties {
    ($($(#[$doc:meta])* $variant:ident $name:literal
        $({ $key:ident: $range:ident = $default:literal })? => $function:expr;)*) => {
        /// The penalty on a block whose norm is `t`. A block is one coefficient, or a group of them.
        #[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
        #[serde(tag = "penalty")]
        #[non_exhaustive]
        pub enum Penalty {$(
            $(#[$doc])*
            #[serde(rename = $name)]
            $variant $({ #[doc = concat!("In a config, ", $default, " by default.")] $key: f64 })?,
        )*}

        impl Penalty {
            pub(crate) const DEFAULTS: &[(&str, Self)] =
                &[$(($name, Self::$variant $({ $key: $default })?)),*];

            pub(crate) fn own_parameter(&mut self) -> Option<(Parameter, &mut f64)> {
                match self {
                    $($(Self::$variant { $key } => {
                        Some((Parameter::new(stringify!($key), $range), $key))
                    })?)*
                    _ => None,
                }
            }

            /// See [`NormPenalty::value`].
            #[inline]
            pub(crate) fn value(self, norm: f64, lambda: f64) -> f64 {
                match self { $(Self::$variant $({ $key })? => $function.value(norm, lambda),)* }
            }

            /// See [`NormPenalty::majorizer`].
            #[inline]
            pub(crate) fn majorizer(self, norm: f64, lambda: f64) -> ElasticNetWeights {
                match self { $(Self::$variant $({ $key })? => $function.majorizer(norm, lambda),)* }
            }

            /// See [`NormPenalty::conjugate`].
            #[inline]
            pub(crate) fn conjugate(self, norm: f64, lambda: f64) -> Option<f64> {
                match self { $(Self::$variant $({ $key })? => $function.conjugate(norm, lambda),)* }
            }
        }
    };
}

penalties! {
    /// The LASSO, `lambda t`.
    #[default]
    L1 "l1" => ElasticNet::mixed(1.0);
    /// No penalty; lambda is ignored.
    None "none" => ElasticNet::NONE;
    /// Ridge, `lambda t^2 / 2`.
    L2 "l2" => ElasticNet::mixed(0.0);
    /// `lambda (l1_ratio t + (1 - l1_ratio) t^2 / 2)`, with `l1_ratio` from 0 to 1.
    ElasticNet "elastic-net" { l1_ratio: FRACTION = 0.5 } => ElasticNet::mixed(l1_ratio);
    /// The group LASSO, `lambda t`. It needs [`groups`](crate::linear::Settings::groups).
    GroupL2 "group-l2" => ElasticNet::mixed(1.0);
    /// `lambda (l1_ratio |x|_1 + (1 - l1_ratio) t)` for each group (Simon, Friedman, Hastie and
    /// Tibshirani 2013). It needs [`groups`](crate::linear::Settings::groups).
    SparseGroup "sparse-group" { l1_ratio: FRACTION = 0.5 } => ElasticNet::scaled_l1(1.0 - l1_ratio);
    /// The minimax concave penalty: `lambda t - t^2 / (2 gamma)` up to `t = gamma lambda`, with
    /// `gamma` above 1.
    Mcp "mcp" { gamma: ABOVE_1 = 3.0 } => mcp::Mcp { gamma };
    /// The smoothly clipped absolute deviation, with `gamma` above 2.
    Scad "scad" { gamma: ABOVE_2 = 3.7 } => scad::Scad { gamma };
    /// `lambda log(1 + theta t) / log(1 + theta)`, with a positive `theta`.
    Log "log" { theta: POSITIVE = 20.0 } => log::Log { theta };
    /// `lambda (1 - exp(-theta t))`, with a positive `theta`.
    Exp "exp" { theta: POSITIVE = 20.0 } => exp::Exp { theta };
}

impl Penalty {
    /// Whether the penalty has a conjugate, and so a fit has a duality gap and is a global optimum.
    pub(crate) fn is_convex(self) -> bool {
        self.conjugate(0.0, 1.0).is_some()
    }

    pub(crate) fn takes_groups(self) -> bool {
        matches!(self, Self::GroupL2 | Self::SparseGroup { .. })
    }

    /// The weight of a further term, the sum of the block's magnitudes.
    #[inline]
    pub(crate) fn entrywise(self, lambda: f64) -> f64 {
        if let Self::SparseGroup { l1_ratio } = self { lambda * l1_ratio } else { 0.0 }
    }

    /// Whether it holds blocks at exactly zero.
    pub(crate) fn is_sparse(self) -> bool {
        self.majorizer(0.0, 1.0).l1 + self.entrywise(1.0) > 0.0
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_majorizer_touches_its_penalty_from_above() {
        let norms = [1e-3, 0.2, 0.9, 1.9, 2.4, 5.0];
        for &(_, penalty) in Penalty::DEFAULTS {
            let value = |norm| penalty.value(norm, 0.7);
            assert_eq!(value(0.0), 0.0);
            for norm in norms {
                let majorizer = penalty.majorizer(norm, 0.7);
                let slope = (value(norm + 1e-7) - value(norm - 1e-7)) / 2e-7;
                assert!((majorizer.l1 + majorizer.l2 * norm - slope).abs() < 1e-6);
                for other in norms {
                    let rise = majorizer.value(other) - majorizer.value(norm);
                    assert!(value(other) - value(norm) <= rise + 1e-12);
                }
            }
        }
    }

    #[test]
    fn every_conjugate_is_the_supremum_that_defines_it() {
        for &(_, penalty) in Penalty::DEFAULTS {
            for dual_norm in [0.0, 0.1, 0.69, 1.5] {
                let Some(conjugate) = penalty.conjugate(dual_norm, 0.7) else { continue };
                let norms = (0..=200_000).map(|k| f64::from(k) / 1000.0);
                let most = norms.map(|t| dual_norm * t - penalty.value(t, 0.7)).fold(0.0, f64::max);
                assert!((conjugate - most).abs() < 1e-6 || conjugate.is_infinite() && most > 10.0);
            }
        }
    }
}
