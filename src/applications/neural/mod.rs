//! A small classifier of `tanh` layers, fitted by squared error (Farina et al. 2019).

use super::random::{gaussians, seeded};
use crate::linalg::kernels::{axpy, dot};
use crate::network::problem::{LocalProblem, Smooth};

/// Labelled points.
#[derive(Debug, Clone, Default)]
pub struct LabelledPoints {
    /// The inputs of each, all of one length.
    pub points: Vec<Vec<f64>>,
    /// -1 or 1.
    pub labels: Vec<f64>,
}

/// The layers, and the scales of the inputs.
///
/// The weights are laid out layer by layer, and neuron by neuron: one for each input of the
/// neuron, then its bias. The agents fit standardised inputs, so that neither the start nor the
/// ridge depends on their units.
#[derive(Debug, Clone)]
pub struct Classifier {
    widths: Vec<usize>,
    moments: Vec<(f64, f64)>,
}

impl Classifier {
    /// With `hidden` layers of these widths, and one output. There must be a sample.
    pub fn new(samples: &LabelledPoints, hidden: &[usize]) -> Self {
        let (points, inputs) = (&samples.points, samples.points[0].len());
        let moments = |j: usize| {
            let mean_of = |of: &dyn Fn(f64) -> f64| {
                points.iter().map(|point| of(point[j])).sum::<f64>() / points.len() as f64
            };
            let mean = points[0][j] + mean_of(&|x| x - points[0][j]);
            let deviation = mean_of(&|x| (x - mean).powi(2)).sqrt();
            (mean, if deviation > 0.0 { deviation } else { 1.0 })
        };
        Self {
            widths: [&[inputs], hidden, &[1]].concat(),
            moments: (0..inputs).map(moments).collect(),
        }
    }

    /// Of the layers, from the inputs to the one output.
    pub fn widths(&self) -> &[usize] {
        &self.widths
    }

    /// The mean and standard deviation of each input.
    pub fn moments(&self) -> &[(f64, f64)] {
        &self.moments
    }

    /// The (inputs, neurons) of each layer.
    fn shapes(&self) -> impl DoubleEndedIterator<Item = (usize, usize)> + '_ {
        self.widths.windows(2).map(|pair| (pair[0], pair[1]))
    }

    /// The number of weights.
    pub fn size(&self) -> usize {
        self.shapes().map(|(inputs, neurons)| (inputs + 1) * neurons).sum()
    }

    /// Gaussian weights of variance 1, or less in a layer with more than four inputs.
    pub fn initial_weights(&self, seed: u64) -> Vec<f64> {
        let random = &mut seeded(seed);
        let layer = |(inputs, neurons): (usize, usize)| {
            let deviation = (4.0 / inputs as f64).sqrt().min(1.0);
            gaussians(random, (inputs + 1) * neurons)
                .into_iter()
                .map(move |weight| deviation * weight)
        };
        self.shapes().flat_map(layer).collect()
    }

    /// The weights that give the same outputs on inputs that are not standardised.
    pub fn raw_weights(&self, weights: Vec<f64>) -> Vec<f64> {
        self.convert(weights, |weight, mean, deviation| {
            (weight / deviation, -weight / deviation * mean)
        })
    }

    /// The inverse of [`Self::raw_weights`].
    pub fn standard_weights(&self, weights: Vec<f64>) -> Vec<f64> {
        self.convert(weights, |weight, mean, deviation| (weight * deviation, weight * mean))
    }

    /// `change` gives a weight of the first layer anew, and what its neuron's bias gains.
    fn convert(&self, mut weights: Vec<f64>, change: fn(f64, f64, f64) -> (f64, f64)) -> Vec<f64> {
        for neuron in weights.chunks_mut(self.widths[0] + 1).take(self.widths[1]) {
            for (j, &(mean, deviation)) in self.moments.iter().enumerate() {
                let (weight, gain) = change(neuron[j], mean, deviation);
                neuron[j] = weight;
                neuron[self.widths[0]] += gain;
            }
        }
        weights
    }

    /// The output for `point`. Leaves every layer's values in `values`, the inputs first.
    fn forward(&self, mut weights: &[f64], point: &[f64], values: &mut Vec<f64>) -> f64 {
        point.clone_into(values);
        for (inputs, neurons) in self.shapes() {
            let first = values.len() - inputs;
            for _ in 0..neurons {
                let (neuron, rest) = weights.split_at(inputs + 1);
                let sum: f64 =
                    neuron.iter().zip(&values[first..][..inputs]).map(|(w, v)| w * v).sum();
                // Several times faster than `tanh`, and exact to a rounding of 1.
                values.push(1.0 - 2.0 / ((2.0 * (sum + neuron[inputs])).exp() + 1.0));
                weights = rest;
            }
        }
        values[values.len() - 1]
    }

    /// The fraction of `samples` whose output, under raw `weights`, has the sign of their label.
    pub fn accuracy(&self, weights: &[f64], samples: &LabelledPoints) -> f64 {
        let mut values = vec![];
        let right = |(point, label): &(&Vec<f64>, &f64)| {
            self.forward(weights, point, &mut values) * *label > 0.0
        };
        samples.points.iter().zip(&samples.labels).filter(right).count() as f64
            / samples.labels.len() as f64
    }

    /// One agent's part of `sum (output - label)^2 + ridge |weights|^2 / 2`. The samples are dealt
    /// to the `agents` in turn, since a table is often sorted by class.
    pub fn local(
        &self,
        samples: &LabelledPoints,
        ridge: f64,
        agent: usize,
        agents: usize,
    ) -> LocalProblem<'static> {
        let sample = |row: usize| {
            let inputs = samples.points[row].iter().zip(&self.moments);
            (
                inputs.map(|(x, (mean, deviation))| (x - mean) / deviation).collect(),
                samples.labels[row],
            )
        };
        let (points, labels) = (agent..samples.labels.len()).step_by(agents).map(sample).unzip();
        let (samples, ridge) = (LabelledPoints { points, labels }, ridge / agents as f64);
        LocalProblem::new(TrainingLoss { layers: self.clone(), samples, ridge }, vec![])
    }
}

