//! Patterns and steps, judged by the strips that their beads stand for.

use mendcell_geometry::{
    Grid, Point, Point2, Polygon, Region, Vector, Vector2, length_mm, nearest_on_segment,
};
use mendcell_toolpath::{Course, Pattern, Station, Track, convex_pieces, steps};
use rand::{RngExt, SeedableRng};

const SPACING_MM: f64 = 0.9;

fn rectangle(min: [f64; 2], max: [f64; 2]) -> Region {
    Region::from_loops([&Polygon::rectangle(min.into(), max.into())])
}

fn disc(centre: [f64; 2], radius_mm: f64) -> Region {
    Region::from_loops([&Polygon::circle(centre.into(), radius_mm)])
}

/// A bracket with a hole and a wedge, and some blobs with holes.
fn shapes() -> Vec<Region> {
    let wedge =
        Polygon { corners: [[0.0, 0.0], [31.0, 2.0], [0.0, 11.3]].map(Point2::from).into() };
    let bracket =
        rectangle([0.0, 0.0], [24.0, 19.3]).difference(&rectangle([9.7, 7.4], [30.0, 30.0]));
    let mut random = rand_chacha::ChaCha8Rng::seed_from_u64(0);
    let blobs = (0..4).map(|_| {
        let mut lobe = || {
            disc(
                [random.random_range(-5.0..5.0), random.random_range(-5.0..5.0)],
                random.random_range(6.0..9.0),
            )
        };
        Region::union(&[lobe(), lobe(), lobe()]).difference(&disc([0.3, 0.1], 2.1))
    });
    [bracket.difference(&disc([4.6, 12.0], 2.3)), Region::from_loops([&wedge])]
        .into_iter()
        .chain(blobs)
        .collect()
}

fn fill(pattern: Pattern, region: &Region) -> Vec<Track<Point2>> {
    region.islands().flat_map(|island| pattern.fill(&island, Vector2::x(), SPACING_MM)).collect()
}

fn lifted(track: Track<Point2>) -> Track {
    let corners = track
        .corners
        .iter()
        .map(|corner| Station { point: corner.coords.push(0.0).into(), axis: Vector::z() });
    Track { corners: corners.collect(), course: track.course, rank: track.rank }
}

#[test]
fn no_sliver_is_left_and_none_is_filled_twice() {
    for (number, shape) in shapes().iter().enumerate() {
        for pattern in Pattern::ALL.into_iter().filter(|pattern| !pattern.is_single_bead()) {
            let tracks = fill(pattern, shape);
            let total_mm: f64 = tracks.iter().map(|track| length_mm(&track.corners)).sum();
            let share = total_mm * SPACING_MM / shape.area_mm2();
            assert!((0.93..1.08).contains(&share), "{pattern:?} on {number}: {share}");

            let sides: Vec<_> = tracks.iter().flat_map(|track| track.corners.windows(2)).collect();
            let ((min, max), inner) = (shape.extent().unwrap(), shape.offset(-SPACING_MM / 2.0));
            for place in Grid::spanning(min, max, 0.37, |place| place)
                .values()
                .iter()
                .filter(|&&place| inner.contains(place))
            {
                let nearest_mm = sides
                    .iter()
                    .map(|side| nearest_on_segment(*place, side[0], side[1]).1)
                    .fold(f64::MAX, f64::min);
                // A bead is 1.5 mm wide.
                assert!(nearest_mm < 0.8, "{pattern:?} on {number} leaves {place}: {nearest_mm}");
                let crowd = sides.iter().flat_map(|side| {
                    let count = ((side[1] - side[0]).norm() / 0.05).ceil() as usize;
                    let near = nearest_on_segment(*place, side[0], side[1]).1 < 1.35;
                    let steps = (0..count * usize::from(near)).map(move |step| {
                        side[0].lerp(&side[1], (step as f64 + 0.5) / count as f64)
                    });
                    steps
                        .filter(|step| (step - place).norm() < 1.35)
                        .map(move |_| (side[1] - side[0]).norm() / count as f64)
                });
                let fullness =
                    crowd.sum::<f64>() * SPACING_MM / (std::f64::consts::PI * 1.35 * 1.35);
                assert!(fullness < 1.5, "{pattern:?} on {number} crowds {place}: {fullness}");
            }
        }
    }
}

