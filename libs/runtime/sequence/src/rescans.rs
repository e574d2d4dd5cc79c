//! The scans after the first: of a rough deposit, of a finished repair, and of a resumed job's part.

use mendcell_geometry::Point;
use mendcell_inspect::{Band, Inspection};

use crate::acceptance::{AcceptanceCheck, Evaluation};
use crate::journal::Step;
use crate::overbuild::tall_beads;
use crate::sequence::{Remaining, Repair};
use crate::{Cell, Failure, Head, ScanExtent, Stage};

/// A finished repair is cut once more if it stands proud by this share of the tolerance, for the top
/// of a small ridge may lie between the scan's points.
const RECUT_SHARE: f64 = 0.75;

impl<C: Cell> Repair<'_, C> {
    /// Scans a deposit before it is finished. Gives the scan, and what another pass must fill first.
    pub(crate) async fn check_deposit(
        &mut self,
        number: u32,
        acceptance: &AcceptanceCheck,
    ) -> Result<(Vec<Point>, Option<Remaining>), Failure> {
        let views = acceptance.views(self.cell.scan_tilt_deg(), false);
        let points = self
            .scan(
                number,
                ScanExtent { is_views_only: !views.is_empty(), views, ..ScanExtent::default() },
            )
            .await?;
        let Evaluation { to_fill, .. } =
            self.evaluate(number, points.clone(), acceptance, self.rough_band()).await?;
        // The cuts that were planned for the deposit as it should have been are not made.
        if let Some(pass) = self.record.passes.last_mut() {
            pass.plan.finishing.clear();
            pass.process.events.extend(tall_beads(&pass.plan, &points));
        }
        let is_short = !to_fill.defects.is_empty()
            && (number < self.settings.most_passes || self.settings.job.hold.is_some());
        Ok((points, is_short.then_some(Remaining { to_fill, unfinished: None })))
    }

    /// Judges a finished repair, and cuts it once more if it stands proud.
    pub(crate) async fn judge_finished(
        &mut self,
        number: u32,
        acceptance: &mut AcceptanceCheck,
        band: Band,
    ) -> Result<Option<Remaining>, Failure> {
        let (points, mut to_fill) = self.judge(number, acceptance, band).await?;
        let is_proud = self
            .record
            .conformance
            .as_ref()
            .is_some_and(|rescan| rescan.excess_mm() > RECUT_SHARE * band.tolerance_mm);
        if acceptance.is_machined()
            && is_proud
            && to_fill.defects.is_empty()
            && self.finish(number, acceptance, &points).await?
        {
            to_fill = self.judge(number, acceptance, band).await?.1;
        }
        self.what_remains(to_fill)
    }

    /// Rescans the part and records its conformance. Returns the scan, and what is still to fill.
    async fn judge(
        &mut self,
        number: u32,
        acceptance: &AcceptanceCheck,
        band: Band,
    ) -> Result<(Vec<Point>, Inspection), Failure> {
        let views = acceptance.views(self.cell.scan_tilt_deg(), true);
        let points = self.scan(number, ScanExtent { views, ..ScanExtent::default() }).await?;
        let Evaluation { conformance, faces, rescan, to_fill } =
            self.evaluate(number, points.clone(), acceptance, band).await?;
        match self.record.passes.last_mut() {
            Some(pass) => pass.rescan = Some(rescan),
            None => self.record.resumed_from = Some(rescan),
        }
        (self.record.conformance, self.record.faces) = (Some(conformance), faces);
        Ok((points, to_fill))
    }

    /// Refuses a part that is not as the stopped job left it. None if nothing remains to be done.
    pub(crate) async fn resume(
        &mut self,
        acceptance: &mut AcceptanceCheck,
    ) -> Result<Option<Remaining>, Failure> {
        let first_plan = self.cell.plan(1, &acceptance.before, false).await?;
        acceptance.add(&first_plan);
        let views = acceptance.views(self.cell.scan_tilt_deg(), self.journal.is_finished());
        let points =
            self.scan(1, ScanExtent { has_overview: true, views, ..ScanExtent::default() }).await?;
        let (comparer, fresh, worked) = (acceptance.clone(), points.clone(), self.journal.worked());
        if let Some(mismatch) =
            self.cell.head().offload(move || comparer.mismatch(&fresh, worked)).await??
        {
            let cause = format!(
                "the part has moved, or is another: {mismatch}; put it back, or start a new job"
            );
            return Err(Failure::In(Stage::Inspecting, cause));
        }
        let owes_machining = !(first_plan.finishing.is_empty() || self.journal.is_finished());
        let band = if owes_machining {
            self.rough_band()
        } else {
            acceptance.band(&first_plan, self.tolerance_mm())
        };
        let Evaluation { conformance, faces, rescan, to_fill } =
            self.evaluate(1, points, acceptance, band).await?;
        self.record.resumed_from = Some(rescan);
        if owes_machining {
            return Ok(Some(Remaining { to_fill, unfinished: Some(first_plan) }));
        }
        (self.record.conformance, self.record.faces) = (Some(conformance), faces);
        self.what_remains(to_fill)
    }

    async fn evaluate(
        &mut self,
        pass: u32,
        points: Vec<Point>,
        acceptance: &AcceptanceCheck,
        band: Band,
    ) -> Result<Evaluation, Failure> {
        let rescan = self.cell.inspect(pass, &points, Some(&acceptance.before)).await?;
        self.record.warn(&rescan.warnings);
        self.journal.note(Step::Rescanned, self.record)?;
        let acceptance = acceptance.clone();
        self.cell.head().offload(move || acceptance.evaluate(&points, rescan, band)).await?
    }

    /// None if every defect is repaired. An error if one is not, and another pass cannot help.
    fn what_remains(&self, to_fill: Inspection) -> Result<Option<Remaining>, Failure> {
        let Some(rescan) = &self.record.conformance else { return Ok(None) };
        let (band, defects) = (rescan.band, &rescan.defects);
        if !to_fill.defects.is_empty() {
            Ok(Some(Remaining { to_fill, unfinished: None }))
        } else if defects.iter().any(|defect| !defect.is_within_band) {
            Err(Failure::OutOfTolerance {
                heights_mm: [0.0 - rescan.shortfall_mm(), rescan.excess_mm()],
                band_mm: [-band.tolerance_mm, band.max_excess_mm()],
            })
        } else if defects.iter().any(|defect| !defect.is_seen) {
            Err(Failure::Unseen)
        } else {
            Ok(None)
        }
    }

    /// The band of a deposit that is not yet machined. The rest of the tolerance is for the cuts.
    fn rough_band(&self) -> Band {
        Band { tolerance_mm: self.tolerance_mm() / 2.0, stock_mm: f64::INFINITY }
    }
}