struct TrainingLoss {
    layers: Classifier,
    samples: LabelledPoints,
    ridge: f64,
}

impl Smooth for TrainingLoss {
    fn evaluate(&self, weights: &[f64], gradient: &mut [f64]) -> f64 {
        gradient.fill(0.0);
        axpy(self.ridge, weights, gradient);
        let mut total = 0.5 * self.ridge * dot(weights, weights);
        let (mut values, mut adjoint) = (vec![], vec![]);
        for (point, label) in self.samples.points.iter().zip(&self.samples.labels) {
            let error = self.layers.forward(weights, point, &mut values) - label;
            total += error * error;
            adjoint.clear();
            adjoint.resize(values.len() - 1, 0.0);
            adjoint.push(2.0 * error);
            // Back through the neurons: `value` and `weight` are where the current one's end.
            let (mut value, mut weight) = (values.len(), weights.len());
            for (inputs, neurons) in self.layers.shapes().rev() {
                let first = value - neurons - inputs;
                for _ in 0..neurons {
                    (value, weight) = (value - 1, weight - inputs - 1);
                    let slope = adjoint[value] * (1.0 - values[value] * values[value]);
                    for input in 0..inputs {
                        gradient[weight + input] += slope * values[first + input];
                        adjoint[first + input] += slope * weights[weight + input];
                    }
                    gradient[weight + inputs] += slope;
                }
            }
        }
        total
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn backpropagation_matches_finite_differences() {
        let samples = LabelledPoints {
            points: vec![vec![0.3, -1.0], vec![1.2, 0.4]],
            labels: vec![1.0, -1.0],
        };
        let layers = Classifier::new(&samples, &[4, 2]);
        assert_eq!(layers.size(), 25);
        let fit = layers.local(&samples, 0.1, 0, 1).objective;
        let weights: Vec<f64> = (0..25).map(|k| (1.7 * k as f64).sin()).collect();
        let mut gradient = [0.0; 25];
        fit.evaluate(&weights, &mut gradient);
        for (k, slope) in gradient.iter().enumerate() {
            let at = |step: f64| {
                let mut moved = weights.clone();
                moved[k] += step;
                fit.evaluate(&moved, &mut [0.0; 25])
            };
            assert!((slope - (at(1e-6) - at(-1e-6)) / 2e-6).abs() < 1e-7);
        }
    }
}
