//! What `minimize` and `solve_network` share: calls of Python functions from the workers, and a run
//! that any exception, or Ctrl-C, ends.
