//! Newest-value mailboxes between agents.
