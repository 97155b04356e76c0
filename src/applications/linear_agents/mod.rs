//! Linear models whose rows or columns are divided among agents.
