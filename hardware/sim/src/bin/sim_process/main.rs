//! Holds the simulated workpiece. It lays beads and cuts from what the devices report that they did,
//! and gives every sensor's raw signal. No other node sees the workpiece itself.

mod probe_topic;
mod sensor_topics;

use std::path::Path;
use std::process::ExitCode;
use std::time::Duration;

use anyhow::Context;
use mendcell_formats::{Settings, Unit, ply_bytes, read_part, write_atomically};
use mendcell_kit::convert::{self, G_MIN_PER_KG_S, MM_PER_M};
use mendcell_kit::msg::InspectOptions;
use mendcell_kit::topics::{self, PART_FRAME};
use mendcell_kit::{BadParameter, Health, Node};
use mendcell_materials::{DEFAULT_MATERIAL, Material};
use mendcell_planner::{JobFile, PlanOptions};
use mendcell_plant::{
    PowderLedger, Process, ProcessSettings, Workpiece, sample_part, sample_plate,
};
use mendcell_rig::mount;
use mendcell_sim::SafetyCircuit;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use probe_topic::ProbeTopic;
use sensor_topics::SensorTopics;

const CIRCUIT_PERIOD: Duration = Duration::from_millis(10);
const REPORT_PERIOD: Duration = Duration::from_secs(1);

#[derive(Clone, Deserialize, JsonSchema, Serialize)]
struct Parameters {
    /// A scan to make the workpiece from. When empty, a sample part is generated.
    scan: String,
    /// The scan's unit, if not the one that it declares or suggests.
    units: String,
    /// Its CAD model, which a scan that was made all round needs.
    nominal: String,
    /// That file's unit.
    nominal_units: String,
    /// How it stands on the machine: upright, a transform's numbers, or empty for as it was scanned.
    place: String,
    /// It lies on a plate, so a through hole can be filled.
    backing: bool,
    /// Hold a bare plate of this side instead, with its top at Z = 0. 0 for none.
    #[schemars(range(min = 0, max = 1000))]
    plate_mm: f64,
    /// A PLY file to write the true surface to when the node stops.
    deposit_file: String,
    /// The filler.
    material: String,
    /// It is wire, and not powder.
    wire: bool,
    /// What the part is made of, if not the filler.
    base: String,
    /// Publish the emergency stop, the door and the gas on safety/signals.
    gives_signals: bool,
    #[serde(flatten)]
    plant: ProcessSettings,
}

impl Default for Parameters {
    fn default() -> Self {
        Self {
            scan: String::new(),
            units: String::new(),
            nominal: String::new(),
            nominal_units: String::new(),
            place: String::new(),
            backing: false,
            plate_mm: 0.0,
            deposit_file: String::new(),
            material: DEFAULT_MATERIAL.into(),
            wire: false,
            base: String::new(),
            gives_signals: true,
            plant: ProcessSettings::default(),
        }
    }
}

fn main() -> ExitCode {
    mendcell_kit::run("sim_process", serve)
}

async fn serve(node: Node, parameters: Parameters) -> anyhow::Result<()> {
    let powder = Material::filler(&parameters.material, parameters.wire)
        .context(BadParameter::named("material"))?;
    let given = parameters.clone();
    let mounted = node.prepare("mount the part", move || workpiece(&given)).await??;
    let mut process = Process::new(mounted, &powder, parameters.plant);
    if !parameters.base.is_empty() {
        process =
            process.on(&Material::load(&parameters.base).context(BadParameter::named("base"))?);
    }

    let mut motion = node.subscribe(topics::MOTION_STATE.awaited())?;
    let mut laser = node.subscribe(topics::LASER_STATE.awaited())?;
    let mut feeder = node.subscribe(topics::POWDER_STATE.awaited())?;
    let (bounds, mut probe) = (node.publisher(topics::PART_BOUNDS)?, None);
    let part = process.workpiece().rough_bounds();
    bounds.send(&convert::bounds_message(node.header(PART_FRAME), part));

    let (sensors, mut screws) = (SensorTopics::new(&node)?, node.subscribe(topics::SENSOR_SCREWS)?);
    let (mut circuit, mut faults) =
        (SafetyCircuit::new(&node, parameters.gives_signals)?, node.subscribe(topics::SET_FAULT)?);
    let mut watch = node.clock().ticker(CIRCUIT_PERIOD);
    let mut report = node.wall_clock().ticker(REPORT_PERIOD);
    let mut stop = std::pin::pin!(node.stop_request());
    loop {
        tokio::select! {
            biased;
            () = &mut stop => return save(process.workpiece(), &parameters),
            state = laser.next() => circuit.on_laser(&state),
            state = feeder.next() => process.powder_g_min = state.flow_kg_s * G_MIN_PER_KG_S,
            state = motion.next() => {
                // A scan starts once the probe has a publisher, and by then the head must be heard.
                let probe = match &mut probe {
                    Some(probe) => probe,
                    None => probe.insert(ProbeTopic::new(&node, parameters.plant.probe)?),
                };
                process.tool = convert::tool_from_message(&state.tool)?;
                let (sweep, signals) = process.follow_head(convert::time_s(&state.header), convert::pose_from_message(&state.pose));
                sweep.into_iter().for_each(|(time_s, reading)| probe.send(time_s, &reading));
                sensors.send(&state.header.stamp, signals);
            }
            name = faults.next() => match name.data.parse() {
                Ok(fault) => process.set_fault(fault),
                Err(error) => log::error!("{}: {error}", topics::SET_FAULT.name),
            },
            () = watch.tick() => {}
            turn = screws.next() => process.turn_sensor(&turn.header.frame_id, convert::vector_from_message(&turn.vector).xy() * MM_PER_M),
            () = report.tick() => {
                let PowderLedger { fed_g, deposited_g } = process.ledger();
                node.report(Health::Ok(format!("{deposited_g:.4} g deposited of {fed_g:.4} g fed")));
            }
        }
        process.power_w = circuit.update(process.fault());
    }
}

fn save(workpiece: &Workpiece, Parameters { deposit_file, .. }: &Parameters) -> anyhow::Result<()> {
    if !deposit_file.is_empty() {
        write_atomically(Path::new(deposit_file), ply_bytes(&workpiece.surface_points()))?;
    }
    Ok(())
}

fn workpiece(
    Parameters { scan, units, nominal, nominal_units, place, backing, plate_mm, .. }: &Parameters,
) -> anyhow::Result<Workpiece> {
    let unit = (!units.is_empty()).then(|| units.parse::<Unit>()).transpose();
    let unit = unit.map_err(anyhow::Error::msg).context(BadParameter::named("units"))?;
    if scan.is_empty() {
        return Ok(if *plate_mm > 0.0 { sample_plate(*plate_mm) } else { sample_part() });
    }
    let file = read_part(Path::new(scan), unit, "units:=").context(BadParameter::named("scan"))?;
    file.warnings.iter().for_each(|warning| log::warn!("{scan}: {warning}"));
    let against = InspectOptions {
        nominal: nominal.clone(),
        nominal_units: nominal_units.clone(),
        ..InspectOptions::default()
    };
    let nominal =
        convert::load_options(&against).context(BadParameter::named("nominal"))?.0.nominal;
    let mut options = PlanOptions::for_job(JobFile::default())?;
    options.job.backing = *backing;
    if !place.is_empty() {
        options.placement =
            place.parse().map_err(anyhow::Error::msg).context(BadParameter::named("place"))?;
    }
    mount(&file.mesh, nominal.as_ref(), &options)
        .context(scan.clone())
        .context(BadParameter::named("scan"))
}
