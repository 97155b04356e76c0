//! The settings of linear models.
