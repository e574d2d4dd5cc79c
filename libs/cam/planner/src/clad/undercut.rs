//! Cuts faces down by the cladding's thickness.

use mendcell_geometry::{Mesh, MeshIndex, Point, PointIndex, Stock, Vector, Vicinity};
use mendcell_milling::FACE_SPACING_MM;

use crate::PlanOptions;
use crate::mills::{Milling, STOCK_CELL_MM};
use crate::obstacles::Obstacles;
use crate::prepare::Prepared;
use crate::surroundings::Surroundings;

/// The floor is cut to within this share of the thickness, and never finer than so many millimetres.
const TOLERANCE: (f64, f64) = (0.15, 0.05);
const STEP_MM: f64 = 0.5;
/// The floor climbs to an uncut place over this many times its depth.
const RAMP_DEPTHS: f64 = 1.5;

/// The faces are left uncut round the `unreached` places, which could not be filled again.
pub fn undercut(
    faces: &Mesh,
    depth_mm: f64,
    unreached: &[Point],
    surroundings: &Surroundings,
    options: &PlanOptions,
) -> Prepared {
    let (model, index) = (&surroundings.model, MeshIndex::new(faces));
    // A ridge that is sharper than the cut is deep turns inside out as it sinks.
    let ridges = faces.creases().into_iter().filter(|crease| crease.hollow_rad < -0.15);
    let ridges = Vec::from_iter(
        ridges.flat_map(|crease| mendcell_geometry::resampled(&crease.ends, STEP_MM)),
    );
    let vicinity = Vicinity { points: &PointIndex::new(&ridges), reach_mm: 2.0 * depth_mm };
    let too_shallow_mm = |point| {
        index.contact(point, depth_mm).map_or(0.1, |near| near.height_mm.abs() / depth_mm - 0.9)
    };
    let floor = sunk(faces, depth_mm).clipped(vicinity, STEP_MM, too_shallow_mm);
    let floor = spared(floor, &index, unreached, depth_mm, options.material.bead_spacing_mm());

    let is_other = |&triangle: &usize| index.contact(model.middle(triangle), 1e-4).is_none();
    let vicinity =
        Vicinity { points: &PointIndex::new(&faces.border(STEP_MM)), reach_mm: depth_mm + STEP_MM };
    let under_cut_mm = |point: Point| {
        let near = index.contact(point, 2.0 * depth_mm);
        // The foot of a wall beside the face stays, and so does what only goes on level with it.
        let is_under = |near: &mendcell_geometry::Contact| {
            (point - near.point).dot(&near.normal) <= 1e-6 - 0.5 * near.height_mm.abs()
        };
        near.filter(is_under).map_or(depth_mm, |near| near.height_mm.abs() - depth_mm)
    };
    let mut remains = model.part((0..model.triangles.len()).filter(is_other)).clipped(
        vicinity,
        STEP_MM,
        under_cut_mm,
    );
    remains.append(&floor);

    let samples = faces.samples((faces.area_mm2() / STEP_MM.powi(2)) as usize + 1);
    let depths = (depth_mm / STEP_MM).ceil() as u32;
    let places = Vec::from_iter(samples.iter().flat_map(|&(point, normal)| {
        (0..=depths)
            .map(move |step| point - normal * depth_mm * f64::from(step) / f64::from(depths))
    }));
    let mut stock = Stock::new(std::sync::Arc::new(MeshIndex::new(model)), STOCK_CELL_MM);
    stock.refine(places.iter().copied(), STEP_MM);
    let cut = floor.faces_in(
        Vicinity { points: &PointIndex::new(&places), reach_mm: 2.0 * STEP_MM },
        FACE_SPACING_MM,
    );
    let obstacles = Obstacles::new(model, surroundings, options);
    let milling = Milling::new(&obstacles, surroundings, surroundings.safe_z_mm([]), options);
    let tolerance_mm = (TOLERANCE.0 * depth_mm).max(TOLERANCE.1);
    let (operations, reached) = milling.run(
        "preparation",
        Some("the undercut"),
        &MeshIndex::new(&remains),
        &mut stock,
        &cut,
        tolerance_mm,
    );
    Prepared { operations, sites: Vec::new(), remains, checks: vec![reached] }
}

/// The floor, raised to the faces within `margin_mm` of these places, with a ramp all round.
fn spared(floor: Mesh, faces: &MeshIndex, places: &[Point], depth_mm: f64, margin_mm: f64) -> Mesh {
    if places.is_empty() {
        return floor;
    }
    let foot = |point: Point| faces.contact(point, f64::INFINITY).map_or(point, |near| near.point);
    let feet = PointIndex::new(&Vec::from_iter(places.iter().copied().map(foot)));
    let ramp_mm = RAMP_DEPTHS * depth_mm;
    let vicinity = Vicinity { points: &feet, reach_mm: margin_mm + ramp_mm + 2.0 * depth_mm };
    floor.clipped(vicinity, STEP_MM, |_| 0.0).mapped(|point| {
        let (above, reach_mm) = (foot(point), margin_mm + ramp_mm);
        let away_mm = feet.nearest(above, reach_mm).map_or(reach_mm, |near| near.distance_mm);
        above.lerp(&point, ((away_mm - margin_mm) / ramp_mm).clamp(0.0, 1.0))
    })
}

/// The mesh with each facet moved inward by about this depth. A corner's normal is weighted by
/// its facets' angles (Thürmer and Wüthrich 1998), so long thin ones do not sway it.
pub fn sunk(mesh: &Mesh, depth_mm: f64) -> Mesh {
    let mut sums = vec![(Vector::zeros(), 0.0); mesh.points.len()];
    for (triangle, corners) in mesh.triangles.iter().enumerate() {
        let (points, Some(normal)) =
            (mesh.corners(triangle), mesh.area_vector(triangle).try_normalize(1e-9))
        else {
            continue;
        };
        for (at, &corner) in corners.iter().enumerate() {
            let angle =
                (points[(at + 1) % 3] - points[at]).angle(&(points[(at + 2) % 3] - points[at]));
            let (sum, weight) = &mut sums[corner as usize];
            (*sum, *weight) = (*sum + normal * angle, *weight + angle);
        }
    }
    let moved = |(point, (sum, weight)): (&Point, &(Vector, f64))| {
        let mean = sum / weight.max(1e-12);
        point - mean * depth_mm / mean.norm_squared().max(0.5)
    };
    Mesh {
        points: mesh.points.iter().zip(&sums).map(moved).collect(),
        triangles: mesh.triangles.clone(),
    }
}
