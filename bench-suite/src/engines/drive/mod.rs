//! The drivers that are built in. The harness starts each as a process, like any other driver.

mod arden;
mod command;
mod protocol;
mod rebar;
mod rust_regex;

pub use arden::Arden;
pub use protocol::{Job, Matcher};

use crate::workload::Task;
use crate::workload::rebar::Model;

#[derive(clap::Subcommand)]
pub enum Driver {
    Arden {
        arguments: Vec<String>,
    },
    Regex {
        arguments: Vec<String>,
    },
    Command {
        task: Task,
        locale: String,
        #[arg(last = true)]
        arguments: Vec<std::ffi::OsString>,
    },
}

impl Driver {
    pub fn serve(self) -> anyhow::Result<()> {
        let model = |arguments: &[String]| Model::from_name(arguments.first()?);
        match self {
            Self::Arden { arguments } => match model(&arguments) {
                Some(model) => rebar::serve::<arden_engine::Regex>(model, &arguments),
                None => protocol::serve::<Arden>(&arguments),
            },
            Self::Regex { arguments } => match model(&arguments) {
                Some(model) => rebar::serve::<rebar::RustRegex>(model, &arguments),
                None => protocol::serve::<regex::bytes::Regex>(&arguments),
            },
            Self::Command { task, locale, arguments } => command::serve(task, &locale, &arguments),
        }
    }
}
