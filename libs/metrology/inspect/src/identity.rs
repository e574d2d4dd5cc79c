//! Tells whether a fresh scan shows the part of a stopped job, where that job left it.

use mendcell_geometry::{Point, PointIndex, median, quantile};
use rayon::prelude::*;

use crate::Baseline;
use crate::baseline::ProjectedScan;
use crate::conformance::WORK_REACH_MM;
use crate::inspection::SPACING_POINTS;
use crate::patch::Patch;
use crate::surface::SOUND_SHARE;
use crate::target::Offset;

/// Fewer changed points together than this may be spatter, or dust on the part.
const MIN_CHANGED_POINTS: usize = 8;
/// Sound surface has about 95% of its points within twice its rms. Beads have far fewer.
const FLUSH_SHARE: f64 = 0.8;
/// The rim of a defect is this share of it, the shallowest.
const RIM_SHARE: f64 = 0.33;
/// Where there are strays a patch must be this many times larger, for both scans have them.
const STRAYS_FACTOR: usize = 2;

/// What a stopped job may have done to its part.
#[derive(Clone, Copy, Debug)]
pub struct Worked {
    /// The job's first scan took in the whole part, and not only a region.
    pub saw_whole_part: bool,
    pub has_cut: bool,
    /// The job may have machined a deposit flush with the target.
    pub has_finished: bool,
}

impl Baseline<'_> {
    /// How `fresh` differs from the first scan in a way that the job cannot have caused, if it
    /// does. `work` has places all along the paths that its tools may have taken.
    pub fn mismatch(&self, fresh: &[Point], work: &[Point], worked: Worked) -> Option<String> {
        let fresh = ProjectedScan::new(fresh, &self.target);
        let feet = work.iter().filter_map(|&place| Some(self.target.offset(place)?.foot));
        let work = PointIndex::new(&Vec::from_iter(feet));
        let is_in_reach = |offset: &Offset| {
            let near_defect =
                self.defects.nearest(offset.foot).filter(|near| near.1 < WORK_REACH_MM);
            near_defect.is_some()
                || self.owner(offset).is_some()
                || work.nearest(offset.foot, WORK_REACH_MM).is_some()
        };
        let covered = fresh.offsets.par_iter().filter(|offset| self.scan.covers(offset.foot));
        let changes = covered.map(|offset| (*offset, self.change_mm(offset)));
        let changes: Vec<_> = changes.filter(|(_, change_mm)| *change_mm != 0.0).collect();
        let changed = |is_wanted: &(dyn Fn(&Offset, f64) -> bool + Sync)| -> Vec<_> {
            let wanted =
                changes.par_iter().filter(|(offset, change_mm)| is_wanted(offset, *change_mm));
            wanted.map(|(offset, _)| *offset).collect()
        };
        let lacking = |from: &ProjectedScan, other: &ProjectedScan| -> Vec<_> {
            // A probe's readings bunch up where it turns, and there they cover less than a gap.
            let is_near =
                |at: &Offset| other.feet.nearest(at.foot, self.inspection.gap_mm).is_some();
            let is_lacking =
                |at: &&Offset| !other.covers(at.foot) && !is_near(at) && !is_in_reach(at);
            from.offsets.par_iter().filter(is_lacking).copied().collect()
        };
        let risen = changed(&|offset, change_mm| change_mm > 0.0 && self.owner(offset).is_some());
        let is_cut = |offset: &Offset| worked.has_cut && is_in_reach(offset);
        // Against a nominal, a bead within a chip can be nearest to a face that was sound.
        let is_bead = |offset: &Offset| self.inspection.alignment.is_some() && is_in_reach(offset);
        let higher = changed(&|at, mm| mm > 0.0 && !is_in_reach(at));
        // A tilted view sees down the part's side, which the first scan may not have.
        let lower = changed(&|at, mm| {
            mm < 0.0 && !is_cut(at) && !is_bead(at) && !self.is_over_edge(at.foot)
        });
        let added = if worked.saw_whole_part { lacking(&fresh, &self.scan) } else { Vec::new() };
        let flush = if worked.has_finished { Vec::new() } else { self.flush_rim(risen) };
        let differences = [
            (higher, "it is higher than it was, where nothing was deposited"),
            (lower, "it is lower than it was, where nothing was cut"),
            (added, "there is metal where there was none"),
            (lacking(&self.scan, &fresh), "there is no metal where there was some"),
            (flush, "the damage is gone, though nothing was machined"),
        ];
        differences.into_iter().find_map(|(points, difference)| {
            let place = self.largest_patch(&points)?.bounds().centre();
            Some(format!("at x {:.1}, y {:.1}, z {:.1} mm {difference}", place.x, place.y, place.z))
        })
    }

    /// The points that have risen at the defects' rims, if they are now as smooth as sound metal.
    fn flush_rim(&self, risen: Vec<Offset>) -> Vec<Offset> {
        let depth_mm = |offset: &Offset| -self.scan.heights_around(offset.foot)[0];
        let rim_mm = quantile(&mut Vec::from_iter(risen.iter().map(depth_mm)), RIM_SHARE);
        let rim: Vec<_> = risen.into_iter().filter(|offset| depth_mm(offset) <= rim_mm).collect();
        let flush_mm = self.inspection.surface.threshold_mm() * SOUND_SHARE;
        let flush = rim.iter().filter(|offset| !offset.is_beyond(flush_mm)).count();
        if flush as f64 > FLUSH_SHARE * rim.len() as f64 { rim } else { Vec::new() }
    }

    /// None if no patch is large enough to be believed. An overview's points are further apart
    /// than the region's, so each patch is linked at the spacing that the first scan has there.
    fn largest_patch(&self, points: &[Offset]) -> Option<Patch> {
        let reaches =
            points.iter().take(SPACING_POINTS).map(|offset| self.scan.reach_mm(offset.foot));
        let link_mm = median(reaches).max(self.inspection.gap_mm);
        let size = self
            .stray_size
            .map_or(MIN_CHANGED_POINTS, |size| STRAYS_FACTOR * size.max(MIN_CHANGED_POINTS));
        let patches =
            Patch::group(points, link_mm).into_iter().filter(|patch| patch.0.len() >= size);
        patches.max_by_key(|patch| patch.0.len())
    }
}
