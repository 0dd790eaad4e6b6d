//! Claims a work directory for a job: locks it, resumes or begins, and clears it away.

use std::fs::{self, File, TryLockError};
use std::os::unix::fs::MetadataExt;
use std::path::Path;

use super::manifest::{self, Cluster, Found, Identity, Manifest, Settings};
use super::tiling::Tiling;
use super::{Job, space};
use crate::error::{Error, Result};
use crate::formats::meshes::check_output;
use crate::remedy::Remedy;
use crate::store::{Kind, Name, WorkDir, remove_file};

const LOCK_NAME: &str = "lock.mintin";

/// Who else may use the directory meanwhile.
#[derive(Clone, Copy, PartialEq)]
enum Sharing {
    Nobody,
    Steps,
}

pub(super) struct Workspace {
    pub manifest: Manifest,
    pub directory: WorkDir,
    /// Whether tasks of an earlier run were found finished.
    pub is_resumed: bool,
    pub warnings: Vec<String>,
    /// The system lets go of it when the process ends, however that happens.
    _lock: File,
}

impl Workspace {
    /// Checks the job, and resumes or begins it.
    pub fn claim(job: &Job, cluster: Option<Cluster>) -> Result<Self> {
        job.check()?;
        check_output(&job.output)?;
        let settings = Settings::of(job, cluster)?;
        let identity = Identity::of(job)?;
        refuse_to_overwrite(&identity, &job.output)?;
        if settings.cluster.is_some() && !identity.can_resume() {
            return Err(Error::Usage(
                "steps cannot read from a pipe; save the points first".into(),
            ));
        }

        let folder = job.work_folder();
        let is_new = job.work_dir.is_none() || !folder.exists();
        fs::create_dir_all(&folder).map_err(Error::io("create the work directory", &folder))?;
        // Steps of an earlier submission may still be running.
        let joins_steps = settings.cluster.is_some()
            && !job.restart
            && matches!(Manifest::find(&folder)?, Found::Job(earlier)
                if earlier.settings == settings && identity.difference(&earlier.identity).is_none());
        let lock = lock(&folder, if joins_steps { Sharing::Steps } else { Sharing::Nobody })?;

        let mut warnings = Vec::new();
        let refusal = |cause: &str, remedy| {
            Err(Error::work_dir(&folder, format!("holds the work of {cause}")).with_remedy(remedy))
        };
        let mut owns_folder = is_new;
        match Manifest::find(&folder)? {
            Found::Nothing => {}
            Found::Damaged => warnings.push(format!(
                "{}: the manifest was damaged, so the job began anew",
                folder.display()
            )),
            Found::OtherVersion if job.restart => {}
            Found::OtherVersion => return refusal("another version of mintin", Remedy::Restart),
            Found::Job(earlier) => {
                owns_folder |= earlier.owns_folder;
                let directory = WorkDir::new(&folder, earlier.job);
                directory.scan()?;
                let is_resumed = directory.names().iter().any(|name| name.kind < Kind::Step);
                let difference = identity.difference(&earlier.identity);
                if !job.restart && earlier.identity.can_resume() {
                    if difference.is_none() {
                        let mut workspace = Self {
                            manifest: *earlier,
                            directory,
                            is_resumed,
                            warnings,
                            _lock: lock,
                        };
                        if !joins_steps {
                            workspace.adopt(settings)?;
                        }
                        return Ok(workspace);
                    } else if let Some((difference, remedy)) = difference.filter(|_| is_resumed) {
                        return refusal(&format!("another job ({difference})"), remedy);
                    }
                }
            }
        }

        let begin = || {
            let manifest = Manifest::new(identity, settings, owns_folder)?;
            let directory = WorkDir::new(&folder, manifest.job);
            directory.sweep(|_| true)?;
            space::check_plan(&manifest, &folder)?;
            manifest.save(&folder)?;
            Ok((manifest, directory))
        };
        match begin() {
            Ok((manifest, directory)) => {
                Ok(Self { manifest, directory, is_resumed: false, warnings, _lock: lock })
            }
            Err(error) => {
                vacate(&folder, lock, owns_folder);
                Err(error)
            }
        }
    }

