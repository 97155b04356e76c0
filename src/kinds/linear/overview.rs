//! The summary of `asyopt fit`: what was fitted, how well it predicts, and what to do next.

use super::outcome::Outcome;
use super::predict::StoredModel;
use super::settings::Source;
use super::terms::{Names, Term, entries, ranked};
use crate::io::{ColumnRef, Schema};
use crate::kinds::Overview;
use crate::kinds::text::{aligned, count, counted, listed, printable, significant};
use crate::linear::{Catalogued, Loss, Metric, Penalty, Rule};
use crate::validation::Score;

const COEFFICIENT_ROWS: usize = 20;

pub(super) fn describe(outcome: &Outcome) -> Overview {
    Overview {
        facts: facts(outcome),
        paragraphs: held_out(outcome).into_iter().chain([coefficients(outcome)]).collect(),
        next_steps: next_steps(outcome),
        model: outcome.model(),
    }
}

/// What can be said of a model without its data.
pub(crate) fn describe_stored(stored: &StoredModel) -> String {
    let (model, outputs) = (&stored.model, stored.output_names());
    let mut facts = vec![["model".to_owned(), title(model.loss, model.penalty, &stored.schema)]];
    facts.extend((model.lambda > 0.0).then(|| ["lambda".into(), significant(model.lambda, 6)]));
    facts.push(["status".into(), model.status.to_string()]);
    let (names, count) =
        (Names::new(Some(stored.feature_names()), outputs), model.intercepts.len());
    let mut entries: Vec<_> = model.coefficients.iter().collect();
    entries.sort_by(|a, b| b.1.abs().total_cmp(&a.1.abs()));
    let named = |&(j, &value): &(usize, &f64)| (names.feature(j / count), j % count, value);
    let intercepts = model.intercepts.iter().enumerate().filter(|it| *it.1 != 0.0);
    let intercepts =
        intercepts.take(COEFFICIENT_ROWS).map(|(k, &it)| ("(intercept)".into(), k, it));
    let row = |(name, output, value): (String, usize, f64)| {
        [format!("  {}", names.of_output(&name, output)), significant(value, 4)]
    };
    let rows: Vec<_> =
        entries.iter().take(COEFFICIENT_ROWS).map(named).chain(intercepts).map(row).collect();
    let heading = format!("Largest coefficients ({} nonzero)", entries.len());
    [aligned(&facts), vec![String::new(), heading], aligned(&rows)].concat().join("\n")
}

fn title(loss: Loss, penalty: Penalty, schema: &Schema) -> String {
    let penalty = match penalty {
        Penalty::None => "no penalty".into(),
        _ => format!("the {} penalty", penalty.name()),
    };
    let targets: Vec<_> = schema.target_names().iter().map(|it| printable(it)).collect();
    let of = if targets.is_empty() { String::new() } else { format!(" of {}", listed(&targets)) };
    format!("linear model{of}, with the {} loss and {penalty}", loss.name())
}

pub(crate) fn label(column: &ColumnRef) -> String {
    match column {
        ColumnRef::Name(name) => printable(name),
        ColumnRef::Number(number) => format!("column {number}"),
    }
}

fn facts(outcome: &Outcome) -> Vec<[String; 2]> {
    let (description, data) = (outcome.validated.description, outcome.validated.data);
    let mut sources = data.schema.sources();
    sources.dedup();
    let rows = counted(data.matrix.rows() as u64, "row");
    let mut shape = format!("{rows}, {}", counted(sources.len() as u64, "column"));
    if sources.len() != data.schema.features() {
        shape += &format!(" as {}", counted(data.schema.features() as u64, "feature"));
    }
    let mut facts = vec![
        ("model", title(description.model.loss, description.model.penalty, &data.schema)),
        ("data", shape),
    ];
    if let Source::File(options) = &description.source
        && !options.ignore.is_empty()
    {
        facts.push(("left out", listed(&options.ignore.iter().map(label).collect::<Vec<_>>())));
    }
    if let Loss::Huber { delta } = outcome.reported().loss {
        facts.push(("huber delta", significant(delta, 6)));
    }
    let (lambda, tried) = (outcome.reported().lambda, outcome.path.fits.len());
    let how = match &outcome.scores {
        Some(_) if outcome.is_cut_short() => ", the last reached; none was chosen".to_owned(),
        Some(_) if tried > 1 => format!(", chosen from {tried} by cross-validation"),
        _ => String::new(),
    };
    facts.extend((lambda > 0.0).then(|| ("lambda", significant(lambda, 6) + &how)));
    facts.into_iter().map(|(label, text)| [label.to_owned(), text]).collect()
}

