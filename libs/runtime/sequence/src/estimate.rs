//! Estimates a whole job's time, filler, gas and cost, by operation.

use std::sync::Arc;

use mendcell_formats::{Settings, schema_of};
use mendcell_geometry::{Bounds, Vector};
use mendcell_inspect::{Inspection, Nominal};
use mendcell_planner::PlanOptions;
use mendcell_post::Machine;
use mendcell_probing::{ProbeRaster, ScanCoverage, ScanSettings, View};
use mendcell_report::{Estimate, EstimatedStep};
use mendcell_toolpath::{Motion, Move, Plan, Tool, Toolpath};
use schemars::{JsonSchema, Schema};
use serde::Deserialize;

use crate::SCAN_MARGIN_MM;
use crate::acceptance::AcceptanceCheck;
use crate::cell::PLATE_MM;
use crate::cooling::usual_cooling_s;

/// How far a control may round a corner.
const BLEND_MM: f64 = 0.02;

/// What the shop charges. A rate that is not given is 0.
#[derive(Clone, Debug, Default, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
#[schemars(extend("required" = ["version"]))]
pub struct Rates {
    version: u32,
    currency: String,
    /// The cell, with whoever runs it.
    #[schemars(range(min = 0))]
    machine_per_h: f64,
    /// On top of that, while the nozzle is at work.
    #[schemars(range(min = 0))]
    laser_per_h: f64,
    #[schemars(range(min = 0))]
    filler_per_kg: f64,
    #[schemars(range(min = 0))]
    gas_per_m3: f64,
    /// Once for each job.
    #[schemars(range(min = 0))]
    set_up: f64,
}

impl Settings for Rates {
    const KIND: &str = "rates";
    const VERSION: i64 = 1;
    const BUILT_IN: &[(&str, &str)] = &[];

    fn schema() -> Option<Schema> {
        Some(schema_of::<Self>())
    }

    fn check(&self) -> Result<(), String> {
        Ok(())
    }
}

/// `part` is the inspection in the program's frame, for a job that has scans.
pub fn estimate(
    plan: &Plan,
    part: Option<(&Inspection, Option<Arc<Nominal>>)>,
    options: &PlanOptions,
    rates: Option<&Rates>,
) -> Estimate {
    let (machine, mut steps) = (&options.machine, Vec::new());
    let timed = |name: &str, time_s: f64| EstimatedStep {
        name: name.into(),
        time_s,
        ..EstimatedStep::default()
    };
    let scans =
        part.map(|(before, nominal)| scans(plan, before, nominal, options)).unwrap_or_default();
    let scan = |index: usize, name: &str| {
        Some(timed(name, time_s(scans.get(index)?, plan.work_offset_mm, machine)))
    };
    let (mut estimate, mut tool, mut changes) = (Estimate::default(), None, 0.0);
    steps.extend(scan(0, "scan"));
    for (name, path) in plan.operations().filter(|(_, path)| !path.moves.is_empty()) {
        changes +=
            f64::from(!machine.cutters.is_empty() && tool.replace(path.tool) != Some(path.tool));
        let retracts_s = retracts_s(path, plan.work_offset_mm, machine);
        let mut step = timed(name, time_s(path, plan.work_offset_mm, machine));
        let is_deposit = path.tool == Tool::Nozzle && !plan.is_dry_run;
        if is_deposit {
            let fed_g = |is_counted: fn(&Move) -> bool| -> f64 {
                let moves = path
                    .moves
                    .iter()
                    .zip(times_s(path, machine))
                    .filter(|(step, _)| is_counted(step));
                moves.map(|(step, time_s)| step.powder_g_min * time_s / 60.0).sum()
            };
            (step.powder_g, step.gas_l) =
                (fed_g(|_| true), machine.equipment.gas_l_min * step.time_s / 60.0);
            estimate.deposited_g =
                options.material.recipe.catchment * fed_g(|step| step.motion.power_w().is_some());
        }
        let cooling_s = usual_cooling_s(step.time_s);
        step.time_s += retracts_s;
        estimate.program_s += step.time_s;
        steps.push(step);
        if is_deposit && !plan.finishing.is_empty() {
            steps.extend(
                [Some(timed("cooling", cooling_s)), scan(1, "scan of the deposit")]
                    .into_iter()
                    .flatten(),
            );
        }
    }
    estimate.program_s += changes * machine.tool_change_s;
    steps.extend(scan(2, "last scan"));
    steps.extend(
        (changes > 0.0)
            .then(|| timed(&format!("{changes} tool changes"), changes * machine.tool_change_s)),
    );
    if let Some(rates) = rates {
        for step in &mut steps {
            let per_h =
                rates.machine_per_h + if step.powder_g > 0.0 { rates.laser_per_h } else { 0.0 };
            step.cost = Some(
                per_h * step.time_s / 3600.0
                    + (rates.filler_per_kg * step.powder_g + rates.gas_per_m3 * step.gas_l)
                        / 1000.0,
            );
        }
        steps.splice(
            ..0,
            (rates.set_up > 0.0)
                .then(|| EstimatedStep { cost: Some(rates.set_up), ..timed("set-up", 0.0) }),
        );
    }
    let total =
        |of: fn(&EstimatedStep) -> f64| steps.iter().map(of).fold(0.0, |sum, one| sum + one);
    Estimate {
        time_s: total(|step| step.time_s),
        powder_g: total(|step| step.powder_g),
        gas_l: total(|step| step.gas_l),
        cost: rates.map(|_| total(|step| step.cost.unwrap_or(0.0))),
        currency: rates.map(|rates| rates.currency.clone()),
        operations: steps,
        ..estimate
    }
}

