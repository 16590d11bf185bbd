//! Wire messages, the export codec and signed envelopes.
