//! Help, completions and examples.

use crate::common::Sandbox;

#[test]
fn completions_know_the_commands_and_flags() {
    for shell in ["bash", "zsh", "fish", "powershell", "elvish"] {
        let run = Sandbox::new().run(&format!("completions {shell}"));
        assert_eq!(run.code, 0, "{}", run.stderr);
        assert!(["solve", "threads"].iter().all(|word| run.stdout.contains(word)), "{shell}");
    }
}
