//! Objectives and constraints that are given as formulas.
