//! The rules on which source file may import from which. Test modules are exempt.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

/// A path such as `io::table`, by segments.
type Segments = Vec<String>;

/// What one source file names.
#[derive(Default)]
struct Module {
    /// The modules that it declares, in order.
    children: Vec<String>,
    /// Every path in its code and its private imports.
    paths: Vec<Segments>,
    /// The path that each imported or re-exported name stands for.
    bindings: BTreeMap<String, Segments>,
}

/// Identifiers, `::` and single marks, without comments and literals.
fn tokenize(mut text: &str) -> Vec<&str> {
    let mut tokens = vec![];
    while let Some(first) = text.chars().next() {
        let after = |start: usize, end: &str| {
            text[start..].find(end).map_or(text.len(), |at| start + at + end.len())
        };
        let word = text.find(|c: char| !c.is_alphanumeric() && c != '_').unwrap_or(text.len());
        let hashes = text[word..].bytes().take_while(|&byte| byte == b'#').count();
        let is_raw = matches!(&text[..word], "r" | "br") && text[word + hashes..].starts_with('"');
        let (len, is_code) = match first {
            _ if is_raw => (after(word + hashes + 1, &format!("\"{}", "#".repeat(hashes))), false),
            '/' if text.starts_with("//") => (after(2, "\n"), false),
            '/' if text.starts_with("/*") => (after(2, "*/"), false),
            '\'' if text.starts_with("'\\") => (after(3, "'"), false),
            '\'' if text.chars().nth(2) == Some('\'') => (after(1, "'"), false),
            '"' => {
                let mut end = 1;
                while text.as_bytes()[end] != b'"' {
                    end += if text.as_bytes()[end] == b'\\' { 2 } else { 1 };
                }
                (end + 1, false)
            }
            ':' if text.starts_with("::") => (2, true),
            _ => (word.max(first.len_utf8()), !first.is_whitespace()),
        };
        tokens.extend(is_code.then(|| &text[..len]));
        text = &text[len..];
    }
    tokens
}

fn is_identifier(token: &str) -> bool {
    token.starts_with(|c: char| c.is_alphabetic() || c == '_')
}

/// Consumes a path or a tree such as `a::{b, c as d}`, and adds each path with its local name.
fn parse_tree(rest: &mut &[&str], mut path: Segments, found: &mut Vec<(String, Segments)>) {
    while let [segment, after @ ..] = *rest {
        *rest = after;
        if *segment == "{" {
            while rest[0] != "}" {
                parse_tree(rest, path.clone(), found);
                *rest = rest.strip_prefix(&[","]).unwrap_or(rest);
            }
            *rest = &rest[1..];
            return;
        }
        if *segment != "self" || path.is_empty() {
            path.push(segment.to_string());
        }
        let Some(after) = rest.strip_prefix(&["::"]) else { break };
        *rest = after;
    }
    let mut name = path[path.len() - 1].clone();
    if let ["as", alias, after @ ..] = *rest {
        (name, *rest) = (alias.to_string(), after);
    }
    found.push((name, path));
}

