//! Reads a formula in ordinary notation, by recursive descent, in time linear in its length.
//!
//! ```text
//! sum     = product { ("+" | "-") product }
//! product = signed { ("*" | "/") signed }
//! signed  = { "+" | "-" } value [ "^" { "+" | "-" } value ]
//! value   = number | name | [ function ] "(" sum ")"
//! ```

use std::collections::HashMap;
use std::f64::consts::{E, PI};

use super::operation::{FUNCTIONS, Node, Operation};

/// The most parentheses that may be open at once. It bounds the recursion.
const DEEPEST: usize = 100;

/// The names of the variables.
pub struct Variables<'n> {
    names: &'n [String],
    index: HashMap<&'n str, usize>,
}

impl<'n> Variables<'n> {
    /// In the order of a point's entries.
    ///
    /// # Errors
    /// What is wrong with the list, as words that follow it in a sentence.
    pub fn new(names: &'n [String]) -> Result<Self, String> {
        let mut index = HashMap::new();
        for (j, name) in names.iter().enumerate() {
            if !is_name(name) {
                let remedy = "use letters, digits and `_`, and begin with a letter";
                return Err(format!("has \"{name}\", which is not a name; {remedy}"));
            } else if index.insert(name.as_str(), j).is_some() {
                return Err(format!("has \"{name}\" twice"));
            }
        }
        Ok(Self { names, index })
    }
}

/// Splits off a number, a name or a symbol. At the end of the text it is empty.
fn token(text: &str) -> (&str, &str) {
    let run = |from: usize, part: fn(char) -> bool| {
        text[from..].find(|c| !part(c)).map_or(text.len(), |end| from + end)
    };
    let Some(first) = text.chars().next() else { return ("", "") };
    let end = if first.is_ascii_digit() || first == '.' {
        let mantissa = run(0, |c| c.is_ascii_digit() || c == '.');
        let exponent = text[mantissa..].strip_prefix(['e', 'E']);
        match exponent.map(|rest| rest.strip_prefix(['+', '-']).unwrap_or(rest)) {
            Some(digits) if digits.starts_with(|c: char| c.is_ascii_digit()) => {
                run(text.len() - digits.len(), |c| c.is_ascii_digit())
            }
            _ => mantissa,
        }
    } else if is_name(&text[..first.len_utf8()]) {
        run(0, |c| c.is_alphanumeric() || c == '_')
    } else if let Some(rest) = text.strip_prefix("**") {
        return ("^", rest);
    } else {
        first.len_utf8()
    };
    text.split_at(end)
}

fn is_name(text: &str) -> bool {
    text.starts_with(|c: char| c.is_alphabetic() || c == '_')
        && text.chars().all(|c| c.is_alphanumeric() || c == '_')
}

/// The nodes of `text`, with the whole formula last. The error says what is wrong with it.
pub(super) fn parse(text: &str, variables: &Variables) -> Result<Vec<Node>, String> {
    let mut parser = Parser { word: "", rest: text, variables, nodes: vec![], depth: 0 };
    parser.advance();
    parser.sum()?;
    if parser.word.is_empty() { Ok(parser.nodes) } else { Err(parser.unexpected()) }
}

/// Each rule leaves its result as the last node.
struct Parser<'t> {
    /// The next token.
    word: &'t str,
    rest: &'t str,
    variables: &'t Variables<'t>,
    nodes: Vec<Node>,
    depth: usize,
}

