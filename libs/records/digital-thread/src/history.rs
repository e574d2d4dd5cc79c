//! Reads a job's digital thread back, to say what happened at a place or all over the part.

use std::iter::repeat;
use std::path::Path;

use mendcell_formats::{CellKind, FileError, Vtu};
use mendcell_geometry::Point;
use mendcell_probing::Event;
use mendcell_toolpath::{Move, Plan};
use serde::Serialize;

use crate::file_names::{PATHS, QUALITY, file_name};
use crate::live::CutOffRun;
use crate::{PathFile, Reading, amqf, seal};

/// A bead, a reading or an alarm counts for a place within this many bead widths of it.
const REACH_WIDTHS: f64 = 1.5;

#[derive(Default)]
struct PassHistory {
    plan: Plan,
    readings: Vec<Reading>,
    alarms: Vec<Event>,
}

/// Every pass of a job in order, including those of the runs that it resumed.
pub struct History(Vec<PassHistory>);

/// What happened at one place.
#[derive(Clone, Debug, Serialize)]
pub struct Trace {
    pub pass: usize,
    pub layer: u32,
    /// Counted from 1 through the pass.
    pub bead: usize,
    /// The distance from the middle of that bead.
    pub distance_mm: f64,
    pub planned_power_w: f64,
    pub planned_speed_mm_s: f64,
    pub planned_powder_g_min: f64,
    /// None if the beam never came here.
    #[serde(flatten)]
    pub reading: Option<Reading>,
    /// The alarms that began near the place or earlier in its bead, nearest first.
    pub alarms: Vec<Alarm>,
}

#[derive(Clone, Debug, Serialize)]
pub struct Alarm {
    pub kind: String,
    pub place_mm: [f64; 3],
    pub layer: u32,
    pub distance_mm: f64,
    pub detail: String,
}

/// A straight piece of a bead.
#[derive(Clone, Copy)]
struct Segment<'a> {
    index: usize,
    bead: usize,
    from: Point,
    step: &'a Move,
}

impl Segment<'_> {
    /// The nearest point on the segment, with its progress along the path in moves.
    fn project(&self, place: Point) -> (f64, Point) {
        let along = self.step.target - self.from;
        let share = ((place - self.from).dot(&along) / along.norm_squared().max(f64::MIN_POSITIVE))
            .clamp(0.0, 1.0);
        (self.index as f64 + share, self.from + along * share)
    }
}

impl PassHistory {
    fn bead_segments(&self) -> impl Iterator<Item = Segment<'_>> {
        let (mut bead, mut was_lit) = (0, false);
        self.plan.path.segments().enumerate().filter_map(move |(index, (from, step))| {
            let is_lit = step.motion.power_w().is_some();
            bead += usize::from(is_lit && !was_lit);
            was_lit = is_lit;
            is_lit.then_some(Segment { index, bead, from, step })
        })
    }

    /// The nearest segment and its distance. A bead's middle is `depth_mm` below the path.
    fn nearest(&self, place: Point, depth_mm: f64) -> Option<(f64, Segment<'_>)> {
        let distance_mm = |segment: &Segment| {
            let raised = place + segment.step.axis * depth_mm;
            (segment.project(raised).1 - raised).norm()
        };
        self.bead_segments()
            .map(|segment| (distance_mm(&segment), segment))
            .min_by(|a, b| a.0.total_cmp(&b.0))
    }

    fn trace(&self, pass: usize, place: Point) -> Option<Trace> {
        // A little under half a layer, so that a point on the path belongs to the bead below it.
        let (distance_mm, segment) = self.nearest(place, 0.45 * self.plan.layer_height_mm)?;
        let (reach_mm, (progress, foot), step) =
            (REACH_WIDTHS * self.plan.bead_width_mm, segment.project(place), segment.step);
        let gap_mm = |reading: &Reading| (reading.place.point - foot).norm();
        let in_layer = self.readings.iter().filter(|reading| reading.place.layer == step.layer);
        // The laser and the sensors report apart, so a bead may begin or end with a dark reading.
        let near = in_layer.filter(|reading| reading.power_w > 0.0 && gap_mm(reading) <= reach_mm);
        let is_upstream = |began: Point| {
            self.nearest(began, 0.0).is_some_and(|(_, other)| {
                other.bead == segment.bead && other.project(began).0 <= progress
            })
        };
        let alarms = self.alarms.iter().filter(|Event { place: began, .. }| {
            (began.point - place).norm() <= reach_mm
                || began.layer == step.layer && is_upstream(began.point)
        });
        let mut alarms =
            Vec::from_iter(alarms.cloned().map(|Event { kind, place: began, detail }| Alarm {
                kind,
                place_mm: began.point.into(),
                layer: began.layer,
                distance_mm: (began.point - place).norm(),
                detail,
            }));
        alarms.sort_by(|a, b| a.distance_mm.total_cmp(&b.distance_mm));
        (distance_mm <= reach_mm).then(|| Trace {
            pass,
            layer: step.layer,
            bead: segment.bead,
            distance_mm,
            planned_power_w: step.motion.power_w().unwrap_or_default(),
            planned_speed_mm_s: step.motion.speed_mm_s().unwrap_or_default(),
            planned_powder_g_min: step.powder_g_min,
            reading: near.min_by(|a, b| gap_mm(a).total_cmp(&gap_mm(b))).copied(),
            alarms,
        })
    }
}

