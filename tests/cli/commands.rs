//! `completions`, `example` and `generate`.

use crate::common::Sandbox;

#[test]
fn completions_know_the_commands_and_flags() {
    for shell in ["bash", "zsh", "fish", "powershell", "elvish"] {
        let run = Sandbox::new().run(&format!("completions {shell}"));
        assert_eq!(run.code, 0, "{}", run.stderr);
        assert!(["solve", "threads"].iter().all(|word| run.stdout.contains(word)), "{shell}");
    }
}

#[test]
fn every_listed_example_starts_in_an_empty_folder() {
    let sandbox = Sandbox::new();
    let listing = sandbox.run("example").stdout;
    assert!(listing.starts_with("lasso "));
    for name in listing.lines().filter_map(|line| line.split(' ').next()) {
        let run = sandbox.example(name, &["stop.max_seconds=0.01"]);
        assert!([0, 3].contains(&run.code), "{name}: {}{}", run.stderr, run.result());
    }
    sandbox.run("example laso").assert_refused(&["laso", "lasso"]);
}

#[test]
fn generate_lists_what_it_wrote_and_leaves_nothing_else() {
    let sandbox = Sandbox::new();
    sandbox.write("c.toml", sandbox.run("example lasso").stdout);
    let run = sandbox.run("generate --config c.toml --output new/instance");
    assert_eq!(run.code, 0, "{}", run.stderr);
    let listed = run.stdout.lines().filter(|file| sandbox.path(file).is_file()).count();
    assert!(listed >= 3);
    assert_eq!(std::fs::read_dir(sandbox.path("new/instance")).unwrap().count(), listed);

    let again = "generate --config c.toml --output new/instance";
    assert_eq!(sandbox.run(again).code, 0);
    sandbox.write("new/instance/b.npy", "mine");
    sandbox.run(again).assert_refused(&["b.npy", "--force"]);
    assert_eq!(sandbox.read("new/instance/b.npy"), "mine");
    assert_eq!(sandbox.run(&format!("{again} --force")).code, 0);

    sandbox.run("generate --config c.toml --output c.toml").assert_refused(&["--output"]);
    sandbox.write("c.toml", crate::common::LINE_CONFIG);
    sandbox.run("generate --config c.toml --output none").assert_refused(&["data.generator"]);
    assert!(!sandbox.path("none").exists());
}
