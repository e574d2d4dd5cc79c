//! Checks a rescan against the target and the tolerance, by signed distance in three dimensions.
//!
//! A point is judged if it lies over a defect, or if it is within reach of a tool and has moved
//! away from the target since the first scan. Any other is only listed if it is out of tolerance.

use mendcell_geometry::{MEDIAN_SIGMAS, Point, PointIndex, Vector, clusters, median, thinned};
use rayon::prelude::*;

use crate::baseline::ProjectedScan;
use crate::defect::LID_SHARE;
use crate::inspection::RESOLVED_GAPS;
use crate::patch::Patch;
use crate::target::{Offset, Target};
use crate::{Baseline, Defect, Inspection, Surface, Unresolved, UnresolvedKind};

/// Metal may be added or cut this far from a place on a tool's path.
pub(crate) const WORK_REACH_MM: f64 = 3.0;
/// The coverage factor of an expanded uncertainty, for about 95% (JCGM 100:2008, §6.3.3).
pub(crate) const COVERAGE_FACTOR: f64 = 2.0;
/// A defect that ran to the scan's edge has ended once this much sound surface is seen all round
/// it.
const COLLAR_MM: f64 = 1.0;
/// With this much of its lost surface unseen, nothing can be said of a defect's repair.
const MAX_UNSEEN_SHARE: f64 = 0.5;
/// A height counts as far as a second point bears it out, or a fourth where there are strays.
const CONFIRMING_RANK: usize = 1;
const CONFIRMING_RANK_WITH_STRAYS: usize = 3;
/// A patch that the job did not touch needs this many points, for one may be noise.
const MIN_PATCH_POINTS: usize = 2;
/// Noise alone can put one reading of a whole scan this many expanded uncertainties out.
const NOISE_UNCERTAINTIES: f64 = 2.0;
/// This many points are enough for a median, or to stand for a defect's surface.
const SAMPLE_POINTS: usize = 2000;

/// What the user asks of the part, and of the scans that judge it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Requirement {
    pub tolerance_mm: f64,
    /// The scans must be able to show a defect that is this narrow.
    pub min_width_mm: f64,
}

impl Inspection {
    /// Strikes from the unresolved list what is within the tolerance, even allowing for noise.
    pub fn clear_within(&mut self, tolerance_mm: f64) {
        let limit_mm = tolerance_mm - COVERAGE_FACTOR * self.surface.noise_mm;
        self.unresolved.retain(|item| {
            item.kind == UnresolvedKind::Unticked
                || item.height_mm.is_none_or(|mm| mm.abs() > limit_mm)
        });
    }

    /// Each way in which the scan cannot show that the part meets the requirement.
    pub fn doubts_of_resolution(
        &self,
        Requirement { tolerance_mm, min_width_mm }: Requirement,
    ) -> Vec<Unresolved> {
        let (surface, width_mm) = (&self.surface, self.min_width_mm());
        let rough = (surface.threshold_mm() > tolerance_mm).then(|| {
            format!(
                "with {:.3} mm of noise and {:.3} mm of waviness, the scan shows nothing shallower than {:.2} mm, and the tolerance is {tolerance_mm} mm",
                surface.noise_mm,
                surface.waviness_mm(),
                surface.threshold_mm()
            )
        });
        let coarse = (width_mm > min_width_mm).then(|| {
            format!("the scan is too coarse to show a defect narrower than {width_mm:.1} mm, and the job asks for {min_width_mm} mm")
        });
        let doubt =
            |reason| Unresolved::over(UnresolvedKind::Resolution, &self.deviations.points, reason);
        rough.into_iter().chain(coarse).map(doubt).collect()
    }
}

/// The heights above the target that the repaired surface may have.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Band {
    pub tolerance_mm: f64,
    /// The machining allowance that may be left on. 0 for a finished surface.
    pub stock_mm: f64,
}

impl Band {
    pub fn max_excess_mm(&self) -> f64 {
        self.stock_mm + self.tolerance_mm
    }

    /// How far a height lies outside the band. Negative within it.
    fn overrun_mm(&self, height_mm: f64) -> f64 {
        (-height_mm - self.tolerance_mm).max(height_mm - self.max_excess_mm())
    }
}