/// The paths of a point probe with the usual settings: first, over the deposit, and last.
fn scans(
    plan: &Plan,
    before: &Inspection,
    nominal: Option<Arc<Nominal>>,
    options: &PlanOptions,
) -> Vec<Toolpath> {
    let (part, tilt_deg) = (
        Bounds::around_inliers(&[&before.deviations.points[..], &before.outside].concat()),
        options.most_tilt_deg(),
    );
    let (sides, mut acceptance) =
        (ProbeRaster::sides(tilt_deg), AcceptanceCheck::new(Vec::new(), before.clone(), nominal));
    acceptance.add(plan);
    let least_side_mm = if before.alignment.is_some() { 0.0 } else { PLATE_MM };
    let whole = ScanCoverage {
        margin_mm: SCAN_MARGIN_MM,
        sides: &sides,
        least_side_mm,
        ..ScanCoverage::default()
    };
    let path = |views: &[View], is_views_only| {
        let raster = ProbeRaster::over(
            ScanCoverage { views, is_views_only, ..whole },
            &part,
            &ScanSettings::default(),
        );
        raster.map(|raster| raster.path).unwrap_or_default()
    };
    let [near, close] = [false, true].map(|is_close_up| acceptance.views(tilt_deg, is_close_up));
    vec![path(&[], false), path(&near, true), path(&close, false)]
}

/// An operation comes down from the top of the travel, and goes back there.
fn retracts_s(path: &Toolpath, work_offset_mm: Vector, machine: &Machine) -> f64 {
    let Some(top_mm) = machine.kinematics.top_mm() else { return 0.0 };
    let ends = path.moves.first().into_iter().chain(path.moves.last());
    let rises_mm = ends.map(|end| (top_mm - end.target.z - work_offset_mm.z).max(0.0));
    rises_mm.sum::<f64>() / machine.rapid_mm_s
}

/// A move takes as long as the slowest of its slides and its rotary axes.
fn time_s(path: &Toolpath, work_offset_mm: Vector, machine: &Machine) -> f64 {
    let mut turning_s = vec![0.0; path.moves.len()];
    if path.moves.iter().any(|step| step.axis != Vector::z()) && path.tool != Tool::Probe {
        let steps =
            machine.kinematics.follow(path, None, &machine.mounting(path.tool, work_offset_mm));
        for pair in steps.unwrap_or_default().windows(2) {
            turning_s[pair[1].index] +=
                machine.kinematics.min_time_s(&pair[0].joints, &pair[1].joints).0;
        }
    }
    times_s(path, machine).into_iter().zip(turning_s).map(|(one, other)| one.max(other)).sum()
}

/// Each move's time, with a trapezoid of speed. A corner is taken as fast as the arc that rounds it allows.
fn times_s(path: &Toolpath, machine: &Machine) -> Vec<f64> {
    let (moves, acceleration) = (&path.moves, machine.acceleration_mm_s2);
    let ways = Vec::from_iter(path.segments().map(|(from, step)| step.target - from));
    let top = |index: usize| moves[index].motion.speed_mm_s().unwrap_or(machine.rapid_mm_s);
    let corner = |index: usize| {
        let cosine = Some(
            ways.get(index.checked_sub(1)?)?
                .try_normalize(0.0)?
                .dot(&ways.get(index)?.try_normalize(0.0)?),
        );
        let sine = ((1.0 + cosine?) / 2.0).clamp(0.0, 1.0).sqrt();
        Some(
            (acceleration * BLEND_MM * sine / (1.0 - sine))
                .sqrt()
                .min(top(index - 1))
                .min(top(index)),
        )
    };
    let mut speeds = Vec::from_iter((0..=moves.len()).map(|index| corner(index).unwrap_or(0.0)));
    let reached =
        |from: f64, index: usize| (from * from + 2.0 * acceleration * ways[index].norm()).sqrt();
    (0..moves.len())
        .for_each(|index| speeds[index + 1] = speeds[index + 1].min(reached(speeds[index], index)));
    (0..moves.len())
        .rev()
        .for_each(|index| speeds[index] = speeds[index].min(reached(speeds[index + 1], index)));
    let time_s = |index: usize| {
        let (from, to, length_mm) = (speeds[index], speeds[index + 1], ways[index].norm());
        let ends = (from * from + to * to) / 2.0;
        let peak = (acceleration * length_mm + ends).sqrt().min(top(index));
        match moves[index].motion {
            Motion::Dwell { time_s } => time_s,
            _ if length_mm == 0.0 => 0.0,
            _ => {
                (2.0 * peak - from - to) / acceleration
                    + (length_mm - (peak * peak - ends) / acceleration) / peak
            }
        }
    };
    (0..moves.len()).map(time_s).collect()
}

#[cfg(test)]
mod tests {
    use mendcell_geometry::Point;

    use super::*;

    #[test]
    fn a_line_takes_its_trapezoids_time_however_it_is_divided() {
        let machine = Machine::load("linuxcnc").unwrap();
        for (length_mm, expected_s) in
            [(100.0, 1.0 + 100.0 / 2000.0), (0.2, 2.0 * (0.2_f64 / 2000.0).sqrt())]
        {
            for pieces in [1, 7] {
                let step = |number: i32| {
                    Move::idle(
                        Point::new(length_mm * f64::from(number) / f64::from(pieces), 0.0, 0.0),
                        Motion::Rapid,
                    )
                };
                let path =
                    Toolpath { moves: (0..=pieces).map(step).collect(), ..Toolpath::default() };
                assert!((time_s(&path, Vector::zeros(), &machine) - expected_s).abs() < 1e-6);
            }
        }
    }
}
