//! A job's folder: locked while it is in use, cleared of an earlier job, and with room kept for the record.

use std::fs::{File, TryLockError};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};

use mendcell_digital_thread::{LiveLog, is_run, seal_cut_off_run};
use mendcell_formats::{FileError, is_own_stl};
use mendcell_post::Machine;
use mendcell_report::{Pass, ProcessLog, RepairRecord, Status};
use mendcell_toolpath::Plan;

use crate::outputs::{JOURNAL_FILES, PART_FILE, has_journal, is_job_output, planned, save_repair};

/// A sample takes up to this much in the live log, and again in the thread.
const SAMPLE_BYTES: u64 = 350;
/// For the rescan's pictures and the charts, which the plan's own report lacks.
const SPARE_BYTES: u64 = 2 << 20;
/// Feedback can slow a deposit, so it is given this many times its planned samples.
const SLOWING: f64 = 2.0;

/// Keeps other commands from writing in a folder, until it is dropped or the process ends.
#[derive(Debug)]
#[must_use = "the folder is locked only while this is kept"]
pub struct FolderLock {
    _folder: File,
}

impl FolderLock {
    fn take(folder: &Path) -> std::io::Result<Self> {
        let file = File::open(folder)?;
        match file.try_lock() {
            Err(TryLockError::WouldBlock) => Err(std::io::Error::other("another job is using it")),
            // Some network file systems lock no folder, and a job must still be able to run there.
            Ok(()) | Err(TryLockError::Error(_)) => Ok(Self { _folder: file }),
        }
    }
}

/// The folders that earlier jobs' files were moved into, oldest first, and then the next one's path.
fn earlier_paths(folder: &Path) -> impl Iterator<Item = PathBuf> {
    (1..).map(move |number| folder.join(format!("earlier-{number}")))
}

/// The folders of earlier jobs' files, newest first.
pub(crate) fn earlier_folders(folder: &Path) -> Vec<PathBuf> {
    let mut folders: Vec<_> = earlier_paths(folder).take_while(|path| path.is_dir()).collect();
    folders.reverse();
    folders
}

/// Makes and locks the folder, and moves these files of it into `earlier-1/` or the next such.
pub fn set_aside(folder: &Path, is_output: impl Fn(&str) -> bool) -> Result<FolderLock, FileError> {
    let prepare = || -> std::io::Result<FolderLock> {
        std::fs::create_dir_all(folder)?;
        let lock = FolderLock::take(folder)?;
        let mut entries = std::fs::read_dir(folder)?.collect::<Result<Vec<_>, _>>()?;
        entries.retain(|entry| entry.file_name().to_str().is_some_and(&is_output));
        // A recorder locks the bag that it is writing.
        for inner in entries.iter().map(|entry| entry.path()).filter(|path| path.is_dir()) {
            drop(FolderLock::take(&inner)?);
        }
        let earlier = earlier_paths(folder).find(|path| !path.exists()).unwrap_or_default();
        // Also shows that the folder can be written, before any work is done.
        std::fs::create_dir(&earlier)?;
        for entry in &entries {
            std::fs::rename(entry.path(), earlier.join(entry.file_name()))?;
        }
        if entries.is_empty() {
            std::fs::remove_dir(&earlier)?;
        }
        Ok(lock)
    };
    prepare().map_err(|cause| {
        FileError::new(folder, format!("cannot be used as the output folder: {cause}"))
    })
}

/// Sets aside what an earlier job left under any of these `names`, or as its program, report or
/// result. Nothing is then overwritten, and no stale program lies beside a new report.
pub fn prepare_folder(
    folder: &Path,
    machine: &Machine,
    names: &[&str],
) -> Result<FolderLock, FileError> {
    // Users often give their own scan this name.
    let is_users = |name: &str| name == PART_FILE && !is_own_stl(&folder.join(name));
    set_aside(folder, |name| {
        names.contains(&name) || is_job_output(name, machine) && !is_users(name)
    })
}

/// The folder of a job that is running. Cheap to clone.
#[derive(Clone, Debug)]
pub struct JobFolder {
    pub path: PathBuf,
    /// The machine that the programs are posted for.
    pub machine: Arc<Machine>,
    pub(crate) live: LiveLog,
    /// The folder, within this one, of the run that this one resumes.
    earlier_run: Option<String>,
    /// A file with no name, that holds the space for the record until that is written.
    reserve: Arc<Mutex<Option<File>>>,
    _lock: Arc<FolderLock>,
}

impl JobFolder {
    /// Sets aside what an earlier job left there, but for the journal of one that is resumed.
    pub fn claim(path: &Path, machine: Machine, is_resumed: bool) -> Result<Self, FileError> {
        let lock = prepare_folder(path, &machine, if is_resumed { &[] } else { &JOURNAL_FILES })?;
        // A folder that has a journal of its own holds another job.
        let is_this_job = |folder: &PathBuf| is_resumed && !has_journal(folder);
        let earlier =
            earlier_folders(path).into_iter().take_while(is_this_job).find(|run| is_run(run));
        earlier.as_deref().map(seal_cut_off_run).transpose()?;
        let earlier_run = earlier.and_then(|run| Some(run.file_name()?.to_str()?.to_owned()));
        Ok(Self {
            path: path.into(),
            machine: machine.into(),
            live: LiveLog::start(path, earlier_run.clone())?,
            earlier_run,
            reserve: Arc::default(),
            _lock: lock.into(),
        })
    }

    /// Writes the plan that is about to be run, with a report that calls itself partial, and takes
    /// the room that the whole record will need.
    pub(crate) fn begin_pass(&self, plan: Plan, mut record: RepairRecord) -> Result<(), FileError> {
        let samples =
            ProcessLog::max_samples(SLOWING * plan.path.duration_s(self.machine.rapid_mm_s));
        let earlier_samples: usize =
            record.passes.iter().map(|pass| pass.process.samples.len()).sum();
        record.passes.push(Pass::of(plan));
        (record.status, record.conformance) = (Status::Unfinished, None);
        let mut thread = planned(&self.path, &record, Some(&self.machine))?;
        thread.add("report.html", record.report_html());

        let later_bytes =
            thread.size() + SAMPLE_BYTES * (samples + earlier_samples) as u64 + SPARE_BYTES;
        self.reserve(later_bytes + thread.size() + SAMPLE_BYTES * samples as u64)?;
        self.reserve(later_bytes)?;
        thread.write().map(drop)
    }

    fn reserve(&self, bytes: u64) -> Result<(), FileError> {
        let mut reserve = self.reserve.lock().unwrap_or_else(PoisonError::into_inner);
        let file = reserve.take().map_or_else(|| tempfile::tempfile_in(&self.path), Ok);
        let reserved = file.and_then(|file| {
            nix::fcntl::posix_fallocate(&file, 0, bytes as i64)?;
            file.set_len(bytes).map(|()| file)
        });
        let megabytes = bytes.div_ceil(1_000_000);
        let refusal = |cause| {
            format!("has no room for the job's record, which needs {megabytes} MB: {cause}")
        };
        *reserve = Some(reserved.map_err(|cause| FileError::new(&self.path, refusal(cause)))?);
        Ok(())
    }

    /// Writes the whole record, in place of the partial one.
    pub fn save(&self, record: &RepairRecord) -> Result<(), FileError> {
        self.reserve.lock().unwrap_or_else(PoisonError::into_inner).take();
        save_repair(&self.path, record, &self.machine, self.earlier_run.as_deref())?;
        self.live.remove()
    }
}
