//! Which spellings are one level: `Yes` and `yes`, `é` in either Unicode form, `TRUE` and `1`.

use std::borrow::Cow;
use std::collections::HashMap;

use super::labels::Labels;
use super::names::{composed, fold_name};

/// In a shorter word the case may be the meaning, as in the genotypes `AA`, `Aa` and `aa`.
const MIN_CASELESS_LETTERS: usize = 3;

/// A label as the readers give it: in Unicode's composed form, with no single quotes round it.
pub(crate) fn canonical(label: &str) -> Cow<'_, str> {
    let inside = label.strip_prefix('\'').and_then(|rest| rest.strip_suffix('\''));
    composed(inside.filter(|inside| !inside.contains('\'')).unwrap_or(label))
}

/// What a boolean says, however a program spells it.
pub(super) fn truth(level: &str) -> Option<bool> {
    let is = |words: [&str; 5]| words.iter().any(|word| word.eq_ignore_ascii_case(level));
    let (yes, no) = (is(["1", "true", "t", "yes", "y"]), is(["0", "false", "f", "no", "n"]));
    (yes || no).then_some(yes)
}

/// The position of each of `found` among the `known` levels. The spelling may differ where that
/// leaves one candidate.
pub(super) fn positions(known: &[String], found: &[String]) -> Vec<Option<u32>> {
    let is_boolean = known.iter().all(|level| truth(level).is_some());
    let key = |level: &str| match truth(level).filter(|_| is_boolean) {
        Some(truth) => truth.to_string(),
        None => fold_name(&canonical(level)),
    };
    let exact: HashMap<_, u32> = known.iter().map(|level| canonical(level)).zip(0..).collect();
    let mut similar = HashMap::new();
    for (level, k) in known.iter().zip(0..) {
        similar.entry(key(level)).and_modify(|only| *only = None).or_insert(Some(k));
    }
    let position = |it: &String| exact.get(&**it).copied().or_else(|| *similar.get(&key(it))?);
    found.iter().map(position).collect()
}

/// Levels that differ only in their spacing, or in being written in lower case, upper case or with
/// capitals, become the most frequent of them. Also returns two levels that differ only in their
/// case and stay apart, if there are any.
pub(super) fn merge(labels: Labels) -> (Labels, Option<[String; 2]>) {
    let (counts, levels) = (labels.counts(), &labels.levels);
    let mut groups = HashMap::<_, Vec<usize>>::new();
    for (k, level) in levels.iter().enumerate() {
        groups.entry(fold_name(level)).or_default().push(k);
    }
    if groups.len() == levels.len() {
        return (labels, None);
    }
    let is_boolean = levels.iter().all(|level| truth(level).is_some());
    let is_caseless = |level: &str| {
        let is_regular = |word: &str| {
            !word.contains(char::is_lowercase) || !word.chars().skip(1).any(char::is_uppercase)
        };
        let letters = level.chars().filter(|c| c.is_alphabetic()).count();
        (letters >= MIN_CASELESS_LETTERS || is_boolean || level.eq_ignore_ascii_case("no"))
            && level.split(|c: char| !c.is_alphanumeric()).all(is_regular)
    };
    let (mut spelt, mut apart) = (levels.clone(), Vec::new());
    for group in groups.values().filter(|group| group.len() > 1) {
        if group.iter().all(|&k| is_caseless(&levels[k])) {
            let usual = *group.iter().max_by_key(|&&k| counts[k]).expect("it has two levels");
            group.iter().for_each(|&k| spelt[k].clone_from(&levels[usual]));
        } else {
            apart.push([group[0], group[1]].map(|k| levels[k].clone()));
        }
    }
    (labels.renamed(spelt.into_iter().map(Some)), apart.into_iter().min())
}
