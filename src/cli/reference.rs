//! Tests that the manual agrees with the code.
//!
//! A key is documented on any page of `docs/`, by a row of a table headed `| key | default |`
//! that holds it in backticks.

use std::collections::BTreeMap;
use std::path::Path;

use clap::CommandFactory;

use super::command::Arguments;
use super::examples::EXAMPLES;
use super::plan::{self, Plan};
use crate::config::discovery::discover_keys;
use crate::config::{Document, TABLES};
use crate::kinds::registry;

fn docs() -> BTreeMap<String, String> {
    let folder = std::fs::read_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join("docs")).unwrap();
    let pages =
        folder.map(Result::unwrap).filter(|it| it.path().extension() == Some("md".as_ref()));
    let read = |page: std::fs::DirEntry| {
        (page.file_name().display().to_string(), std::fs::read_to_string(page.path()).unwrap())
    };
    pages.map(read).collect()
}

/// The second cells of the rows that name each key.
fn documented_keys(text: &str) -> BTreeMap<&str, Vec<&str>> {
    let mut keys = BTreeMap::<_, Vec<_>>::new();
    let tables = text.split("\n| key | default |").skip(1);
    let rows = tables.flat_map(|it| it.lines().skip(1).map_while(|line| line.strip_prefix('|')));
    for row in rows {
        let mut cells = row.split('|');
        let (first, second) = (cells.next().unwrap_or(""), cells.next().unwrap_or(""));
        for key in first.split('`').skip(1).step_by(2) {
            let is_plain = key.chars().all(|c| c.is_alphanumeric() || "._".contains(c));
            if is_plain && key.split_once('.').is_some_and(|(table, _)| TABLES.contains(&table)) {
                keys.entry(key).or_default().push(second);
            }
        }
    }
    keys
}

/// Whether `text` holds `value` as a word, or as an equal number.
fn mentions(text: &str, value: &str) -> bool {
    let is_separator = |c: char| c.is_whitespace() || "`\",;:()[]".contains(c);
    let holds = |part: &str| {
        let number = part.parse::<f64>().ok();
        let mut words = text.split(is_separator);
        words.any(|word| word == part || number.is_some() && word.parse().ok() == number)
    };
    value.split(is_separator).filter(|part| !part.is_empty()).all(holds)
}

fn examples() -> Vec<Document> {
    EXAMPLES.iter().map(|(name, text)| Document::parse(name, text).unwrap()).collect()
}

#[test]
fn every_example_is_valid_and_described_and_touches_no_file() {
    for (document, (name, text)) in examples().iter().zip(EXAMPLES) {
        let usage = Plan::new(document).unwrap_or_else(|error| panic!("{error}")).usage;
        assert!(usage.inputs.is_empty() && usage.outputs.is_empty(), "{name} names a file");
        assert!(text.starts_with("# "), "{name} has no description");
    }
}

#[test]
fn the_docs_give_every_key_choice_and_default_and_no_other_key() {
    let text = docs().into_values().collect::<Vec<_>>().join("\n");
    let documented = documented_keys(&text);
    let mut seeds = examples();
    seeds.push(
        Document::parse("targets", "data = { path = 'a.csv', target = ['a', 'b'] }").unwrap(),
    );
    let real = discover_keys(seeds, &|config| plan::read(config, &registry::read).map(drop));
    let mut faults = vec![];
    for (key, info) in &real {
        let Some(cells) = documented.get(key.as_str()) else {
            faults.push(format!("{key} has no row"));
            continue;
        };
        let stated = |default: &String| cells.iter().any(|cell| mentions(cell, default));
        if info.defaults.len() == 1 && !info.defaults.iter().all(stated) {
            faults.push(format!("{key} has the default {:?}, not {cells:?}", info.defaults));
        }
        let unmentioned = info.choices.iter().filter(|choice| !mentions(&text, choice));
        faults.extend(unmentioned.map(|choice| format!("{key} = {choice:?} is not mentioned")));
    }
    let exists = |key: &str| {
        real.contains_key(key) || real.keys().any(|inner| inner.starts_with(&format!("{key}.")))
    };
    let stale = documented.keys().filter(|key| !exists(key));
    faults.extend(stale.map(|key| format!("{key} is documented, but nothing reads it")));
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}

/// The index that the pages' tables of keys give: for each page, its keys table by table.
fn index_of_keys() -> String {
    let row = |(page, text): (&String, &String)| {
        let keys = documented_keys(text);
        let group = |table: &str| {
            let names = keys.keys().filter_map(|key| key.strip_prefix(table)?.strip_prefix('.'));
            let names: Vec<_> = names.collect();
            (!names.is_empty()).then(|| format!("`[{table}]` {}", names.join(", ")))
        };
        let groups: Vec<_> = TABLES.into_iter().filter_map(group).collect();
        (!groups.is_empty()).then(|| format!("- [{page}]({page}): {}\n", groups.join("; ")))
    };
    docs().iter().filter_map(row).collect()
}

#[test]
fn the_index_lists_every_key_under_its_page() {
    let index = index_of_keys();
    assert!(docs()["keys.md"].ends_with(&index), "docs/keys.md must end with:\n\n{index}");
}

#[test]
fn the_docs_give_every_command_and_flag_and_each_help_has_examples() {
    let page = &docs()["commands.md"];
    let asyopt = Arguments::command();
    for command in asyopt.get_subcommands().chain([&asyopt]) {
        let name = command.get_name();
        assert!(mentions(page, name), "{name} is not in the manual");
        for flag in command.get_arguments().filter_map(|argument| argument.get_long()) {
            assert!(mentions(page, &format!("--{flag}")), "{name} --{flag} is not in the manual");
        }
        let help = command.get_after_help().map(ToString::to_string).unwrap_or_default();
        assert!(help.contains("Example"), "the help of {name} has no examples");
    }
}
