//! Many devices on virtual time.
