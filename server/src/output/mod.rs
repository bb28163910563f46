//! Formats: what selected lines, counts and names look like.

mod colours;
mod escape;
mod json;
mod text;
mod text_rows;

pub use colours::Colours;
pub use escape::escaped;
pub use json::Json;
pub use text::{Names, Text};
