mod arguments;

use std::path::Path;

use anyhow::{Context, ensure};
use mendcell_cli_common::{Output, ProgressBar};
use mendcell_control::Tuning;
use mendcell_digital_thread::read_heading;
use mendcell_formats::{Settings, ply_bytes, stl_bytes, write_atomically};
use mendcell_geometry::Point;
use mendcell_materials::{Material, TestBead};
use mendcell_planner::{Placement, PlanOptions, Power, test_bead_plan};
use mendcell_plant::{Process, Workpiece, sample_plate};
use mendcell_report::{Provenance, RepairRecord};
use mendcell_rig::{Rig, SIMULATED_NOTE, SimulatedCell, mount};
use mendcell_sequence::{
    DEPOSIT_FILE, Deposition, JobFolder, Journal, PART_FILE, Penetrant, RepairSettings, Stage,
    note_job, note_settings, open_plan, plan_coupon, teach, tune,
};
use mendcell_toolpath::{Coupon, Plan, place_name};
use serde_json::json;

use crate::inspect::ScanInput;
pub use arguments::Arguments;

/// The alloy of the paper's dogbone.
const DOGBONE_MATERIAL: &str = "ti-6al-4v";
const WIDEST_PLATE_MM: f64 = 600.0;

pub fn run(arguments: &Arguments) -> anyhow::Result<Output> {
    let coupon = arguments.coupon.coupon().or(arguments.tune.as_ref().map(|_| Coupon::Steps));
    let material = (coupon == Some(Coupon::Dogbone)).then_some(DOGBONE_MATERIAL);
    let (options, feedback) = (arguments.repair.options(material)?, &arguments.feedback);
    let tuning = Tuning::load(feedback.tuning.as_deref().unwrap_or(Tuning::DEFAULT))?;
    let is_learning =
        arguments.tune.is_some() || arguments.teach.is_some() || arguments.beads.is_some();
    let mut deposition =
        Deposition::new(Some(tuning).filter(|_| !feedback.open_loop && !is_learning));
    deposition =
        Deposition { hottest_start_c: feedback.hottest_start, ..deposition.for_job(&options.job) };
    let bar = ProgressBar::new("starting");
    let watcher = |stage: Stage, pass, share| bar.set_stage(stage.name(), pass, share);
    if coupon.is_some() || arguments.beads.is_some() {
        options.job.check_without_scan()?;
        ensure!(options.placement == Placement::AsScanned, "a test piece cannot be placed");
    }
    let simulation = Simulation { arguments, options: &options, deposition, watcher: &watcher };
    if let Some(file) = &arguments.plan {
        return simulation.run_stored_plan(file);
    }
    match (coupon, &arguments.beads) {
        (Some(coupon), _) => simulation.build(coupon, tuning),
        (_, Some(table)) => simulation.lay_beads(table),
        _ => simulation.repair(),
    }
}

struct Simulation<'a> {
    arguments: &'a Arguments,
    options: &'a PlanOptions,
    deposition: Deposition,
    watcher: &'a (dyn Fn(Stage, u32, f64) + Sync),
}

