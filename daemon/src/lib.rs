//! The aggd daemon as a library.
