//! Says in words why a consensus problem was not solved.

use super::Consensus;
use crate::runtime::Ranks;

/// Every method is collective.
impl Consensus<'_> {
    /// Why the problem is infeasible, if that can be proved.
    pub(crate) fn why_infeasible(&self, ranks: &dyn Ranks) -> Option<String> {
        const SHOWN: usize = 6;
        let conflict = self.conflict(ranks)?;
        let names: Vec<&str> = conflict.iter().map(|&c| &*self.names.constraints[c]).collect();
        let rest = match names.len().saturating_sub(SHOWN) {
            0 => String::new(),
            rest => format!(" and {rest} more"),
        };
        Some(format!("no point meets {}{rest}", names[..names.len().min(SHOWN)].join(" and ")))
    }

    /// Why the problem is unbounded, if the way to `reached` shows that it is.
    pub(crate) fn why_unbounded(&self, reached: &[f64], ranks: &dyn Ranks) -> Option<String> {
        let j = self.runaway(reached, ranks)?;
        let way = if reached[j] > self.start[j] { "grows" } else { "falls" };
        let name = &self.names.variables[j];
        Some(format!(
            "the objective falls without bound as {name} {way}; a constraint may be missing"
        ))
    }

    /// The variable or constraint that keeps `x` from passing the certificate.
    pub(crate) fn obstacle(&self, x: &[f64], ranks: &dyn Ranks) -> String {
        let assessment = self.assess(x, ranks);
        let (certificate, (j, step)) = (assessment.certificate, assessment.variable);
        let variable = format!("{} = {:.6e}", self.names.variables[j], x[j]);
        let is_infeasible = certificate.infeasibility > self.tolerance
            && certificate.infeasibility >= 1e-3 * certificate.stationarity.min(1.0);
        match assessment.constraint {
            Some((c, violation)) if is_infeasible => {
                format!("{} is violated by {violation:.3e}", self.names.constraints[c])
            }
            _ if !step.is_finite() => "a formula or its gradient is undefined there".to_owned(),
            _ if assessment.saddle => {
                format!("the objective can still fall from {variable}, as at a saddle point")
            }
            _ if certificate.meets(self.tolerance) => "the agents' copies still differ".to_owned(),
            _ => format!("a Newton step would still move {variable} by {step:.3e}"),
        }
    }
}
