//! Claims a work directory for a job: locks it, resumes or begins, and clears it away.
//!
//! Another job's results are never used, and never deleted unless the caller asks for a restart.

use std::fs;
use std::os::unix::fs::MetadataExt;
use std::path::Path;

use super::lock::{Lock, Sharing};
use super::plan::identity::Identity;
use super::plan::manifest::{self, Manifest, ManifestState};
use super::plan::options::JobOptions;
use super::plan::settings::{Cluster, Settings};
use super::plan::space;
use super::plan::tiling::Tiling;
use crate::error::{Error, Result};
use crate::formats::meshes::check_output;
use crate::remedy::Remedy;
use crate::store::{Kind, Name, WorkDir, remove_file};

/// A locked work directory, and the plan of the job in it.
pub(super) struct Workspace {
    pub manifest: Manifest,
    pub directory: WorkDir,
    /// Whether tasks of an earlier run were found finished.
    pub is_resumed: bool,
    pub warnings: Vec<String>,
    lock: Lock,
}

/// What to do with whatever the work directory holds.
enum EarlierWork {
    /// It is the same job.
    Resume { manifest: Box<Manifest>, directory: WorkDir },
    /// There is nothing to keep. `owns_folder` tells whether an earlier job made the folder.
    Discard { owns_folder: bool, warning: Option<String> },
}

impl Workspace {
    /// Checks the job, and resumes or begins it.
    pub fn claim(job: &JobOptions, cluster: Option<Cluster>) -> Result<Self> {
        let (identity, settings) = check_job(job, cluster)?;
        let folder = job.work_folder();
        let is_new = job.work_dir.is_none() || !folder.exists();
        fs::create_dir_all(&folder).map_err(Error::io("create the work directory", &folder))?;
        // Steps of an earlier submission may still be running, and must not be disturbed.
        let joins_steps = !job.restart && is_planned_alike(&folder, &identity, &settings)?;
        let lock = Lock::take(&folder, if joins_steps { Sharing::Steps } else { Sharing::Nobody })?;

        match judge_earlier_work(&folder, &identity, job.restart)? {
            EarlierWork::Resume { manifest, directory } => {
                let (is_resumed, warnings) = (has_results(&directory), Vec::new());
                let mut workspace =
                    Self { manifest: *manifest, directory, is_resumed, warnings, lock };
                if !joins_steps {
                    workspace.change_settings(settings)?;
                }
                Ok(workspace)
            }
            EarlierWork::Discard { owns_folder, warning } => {
                let owns_folder = owns_folder || is_new;
                let (manifest, directory) = match begin(&folder, identity, settings, owns_folder) {
                    Ok(begun) => begun,
                    Err(error) => {
                        lock.remove(&folder, owns_folder);
                        return Err(error);
                    }
                };
                let warnings = warning.into_iter().collect();
                Ok(Self { manifest, directory, is_resumed: false, warnings, lock })
            }
        }
    }

    /// Opens the directory of a planned job, beside its other steps.
    #[cfg(feature = "cli")]
    pub fn join(folder: &Path) -> Result<Self> {
        let (manifest, directory) = Self::inspect(folder)?;
        let lock = Lock::take(folder, Sharing::Steps)?;
        Ok(Self { manifest, directory, is_resumed: false, warnings: Vec::new(), lock })
    }

    /// Opens the directory of any job, without its lock.
    #[cfg(feature = "cli")]
    pub fn inspect(folder: &Path) -> Result<(Manifest, WorkDir)> {
        let cause = match Manifest::find(folder)? {
            ManifestState::Job(manifest) => {
                let directory = WorkDir::new(folder, manifest.job);
                directory.scan()?;
                return Ok((*manifest, directory));
            }
            ManifestState::Nothing => "holds no job; `mintin plan` or `mintin submit` makes one",
            ManifestState::Damaged => "the manifest is damaged; plan or submit the job again",
            ManifestState::OtherVersion => "holds the work of another version of mintin",
        };
        Err(Error::work_dir(folder, cause))
    }

    /// Takes on new settings, and drops the files that depend on the old ones.
    fn change_settings(&mut self, settings: Settings) -> Result<()> {
        let earlier = &self.manifest.settings;
        let retile = settings.tile_points != earlier.tile_points
            || !self.manifest.tiling.fits(settings.budget()?.task_bytes());
        // Kinds are in the order of the stages, so all after the first stale one are stale too.
        let first_stale = if retile {
            self.manifest.tiling = Tiling::new(&settings)?;
            Some(Kind::Node)
        } else if settings.memory != earlier.memory {
            // The budget can decide whether a region is proven.
            Some(Kind::Regions)
        } else if settings.output != earlier.output {
            Some(Kind::Encoded)
        } else {
            None
        };
        self.directory.remove_files(|name| match name.kind {
            Kind::Step => settings.cluster != earlier.cluster,
            Kind::Report => settings != *earlier,
            kind => first_stale.is_some_and(|first| kind >= first),
        })?;
        if settings != *earlier {
            self.manifest.settings = settings;
            self.manifest.save(self.directory.path())?;
        }
        self.directory.scan()
    }