fn of_pass<T: Clone>(items: &[(usize, T)], number: usize) -> Vec<T> {
    items.iter().filter(|(pass, _)| *pass == number).map(|(_, item)| item.clone()).collect()
}

impl History {
    /// Reads a job's folder, or an AMPF file alone.
    pub fn read(path: &Path) -> Result<Self, FileError> {
        let planned = |file: &Path| {
            PathFile::read(file).map(|file| PassHistory { plan: file.plan, ..Default::default() })
        };
        if !path.is_dir() {
            return Ok(Self(vec![planned(path)?]));
        }
        let mut passes = Vec::new();
        for run in seal::runs(path).iter().rev() {
            let cut_off = CutOffRun::read(run)?;
            for number in (1..).take_while(|&number| run.join(file_name(PATHS, number)).exists()) {
                let mut pass = planned(&run.join(file_name(PATHS, number)))?;
                let quality_file = run.join(file_name(QUALITY, number));
                if let Some(CutOffRun { readings, alarms, .. }) = &cut_off {
                    (pass.readings, pass.alarms) =
                        (of_pass(readings, number), of_pass(alarms, number));
                } else if quality_file.exists() {
                    (pass.readings, pass.alarms) = amqf::read(&quality_file)?;
                }
                passes.push(pass);
            }
        }
        (!passes.is_empty()).then_some(Self(passes)).ok_or_else(|| {
            FileError::new(path, "it has no plan.ampf, so nothing was deposited or planned")
        })
    }

    pub fn into_plans(self) -> impl Iterator<Item = Plan> {
        self.0.into_iter().map(|pass| pass.plan)
    }

    /// Traces the nearest bead that was deposited, or else planned. None if no bead is near.
    pub fn trace(&self, place: Point) -> Option<Trace> {
        let traces = (1..).zip(&self.0).filter_map(|(number, pass)| pass.trace(number, place));
        let rank = |a: &Trace, b: &Trace| a.reading.is_none().cmp(&b.reading.is_none());
        traces.min_by(|a, b| rank(a, b).then(a.distance_mm.total_cmp(&b.distance_mm)))
    }

    /// The planned beads, as lines.
    pub fn paths_vtu(&self) -> String {
        let passes = (1..).zip(&self.0);
        let lines = Vec::from_iter(
            passes.flat_map(|(number, pass)| repeat(number).zip(pass.bead_segments())),
        );
        let points =
            Vec::from_iter(lines.iter().flat_map(|(_, line)| [line.from, line.step.target]));
        let column = |value: fn(u32, &Segment) -> f64| {
            lines.iter().map(|(pass, segment)| value(*pass, segment)).collect()
        };
        let cell_values = vec![
            ("pass", column(|pass, _| pass.into())),
            ("layer", column(|_, line| line.step.layer.into())),
            ("bead", column(|_, line| line.bead as f64)),
            ("power_w", column(|_, line| line.step.motion.power_w().unwrap_or_default())),
            ("speed_mm_s", column(|_, line| line.step.motion.speed_mm_s().unwrap_or_default())),
            ("powder_g_min", column(|_, line| line.step.powder_g_min)),
        ];
        let (corners, point_values) = (&Vec::from_iter(0..points.len()), Vec::new());
        Vtu { points: &points, kind: CellKind::Line, corners, point_values, cell_values }.text()
    }

    /// The readings, as points. None if there are none.
    pub fn readings_vtu(&self) -> Option<String> {
        let passes = (1..).zip(&self.0);
        let readings =
            Vec::from_iter(passes.flat_map(|(number, pass)| repeat(number).zip(&pass.readings)));
        let points = Vec::from_iter(readings.iter().map(|(_, reading)| reading.place.point));
        let column = |value: fn(&Reading) -> Option<f64>| {
            readings.iter().map(|(_, reading)| value(reading).unwrap_or(f64::NAN)).collect()
        };
        let is_alarmed = |&(pass, reading): &(usize, &Reading)| {
            let PassHistory { plan, alarms, .. } = &self.0[pass - 1];
            alarms.iter().any(|alarm| {
                alarm.place.layer == reading.place.layer
                    && (alarm.place.point - reading.place.point).norm() <= plan.bead_width_mm
            })
        };
        let point_values = vec![
            ("pass", readings.iter().map(|&(pass, _)| pass as f64).collect()),
            ("layer", column(|reading| Some(reading.place.layer.into()))),
            ("time_s", column(|reading| Some(reading.time_s))),
            ("power_w", column(|reading| Some(reading.power_w))),
            ("feed_share", column(|reading| Some(reading.feed_share))),
            ("speed_mm_s", column(|reading| reading.speed_mm_s)),
            ("powder_g_min", column(|reading| reading.powder_g_min)),
            ("pool_width_mm", column(|reading| reading.pool_width_mm)),
            ("pool_height_mm", column(|reading| reading.pool_height_mm)),
            ("pool_temperature_c", column(|reading| reading.pool_temperature_c)),
            ("line_to_continuum", column(|reading| reading.line_to_continuum)),
            ("alarm", readings.iter().map(is_alarmed).map(f64::from).collect()),
        ];
        let (corners, cell_values) = (&Vec::from_iter(0..points.len()), Vec::new());
        let vtu =
            Vtu { points: &points, kind: CellKind::Vertex, corners, point_values, cell_values };
        (!points.is_empty()).then(|| vtu.text())
    }
}
