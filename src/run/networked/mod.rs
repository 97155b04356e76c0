//! Problems solved by agents on a graph, from settings to a result.
