//! The steps of a repair: scan, inspect, and then plan, work and rescan until the part is whole.

use std::sync::Arc;

use mendcell_geometry::Point;
use mendcell_inspect::{Alignment, Band, Excavation, Inspection};
use mendcell_planner::JobFile;
use mendcell_report::{Acceptance, RepairRecord, Status};
use mendcell_toolpath::{Plan, Toolpath};

use crate::acceptance::AcceptanceCheck;
use crate::journal::Step;
use crate::pass::{admit, build_up, finish};
use crate::{Cell, Failure, Head, Journal, PLATE_MM, RepairSettings, ScanExtent, Stage};

/// Scans, and then prepares, deposits, finishes and rescans until the damage is filled. With the
/// journal of an earlier run, it goes on from what a new scan finds. `record` gets all that happened.
pub async fn repair(
    cell: &mut impl Cell,
    settings: &RepairSettings,
    journal: &mut Journal,
    record: &mut RepairRecord,
) -> Result<(), Failure> {
    let started_s = cell.head().now_s();
    record.requirement = Some(settings.requirement);
    let outcome = Repair { cell, settings, journal, record }.run().await;
    record.duration_s = Some(journal.earlier_duration_s() + cell.head().now_s() - started_s);
    let success = *outcome.as_ref().unwrap_or(&Status::Failed);
    let outcome = Failure::conclude(outcome.map(drop), success, record);
    outcome.and(journal.note(Step::Ended, record))
}

pub(crate) struct Repair<'a, C> {
    pub cell: &'a mut C,
    pub settings: &'a RepairSettings,
    pub journal: &'a mut Journal,
    pub record: &'a mut RepairRecord,
}

/// What the next pass starts from.
pub(crate) struct Remaining {
    pub to_fill: Inspection,
    /// A plan whose machining an earlier run did not finish.
    pub unfinished: Option<Plan>,
}