    /// Calls `look` on every task file. Reading a damaged file removes it.
    pub fn remove_damaged_files(&self, look: impl Fn(&WorkDir, Name) -> Result<()>) -> Result<()> {
        self.directory.scan()?;
        for name in self.directory.names() {
            match look(&self.directory, name) {
                Err(Error::Interrupted) => return Err(Error::Interrupted),
                // Any other fault is for the task that needs the file to report.
                _ => continue,
            }
        }
        Ok(())
    }

    /// Removes every file that the job made, and the folder if it made that too.
    pub fn discard(self) -> Result<()> {
        self.directory.remove_files(|_| true)?;
        remove_file(&self.directory.path().join(manifest::FILE_NAME))?;
        self.lock.remove(self.directory.path(), self.manifest.owns_folder);
        Ok(())
    }
}

/// Refuses a job that cannot succeed, before anything is written.
fn check_job(job: &JobOptions, cluster: Option<Cluster>) -> Result<(Identity, Settings)> {
    job.check()?;
    check_output(&job.output)?;
    let settings = Settings::of(job, cluster)?;
    let identity = Identity::of(job)?;
    refuse_to_overwrite(&identity, &job.output)?;
    if settings.cluster.is_some() && !identity.can_resume() {
        return Err(Error::Usage("steps cannot read from a pipe; save the points first".into()));
    }
    Ok((identity, settings))
}

/// Whether `folder` holds this very job as steps, with the same settings.
fn is_planned_alike(folder: &Path, identity: &Identity, settings: &Settings) -> Result<bool> {
    Ok(settings.cluster.is_some()
        && matches!(Manifest::find(folder)?, ManifestState::Job(earlier)
            if earlier.settings == *settings && identity.difference(&earlier.identity).is_none()))
}

/// Fails if the folder holds results that this job can neither use nor discard.
fn judge_earlier_work(folder: &Path, identity: &Identity, restart: bool) -> Result<EarlierWork> {
    let refusal = |whose: &str, remedy| {
        Err(Error::work_dir(folder, format!("holds the work of {whose}")).with_remedy(remedy))
    };
    let discard = |owns_folder, warning| Ok(EarlierWork::Discard { owns_folder, warning });
    let manifest = match Manifest::find(folder)? {
        ManifestState::Job(manifest) => manifest,
        ManifestState::OtherVersion if !restart => {
            return refusal("another version of mintin", Remedy::Restart);
        }
        ManifestState::Nothing | ManifestState::OtherVersion => return discard(false, None),
        ManifestState::Damaged => {
            let warning = "the manifest was damaged, so the job began anew";
            return discard(false, Some(format!("{}: {warning}", folder.display())));
        }
    };
    if restart || !manifest.identity.can_resume() {
        return discard(manifest.owns_folder, None);
    }
    let directory = WorkDir::new(folder, manifest.job);
    directory.scan()?;
    match identity.difference(&manifest.identity) {
        None => Ok(EarlierWork::Resume { manifest, directory }),
        Some((how, remedy)) if has_results(&directory) => {
            refusal(&format!("another job ({how})"), remedy)
        }
        Some(_) => discard(manifest.owns_folder, None),
    }
}

/// Whether any task has finished. The records of steps and the report are not results of tasks.
fn has_results(directory: &WorkDir) -> bool {
    directory.names().iter().any(|name| name.kind < Kind::Step)
}

/// Plans a job, and replaces the files of any earlier one by its manifest.
fn begin(
    folder: &Path,
    identity: Identity,
    settings: Settings,
    owns_folder: bool,
) -> Result<(Manifest, WorkDir)> {
    let manifest = Manifest::new(identity, settings, owns_folder)?;
    let directory = WorkDir::new(folder, manifest.job);
    directory.remove_files(|_| true)?;
    space::check_plan(&manifest, folder)?;
    manifest.save(folder)?;
    Ok((manifest, directory))
}

/// Compares files and not names, since a link gives one file several.
fn refuse_to_overwrite(identity: &Identity, output: &Path) -> Result<()> {
    let key = |path: &Path| fs::metadata(path).ok().map(|file| (file.dev(), file.ino()));
    match key(output) {
        Some(existing) if identity.files().any(|input| key(&input.path()) == Some(existing)) => {
            Err(Error::output(output, "the output would replace an input"))
        }
        _ => Ok(()),
    }
}

/// Whether a job has left anything in `folder`.
#[cfg(feature = "cli")]
pub(crate) fn holds_work(folder: &Path) -> bool {
    folder.join(manifest::FILE_NAME).exists()
}