impl Simulation<'_> {
    fn rig(&self, workpiece: Workpiece, material: &Material) -> Rig<'_> {
        let process =
            Process::new(workpiece, material, self.arguments.plant_settings(self.options));
        let process = process.on(self.options.base.as_ref().unwrap_or(material));
        let mut rig = Rig::new(process, self.options.machine.kinematics.clone(), self.watcher);
        self.arguments.feeder_factor().into_iter().for_each(|factor| rig.misadjust_feeder(factor));
        rig
    }

    fn repair(&self) -> anyhow::Result<Output> {
        let input @ ScanInput { scan: file, damage } =
            &self.arguments.repair.input.or_job(&self.options.job)?;
        let (scan, (inspect_options, warnings)) = (file.read_part()?, damage.load()?);
        let workpiece = mount(&scan.mesh, inspect_options.nominal.as_ref(), self.options)
            .context(file.label())?;
        let rig = self.rig(workpiece, &self.options.material);
        let mut cell = SimulatedCell::new(rig, inspect_options, self.options.clone());
        let mut record = self.arguments.repair.record(input, SIMULATED_NOTE);
        record.warn(&[scan.warnings, warnings].concat());
        let (out, is_held) = (self.arguments.out.as_deref(), self.options.job.hold.is_some());
        ensure!(out.is_some() || !is_held, "a job with a hold needs --out");
        let resumed = out
            .filter(|_| self.arguments.resume)
            .map(|out| anyhow::Ok((Journal::open(out)?, read_heading(out)?)))
            .transpose()?;
        let (folder, settings) = (
            self.start_record(&mut record)?,
            RepairSettings {
                penetrant: Penetrant::Simulated { fails: self.arguments.penetrant_fails },
                ..RepairSettings::new(&self.options.job, self.deposition)
            },
        );
        let journal = match (resumed, folder.clone()) {
            (Some((journal, (part_name, earlier))), Some(folder)) => {
                let Provenance { in_force, procedure, material_is_assumed, .. } = record.provenance;
                (record.part_name, record.provenance) =
                    (part_name, Provenance { in_force, procedure, material_is_assumed, ..earlier });
                journal.resumed_in(folder)
            }
            (_, Some(folder)) if is_held => Journal::new(folder),
            _ => journal_in(folder.as_ref()),
        };
        let outcome = cell.repair(&settings, journal, &mut record);
        let mut output = save(&record, &cell.rig, folder.as_ref())?;
        if record.passes.is_empty() && record.refused.is_none() {
            output.error = outcome.err().map(|failure| format!("{}: {failure}", file.label()));
        }
        Ok(output)
    }

    fn run_stored_plan(&self, file: &Path) -> anyhow::Result<Output> {
        let job = self.arguments.repair.process.job()?;
        let (mut plan, options, mut record) = open_plan(file, job, None, SIMULATED_NOTE)?;
        let workpiece = match self.arguments.repair.input.or_job(&options.job) {
            Ok(ScanInput { scan, damage }) => {
                mount(&scan.read_part()?.mesh, damage.load()?.0.nominal.as_ref(), &options)
                    .context(scan.label())?
            }
            Err(_) => {
                record.warnings.extend(stand_on_plate(&mut plan));
                ensure!(
                    plan.plate_side_mm() <= WIDEST_PLATE_MM,
                    "the plan needs a plate wider than {WIDEST_PLATE_MM} mm"
                );
                sample_plate(plan.plate_side_mm())
            }
        };
        let mut rig = self.rig(workpiece, &options.material);
        let folder = self.deposit(&mut rig, plan, &mut record)?;
        save(&record, &rig, folder.as_ref())
    }

    fn lay_beads(&self, table: &Path) -> anyhow::Result<Output> {
        let mut record = RepairRecord::new("test beads", SIMULATED_NOTE);
        let plan =
            test_bead_plan(&TestBead::read(table, &mut record.warnings)?, 0.0, self.options)?;
        let mut rig = self.rig(sample_plate(plan.plate_side_mm()), &self.options.material);
        let folder = self.deposit(&mut rig, plan, &mut record)?;
        save(&record, &rig, folder.as_ref())
    }

    fn build(&self, coupon: Coupon, tuning: Tuning) -> anyhow::Result<Output> {
        let PlanOptions { material, job, .. } = self.options;
        let is_scheduled = job.heat.power == Some(Power::Scheduled);
        let plan = plan_coupon(coupon, material, Point::origin(), is_scheduled);
        let mut rig = self.rig(sample_plate(plan.plate_side_mm()), material);
        let (mut record, stations) =
            (RepairRecord::new(&plan.pattern, SIMULATED_NOTE), coupon.stations(plan.bead_width_mm));
        let folder = self.deposit(&mut rig, plan, &mut record)?;

        let (workpiece, mut figures) = (rig.process().workpiece(), Vec::new());
        let mut add = |key: &'static str, label: &str, value, shown: String, unit: &str| {
            figures.push((key, value, [shown, unit.into(), label.into()]));
        };
        if !stations.is_empty() {
            let size = workpiece.wall_size(Point::origin(), &stations);
            for (key, label, [min, max]) in
                [("height_mm", "height", size.height_mm), ("width_mm", "width", size.width_mm)]
            {
                add(key, label, json!([min, max]), format!("{min:.2} to {max:.2}"), "mm");
            }
        }
        let hottest_c = rig.start_temperatures_c().iter().copied().fold(f64::NAN, f64::max);
        let time_s: f64 = record.passes.iter().map(|pass| pass.process.power.duration_s()).sum();
        if coupon == Coupon::Dogbone {
            let shown = format!("{hottest_c:.0}");
            add("hottest_start_c", "hottest start", json!(hottest_c), shown, "°C");
        }
        add("time_s", "time", json!(time_s), format!("{time_s:.0}"), "s");
        record.figures = figures.iter().map(|(.., shown)| shown.clone()).collect();

        let mut output = save(&record, &rig, folder.as_ref())?;
        for (key, value, [shown, unit, label]) in figures {
            output.text += &format!("{label:<16}{shown} {unit}\n");
            output.json[key] = value;
        }
        let mut keep = |tuning: Tuning, file: &Path| {
            tuning.save(file).map(|()| output.list_tuning(&tuning, file))
        };
        let pass = record.passes.first().filter(|_| record.error.is_none());
        match (pass, &self.arguments.tune, &self.arguments.teach) {
            (Some(pass), Some(file), _) => keep(tune(pass, tuning)?.tuning, file)?,
            (Some(pass), _, Some(file)) => keep(teach(&pass.process, tuning)?, file)?,
            _ => {}
        }
        Ok(output)
    }

    /// Runs a plan with no scan before or after it.
    fn deposit(
        &self,
        rig: &mut Rig,
        plan: Plan,
        record: &mut RepairRecord,
    ) -> anyhow::Result<Option<JobFolder>> {
        let folder = self.start_record(record)?;
        // The record has the failure, if there is one.
        let _ = rig.build(plan, &self.deposition, journal_in(folder.as_ref()), record);
        Ok(folder)
    }

    /// Records the settings in force, and locks the job's folder if it has one.
    fn start_record(&self, record: &mut RepairRecord) -> anyhow::Result<Option<JobFolder>> {
        let Arguments { repair, plan, feedback, out, .. } = self.arguments;
        repair.paperwork.fill(&mut record.provenance);
        if plan.is_none() {
            note_job(&mut record.provenance, &self.options.job);
        }
        if self.deposition.tuning.is_some() {
            let file = feedback.tuning.as_deref().unwrap_or(Tuning::DEFAULT);
            note_settings::<Tuning>(&mut record.provenance, file);
        }
        let claim =
            |out| JobFolder::claim(out, self.options.machine.clone(), self.arguments.resume);
        Ok(out.as_deref().map(claim).transpose()?)
    }
}

