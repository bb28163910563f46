//! What a source asks of its metrics: labels, and a number to observe.

use serde_json::Value;

use super::spec::texts;
use crate::http::{Code, HttpError};
use crate::query::{Error, Number, values};

const SERIES: usize = 1000;
const MOST_SERIES: usize = 100_000;
const MOST_LABELS: usize = 16;
const MOST_BUCKETS: usize = 64;
/// Those of Prometheus's own clients, for seconds.
const BUCKETS: [f64; 11] = [0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1.0, 2.5, 5.0, 10.0];
/// The labels that the daemon gives, and those that Prometheus reads or adds.
const TAKEN: [&str; 7] = ["source", "rule", "overflow", "le", "quantile", "job", "instance"];

#[derive(Clone, PartialEq)]
pub struct Measures {
    pub labels: Vec<Label>,
    /// The most series that have a value for a label.
    pub max_series: usize,
    pub observe: Option<String>,
    /// The upper bounds, rising.
    pub buckets: Vec<f64>,
}

#[derive(Clone, PartialEq)]
pub struct Label {
    pub name: String,
    pub field: String,
}

fn refuse<T>(why: impl Into<String>) -> Result<T, HttpError> {
    Err(Code::BAD_OPTION.error(why.into()))
}

/// The one value of a key, read as a flag's is.
fn single<T>(
    key: &str,
    value: &Value,
    parse: fn(&[u8]) -> Result<T, crate::query::Invalid>,
) -> Result<T, HttpError> {
    match &texts(key, value)?[..] {
        [text] => {
            Ok(parse(text.as_bytes()).map_err(|why| Error::invalid(key, text.as_bytes(), why))?)
        }
        _ => refuse(format!("{key} takes one value")),
    }
}

impl Measures {
    pub fn parse(spec: &Value) -> Result<Self, HttpError> {
        for (key, needed) in [("max_series", "labels"), ("buckets", "observe")] {
            if spec.get(key).is_some() && spec.get(needed).is_none() {
                return refuse(format!("{key} needs {needed}"));
            }
        }
        let max_series =
            spec.get("max_series").map(|it| single("max_series", it, values::positive));
        let max_series = max_series.unwrap_or(Ok(SERIES))?;
        if max_series > MOST_SERIES {
            return refuse(format!("max_series may be {MOST_SERIES} at most"));
        }
        Ok(Self {
            labels: spec.get("labels").map_or(Ok(Vec::new()), labels)?,
            max_series,
            observe: spec
                .get("observe")
                .map(|it| single("observe", it, values::field))
                .transpose()?,
            buckets: spec.get("buckets").map_or(Ok(BUCKETS.into()), buckets)?,
        })
    }
}

/// From a list of fields, or from a table that names each.
fn labels(value: &Value) -> Result<Vec<Label>, HttpError> {
    let mut labels = Vec::new();
    if let Value::Object(named) = value {
        for (name, field) in named {
            let field = single("labels", field, values::field)?;
            labels.push(Label { name: label_name(name), field });
        }
    } else {
        let mut fields = Vec::new();
        for text in texts("labels", value)? {
            values::fields(text.as_bytes(), &mut fields)
                .map_err(|why| Error::invalid("labels", text.as_bytes(), why))?;
        }
        labels.extend(fields.into_iter().map(|field| Label { name: label_name(&field), field }));
    }
    if labels.len() > MOST_LABELS {
        return refuse(format!("labels may have {MOST_LABELS} fields at most"));
    }
    for (index, Label { name, field }) in labels.iter().enumerate() {
        let is_taken =
            TAKEN.contains(&&**name) || labels[..index].iter().any(|it| it.name == *name);
        if is_taken || name.is_empty() {
            return refuse(format!(
                "labels: {field} cannot be the label '{name}', which is {}; give labels as a table of names and fields",
                if is_taken { "taken" } else { "empty" }
            ));
        }
    }
    Ok(labels)
}

/// ASCII words in snake case, as `promtool` wants them: `.http.statusCode` is `http_status_code`.
fn label_name(field: &str) -> String {
    let mut name = String::new();
    for word in field.split(|it: char| !it.is_ascii_alphanumeric()).filter(|it| !it.is_empty()) {
        let mut previous = None;
        for letter in word.chars() {
            let starts_word = match previous.replace(letter) {
                None => !name.is_empty() || letter.is_ascii_digit(),
                Some(previous) => previous.is_ascii_lowercase() && letter.is_ascii_uppercase(),
            };
            name.extend(starts_word.then_some('_'));
            name.push(letter.to_ascii_lowercase());
        }
    }
    name
}

fn buckets(value: &Value) -> Result<Vec<f64>, HttpError> {
    let mut bounds = Vec::new();
    for text in texts("buckets", value)?.iter().flat_map(|text| text.split(',')) {
        match Number::parse(text.trim().as_bytes()).map(Number::to_f64) {
            Some(bound) if bound.is_finite() && bounds.last() < Some(&bound) => bounds.push(bound),
            _ => {
                return refuse(format!(
                    "buckets must be rising numbers or durations, not '{text}'"
                ));
            }
        }
    }
    if !(1..=MOST_BUCKETS).contains(&bounds.len()) {
        return refuse(format!("buckets must have from 1 to {MOST_BUCKETS} numbers"));
    }
    Ok(bounds)
}

#[cfg(test)]
mod tests {
    #[test]
    fn fields_become_valid_names() {
        for (field, name) in [
            ("ip", "ip"),
            (".http.statusCode", "http_status_code"),
            (".User-Agent", "user_agent"),
            (".__name__", "name"),
            (".tags.0", "tags_0"),
            ("1", "_1"),
            (".größe", "gr_e"),
            (".名", ""),
        ] {
            assert_eq!(super::label_name(field), name);
        }
    }
}
