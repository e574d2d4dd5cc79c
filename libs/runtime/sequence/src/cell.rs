//! What a repair asks of the cell that it runs on.

use std::sync::Arc;

use mendcell_geometry::Point;
use mendcell_inspect::{Inspection, Nominal};
use mendcell_planner::PlanOptions;
use mendcell_probing::View;
use mendcell_toolpath::{Plan, Toolpath};
use serde::Serialize;

use crate::{Failure, Head};

/// A scan goes this far beyond its region, to see all that a repair within it can touch.
pub const SCAN_MARGIN_MM: f64 = 3.0;
/// With no nominal, a part that is no taller than this is taken for a plate, and scanned from above.
pub const PLATE_MM: f64 = 4.5;

/// What a scan takes in.
#[derive(Clone, Debug, Default)]
pub struct ScanExtent {
    /// Whether to scan the rest of the part too, beyond the job's region.
    pub has_overview: bool,
    pub views: Vec<View>,
    /// Whether to leave out all but the views.
    pub is_views_only: bool,
    /// The sides are scanned only if the part is taller than this.
    pub least_side_mm: f64,
}

/// The scanner, inspector, planner and head that a repair uses. `pass` counts from 1.
#[expect(async_fn_in_trait, reason = "a job runs on one thread, so its futures need not be Send")]
pub trait Cell {
    /// Returns the scanned points, and warnings about them.
    async fn scan(
        &mut self,
        pass: u32,
        extent: ScanExtent,
    ) -> Result<(Vec<Point>, Vec<String>), Failure>;
    async fn inspect(
        &mut self,
        pass: u32,
        points: &[Point],
        baseline: Option<&Inspection>,
    ) -> Result<Inspection, Failure>;
    /// Plans a pass. With `is_fresh`, the surface was just deposited, and is not prepared again.
    async fn plan(
        &mut self,
        pass: u32,
        inspection: &Inspection,
        is_fresh: bool,
    ) -> Result<Plan, Failure>;
    /// Plans the finishing of what these paths laid, as the rescan shows it. `before` is the part as
    /// it came.
    async fn plan_finishing(
        &mut self,
        pass: u32,
        before: &Inspection,
        deposits: &[Toolpath],
        rescan: &[Point],
    ) -> Result<Plan, Failure>;
    /// From now on, scans and inspects the whole part, for it may stand anywhere.
    fn forget_region(&mut self);
    /// How far the sensor may lean from Z.
    fn scan_tilt_deg(&self) -> f64;
    /// The CAD model that it inspects against, if it has one.
    async fn nominal(&mut self) -> Result<Option<Arc<Nominal>>, Failure>;
    /// What the journal must keep for the job to be set up again.
    fn request(&self) -> impl Serialize {
        toml::Table::new()
    }
    fn head(&mut self) -> &mut impl Head;
}

/// How far to lean the sensor. A surface of one kind that the user names has no sides.
pub fn scan_tilt_deg(is_one_surface: bool, options: &PlanOptions) -> f64 {
    if is_one_surface { 0.0 } else { options.most_tilt_deg() }
}
