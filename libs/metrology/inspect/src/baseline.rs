//! The first scan, projected onto its target, for later scans to be compared with.

use mendcell_align::Nominal;
use mendcell_geometry::{Point, PointIndex, Vector2};
use rayon::prelude::*;

use crate::indications::DefectIndex;
use crate::patch::Patch;
use crate::surface::{MIN_THRESHOLD_MM, NOISE_SIGMAS};
use crate::target::{Offset, Target};
use crate::{Defect, InspectError, Inspection};

/// A point of a raster has this many round it, and itself.
const NEIGHBOURS: usize = 9;
/// Noise never reaches this many times the threshold, so a lone point there is a stray.
const STRAY_THRESHOLDS: f64 = 2.0;
/// With more lone points than this, the scanner is taken to give strays.
const MAX_LONE_POINTS: usize = 3;

/// A scan's points with their signed distances, searchable by their feet on the target.
pub(crate) struct ProjectedScan {
    pub offsets: Vec<Offset>,
    pub feet: PointIndex,
}

impl ProjectedScan {
    pub fn new(points: &[Point], target: &Target) -> Self {
        let offsets: Vec<_> = points.par_iter().filter_map(|&point| target.offset(point)).collect();
        let feet = PointIndex::new(&Vec::from_iter(offsets.iter().map(|offset| offset.foot)));
        Self { offsets, feet }
    }

    /// The heights of the points round a place on the target, lowest first.
    pub fn heights_around(&self, foot: Point) -> Vec<f64> {
        let near = self.feet.neighbours(foot, NEIGHBOURS).into_iter();
        let mut heights: Vec<_> = near.map(|near| self.offsets[near.index].height_mm).collect();
        heights.sort_by(f64::total_cmp);
        heights
    }

    /// Whether a place on the target is as near to the scan's points as they are to each other.
    pub fn covers(&self, foot: Point) -> bool {
        let nearest = self.feet.nearest(foot, f64::INFINITY);
        nearest.is_some_and(|near| near.distance_mm <= self.reach_mm(self.offsets[near.index].foot))
    }

    /// How far apart the points are round a place on the target.
    pub fn reach_mm(&self, foot: Point) -> f64 {
        self.feet.neighbours(foot, NEIGHBOURS).last().map_or(0.0, |furthest| furthest.distance_mm)
    }
}

/// A job's first scan and its inspection.
pub struct Baseline<'a> {
    pub(crate) inspection: &'a Inspection,
    pub(crate) target: Target<'a>,
    pub(crate) scan: ProjectedScan,
    /// The points that are beside an open nominal.
    pub(crate) beside: PointIndex,
    pub(crate) defects: DefectIndex<'a>,
    /// The feet of the points that carry a defect on out to its rim, and each one's defect.
    /// A minimum depth leaves these out of the defect itself.
    skirts: (PointIndex, Vec<usize>),
    /// The fewest points that make a real patch. None if the scanner gives no stray readings.
    pub(crate) stray_size: Option<usize>,
}

impl<'a> Baseline<'a> {
    /// `inspection` must be that of `points`, and `nominal` the CAD model that it used, if any.
    pub fn new(
        points: &[Point],
        inspection: &'a Inspection,
        nominal: Option<&'a Nominal>,
    ) -> Result<Self, InspectError> {
        let target = Target::of(inspection, nominal)?;
        let (scan, defects) =
            (ProjectedScan::new(points, &target), DefectIndex::new(inspection, &target));
        let patches_beyond = |distance_mm: f64| {
            let off = scan.offsets.iter().copied().filter(|offset| offset.is_beyond(distance_mm));
            Patch::group(&Vec::from_iter(off), inspection.gap_mm)
        };
        let threshold_mm = inspection.surface.threshold_mm();
        let far = patches_beyond(STRAY_THRESHOLDS * threshold_mm);
        let has_strays = far.iter().filter(|patch| patch.0.len() == 1).count() > MAX_LONE_POINTS;
        let stray_size = has_strays.then(|| Patch::significant_size(&far, scan.offsets.len()));

        let hollows = patches_beyond(threshold_mm).into_iter().filter(|patch| {
            patch.height_mm() < 0.0 && patch.0.iter().any(|at| defects.holding(at).is_some())
        });
        let (feet, owners): (Vec<_>, Vec<_>) = hollows
            .flat_map(|patch| patch.0)
            .filter(|offset| -offset.height_mm <= inspection.min_depth_mm)
            .filter_map(|offset| Some((offset.foot, defects.nearest(offset.foot)?.0)))
            .unzip();
        let skirts = (PointIndex::new(&feet), owners);
        let is_beside =
            |point: &&Point| scan.offsets.len() < points.len() && target.offset(**point).is_none();
        let beside =
            PointIndex::new(&points.par_iter().filter(is_beside).copied().collect::<Vec<_>>());
        Ok(Self { inspection, target, scan, beside, defects, skirts, stray_size })
    }

    /// The defect that a point lies over or in, out to that defect's rim.
    pub(crate) fn owner(&self, offset: &Offset) -> Option<usize> {
        let (feet, owners) = &self.skirts;
        let in_skirt = || Some(owners[feet.nearest(offset.foot, self.inspection.gap_mm)?.index]);
        self.defects.holding(offset).or_else(in_skirt)
    }

    /// How far a later point lies beyond the heights that the first scan had round there, or 0 if
    /// it is among them. Taking their range keeps a step from counting as a change.
    pub(crate) fn change_mm(&self, offset: &Offset) -> f64 {
        let heights = self.scan.heights_around(offset.foot);
        let (Some(low), Some(high)) = (heights.first(), heights.last()) else { return 0.0 };
        let change_mm = offset.height_mm - offset.height_mm.clamp(*low, *high);
        let noise_mm = (NOISE_SIGMAS * self.inspection.surface.noise_mm).max(MIN_THRESHOLD_MM);
        if change_mm.abs() > noise_mm { change_mm } else { 0.0 }
    }

    /// A fitted surface goes on past the part's edge, so metal that hangs there lies below it.
    pub(crate) fn is_over_edge(&self, foot: Point) -> bool {
        let Target::Fitted(surface) = self.target else { return false };
        let (map, place) = (&self.inspection.map, surface.to_chart(foot).xy());
        let ways = [Vector2::x(), -Vector2::x(), Vector2::y(), -Vector2::y()];
        ways.into_iter().any(|way| {
            map.cell_at(place + way * map.cell_mm()).is_none_or(|cell| map[cell].is_nan())
        })
    }

    /// The first scan's defect that a rescan's defect is a remnant of, if any.
    pub fn origin_of(&self, remnant: &Defect) -> Option<usize> {
        let boundary = remnant.boundary(&self.inspection.surface);
        boundary.into_iter().find_map(|point| self.owner(&self.target.offset(point)?))
    }
}
