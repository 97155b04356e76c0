//! Problems with vector blocks, from settings to a result.
