//! What messages call the variables and the constraints.

/// The constraints are those of all agents, in their order.
pub(crate) struct Names {
    pub(crate) variables: Vec<String>,
    pub(crate) constraints: Vec<String>,
}

impl Names {
    /// For agents with these numbers of constraints.
    pub(super) fn numbered(variables: usize, constraints: &[f64]) -> Self {
        let of_agent = |(agent, &count): (usize, &f64)| {
            (1..=count as usize).map(move |c| format!("constraint {c} of agent {agent}"))
        };
        Self {
            variables: (1..=variables).map(|j| format!("variable {j}")).collect(),
            constraints: (1..).zip(constraints).flat_map(of_agent).collect(),
        }
    }
}