impl<C: Cell> Repair<'_, C> {
    async fn run(mut self) -> Result<Status, Failure> {
        self.journal.set_request(&self.cell.request())?;
        self.journal.begin(self.record)?;
        let first_scan = self.journal.first_scan()?;
        let is_resumed = first_scan.is_some();
        if !is_resumed {
            self.count_repairs().await?;
        }
        let mut acceptance = self.inspect_first(first_scan).await?;
        if let Some(excavations) = self.settings.excavations.first() {
            self.excavate(&mut acceptance, excavations)?;
        }
        if !is_resumed {
            self.recall_history(&acceptance).await?;
        }
        if let Some(held) = self.journal.held.clone() {
            return self.finish_held(acceptance, held).await;
        }
        let faces = self.settings.job.face.clone();
        let mut acceptance =
            self.cell.head().offload(move || acceptance.with_faces(&faces)).await??;
        if let job @ JobFile { clad: Some(clad), .. } = &self.settings.job {
            let cause =
                "a cladding that was begun cannot be resumed; machine it off, and start a new job";
            return if is_resumed {
                Err(Failure::In(Stage::Planning, cause.into()))
            } else {
                self.clad(acceptance, job, clad).await
            };
        }
        if acceptance.before.defects.is_empty() {
            let band = Band { tolerance_mm: self.tolerance_mm(), stock_mm: 0.0 };
            self.record.faces = acceptance.face_figures(&acceptance.first_scan(), band);
            let mut criteria = self.record.faces.iter().filter_map(|figure| figure.criterion());
            let is_sound = self.record.unresolved().is_empty()
                && criteria.all(|one| one.outcome == Acceptance::Accepted);
            return if is_sound { Ok(Status::NoDamage) } else { Err(Failure::Unresolved) };
        }
        let whole = |acceptance: &AcceptanceCheck| {
            Some(Remaining { to_fill: (*acceptance.before).clone(), unfinished: None })
        };
        let mut remaining =
            if is_resumed { self.resume(&mut acceptance).await? } else { whole(&acceptance) };
        // A groove that was not yet filled may not have been cut or checked either.
        if !self.settings.excavations.is_empty() && self.journal.count(Step::Depositing) == 0 {
            remaining = whole(&acceptance);
        }
        let (mut number, mut deeper) = (1, self.settings.excavations.iter().skip(1));
        while let Some(left) = remaining.take_if(|_| number <= self.settings.most_passes) {
            let mut plan = self.next_plan(number, left).await?;
            acceptance.add(&plan);
            let hold = self.settings.job.hold.as_ref();
            // A part that is to be tempered does not wait here to cool.
            plan.finishing.retain(|_| hold.is_none());
            let (is_dry_run, band) = (plan.is_dry_run, acceptance.band(&plan, self.tolerance_mm()));
            let RepairSettings { deposition, penetrant, .. } = self.settings;
            let built =
                build_up(self.cell.head(), plan, deposition, *penetrant, self.journal, self.record)
                    .await;
            if let Some(excavations) =
                matches!(built, Err(Failure::CrackRemains(_))).then(|| deeper.next()).flatten()
            {
                acceptance.deposits.clear();
                self.excavate(&mut acceptance, excavations)?;
                remaining = whole(&acceptance);
                continue;
            }
            built?;
            if is_dry_run {
                return Ok(Status::DryRun);
            }
            let mut rough = Vec::new();
            if acceptance.is_machined() || hold.is_some() {
                (rough, remaining) = self.check_deposit(number, &acceptance).await?;
            }
            match (&remaining, hold) {
                (Some(_), _) => {}
                (None, Some(reason)) => return self.hold(number, reason, &acceptance, band).await,
                (None, None) => {
                    if acceptance.is_machined() {
                        self.finish(number, &mut acceptance, &rough).await?;
                    } else {
                        self.journal.note(Step::Finished, self.record)?;
                    }
                    remaining = self.judge_finished(number, &mut acceptance, band).await?;
                }
            }
            number += 1;
        }
        match remaining {
            None => Ok(Status::Repaired),
            Some(Remaining { to_fill, .. }) => Err(Failure::StillMissing {
                missing_mm3: to_fill.missing_mm3(),
                passes: self.settings.most_passes,
            }),
        }
    }

    fn excavate(
        &mut self,
        acceptance: &mut AcceptanceCheck,
        excavations: &[Excavation],
    ) -> Result<(), Failure> {
        let before = Arc::make_mut(&mut acceptance.before);
        let listed = before.excavate(excavations, self.record.nominal.as_deref());
        self.record.before = Some(before.clone());
        listed.map_err(|error| Failure::In(Stage::Inspecting, error.to_string()))
    }

    /// Machines the stock that these points show. Returns whether there was any that a cutter can reach.
    pub(crate) async fn finish(
        &mut self,
        number: u32,
        acceptance: &mut AcceptanceCheck,
        points: &[Point],
    ) -> Result<bool, Failure> {
        let mut plan = self
            .cell
            .plan_finishing(number, &acceptance.before, &acceptance.deposits, points)
            .await?;
        admit(self.cell.head(), &mut plan, self.record)?;
        acceptance.add(&plan);
        self.record.conformance.take_if(|_| !plan.finishing.is_empty());
        if let Some(pass) = self.record.passes.last_mut() {
            pass.plan.finishing.extend_from_slice(&plan.finishing);
        }
        finish(self.cell.head(), &plan.finishing, self.journal, self.record).await?;
        Ok(!plan.finishing.is_empty())
    }

    pub(crate) fn tolerance_mm(&self) -> f64 {
        self.settings.requirement.tolerance_mm
    }

    pub(crate) async fn scan(
        &mut self,
        pass: u32,
        extent: ScanExtent,
    ) -> Result<Vec<Point>, Failure> {
        let least_side_mm = match &self.record.before {
            Some(before) if before.alignment.is_none() => f64::MAX,
            None if self.cell.nominal().await?.is_none() => PLATE_MM,
            _ => 0.0,
        };
        let (points, warnings) =
            self.cell.scan(pass, ScanExtent { least_side_mm, ..extent }).await?;
        self.record.warn(&warnings);
        Ok(points)
    }

    /// Inspects the part as it came, scanning it unless an earlier run has.
    async fn inspect_first(
        &mut self,
        scanned: Option<Vec<Point>>,
    ) -> Result<AcceptanceCheck, Failure> {
        let points = match scanned {
            Some(points) => points,
            None => {
                let points = self
                    .scan(1, ScanExtent { has_overview: true, ..ScanExtent::default() })
                    .await?;
                self.journal.keep_first_scan(&points)?;
                // The scan may have added the operator's marked corners to it.
                self.journal.set_request(&self.cell.request())?;
                self.journal.note(Step::Scanned, self.record)?;
                points
            }
        };
        let mut before = self.cell.inspect(1, &points, None).await?;
        before.leave(&self.settings.job.left_places());
        self.settings.job.clear(&mut before);
        before.unresolved.splice(..0, before.doubts_of_resolution(self.settings.requirement));
        self.record.warn(&before.warnings);
        (self.record.before, self.record.nominal) =
            (Some(before.clone()), self.cell.nominal().await?);
        // Finding no damage means nothing in the wrong pose.
        match before.alignment.as_ref().and_then(Alignment::blocking_doubt) {
            Some(doubt) => {
                Err(Failure::In(Stage::Inspecting, format!("the pose is doubtful: {doubt}")))
            }
            None => Ok(AcceptanceCheck::new(points, before, self.record.nominal.clone())),
        }
    }

    /// A plan for what is left takes on the finishing that an unfinished plan still owes, so that the
    /// operator approves all of it.
    async fn next_plan(
        &mut self,
        pass: u32,
        Remaining { to_fill, unfinished }: Remaining,
    ) -> Result<Plan, Failure> {
        match unfinished {
            Some(owed) if to_fill.defects.is_empty() => {
                Ok(Plan { preparation: Vec::new(), path: Toolpath::default(), layers: 0, ..owed })
            }
            owed => {
                let is_fresh = self.journal.count(Step::Depositing) > 0;
                let mut plan = self.cell.plan(pass, &to_fill, is_fresh).await?;
                plan.finishing.extend(owed.into_iter().flat_map(|owed| owed.finishing));
                Ok(plan)
            }
        }
    }
}