/// What a rescan shows of one defect and its surroundings.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct DefectConformance {
    /// The greatest depth below the target.
    pub shortfall_mm: f64,
    pub excess_mm: f64,
    /// The volume of the remnants that the rescan found in the defect.
    pub missing_mm3: f64,
    pub is_seen: bool,
    pub is_within_band: bool,
}

/// What a rescan shows of a repair.
#[derive(Clone, Debug)]
pub struct Conformance {
    pub band: Band,
    /// One for each defect of the first inspection, in its order.
    pub defects: Vec<DefectConformance>,
    /// The expanded uncertainty of one height, from the scanner's noise.
    pub uncertainty_mm: f64,
    /// A height must be this far outside the band to be sure that the part is out of tolerance.
    pub rejection_margin_mm: f64,
    /// All that is now unresolved, including what remains from the first inspection.
    pub unresolved: Vec<Unresolved>,
    /// Where more metal is needed.
    low_points: PointIndex,
    gap_mm: f64,
}

impl Conformance {
    pub fn shortfall_mm(&self) -> f64 {
        self.defects.iter().map(|defect| defect.shortfall_mm).fold(0.0, f64::max)
    }

    pub fn excess_mm(&self) -> f64 {
        self.defects.iter().map(|defect| defect.excess_mm).fold(0.0, f64::max)
    }

    /// Whether a defect that the rescan found is one that leaves the repair short.
    pub fn is_short_at(&self, defect: &Defect, surface: &Surface) -> bool {
        let reach_mm = RESOLVED_GAPS * self.gap_mm.max(defect.floor.cell_mm());
        defect.boundary(surface).iter().any(|&at| self.low_points.nearest(at, reach_mm).is_some())
    }
}

/// A point of the rescan that needs a closer look.
#[derive(Clone, Copy)]
struct Reading {
    /// The offset, with its height clamped to what its neighbours confirm.
    offset: Offset,
    raw_height_mm: f64,
    /// How much lower the surface may go between this point and its neighbours, at their slope.
    dip_mm: f64,
    /// The defect whose repair is responsible for it. None if the job did not change it.
    defect: Option<usize>,
}

