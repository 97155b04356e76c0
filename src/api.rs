//! What an outside program uses to pose a problem and solve it.
