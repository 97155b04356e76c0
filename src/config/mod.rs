//! TOML to validated settings.