fn journal_in(folder: Option<&JobFolder>) -> Journal {
    folder.cloned().map(Journal::unresumable).unwrap_or_default()
}

/// Moves a plan whose first bead is not on the plate's top, or is far from its middle, and says so.
fn stand_on_plate(plan: &mut Plan) -> Option<String> {
    let beads = plan.path.bead_bounds()?;
    let is_on_top = (0.0..=2.0 * plan.layer_height_mm).contains(&beads.min.z);
    let sideways =
        Some(-beads.centre().xy().coords).filter(|shift| shift.amax() > 50.0).unwrap_or_default();
    let shift = sideways.push(if is_on_top { 0.0 } else { plan.layer_height_mm - beads.min.z });
    let cuts = plan.preparation.iter_mut().chain(&mut plan.finishing).map(|cut| &mut cut.path);
    cuts.chain([&mut plan.path])
        .flat_map(|path| &mut path.moves)
        .for_each(|step| step.target += shift);
    (shift.norm() > 0.0)
        .then(|| format!("the plan was moved onto the plate, by {}", place_name(shift.into(), 0)))
}

/// Saves the record, `part.stl` and `deposit.ply`.
pub fn save(
    record: &RepairRecord,
    rig: &Rig,
    folder: Option<&JobFolder>,
) -> anyhow::Result<Output> {
    let mut output =
        Output::of_repair(&record.summary(), folder.map(|folder| folder.path.as_path()));
    if let Some(folder) = folder {
        // The record matters more, so it is saved even if there is no room for this.
        let (workpiece, file) = (rig.process().workpiece(), |name| folder.path.join(name));
        let deposit = write_atomically(&file(DEPOSIT_FILE), ply_bytes(&workpiece.surface_points()));
        let solid = if file(PART_FILE).exists() {
            output
                .warnings
                .push(format!("{PART_FILE} is not written, for a file of yours has that name"));
            Ok(())
        } else {
            write_atomically(&file(PART_FILE), stl_bytes(&workpiece.solid()))
        };
        folder.save(record).and(deposit).and(solid)?;
    }
    if let Some([mean_mm, deviation_mm]) = rig.pool_width_mm() {
        output.text += &format!("pool width      {mean_mm:.2} ± {deviation_mm:.3} mm\n");
        output.json["pool_width_mm"] = json!({ "mean": mean_mm, "deviation": deviation_mm });
    }
    if let Some(share) = rig.air_share() {
        output.text += &format!("air cut         {:.0}% of the feed moves\n", 100.0 * share);
        output.json["air_cut_share"] = share.into();
    }
    Ok(output)
}