/// The tokens after the `}` that closes a block which is already open.
fn after_block<'a>(tokens: &'a [&'a str]) -> &'a [&'a str] {
    let mut depth = 1;
    let end = tokens.iter().position(|&token| {
        depth += i32::from(token == "{") - i32::from(token == "}");
        depth == 0
    });
    &tokens[end.expect("braces are balanced") + 1..]
}

fn parse(text: &str) -> Module {
    let tokens = tokenize(text);
    let (mut module, mut rest) = (Module::default(), &tokens[..]);
    // These describe the item that is being read.
    let (mut is_test, mut is_public) = (false, false);
    while let [token, after @ ..] = rest {
        let item = std::mem::replace(&mut rest, after);
        match item {
            ["cfg", "(", "test", ..] | ["cfg", "(", "all", "(", "test", ..] => is_test = true,
            ["pub", "(", "in" | "crate" | "super", ..] => {
                is_public = true;
                rest = &rest[rest.iter().position(|&token| token == ")").unwrap()..];
            }
            ["pub", ..] => is_public = true,
            [";" | "{" | "}", ..] => (is_test, is_public) = (false, false),
            ["mod", _, "{", body @ ..] if is_test => (rest, is_test) = (after_block(body), false),
            ["mod", name, ";", ..] if !is_test => module.children.push(name.to_string()),
            ["use", next, ..] if *next != "<" => {
                let mut found = vec![];
                parse_tree(&mut rest, vec![], &mut found);
                // A re-export is counted against the files that use it.
                module.paths.extend(found.iter().filter(|_| !is_public).map(|it| it.1.clone()));
                module.bindings.extend(found);
            }
            _ if is_identifier(token) => {
                let mut path = vec![token.to_string()];
                while let ["::", segment, after @ ..] = rest {
                    path.push(segment.to_string());
                    rest = after;
                }
                module.paths.push(path);
            }
            _ => {}
        }
    }
    module
}

/// Every module of a crate, by its path from the root.
struct Crate(BTreeMap<Segments, Module>);

impl Crate {
    /// `source` gives the text of a module, from its path with `/` between the segments.
    fn read(source: impl Fn(&str) -> String) -> Self {
        let (mut modules, mut waiting) = (BTreeMap::new(), vec![Segments::new()]);
        while let Some(path) = waiting.pop() {
            let module = parse(&source(&path.join("/")));
            waiting
                .extend(module.children.iter().map(|it| [path.clone(), vec![it.clone()]].concat()));
            modules.insert(path, module);
        }
        Self(modules)
    }

    fn asyopt() -> Self {
        let src = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
        Self::read(|path| {
            let file = if path.is_empty() { "lib.rs".to_owned() } else { format!("{path}.rs") };
            let text = std::fs::read_to_string(src.join(file));
            text.or_else(|_| std::fs::read_to_string(src.join(path).join("mod.rs"))).expect(path)
        })
    }

    /// The module that defines `path`, as written in module `at`. Another crate's path gives `at`.
    fn resolve(&self, at: &[String], path: &[String]) -> Segments {
        let [first, rest @ ..] = path else { return at.to_vec() };
        let module = &self.0[at];
        match (first.as_str(), module.bindings.get(first)) {
            ("crate", _) => self.resolve(&[], rest),
            ("super", _) => self.resolve(&at[..at.len() - 1], rest),
            ("self", _) => self.resolve(at, rest),
            _ if module.children.contains(first) && !rest.is_empty() => {
                self.resolve(&[at, &path[..1]].concat(), rest)
            }
            (_, Some(bound)) if bound[0] != *first => self.resolve(at, &[bound, rest].concat()),
            _ if module.children.contains(first) => [at, &path[..1]].concat(),
            _ => at.to_vec(),
        }
    }

    /// The other modules whose items module `at` uses.
    fn imports(&self, at: &[String]) -> BTreeSet<Segments> {
        let module = &self.0[at];
        let paths =
            module.paths.iter().filter(|it| it.len() > 1 || !module.children.contains(&it[0]));
        paths.map(|path| self.resolve(at, path)).filter(|other| other != at).collect()
    }

    /// The position in `lib.rs` of a top-level module.
    fn layer(&self, name: &str) -> usize {
        self.0[&vec![]].children.iter().position(|it| it == name).expect(name)
    }

    fn imports_from_later_layers(&self) -> Vec<String> {
        let mut faults = vec![];
        for from in self.0.keys().filter(|path| !path.is_empty()) {
            for to in self.imports(from).iter().filter(|path| !path.is_empty()) {
                if self.layer(&to[0]) > self.layer(&from[0]) {
                    faults.push(format!("{} -> {}", from.join("/"), to.join("/")));
                }
            }
        }
        faults
    }

    /// Where the layers before `io` name TOML, files or stdout.
    fn io_in_earlier_layers(&self) -> Vec<String> {
        const FORBIDDEN: [&str; 4] = ["toml", "std::path", "std::fs", "println"];
        let is_earlier =
            |at: &Segments| at.first().is_some_and(|it| self.layer(it) < self.layer("io"));
        let mut faults = BTreeSet::new();
        for (at, module) in self.0.iter().filter(|(at, _)| is_earlier(at)) {
            for path in module.paths.iter().chain(module.bindings.values()) {
                let path = path.join("::") + "::";
                let named = FORBIDDEN.iter().filter(|it| path.starts_with(&format!("{it}::")));
                faults.extend(named.map(|it| format!("{} names {it}", at.join("/"))));
            }
        }
        faults.into_iter().collect()
    }

    /// The imports that lie on a cycle among the entries of a folder: its `mod.rs`, its other
    /// files, and its subfolders, each taken as a whole.
    fn cyclic_imports(&self) -> Vec<String> {
        let mut edges = vec![];
        for from in self.0.keys().filter(|path| !path.is_empty()) {
            for to in self.imports(from).into_iter().filter(|path| !path.is_empty()) {
                let depth = 1 + from.iter().zip(&to).take_while(|(a, b)| a == b).count();
                // A `mod.rs` is told from its whole folder by an empty last segment.
                let entry =
                    |path: &Segments| [&path[..], &[String::new()]].concat()[..depth].join("/");
                edges.push((
                    entry(from),
                    entry(&to),
                    format!("{} -> {}", from.join("/"), to.join("/")),
                ));
            }
        }
        let mut graph = BTreeMap::<_, BTreeSet<_>>::new();
        edges.iter().for_each(|(from, to, _)| _ = graph.entry(from).or_default().insert(to));
        let reaches = |start: &String, goal: &String| {
            let (mut seen, mut waiting) = (BTreeSet::new(), vec![start]);
            while let Some(entry) = waiting.pop() {
                waiting
                    .extend(graph.get(entry).into_iter().flatten().filter(|&it| seen.insert(it)));
            }
            seen.contains(&goal)
        };
        edges.iter().filter(|(from, to, _)| reaches(to, from)).map(|edge| edge.2.clone()).collect()
    }
}

#[track_caller]
fn assert_none(faults: &[String]) {
    assert!(faults.is_empty(), "\n{}", faults.join("\n"));
}

#[test]
fn each_folder_imports_only_from_those_before_it() {
    assert_none(&Crate::asyopt().imports_from_later_layers());
}

#[test]
fn nothing_before_io_knows_of_toml_files_or_stdout() {
    let mut faults = Crate::asyopt().io_in_earlier_layers();
    // The one error type takes a path, to name the file in its message. It opens none.
    faults.retain(|fault| fault != "error names std::path");
    // The limit on memory is read from the system.
    faults.retain(|fault| fault != "memory names std::fs");
    assert_none(&faults);
}

#[test]
fn the_entries_of_every_folder_import_one_way() {
    assert_none(&Crate::asyopt().cyclic_imports());
}

#[test]
fn planted_faults_are_found_through_re_exports_and_not_in_text_or_tests() {
    let planted = Crate::read(|path| {
        String::from(match path {
            "" => "mod math; mod io;",
            "math" => {
                r##"use std::{fmt, fs::File}; // toml::Value
                fn f() { g('"', "\" std::path", r#"" toml"#); crate::io::B::new(); }
                #[cfg(test)] mod tests { fn f() { println!(); } }"##
            }
            "io" => "mod a; mod b; mod c; mod d; pub(crate) use b::Inner as B;",
            "io/a" => "use super::{B, c};",
            "io/b" => "pub(in crate::io) fn f() { super::a::g(); }",
            "io/c" => "mod x; mod y;",
            "io/c/x" => "use crate::io::d::f;",
            "io/d" => "use super::c::y::g;",
            _ => "",
        })
    });
    assert_eq!(planted.imports_from_later_layers(), ["math -> io/b"]);
    assert_eq!(planted.io_in_earlier_layers(), ["math names std::fs"]);
    let cycles = ["io/a -> io/b", "io/b -> io/a", "io/c/x -> io/d", "io/d -> io/c/y"];
    assert_eq!(planted.cyclic_imports(), cycles);
}
