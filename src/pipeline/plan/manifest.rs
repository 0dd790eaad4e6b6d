//! The manifest, which ties a work directory to one job and fixes how that is cut into tasks.

use std::hash::{BuildHasher, RandomState};
use std::path::Path;
use std::{fs, io};

use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::xxh3_64;

use super::identity::Identity;
use super::input::Input;
use super::settings::Settings;
use super::sort_tasks::{self, NumberedPart};
use super::tiling::Tiling;
use crate::collections::allocator::return_freed_memory;
use crate::error::{Error, Result};
use crate::formats::meshes::AtomicFile;
use crate::formats::points::{self, Summary};
use crate::pipeline::progress::Observer;
use crate::pipeline::workers;
use crate::store::{FORMAT_VERSION, StoreKind};

pub(crate) const FILE_NAME: &str = "manifest.mintin";

/// The plan of a job, as it is stored in the work directory.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Manifest {
    /// A random number that seeds the task files' checksums, so another job's files never pass.
    pub job: u64,
    /// Whether the folder was made for the job, and goes with it.
    pub owns_folder: bool,
    pub identity: Identity,
    pub settings: Settings,
    /// What each task of the first stage reads.
    pub sort_tasks: Vec<Vec<NumberedPart>>,
    /// The most points that a worker sorts at once.
    pub run_points: usize,
    pub tiling: Tiling,
}

/// What a folder says about its job.
pub(crate) enum ManifestState {
    Nothing,
    Damaged,
    OtherVersion,
    Job(Box<Manifest>),
}

impl Manifest {
    /// Plans a job. Reads the headers of the inputs, but no points. Reads the vector files too, so
    /// that a fault in one shows at once and not after the sort.
    pub fn new(identity: Identity, settings: Settings, owns_folder: bool) -> Result<Self> {
        let Identity { inputs, constraints, read, .. } = &identity;
        let paths: Vec<_> = inputs.iter().map(Input::path).collect();
        let systems = points::check_systems(&paths, read)?;
        if constraints.has_vectors() {
            let (mut seen, budget) =
                (Summary { systems, ..Summary::default() }, settings.budget()?);
            // The memory that the shapes will need depends on the threads.
            workers::pool(settings.threads)?
                .install(|| constraints.read(read, &mut seen, budget, &Observer::default()))?;
            return_freed_memory();
        }

        let run_points = sort_tasks::run_points(&settings)?;
        let sort_tasks = sort_tasks::plan(&identity, &settings, run_points)?;
        let tiling = Tiling::new(&settings)?;
        let job = RandomState::new().hash_one(std::process::id());
        Ok(Self { job, owns_folder, identity, settings, sort_tasks, run_points, tiling })
    }

    /// The store whose vertices are triangulated.
    pub fn mesh_store(&self) -> StoreKind {
        if self.identity.constraints.any() { StoreKind::Clipped } else { StoreKind::Survey }
    }

    pub fn estimated_points(&self) -> u64 {
        let parts = self.sort_tasks.iter().flatten();
        parts.fold(0, |sum, (_, part)| sum.saturating_add(part.estimated_points))
    }

    /// The file is a line with the format's version, a line with a checksum, and JSON.
    pub fn save(&self, folder: &Path) -> Result<()> {
        let json =
            serde_json::to_string(self).map_err(|error| Error::Internal(error.to_string()))?;
        let text =
            format!("mintin job {FORMAT_VERSION}\n{:016x}\n{json}", xxh3_64(json.as_bytes()));
        AtomicFile::write(&folder.join(FILE_NAME), text.as_bytes())
    }

    /// Reads the manifest in `folder`, if there is one.
    pub fn find(folder: &Path) -> Result<ManifestState> {
        let path = folder.join(FILE_NAME);
        let bytes = match fs::read(&path) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => {
                return Ok(ManifestState::Nothing);
            }
            read => read.map_err(Error::io("read", &path))?,
        };
        let text = String::from_utf8_lossy(&bytes);
        let [title, checksum, json] = text.splitn(3, '\n').collect::<Vec<_>>()[..] else {
            return Ok(ManifestState::Damaged);
        };
        let is_whole = u64::from_str_radix(checksum, 16) == Ok(xxh3_64(json.as_bytes()));
        Ok(match title.strip_prefix("mintin job ").and_then(|version| version.parse().ok()) {
            Some(FORMAT_VERSION) if is_whole => {
                serde_json::from_str(json).map_or(ManifestState::OtherVersion, ManifestState::Job)
            }
            Some(FORMAT_VERSION) | None => ManifestState::Damaged,
            Some(_) => ManifestState::OtherVersion,
        })
    }
}