    /// Opens the directory of a planned job, beside its other steps.
    #[cfg(feature = "cli")]
    pub fn join(folder: &Path) -> Result<Self> {
        let (manifest, directory) = Self::inspect(folder)?;
        let lock = lock(folder, Sharing::Steps)?;
        Ok(Self { manifest, directory, is_resumed: false, warnings: Vec::new(), _lock: lock })
    }

    /// Opens the directory of any job, without its lock.
    #[cfg(feature = "cli")]
    pub fn inspect(folder: &Path) -> Result<(Manifest, WorkDir)> {
        let cause = match Manifest::find(folder)? {
            Found::Job(manifest) => {
                let directory = WorkDir::new(folder, manifest.job);
                directory.scan()?;
                return Ok((*manifest, directory));
            }
            Found::Nothing => "holds no job; `mintin plan` or `mintin submit` makes one",
            Found::Damaged => "the manifest is damaged; plan or submit the job again",
            Found::OtherVersion => "holds the work of another version of mintin",
        };
        Err(Error::work_dir(folder, cause))
    }

    /// Takes on new settings, and drops the files that depend on the old ones.
    fn adopt(&mut self, settings: Settings) -> Result<()> {
        let earlier = &self.manifest.settings;
        let retile = settings.tile_points != earlier.tile_points
            || !self.manifest.tiling.fits(settings.budget()?.task_bytes());
        let first_stale = if retile {
            self.manifest.tiling = Tiling::new(&settings)?;
            Some(Kind::Node)
        } else if settings.memory != earlier.memory {
            Some(Kind::Regions)
        } else if settings.output != earlier.output {
            Some(Kind::Encoded)
        } else {
            None
        };
        self.directory.sweep(|name| match name.kind {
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

    /// Looks at every task file, which removes the damaged ones.
    pub fn audit(&self, look: impl Fn(&WorkDir, Name) -> Result<()>) -> Result<()> {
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
        self.directory.sweep(|_| true)?;
        remove_file(&self.directory.path().join(manifest::FILE_NAME))?;
        vacate(self.directory.path(), self._lock, self.manifest.owns_folder);
        Ok(())
    }
}

fn vacate(folder: &Path, lock: File, owns_folder: bool) {
    // Neither is worth failing for, and a folder that holds other files stays.
    let _ = fs::remove_file(folder.join(LOCK_NAME));
    // NFS keeps a deleted file under another name while it is open, and the folder with it.
    drop(lock);
    if owns_folder {
        let _ = fs::remove_dir(folder);
    }
}

fn lock(folder: &Path, sharing: Sharing) -> Result<File> {
    let path = folder.join(LOCK_NAME);
    let mut options = File::options();
    options.read(true).write(true).create(true).truncate(false);
    let file = options.open(&path).map_err(Error::io("create", &path))?;
    let attempt = if sharing == Sharing::Steps { file.try_lock_shared() } else { file.try_lock() };
    // The holder may have removed the file between our opening and our locking it.
    let is_current = fs::metadata(&path)
        .is_ok_and(|named| file.metadata().is_ok_and(|held| held.ino() == named.ino()));
    // Any other error means a file system without locks. Doubled tasks are harmless there too.
    if matches!(attempt, Err(TryLockError::WouldBlock)) || !is_current {
        return Err(Error::work_dir(folder, "in use by another mintin process"));
    }
    Ok(file)
}

fn refuse_to_overwrite(identity: &Identity, output: &Path) -> Result<()> {
    let key = |path: &Path| fs::metadata(path).ok().map(|file| (file.dev(), file.ino()));
    match key(output) {
        Some(existing)
            if identity.inputs.iter().any(|input| key(&input.path()) == Some(existing)) =>
        {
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
