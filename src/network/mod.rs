//! Graphs, transports and the multi-agent methods.
