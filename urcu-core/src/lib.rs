//! Userspace read-copy-update: read sections, grace periods and deferred reclamation.
