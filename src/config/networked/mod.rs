//! The settings of problems solved by agents on a graph.
