//! Columns of text.

use std::collections::HashMap;

use foldhash::fast::RandomState;

use super::encoding::decode;

/// A column of text, as its distinct values and the position of each row's among them.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub(crate) struct Labels {
    /// In the order of their values if all are numbers, and otherwise of their code points.
    pub(crate) levels: Vec<String>,
    pub(crate) codes: Vec<u32>,
}

impl Labels {
    /// The code of a missing value. Outside `io`, only `Table::labels_with_gaps` gives it.
    pub(super) const MISSING: u32 = u32::MAX;

    /// The code of a level that a model has not seen.
    pub(super) const UNSEEN: u32 = u32::MAX - 1;

    pub(crate) fn get(&self, row: usize) -> &str {
        &self.levels[self.codes[row] as usize]
    }

    /// `None` for a gap.
    pub(crate) fn try_get(&self, row: usize) -> Option<&str> {
        self.levels.get(self.codes[row] as usize).map(String::as_str)
    }

    /// NaN is a gap, and `text` spells any other number.
    pub(super) fn from_numbers(numbers: &[f64], text: impl Fn(f64) -> String) -> Self {
        let (mut known, mut levels) = (HashMap::<_, _, RandomState>::default(), Vec::new());
        let code = |&number: &f64| match number.is_nan() {
            true => Self::MISSING,
            false => *known.entry(number.to_bits()).or_insert_with(|| {
                levels.push(Some(text(number + 0.0)));
                levels.len() as u32 - 1
            }),
        };
        let codes = numbers.iter().map(code).collect();
        Self { levels: Vec::new(), codes }.renamed(levels)
    }

    /// With a new name for each level, or `None` to make it a gap. Equal names are one level.
    pub(super) fn renamed(mut self, names: impl IntoIterator<Item = Option<String>>) -> Self {
        let mut distinct = LabelBuilder::default();
        names.into_iter().for_each(|name| distinct.push(name.as_deref()));
        let Self { levels, codes: renumbered } = distinct.into_unsorted();
        for code in &mut self.codes {
            *code = renumbered.get(*code as usize).copied().unwrap_or(Self::MISSING);
        }
        Self { levels, codes: self.codes }.normalized()
    }

    /// The rows that have no value.
    pub(super) fn gaps(&self) -> impl Iterator<Item = usize> {
        (0..self.codes.len()).filter(|&row| self.codes[row] == Self::MISSING)
    }

    /// How many rows hold each level.
    pub(super) fn counts(&self) -> Vec<usize> {
        let mut counts = vec![0; self.levels.len()];
        for &code in self.codes.iter().filter(|&&code| code != Self::MISSING) {
            counts[code as usize] += 1;
        }
        counts
    }

    /// The same rows over only the levels that they use, sorted.
    pub(super) fn normalized(mut self) -> Self {
        let counts = self.counts();
        let mut order: Vec<usize> = (0..counts.len()).filter(|&k| counts[k] > 0).collect();
        order.sort_by_key(|&k| &self.levels[k]);
        let numbers = self.levels.iter().zip(&counts).map(|(level, &count)| match count {
            0 => Some(0.0),
            _ => level.parse().ok(),
        });
        if let Some(numbers) = numbers.collect::<Option<Vec<f64>>>() {
            order.sort_by(|&a, &b| numbers[a].total_cmp(&numbers[b]));
        }
        let mut renumbered = vec![Self::MISSING; counts.len()];
        for (new, &old) in order.iter().enumerate() {
            renumbered[old] = new as u32;
        }
        for code in self.codes.iter_mut().filter(|code| **code != Self::MISSING) {
            *code = renumbered[*code as usize];
        }
        self.levels = order.iter().map(|&k| std::mem::take(&mut self.levels[k])).collect();
        self
    }
}

#[derive(Debug, Clone, Default)]
pub(super) struct LabelBuilder {
    known: HashMap<Box<[u8]>, u32, RandomState>,
    codes: Vec<u32>,
}

impl LabelBuilder {
    pub(super) fn push(&mut self, label: Option<&str>) {
        match label {
            Some(label) => self.push_bytes(label.as_bytes()),
            None => self.codes.push(Labels::MISSING),
        }
    }

    /// Text that is decoded at the end, once for each level.
    #[inline]
    pub(super) fn push_bytes(&mut self, label: &[u8]) {
        let code = self.code(label);
        self.codes.push(code);
    }

    /// Adds the rows of `other` after these.
    pub(super) fn extend(&mut self, other: Labels) {
        let renumbered: Vec<u32> = other.levels.iter().map(|it| self.code(it.as_bytes())).collect();
        let translate = |code: u32| *renumbered.get(code as usize).unwrap_or(&Labels::MISSING);
        self.codes.extend(other.codes.into_iter().map(translate));
    }

    pub(super) fn levels(&self) -> usize {
        self.known.len()
    }

    /// The position of `label` among the levels, to which it is added if it is new.
    #[inline]
    pub(super) fn code(&mut self, label: &[u8]) -> u32 {
        if let Some(&code) = self.known.get(label) {
            return code;
        }
        let code = self.known.len() as u32;
        self.known.insert(label.into(), code);
        code
    }

    /// With the levels in the order in which they came.
    pub(super) fn into_unsorted(self) -> Labels {
        let mut levels = vec![String::new(); self.known.len()];
        for (label, code) in self.known {
            levels[code as usize] = decode(&label).into_owned();
        }
        Labels { levels, codes: self.codes }
    }

    pub(super) fn finish(self) -> Labels {
        self.into_unsorted().normalized()
    }
}
