//! Estimating a field from sensors' readings.
