//! Tests of the `arden` program from the outside. They are one binary so that it links once.

mod address_lists;
mod against_grep;
mod as_grep;
mod bad_input;
mod compression;
mod encodings;
mod files;
mod flags;
mod json;
mod long_lines;
mod manual;
mod memory;
mod outside_rules;
mod outside_times;
mod packs;
mod pipes;
mod ranges;
mod records;
mod redaction;
mod reports;
mod rule_files;
mod rule_output;
mod support;
mod terminal;
mod timeline;
mod windows;