impl Baseline<'_> {
    /// Judges a rescan. `work` has points all along the paths of the beads and the cutters.
    pub fn conformance(&self, rescan: &[Point], work: &[Point], band: Band) -> Conformance {
        let work = PointIndex::new(work);
        let (beside, rescan) =
            (self.laid_beside_target(rescan, &work), ProjectedScan::new(rescan, &self.target));
        let read = |&offset: &Offset| self.reading(offset, &rescan, &work, band);
        let readings: Vec<_> = rescan.offsets.par_iter().filter_map(read).collect();
        let (judged, unchanged): (Vec<_>, Vec<_>) =
            readings.into_iter().partition(|reading| reading.defect.is_some());
        let (flanks, judged): (Vec<_>, Vec<_>) = judged.into_iter().partition(|reading| {
            reading.raw_height_mm < -band.tolerance_mm / 2.0
                && self.is_over_edge(reading.offset.foot)
        });
        let uncertainty_mm = COVERAGE_FACTOR * self.noise_mm(&judged, &rescan);
        // A scan that cannot show the tolerance must not fail a repair on its noise alone.
        let is_capable = self.inspection.surface.threshold_mm() <= band.tolerance_mm;
        let slack_mm = if is_capable { 0.0 } else { NOISE_UNCERTAINTIES * uncertainty_mm };

        let (seen_shares, unseen) = self.coverage(&rescan, &work);
        let mut defects = Vec::from_iter(seen_shares.into_iter().map(|share| DefectConformance {
            is_seen: share > 1.0 - MAX_UNSEEN_SHARE,
            ..DefectConformance::default()
        }));
        for (number, height_mm) in
            judged.iter().filter_map(|at| Some((at.defect?, at.offset.height_mm)))
        {
            defects[number].shortfall_mm = defects[number].shortfall_mm.max(-height_mm);
            defects[number].excess_mm = defects[number].excess_mm.max(height_mm);
        }
        for defect in &mut defects {
            let overrun_mm =
                band.overrun_mm(-defect.shortfall_mm).max(band.overrun_mm(defect.excess_mm));
            defect.is_within_band = overrun_mm <= slack_mm;
        }

        let outside = judged.iter().map(|reading| reading.offset);
        let outside: Vec<_> =
            outside.filter(|at| band.overrun_mm(at.height_mm) > slack_mm).collect();
        let low = outside.iter().filter(|offset| offset.height_mm < 0.0).map(|offset| offset.point);
        let gap_mm = self.inspection.gap_mm;
        let mut unresolved: Vec<_> =
            Patch::group(&outside, gap_mm).iter().map(|patch| out_of_band(patch, band)).collect();
        if unresolved.is_empty() && self.stray_size.is_none() {
            unresolved.extend(self.lone_readings(
                &judged,
                band,
                NOISE_UNCERTAINTIES * uncertainty_mm + slack_mm,
            ));
        }
        unresolved.extend(unseen.into_iter().chain(beside));
        unresolved.extend(self.overhang(&flanks, band));
        unresolved.extend(self.still_unresolved(&unchanged, &rescan, band, is_capable));
        let low_points = PointIndex::new(&Vec::from_iter(low));
        let rejection_margin_mm =
            if is_capable { uncertainty_mm } else { self.inspection.surface.threshold_mm() };
        Conformance {
            band,
            defects,
            uncertainty_mm,
            rejection_margin_mm,
            unresolved,
            low_points,
            gap_mm,
        }
    }

    /// None for a point that is unchanged and within the tolerance.
    fn reading(
        &self,
        raw: Offset,
        rescan: &ProjectedScan,
        work: &PointIndex,
        band: Band,
    ) -> Option<Reading> {
        let is_out = raw.is_beyond(band.tolerance_mm);
        let owner = self.owner(&raw);
        let is_worked = work.nearest(raw.point, WORK_REACH_MM).is_some();
        if !(is_out || is_worked || owner.is_some()) {
            return None;
        }
        let heights = rescan.heights_around(raw.foot);
        let rank = self.stray_size.map_or(CONFIRMING_RANK, |_| CONFIRMING_RANK_WITH_STRAYS);
        let (low_mm, high_mm) =
            (heights.get(rank)?.min(0.0), heights.iter().nth_back(rank)?.max(0.0));
        let offset = Offset { height_mm: raw.height_mm.clamp(low_mm, high_mm), ..raw };
        let has_moved_away = is_worked && self.change_mm(&raw) * raw.height_mm > 0.0;
        let nearest = || Some(self.defects.nearest(raw.foot)?.0);
        let defect = owner.or_else(|| has_moved_away.then(nearest)?);
        let dip_mm =
            if raw.height_mm < 0.0 { (heights.last()? - raw.height_mm) / 2.0 } else { 0.0 };
        let reading = Reading { offset, raw_height_mm: raw.height_mm, dip_mm, defect };
        (defect.is_some() || offset.is_beyond(band.tolerance_mm)).then_some(reading)
    }

    /// Metal that has been laid past the border of an open nominal, which says nothing of that place.
    fn laid_beside_target(&self, rescan: &[Point], work: &PointIndex) -> Option<Unresolved> {
        let reach_mm = RESOLVED_GAPS * self.inspection.gap_mm;
        let is_new = |point: &&Point| {
            work.nearest(**point, WORK_REACH_MM).is_some()
                && self.target.offset(**point).is_none()
                && self.scan.feet.nearest(**point, reach_mm).is_none()
                && self.beside.nearest(**point, reach_mm).is_none()
        };
        let points: Vec<_> = rescan.par_iter().filter(is_new).copied().collect();
        let reason =
            "metal was laid past the edge of the target, where the part's shape is not known";
        (points.len() > self.stray_size.unwrap_or(MIN_PATCH_POINTS))
            .then(|| Unresolved::over(UnresolvedKind::ScanEdge, &points, reason))
    }

    /// Of the readings down the part's edge, those that are the repair's and not the part's own side.
    fn overhang(&self, flanks: &[Reading], band: Band) -> Option<Unresolved> {
        let is_deposit = |offset: &Offset| {
            let is_beside = self
                .scan
                .feet
                .nearest(offset.foot, RESOLVED_GAPS * self.inspection.gap_mm)
                .is_none();
            is_beside || self.owner(offset).is_some() && offset.is_beyond(band.tolerance_mm)
        };
        let offsets = flanks.iter().map(|reading| reading.offset).filter(is_deposit);
        let points = Vec::from_iter(offsets.map(|offset| offset.point));
        let reason = "the repair falls away at the edge of the first scan, beyond which the part's shape is not known";
        (!points.is_empty()).then(|| Unresolved::over(UnresolvedKind::ScanEdge, &points, reason))
    }

    /// The first scan's noise includes the old surface's roughness, and the rescan's the beads'.
    /// So the scanner's own is no more than the lesser.
    fn noise_mm(&self, judged: &[Reading], rescan: &ProjectedScan) -> f64 {
        let difference = |reading: Reading| {
            let other = rescan.feet.neighbours(reading.offset.foot, 2).pop()?;
            Some((reading.raw_height_mm - rescan.offsets[other.index].height_mm).abs())
        };
        let differences = thinned(judged, SAMPLE_POINTS).into_iter().filter_map(difference);
        (median(differences) / MEDIAN_SIGMAS / std::f64::consts::SQRT_2)
            .min(self.inspection.surface.noise_mm)
    }

    /// From a scanner that gives no strays, even one reading outside the band is a doubt. So is one
    /// that is on a steep slope toward it.
    fn lone_readings(&self, judged: &[Reading], band: Band, noise_mm: f64) -> Vec<Unresolved> {
        let worst = |at: &Reading| {
            let is_deep = at.raw_height_mm < -band.tolerance_mm / 2.0;
            let height_mm = at.raw_height_mm - if is_deep { at.dip_mm } else { 0.0 };
            Offset { height_mm, ..at.offset }
        };
        let raw = judged.iter().map(worst);
        let lone: Vec<_> =
            raw.filter(|offset| band.overrun_mm(offset.height_mm) > noise_mm).collect();
        let reason = "the surface may be out of tolerance between readings, and the scan is too coarse to measure it";
        let describe = |patch: &Patch| patch.unresolved(UnresolvedKind::Resolution, reason);
        Patch::group(&lone, self.inspection.gap_mm).iter().map(describe).collect()
    }

    /// The share of each defect's lost surface that the rescan saw; and what it did not see, of
    /// that and of the surface that was worked on.
    fn coverage(&self, rescan: &ProjectedScan, work: &PointIndex) -> (Vec<f64>, Vec<Unresolved>) {
        let gap_mm = self.inspection.gap_mm;
        let is_unseen = |foot: &Point| rescan.feet.nearest(*foot, RESOLVED_GAPS * gap_mm).is_none();
        let lost_surface = |defect: &Defect| {
            let boundary = defect.boundary(&self.inspection.surface).into_iter();
            // A solid's floor may be nearest to another face, which was not damaged.
            let is_lost =
                |at: &Offset| defect.solid.is_none() || at.height_mm > -gap_mm * LID_SHARE;
            let offsets = boundary.filter_map(|point| self.target.offset(point)).filter(is_lost);
            let feet: Vec<_> = offsets.map(|offset| offset.foot).collect();
            let unseen: Vec<_> = feet.iter().copied().filter(is_unseen).collect();
            // An underside is listed as unseen, but says nothing against the rest.
            let count = |feet: &[Point]| {
                feet.iter().filter(|&&foot| !self.target.is_underside(foot)).count()
            };
            let share = count(&unseen) as f64 / count(&feet) as f64;
            (if feet.is_empty() { 1.0 } else { 1.0 - share }, unseen)
        };
        let (shares, unseen): (Vec<_>, Vec<_>) =
            self.inspection.defects.par_iter().map(lost_surface).unzip();
        let threshold_mm = self.inspection.surface.threshold_mm();
        let sound = self.scan.offsets.par_iter().filter(|offset| !offset.is_beyond(threshold_mm));
        let worked = sound.filter(|offset| work.nearest(offset.point, WORK_REACH_MM).is_some());
        let mut unseen = unseen.concat();
        unseen.par_extend(worked.map(|offset| offset.foot).filter(is_unseen));
        let describe = |group: Vec<usize>| {
            let places = Vec::from_iter(group.into_iter().map(|index| unseen[index]));
            let reason = "the part was damaged or worked on here, and the rescan did not see it";
            Unresolved::over(UnresolvedKind::Unseen, &places, reason)
        };
        (shares, clusters(&unseen, RESOLVED_GAPS * gap_mm).into_iter().map(describe).collect())
    }

    /// Whether the rescan shows the surface within its band all round the defects in an item's box.
    fn is_sound_all_round(&self, item: &Unresolved, rescan: &ProjectedScan, band: Band) -> bool {
        let Inspection { defects, surface, gap_mm, .. } = self.inspection;
        let within = defects.iter().filter(|defect| item.bounds().contains(defect.centre));
        let places: Vec<_> =
            within.flat_map(|defect| thinned(&defect.boundary(surface), SAMPLE_POINTS)).collect();
        let steps = (0..3).flat_map(|axis| [-COLLAR_MM, COLLAR_MM].map(|mm| Vector::ith(axis, mm)));
        let reach_mm = RESOLVED_GAPS * gap_mm;
        // A fitted surface goes on past the part, so the first scan must show that there is metal.
        let is_on_part = |foot: Point| {
            !matches!(self.target, Target::Fitted(_))
                || self.scan.feet.nearest(foot, reach_mm).is_some()
        };
        let is_sound = |Offset { foot, .. }| {
            let height_mm = median(rescan.heights_around(foot));
            is_on_part(foot)
                && rescan.feet.nearest(foot, reach_mm).is_some()
                && band.overrun_mm(height_mm) <= 0.0
        };
        let mut collar = places.iter().flat_map(|place| steps.clone().map(move |way| place + way));
        !places.is_empty() && collar.all(|place| self.target.offset(place).is_some_and(is_sound))
    }

    /// The first inspection's list, less what the rescan shows to be gone, and with any patch that
    /// is out of tolerance though that inspection passed it.
    fn still_unresolved(
        &self,
        readings: &[Reading],
        rescan: &ProjectedScan,
        band: Band,
        is_capable: bool,
    ) -> Vec<Unresolved> {
        use UnresolvedKind::{Raised, ScanEdge, SetAside, Shallow};
        let gap_mm = self.inspection.gap_mm;
        let mut offsets = Vec::from_iter(readings.iter().map(|reading| reading.offset));
        offsets.retain(|offset| !self.inspection.is_listed(offset.point));
        let mut patches = Patch::group(&offsets, gap_mm);
        patches.retain(|patch| patch.0.len() >= self.stray_size.unwrap_or(MIN_PATCH_POINTS));
        let boxes = Vec::from_iter(patches.iter().map(|patch| patch.bounds().grown(gap_mm)));
        let meets =
            |item: &Unresolved, patch: usize| item.bounds().intersection(&boxes[patch]).is_some();
        let is_gone = |item: &Unresolved| {
            let reach_mm = item.size_mm.norm() / 2.0 + gap_mm;
            let is_seen = match item.kind {
                Shallow | Raised | SetAside => rescan.feet.nearest(item.centre, reach_mm).is_some(),
                ScanEdge => self.is_sound_all_round(item, rescan, band),
                _ => false,
            };
            is_seen && !(0..patches.len()).any(|patch| meets(item, patch))
        };
        let listed = &self.inspection.unresolved;
        let new = (0..patches.len())
            .filter(|_| is_capable && self.inspection.rebuilt.is_none())
            .filter(|&patch| !listed.iter().any(|item| meets(item, patch)))
            .map(|patch| {
                let kind = if patches[patch].height_mm() > 0.0 { Raised } else { SetAside };
                let reason = "it is out of tolerance, though the job did no work on it";
                patches[patch].unresolved(kind, reason)
            });
        listed.iter().filter(|item| !is_gone(item)).cloned().chain(new).collect()
    }
}

fn out_of_band(patch: &Patch, band: Band) -> Unresolved {
    let (kind, side, limit_mm) = match patch.height_mm() {
        0.0.. => (UnresolvedKind::Excess, "above", band.max_excess_mm()),
        _ => (UnresolvedKind::Shortfall, "below", band.tolerance_mm),
    };
    let reason = format!("the repair may lie no more than {limit_mm:.2} mm {side} the target");
    patch.unresolved(kind, reason)
}