#[test]
fn a_zigzag_and_a_spiral_keep_the_beam_on_and_a_raster_runs_one_way() {
    let square = rectangle([0.0, 0.0], [12.0, 10.8]);
    assert_eq!(fill(Pattern::Zigzag, &square).len(), 1);
    assert_eq!(fill(Pattern::Spiral, &square).len(), 1);
    let mut lines: Vec<_> = fill(Pattern::Raster, &square).into_iter().map(lifted).collect();
    steps::order(&mut lines);
    steps::reverse(&mut lines);
    assert!(lines.len() == 12 && lines.iter().all(|line| line.end().x > line.start().x));
}

#[test]
fn a_thin_wall_gets_one_bead_along_its_middle() {
    let arc = disc([0.0, 0.0], 11.0)
        .difference(&disc([0.0, 0.0], 9.0))
        .intersection(&rectangle([0.0, -20.0], [20.0, 20.0]));
    let [wall] = &fill(Pattern::Wall, &arc)[..] else { panic!() };
    assert!(wall.corners.iter().all(|corner| (corner.coords.norm() - 10.0).abs() < 0.15));
    assert!((length_mm(&wall.corners) - (10.0 * std::f64::consts::PI - 2.0)).abs() < 1.0);
}

#[test]
fn a_helix_ends_where_its_next_turn_begins() {
    let tube = disc([0.0, 0.0], 11.0).difference(&disc([0.0, 0.0], 9.0));
    let mut turn = lifted(fill(Pattern::Helix, &tube).remove(0));
    steps::wind(&mut turn, 0.4);
    assert!((turn.end() - turn.start() - Vector::z() * 0.4).norm() < 1e-9);
}

#[test]
fn pieces_are_convex_and_short_and_add_up() {
    for shape in shapes() {
        let pieces = convex_pieces(&shape, 10.0, SPACING_MM);
        assert!(
            (pieces.iter().map(Region::area_mm2).sum::<f64>() / shape.area_mm2() - 1.0).abs()
                < 1e-4
        );
        for piece in pieces {
            let corners = &piece.outline().unwrap().corners;
            let hull = Polygon::convex_hull(corners.clone());
            assert!(
                piece.loops().count() == 1
                    && corners.iter().all(|&corner| hull.distance_mm(corner) < 1.5 * SPACING_MM)
            );
            assert!(corners.iter().all(|a| corners.iter().all(|b| (a - b).norm() < 10.1)));
        }
    }
}

#[test]
fn seams_stay_in_line_or_spread_out_and_the_loop_is_kept() {
    let ring =
        lifted(Track::new(Polygon::circle(Point2::origin(), 5.0).round_trip(), Course::Loop));
    let starts = |seam| {
        [1, 2, 3, 4].map(|layer| {
            let mut ring = ring.clone();
            steps::place_seam(&mut ring, seam, layer);
            assert!(
                ring.start() == ring.end()
                    && (ring.distances_mm().last().unwrap() - 31.41).abs() < 0.01
            );
            ring.start()
        })
    };
    assert!(starts(steps::Seam::Aligned).windows(2).all(|pair| pair[0] == pair[1]));
    let spread = starts(steps::Seam::Staggered);
    assert!((0..4).all(|a| (0..a).all(|b| (spread[a] - spread[b]).norm() > 4.0)));
}

#[test]
fn a_pass_beside_the_pole_leans_in_one_plane() {
    let station = |step: i32| Station {
        point: [f64::from(step), 0.0, 0.0].into(),
        axis: Vector::new(f64::from(step) / 20.0, 0.05, 1.0).normalize(),
    };
    let wanted = Track::new((-10..=10).map(station).collect(), Course::OneWay);
    let mut steadied = wanted.clone();
    steps::steady(&mut steadied, &mut 1.5, 8.0, 10.0);
    assert!(steadied.corners.iter().all(|corner| corner.axis.y.abs() < 1e-9));
    assert!(
        wanted.corners.iter().zip(&steadied.corners).all(|(a, b)| a.axis.angle(&b.axis) < 0.06)
    );
}

#[test]
fn a_corner_put_in_near_the_pole_turns_the_bearing_evenly() {
    let leaning = |bearing_deg: f64, lean: f64| {
        let (sin, cos) = bearing_deg.to_radians().sin_cos();
        let axis = Vector::new(lean * cos, lean * sin, (1.0 - lean * lean).sqrt());
        Station { point: Point::origin(), axis }
    };
    let (from, to) = (leaning(10.0, 0.001), leaning(50.0, -0.019));
    for (share, wanted) in [(0.0, from), (0.25, leaning(20.0, -0.004)), (1.0, to)] {
        assert!((from.part_way(&to, share).axis - wanted.axis).norm() < 1e-12, "{share}");
    }
}
