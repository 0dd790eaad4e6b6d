//! The time, memory and disk space that a job has taken, for its report.

use serde::{Deserialize, Serialize};

use super::progress::Stage;
use crate::store::{WorkDir, memory};

/// The costs of one process.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct Costs {
    pub plan_seconds: f64,
    /// Wall time, by stage.
    pub seconds: [f64; Stage::ALL.len()],
    /// The time of the work that more machines would not shorten.
    pub serial_seconds: f64,
    /// The most that the tile buffers take on disk.
    pub buffer_bytes: u64,
    pub peak_file_bytes: u64,
    pub peak_rss_bytes: u64,
}

impl Costs {
    pub fn add_plan(&mut self, seconds: f64) {
        self.plan_seconds += seconds;
        self.serial_seconds += seconds;
    }

    pub fn add(&mut self, stage: Stage, seconds: f64) {
        self.seconds[stage as usize] += seconds;
        // Writing counts its own serial part, since it may also encode.
        if stage.is_serial() && stage != Stage::Write {
            self.serial_seconds += seconds;
        }
    }

    /// Takes in the costs of a process that ran beside this one, so the greater of each counts.
    pub fn add_concurrent(&mut self, other: &Self) {
        self.seconds = std::array::from_fn(|stage| self.seconds[stage].max(other.seconds[stage]));
        self.buffer_bytes = self.buffer_bytes.max(other.buffer_bytes);
        self.peak_file_bytes = self.peak_file_bytes.max(other.peak_file_bytes);
        self.peak_rss_bytes = self.peak_rss_bytes.max(other.peak_rss_bytes);
    }

    /// A copy with the peaks of disk space and memory so far.
    pub fn with_peaks(&self, directory: &WorkDir) -> Self {
        let (peak_file_bytes, peak_rss_bytes) = (directory.peak_bytes(), memory::peak_rss_bytes());
        Self { peak_file_bytes, peak_rss_bytes, ..self.clone() }
    }
}
