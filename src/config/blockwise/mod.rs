//! The settings of problems with vector blocks.
