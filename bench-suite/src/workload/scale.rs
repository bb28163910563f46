//! How large and how patient a run is.

use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Scale {
    pub name: String,
    /// The log, of which commands read `copies` from one file.
    pub file_bytes: usize,
    #[serde(default)]
    pub copies: u64,
    /// The start of that log, which libraries hold in memory.
    pub memory_bytes: usize,
    /// The limit on one scan of hostile text.
    pub evil_seconds: f64,
    /// The limit on a library's scan of a log.
    pub log_seconds: f64,
    /// The limit on a command's trial, on one copy of the log.
    #[serde(default)]
    pub trial_seconds: f64,
    /// The limit on a command that reads all the copies.
    #[serde(default)]
    pub file_seconds: f64,
    /// The limit on compiling. A command that is given a rule set has this and `log_seconds`.
    pub compile_seconds: f64,
    /// The fresh processes in which compiling is timed.
    #[serde(default)]
    pub compile_samples: usize,
    pub memory_limit_bytes: u64,
    /// The share of a scan's limit that an engine may spend on samples.
    pub sampling_share: f64,
    pub most_samples: usize,
    /// How long an engine with a JIT compiler is warmed up.
    pub jit_seconds: f64,
    /// Growing series keep every size, or every second one, and so on.
    pub size_step: usize,
    pub largest_size: u64,
}

impl Scale {
    pub fn full() -> Self {
        Self {
            name: "full".into(),
            file_bytes: 64 << 20,
            copies: 16,
            memory_bytes: 2 << 20,
            evil_seconds: 0.25,
            log_seconds: 2.0,
            trial_seconds: 4.0,
            file_seconds: 12.0,
            compile_seconds: 5.0,
            compile_samples: 3,
            memory_limit_bytes: 4 << 30,
            sampling_share: 0.25,
            most_samples: 5,
            jit_seconds: 0.1,
            size_step: 1,
            largest_size: u64::MAX,
        }
    }

    pub fn quick() -> Self {
        Self {
            name: "quick".into(),
            file_bytes: 16 << 20,
            copies: 4,
            memory_bytes: 1 << 20,
            evil_seconds: 0.1,
            log_seconds: 0.6,
            trial_seconds: 1.0,
            file_seconds: 2.0,
            compile_seconds: 1.0,
            most_samples: 3,
            jit_seconds: 0.04,
            size_step: 2,
            ..Self::full()
        }
    }

    /// Only its answers mean anything, so the limits are long enough for a loaded machine.
    pub fn tiny() -> Self {
        Self {
            name: "tiny".into(),
            file_bytes: 256 << 10,
            copies: 2,
            memory_bytes: 256 << 10,
            evil_seconds: 30.0,
            log_seconds: 30.0,
            trial_seconds: 30.0,
            file_seconds: 60.0,
            compile_seconds: 30.0,
            compile_samples: 1,
            sampling_share: 0.0,
            jit_seconds: 0.0,
            largest_size: 12,
            ..Self::full()
        }
    }

    /// The sizes of a series that this scale keeps. The first is always one.
    pub fn thin(&self, sizes: &[u64]) -> Vec<u64> {
        let keeps = |&(index, &size): &(usize, &u64)| {
            let is_due = index % self.size_step == 0 || index + 1 == sizes.len();
            index == 0 || is_due && size <= self.largest_size
        };
        sizes.iter().enumerate().filter(keeps).map(|(_, &size)| size).collect()
    }
}

pub fn cores() -> usize {
    std::thread::available_parallelism().map_or(1, usize::from)
}
