//! The programs of arden.
