//! Locating a source from the strengths that sensors measure.
