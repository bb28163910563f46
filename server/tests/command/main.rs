//! Tests of the `arden` program from the outside. They are one binary so that it links once.

mod against_grep;
mod as_grep;
mod bad_input;
mod compression;
mod encodings;
mod files;
mod flags;
mod json;
mod memory;
mod pipes;
mod reports;
mod support;
mod terminal;
