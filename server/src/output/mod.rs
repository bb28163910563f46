//! Formats: what selected lines, counts and names look like.

mod colours;
mod escape;
mod json;
mod json_string;
mod matches;
mod rewrite;
mod tally;
mod template;
mod text;
mod text_rows;

pub use colours::Colours;
pub use escape::escaped;
pub use json::Json;
pub use rewrite::Rewrite;
pub use tally::Tally;
pub use template::Template;
pub use text::{Names, Text};
