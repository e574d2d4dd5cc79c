//! Rescans whose distance from the target is known, on surfaces that face any way.

use mendcell_geometry::{Point, Point2, Polygon, Vector};
use mendcell_inspect::{Band, Baseline, Conformance, UnresolvedKind, Worked};

use crate::support::{Scanner, inspected, inspected_as_damage};

const RADIUS_MM: f64 = 12.0;
const FINISHED: Band = Band { tolerance_mm: 0.1, stock_mm: 0.0 };

/// A shaft along X that is scanned all round, with a height at each place along and round it.
fn shaft(scanner: &mut Scanner, height: impl Fn(f64, f64) -> f64) -> Vec<Point> {
    scanner.scan(60_000, |u, v| {
        let (along_mm, angle) = (10.0 * u, std::f64::consts::PI * v);
        let normal = Vector::new(0.0, angle.cos(), angle.sin());
        let radius_mm = RADIUS_MM + height(along_mm, RADIUS_MM * angle);
        (Point::new(along_mm, 0.0, 0.0) + normal * radius_mm, normal)
    })
}

fn disc(along_mm: f64, radius_mm: f64, height_mm: f64) -> impl Fn(f64, f64) -> f64 {
    move |along, round| if (along - along_mm).hypot(round) < radius_mm { height_mm } else { 0.0 }
}

/// The part came with a hollow, and with a patch 0.2 mm high beside it.
fn judged(seed: u64, band: Band, after: impl Fn(f64, f64) -> f64) -> Conformance {
    let mut scanner = Scanner::new(seed, 3.0);
    let first = shaft(&mut scanner, |u, v| disc(0.0, 3.0, -1.0)(u, v) + disc(5.0, 1.0, 0.2)(u, v));
    let before = inspected_as_damage(&first, |_| ());
    let work = [-3.0, 0.0, 3.0].map(|along_mm| scanner.pose * Point::new(along_mm, RADIUS_MM, 0.0));
    let baseline = Baseline::new(&first, &before, None).unwrap();
    baseline.conformance(&shaft(&mut scanner, after), &work, band)
}

fn kinds(conformance: &Conformance) -> Vec<UnresolvedKind> {
    conformance.unresolved.iter().map(|item| item.kind).collect()
}

#[test]
fn a_flush_repair_conforms_and_what_was_there_before_is_only_listed() {
    for seed in 0..3 {
        let flush = judged(seed, FINISHED, disc(5.0, 1.0, 0.2));
        assert!(flush.defects[0].is_within_band && flush.defects[0].is_seen, "{flush:?}");
        assert_eq!(kinds(&flush), [UnresolvedKind::Raised]);
        assert_eq!(kinds(&judged(seed, FINISHED, |_, _| 0.0)), []);
    }
}

#[test]
fn a_patch_that_goes_from_high_to_as_low_is_a_shortfall() {
    let gouged = judged(3, FINISHED, disc(5.0, 0.8, -0.2));
    assert!(
        (gouged.shortfall_mm() - 0.2).abs() < 0.05 && !gouged.defects[0].is_within_band,
        "{gouged:?}"
    );
    assert_eq!(kinds(&gouged), [UnresolvedKind::Shortfall]);
}

#[test]
fn excess_is_held_to_the_stock_that_was_asked_for() {
    let with_stock = Band { stock_mm: 0.8, ..FINISHED };
    for (band, height_mm, is_within) in
        [(FINISHED, 0.2, false), (with_stock, 0.7, true), (with_stock, 1.1, false)]
    {
        let piled = judged(4, band, disc(0.0, 3.5, height_mm));
        assert!((piled.excess_mm() - height_mm).abs() < 0.05, "{piled:?}");
        assert_eq!(piled.defects[0].is_within_band, is_within, "{height_mm}");
    }
}

#[test]
fn what_the_rescan_did_not_see_is_not_taken_for_sound() {
    let partly = judged(5, FINISHED, disc(1.0, 1.5, f64::NAN));
    assert_eq!(kinds(&partly), [UnresolvedKind::Unseen]);
    assert!(partly.defects[0].is_seen);
    assert!(!judged(5, FINISHED, disc(0.0, 3.5, f64::NAN)).defects[0].is_seen);
}

#[test]
fn a_dent_at_the_edge_of_a_region_is_cleared_only_by_sound_metal_all_round() {
    let plate = |end_mm: f64, height: &dyn Fn(f64, f64) -> f64| {
        let places = (-60..60).flat_map(|x| (-50..50).map(move |y| (f64::from(x), f64::from(y))));
        let places = places.map(|(x, y)| (x / 5.0, y / 5.0)).filter(|&(x, _)| x < end_mm);
        Vec::from_iter(places.map(|(x, y)| Point::new(x, y, height(x, y))))
    };
    let dent = |x: f64, y: f64| (0.2 * ((x - 4.0).powi(2) + y * y) - 0.8).min(0.0);
    let region = Polygon::rectangle(Point2::new(-12.0, -10.0), Point2::new(5.8, 10.0));
    let left = |first: &[Point], rescan: &[Point]| {
        let before = inspected(first, |options| options.region = Some(region.clone()));
        let baseline = Baseline::new(first, &before, None).unwrap();
        let found = baseline.conformance(rescan, &[Point::new(4.0, 0.0, 0.0)], FINISHED);
        assert!(before.defects[0].touches_edge);
        kinds(&found).contains(&UnresolvedKind::ScanEdge)
    };
    let flat = plate(12.0, &|_, _| 0.0);
    assert!(!left(&plate(12.0, &dent), &flat));
    let step = |x: f64, _| if x > 6.2 { -3.0 } else { 0.0 };
    assert!(left(&plate(12.0, &|x, y| dent(x, y) + step(x, y)), &plate(12.0, &step)));
    assert!(left(&plate(5.9, &dent), &flat), "the part ended there");
}

#[test]
fn a_part_is_the_same_wherever_the_probe_came_from_but_not_once_a_strip_is_gone() {
    let rows = (0..64).flat_map(|row| (0..128).map(move |step| (f64::from(step), f64::from(row))));
    let plate = rows.map(|(step, row)| Point::new(step / 8.0, row / 4.0, 0.0));
    let down_the_edge = |x: f64, step_mm: f64| {
        (0..(4.0 / step_mm) as u32).map(move |at| Point::new(x, f64::from(at) * step_mm, 0.0))
    };
    let first = Vec::from_iter(plate.clone().chain(down_the_edge(-0.14, 0.1)));
    let mut fresh = Vec::from_iter(plate.chain(down_the_edge(-0.03, 0.01)));
    let before = inspected(&first, |_| ());
    let baseline = Baseline::new(&first, &before, None).unwrap();
    let worked = Worked { saw_whole_part: true, has_cut: false, has_finished: false };
    assert_eq!(baseline.mismatch(&fresh, &[], worked), None);
    let with_low_row = |x: f64| {
        let row = down_the_edge(x, 0.2).map(|point| point - Vector::z() * 0.1);
        baseline.mismatch(&Vec::from_iter(fresh.iter().copied().chain(row)), &[], worked)
    };
    assert_eq!(with_low_row(15.875), None, "the part's own side");
    assert!(with_low_row(15.0).unwrap().contains("lower than it was"));
    fresh.retain(|point| point.x < 15.0);
    assert!(baseline.mismatch(&fresh, &[], worked).unwrap().contains("no metal where"));
}
