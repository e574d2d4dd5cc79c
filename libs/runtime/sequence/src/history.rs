//! A part's earlier jobs: how many have repaired it, and which stopped on it.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use mendcell_digital_thread::{PathFile, read_heading, runs};
use mendcell_formats::read_text;
use mendcell_geometry::Point;
use mendcell_inspect::{Nominal, Options, Unresolved, UnresolvedKind, inspect};
use mendcell_report::EarlierJob;

use crate::acceptance::AcceptanceCheck;
use crate::folder::earlier_folders;
use crate::sequence::Repair;
use crate::{Cell, Failure, Head, Journal, Stage};

impl<C: Cell> Repair<'_, C> {
    /// Refuses a part that has had all the repairs that its procedure allows.
    pub(crate) async fn count_repairs(&mut self) -> Result<(), Failure> {
        let job = &self.settings.job;
        let Some(procedure) =
            job.qualified.as_ref().filter(|procedure| procedure.most_repairs.is_some())
        else {
            return Ok(());
        };
        let (serial, recent) =
            (self.record.provenance.serial_number.clone(), self.settings.recent_jobs.clone());
        if serial.trim().is_empty() {
            return Err(Failure::In(
                Stage::Planning,
                "the procedure limits the repairs of one part, so give its serial number".into(),
            ));
        }
        let folder = self.journal.folder().map(|folder| folder.path.clone());
        let recorded =
            self.cell.head().offload(move || recorded_repairs(&serial, folder, recent)).await?;
        procedure
            .exhaustion(job.earlier_repairs + recorded)
            .map_or(Ok(()), |cause| Err(Failure::In(Stage::Planning, cause)))
    }

    pub(crate) async fn recall_history(
        &mut self,
        acceptance: &AcceptanceCheck,
    ) -> Result<(), Failure> {
        let Some(folder) = self.journal.resumable_folder() else { return Ok(()) };
        let query = HistoryQuery {
            folder: folder.into(),
            recent: self.settings.recent_jobs.clone(),
            serial_number: self.record.provenance.serial_number.clone(),
            scan: acceptance.first_scan(),
            nominal: self.cell.nominal().await?,
        };
        self.record.history = self.cell.head().offload(move || query.stopped_jobs()).await?;
        // A stopped job may have left no defect, and yet its repair was never accepted.
        if let Some(before) = self.record.before.as_mut().filter(|before| before.defects.is_empty())
        {
            let unaccepted = |job| {
                Unresolved::over(
                    UnresolvedKind::Unrepaired,
                    &acceptance.first_scan(),
                    format!("{job}"),
                )
            };
            before.unresolved.extend(self.record.history.iter().map(unaccepted));
        }
        Ok(())
    }
}

/// How many jobs have worked on the part with this serial number: of the cell's recent ones, and of
/// those in the new job's `folder` or beside it.
fn recorded_repairs(serial: &str, folder: Option<PathBuf>, recent: Vec<PathBuf>) -> u32 {
    let parent = folder.and_then(|folder| Some(folder.canonicalize().ok()?.parent()?.to_owned()));
    let beside = parent
        .iter()
        .flat_map(|parent| parent.read_dir())
        .flatten()
        .flatten()
        .map(|entry| entry.path());
    let tops = BTreeSet::from_iter(beside.chain(recent).filter_map(|top| top.canonicalize().ok()));
    let is_repair = |folder: &Path| {
        let result = || {
            serde_json::from_str::<serde_json::Value>(&read_text(&folder.join("result.json")).ok()?)
                .ok()
        };
        read_heading(folder)
            .is_ok_and(|(_, provenance)| provenance.serial_number.trim() == serial.trim())
            && result().is_some_and(|result| result["passes"].as_u64() > Some(0))
    };
    let in_folder = |top: &PathBuf| {
        let all = Vec::from_iter(earlier_folders(top).into_iter().chain([top.clone()]));
        // The runs of one job count once.
        let resumed = BTreeSet::from_iter(all.iter().flat_map(|run| runs(run).split_off(1)));
        all.iter().filter(|run| !resumed.contains(*run) && is_repair(run)).count() as u32
    };
    tops.iter().map(in_folder).sum()
}

/// A search for stopped jobs on the part of a new job.
struct HistoryQuery {
    /// The new job's own folder.
    folder: PathBuf,
    /// The folders of the cell's recent jobs.
    recent: Vec<PathBuf>,
    serial_number: String,
    scan: Arc<[Point]>,
    nominal: Option<Arc<Nominal>>,
}

impl HistoryQuery {
    /// The stopped jobs, newest first. Serial numbers decide where both jobs have one. Otherwise
    /// only the last job that worked on any part is a candidate, and its first scan decides.
    fn stopped_jobs(&self) -> Vec<EarlierJob> {
        let tops = self.recent.iter().chain([&self.folder]);
        let mut folders: BTreeSet<_> =
            tops.flat_map(|top| earlier_folders(top).into_iter().chain([top.clone()])).collect();
        folders.remove(&self.folder);
        // A journal that cannot be read is another job's trouble, and must not stop this one.
        let opened =
            folders.into_iter().filter_map(|folder| Some((Journal::open(&folder).ok()?, folder)));
        let mut jobs: Vec<_> = opened.filter(|(journal, _)| journal.has_touched_part()).collect();
        jobs.sort_by_cached_key(|(_, folder)| std::cmp::Reverse(Journal::written_at(folder)));

        let mut history = Vec::<EarlierJob>::new();
        for (age, (journal, folder)) in jobs.iter().enumerate() {
            let Some(stopped) = journal.as_stopped_job(folder) else { continue };
            let is_same_part = match (journal.serial_number(), self.serial_number.as_str()) {
                ("", _) | (_, "") => age == 0 && self.is_same_part(journal, folder),
                (theirs, ours) => theirs == ours,
            };
            for job in [stopped].iter().chain(journal.history()).filter(|_| is_same_part) {
                history.extend(
                    history.iter().all(|known| known.started != job.started).then(|| job.clone()),
                );
            }
        }
        history
    }

    fn is_same_part(&self, journal: &Journal, folder: &Path) -> bool {
        let compare = || {
            let (first_scan, mut options) = (journal.first_scan().ok()??, Options::default());
            options.nominal.clone_from(&self.nominal);
            let before = inspect(&first_scan, &options, &|_| ()).ok()?;
            let mut acceptance = AcceptanceCheck::new(first_scan, before, self.nominal.clone());
            if let Ok(file) = PathFile::read(&folder.join("plan.ampf")) {
                acceptance.add(&file.plan);
            }
            acceptance.mismatch(&self.scan, journal.worked()).ok()
        };
        compare() == Some(None)
    }
}
