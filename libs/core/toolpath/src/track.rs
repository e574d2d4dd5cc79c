use mendcell_geometry::{Point, Pose, Vector, douglas_peucker, nearest_on_segment};
use serde::{Deserialize, Serialize};

/// A turn of the tool by one radian matters as much as a move of this length.
const AXIS_LEVER_MM: f64 = 0.5;
/// The sine of a tilt of some 6°.
const NEARLY_UPRIGHT: f64 = 0.1;

/// The middle line of one unbroken bead: on a layer's chart at first, and then in space.
#[derive(Clone, Debug, Deserialize, PartialEq, Serialize)]
pub struct Track<Corner = Station> {
    pub corners: Vec<Corner>,
    pub course: Course,
    /// Within a layer, a track of lower rank is laid first.
    pub rank: usize,
}

#[derive(Clone, Copy, Debug, Deserialize, PartialEq, Eq, Serialize)]
pub enum Course {
    OneWay,
    EitherWay,
    /// A closed loop, whose seam may be moved.
    Loop,
}

/// A place on a path, with the unit vector from there toward the tool.
#[derive(Clone, Copy, Debug, Deserialize, PartialEq, Serialize)]
pub struct Station {
    pub point: Point,
    pub axis: Vector,
}

impl Station {
    /// The station of a tool whose frame has this pose.
    pub fn at(pose: &Pose) -> Self {
        Self { point: pose * Point::origin(), axis: pose * Vector::z() }
    }

    pub fn lerp(&self, to: &Self, share: f64) -> Self {
        let turned_rad = share * self.axis.angle(&to.axis);
        Self {
            point: self.point.lerp(&to.point, share),
            axis: mendcell_geometry::turned_toward(self.axis, to.axis, turned_rad),
        }
    }

    /// As [`lerp`](Self::lerp), for a corner that is put into a bead. Where the tool is nearly
    /// upright, its bearing turns evenly: on a great circle it would swing round in one short piece.
    pub fn part_way(&self, to: &Self, share: f64) -> Self {
        let (straight, [from, to]) = (self.lerp(to, share), [self.axis, to.axis]);
        let leans = [from.xy().norm(), to.xy().norm()];
        if leans.iter().any(|lean| !(f64::EPSILON..NEARLY_UPRIGHT).contains(lean))
            || from.z.min(to.z) < 0.0
        {
            return straight;
        }
        // The tool may lean either way in its plane, so that turns by a quarter at most.
        let side = from.xy().dot(&to.xy()).signum();
        let turn_rad = (side * from.xy().perp(&to.xy())).atan2(side * from.xy().dot(&to.xy()));
        let (sin, cos) = (from.y.atan2(from.x) + share * turn_rad).sin_cos();
        let lean = leans[0] + share * (side * leans[1] - leans[0]);
        Self { axis: Vector::new(lean * cos, lean * sin, (1.0 - lean * lean).sqrt()), ..straight }
    }
}

impl<Corner> Track<Corner> {
    pub fn new(corners: Vec<Corner>, course: Course) -> Self {
        Self { corners, course, rank: 0 }
    }
}

impl Track {
    pub fn start(&self) -> Point {
        self.corners[0].point
    }

    pub fn end(&self) -> Point {
        self.corners[self.corners.len() - 1].point
    }

    /// The distance along it to each corner.
    pub fn distances_mm(&self) -> Vec<f64> {
        let advance = |(total_mm, last): &mut (f64, Point), corner: &Station| {
            *total_mm += (corner.point - std::mem::replace(last, corner.point)).norm();
            Some(*total_mm)
        };
        self.corners.iter().scan((0.0, self.start()), advance).collect()
    }

    /// Drops the corners that the tool would pass within `tolerance_mm` of anyway.
    pub fn simplify(&mut self, tolerance_mm: f64) {
        let deviation = |indices: [usize; 3]| {
            let [start, middle, end] = indices.map(|index| self.corners[index]);
            let (share, off_mm) = nearest_on_segment(middle.point, start.point, end.point);
            off_mm.max(AXIS_LEVER_MM * (start.axis.lerp(&end.axis, share) - middle.axis).norm())
        };
        self.corners = douglas_peucker(self.corners.len(), tolerance_mm, deviation)
            .map(|index| self.corners[index])
            .collect();
    }
}