/// The metric's name and a score, in the form that `predict` reports.
fn familiar(metric: Metric, loss: Loss, outputs: usize, score: Score) -> (&'static str, Score) {
    let Score { mean, standard_error, .. } = score;
    let halved = Score { mean: mean / 2.0, standard_error: standard_error / 2.0, ..score };
    match (metric, loss) {
        (Metric::Deviance, Loss::Squared) if outputs > 1 => ("squared error", score),
        (Metric::Deviance, Loss::Squared) => {
            // By the delta method.
            let slope = if mean > 0.0 { 0.5 / mean.sqrt() } else { 1.0 };
            ("rmse", Score { mean: mean.sqrt(), standard_error: slope * standard_error, ..score })
        }
        (Metric::Deviance, _) if loss.gives_probabilities() => ("log loss", halved),
        (Metric::Deviance, Loss::Hinge) => ("hinge loss", halved),
        (Metric::Deviance, Loss::Quantile { .. }) => ("pinball loss", halved),
        (Metric::ErrorRate, _) => ("error rate", score),
        _ => (metric.into(), score),
    }
}

fn held_out(outcome: &Outcome) -> Option<Vec<String>> {
    let (scores, own, null) = (outcome.scores.as_ref()?, outcome.held_out()?, outcome.null_model());
    let (loss, outputs) = (outcome.validated.description.model.loss, outcome.validated.outputs());
    let row = |label: &str, score: Score| {
        let Score { mean, standard_error, .. } = familiar(scores.metric, loss, outputs, score).1;
        [format!("  {label}"), significant(mean, 4), significant(standard_error, 2)]
    };
    let title = format!("Held-out score ({} folds)", scores.folds());
    let name = familiar(scores.metric, loss, outputs, own).0;
    let mut rows = vec![[title, name.into(), "standard error".into()], row("this model", own)];
    rows.extend(null.map(|null| row("null model, no features", null)));
    let mut lines = aligned(&rows);
    // No model brings the deviance of a partial likelihood near zero.
    let is_fraction = scores.metric == Metric::Deviance && !loss.is_cox();
    if let Some(null) = null.filter(|null| is_fraction && null.mean > own.mean) {
        let percent = 100.0 * (1.0 - own.mean / null.mean);
        let of = if loss == Loss::Squared { "variance" } else { "deviance" };
        lines.push(format!("The model explains {percent:.1}% of the held-out {of}."));
    }
    Some(lines)
}

fn coefficients(outcome: &Outcome) -> Vec<String> {
    let (validated, fit) = (outcome.validated, outcome.reported());
    let (names, terms) = (Names::of(validated), ranked(validated, entries(fit)));
    let all = validated.data.schema.features() * validated.outputs();
    let (nonzero, all) = (count(terms.len() as u64), count(all as u64));
    let mut lines = vec![match terms.len() {
        0 => "Every coefficient is zero.".to_owned(),
        1..=COEFFICIENT_ROWS => format!("Coefficients ({nonzero} of {all} are nonzero)"),
        _ => format!(
            "Coefficients ({nonzero} of {all} are nonzero; the {COEFFICIENT_ROWS} of largest effect)"
        ),
    }];
    let row = |term: &Term| {
        let name = format!("  {}", names.coefficient(term.position));
        [name, significant(term.value, 4), significant(term.effect(), 3)]
    };
    let mut rows = vec![["", "value", "effect of one standard deviation"].map(str::to_owned)];
    rows.extend(terms.iter().take(COEFFICIENT_ROWS).map(row));
    for (output, &value) in outcome.intercepts(fit).iter().enumerate().take(COEFFICIENT_ROWS) {
        let name = names.of_output("  (intercept)", output);
        rows.push([name, significant(value, 4), String::new()]);
    }
    if rows.len() > 1 {
        lines.extend(aligned(&rows));
    }
    lines.extend(validated.meaning_of_scores());
    lines
}

fn next_steps(outcome: &Outcome) -> Vec<String> {
    let mut steps = vec![match &outcome.validated.description.model_file {
        Some(path) if !crate::io::is_stdout(path) => {
            let command =
                format!("asyopt predict --model {} --data NEW --output p.csv", path.display());
            ("predict new rows".to_owned(), command)
        }
        _ => ("save it, with every coefficient".to_owned(), "add --model model.json".to_owned()),
    }];
    let sparser = outcome.choose(Rule::OneSe).map(|index| outcome.path.fits[index].nonzeros());
    if let Some(fewer) = sparser.filter(|it| (1..outcome.reported().nonzeros()).contains(it)) {
        let aim = format!("keep {}, at nearly this score", counted(fewer as u64, "coefficient"));
        steps.push((aim, "add --set cv.rule=one-se".to_owned()));
    }
    steps.push((
        "change anything else".into(),
        "add --print-config, edit it, and run asyopt solve".into(),
    ));
    let rows: Vec<_> = steps.into_iter().map(|(aim, how)| [format!("  {aim}"), how]).collect();
    [vec!["Next".to_owned()], aligned(&rows)].concat()
}