impl<'t> Parser<'t> {
    fn advance(&mut self) -> &'t str {
        let (next, rest) = token(self.rest.trim_start());
        self.rest = rest;
        std::mem::replace(&mut self.word, next)
    }

    fn last(&self) -> usize {
        self.nodes.len() - 1
    }

    fn leaf(&mut self, operation: Operation) {
        self.nodes.push(Node { operation, operands: [self.nodes.len(); 2] });
    }

    /// Applies `operation` to the node `first` and the last one. Constants are folded.
    fn apply(&mut self, operation: Operation, first: usize) {
        let operands = [first, self.last()];
        match operands.map(|node| self.nodes[node].operation) {
            [Operation::Constant(a), Operation::Constant(b)] => {
                self.nodes.truncate(first);
                self.leaf(Operation::Constant(operation.at(a, b, &[]).value));
            }
            [_, Operation::Constant(exponent)] if operation == Operation::Power => {
                self.nodes.pop();
                self.apply(Operation::FixedPower(exponent), first);
            }
            _ => self.nodes.push(Node { operation, operands }),
        }
    }

    fn sum(&mut self) -> Result<(), String> {
        self.product()?;
        while matches!(self.word, "+" | "-") {
            let operation =
                if self.advance() == "+" { Operation::Add } else { Operation::Subtract };
            let first = self.last();
            self.product()?;
            self.apply(operation, first);
        }
        Ok(())
    }

    fn product(&mut self) -> Result<(), String> {
        self.signed(Self::power)?;
        while matches!(self.word, "*" | "/") {
            let operation =
                if self.advance() == "*" { Operation::Multiply } else { Operation::Divide };
            let first = self.last();
            self.signed(Self::power)?;
            self.apply(operation, first);
        }
        Ok(())
    }

    fn signed(&mut self, rule: fn(&mut Self) -> Result<(), String>) -> Result<(), String> {
        let mut negative = false;
        while matches!(self.word, "+" | "-") {
            negative ^= self.advance() == "-";
        }
        rule(self)?;
        if negative {
            self.apply(Operation::Negate, self.last());
        }
        Ok(())
    }

    fn power(&mut self) -> Result<(), String> {
        self.value()?;
        if self.word == "^" {
            self.advance();
            let base = self.last();
            self.signed(Self::value)?;
            self.apply(Operation::Power, base);
        }
        match self.word {
            "^" => Err("has a power of a power; add parentheses".into()),
            _ => Ok(()),
        }
    }

    fn value(&mut self) -> Result<(), String> {
        match self.advance() {
            "" => return Err("lacks a value at its end".into()),
            word @ (")" | "*" | "/" | "^") => return Err(format!("lacks a value before `{word}`")),
            "(" => self.parenthesis()?,
            word if is_name(word) && self.word == "(" => {
                let names = FUNCTIONS.map(|(name, _)| name);
                let function = names.iter().position(|name| *name == word).ok_or_else(|| {
                    let names = names.join(", ");
                    format!("calls `{word}`, but the differentiable functions are {names}")
                })?;
                self.advance();
                self.parenthesis()?;
                self.apply(Operation::Call(function), self.last());
            }
            word => self.leaf(self.operand(word)?),
        }
        Ok(())
    }

    /// What follows an opening parenthesis.
    fn parenthesis(&mut self) -> Result<(), String> {
        if self.depth == DEEPEST {
            return Err(format!("is nested too deeply: more than {DEEPEST} parentheses are open"));
        }
        self.depth += 1;
        self.sum()?;
        self.depth -= 1;
        if self.word != ")" {
            return Err(self.unexpected());
        }
        self.advance();
        Ok(())
    }

    fn operand(&self, word: &str) -> Result<Operation, String> {
        if let Some(&j) = self.variables.index.get(word) {
            Ok(Operation::Variable(j))
        } else if word.eq_ignore_ascii_case("pi") {
            Ok(Operation::Constant(PI))
        } else if word == "e" {
            Ok(Operation::Constant(E))
        } else if is_name(word) {
            let names = abridged(&self.variables.names.join(", "));
            Err(format!("uses `{word}`, which is not among the variables ({names})"))
        } else {
            let number = word.parse::<f64>().ok().filter(|number| number.is_finite());
            number.map(Operation::Constant).ok_or_else(|| format!("has a stray `{word}`"))
        }
    }

    /// The complaint about a token that follows a complete sum.
    fn unexpected(&self) -> String {
        match self.word {
            "" => "leaves a parenthesis open".into(),
            ")" => "closes a parenthesis that is not open".into(),
            word if word.starts_with(|c: char| c.is_alphanumeric() || "(._".contains(c)) => {
                format!("lacks an operator before `{word}`; write products with `*`")
            }
            word => format!("has a stray `{word}`"),
        }
    }
}

/// The beginning of a text that is too long for a message.
pub(crate) fn abridged(text: &str) -> String {
    const SHOWN: usize = 200;
    match text.char_indices().nth(SHOWN) {
        Some((end, _)) => format!("{} ...", &text[..end]),
        None => text.to_owned(),
    }
}
