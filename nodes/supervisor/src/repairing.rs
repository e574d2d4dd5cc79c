//! Serves `repair`. Each step is done by another node.

use std::path::Path;
use std::sync::Arc;

use anyhow::Context;
use mendcell_geometry::Point;
use mendcell_inspect::{Inspection, Nominal, Overrules};
use mendcell_kit::action::{Inspect, Plan, Repair, Scan};
use mendcell_kit::convert::{self, MM_PER_M, MM3_PER_M3};
use mendcell_kit::topics::PART_FRAME;
use mendcell_kit::{ActionResult, Goal, Refusal, msg};
use mendcell_planner::{Choices, JobFile, PlanOptions};
use mendcell_probing::{ProbeRaster, View};
use mendcell_report::{Provenance, RepairRecord};
use mendcell_sequence::{
    Cell, Failure, Head, Journal, Penetrant, RepairSettings, SCAN_MARGIN_MM, ScanExtent, Stage,
    check_unplaced, note_file, note_job, repair, scan_tilt_deg,
};
use mendcell_toolpath::Toolpath;

use crate::job_context::{JobContext, failed_in};
use crate::{BAD_GOAL, Supervisor, explicit, given, or};

impl Supervisor {
    pub async fn repair(&self, goal: &Goal<Repair::Action>) -> Repair::Result {
        let mut record = RepairRecord::new("", &self.parameters.report_note);
        let result = self.try_repair(goal, &mut record).await.unwrap_or_else(Refusal::into_result);
        let summary = record.summary();
        let m3 = |volume_mm3: Option<f64>| {
            volume_mm3.map_or(f64::NAN, |volume_mm3| volume_mm3 / MM3_PER_M3)
        };
        Repair::Result {
            result_json: serde_json::json!(summary).to_string(),
            tolerance_m: summary.tolerance_mm.unwrap_or(f64::NAN) / MM_PER_M,
            unresolved: summary.unresolved.iter().map(convert::unresolved_message).collect(),
            status: summary.status,
            verdict: summary.verdict.unwrap_or_default(),
            missing_before_m3: m3(summary.missing_before_mm3),
            missing_after_m3: m3(summary.missing_after_mm3),
            excess_m3: m3(summary.excess_mm3),
            deviation_m: summary.deviation_mm.unwrap_or(f64::NAN) / MM_PER_M,
            passes: summary.passes as u32,
            events: self.event_messages(&record),
            warnings: summary.warnings,
            ..result
        }
    }

    /// Returns the goal, with what it leaves empty taken from its job file; how far to lean the sensor;
    /// and that job. Notes the input files in the provenance.
    fn resolve_goal(
        &self,
        request: &Repair::Goal,
        provenance: &mut Provenance,
    ) -> anyhow::Result<(Repair::Goal, f64, JobFile)> {
        let file = given(&request.job);
        let mut job =
            JobFile::given(file.as_deref().map(Path::new), &request.settings)?.unwrap_or_default();
        check_unplaced(&job).context(request.job.clone())?;
        let explicit = Choices {
            nominal: given(&request.options.nominal).map(Into::into),
            min_depth_mm: (request.min_depth_m != 0.0).then_some(request.min_depth_m * MM_PER_M),
            has_other_region: !(request.region.is_empty() && request.options.outline.is_empty()),
            ..explicit(&request.machine, &request.material)
        };
        let chosen = explicit.clone().or_job(&job);
        // Only what the job adds is written back, so that the goal's own fields pass on unchanged.
        let mut request = request.clone();
        if let (None, Some(nominal)) = (&explicit.nominal, chosen.nominal) {
            request.options.nominal = nominal.to_string_lossy().into();
            request.options.nominal_units =
                chosen.nominal_units.map(|unit| unit.to_string()).unwrap_or_default();
        }
        if let Some(region) = chosen.region {
            request.region = convert::region_message(&region, None);
        }
        if explicit.min_depth_mm.is_none() {
            request.min_depth_m = chosen.min_depth_mm.unwrap_or(0.0) / MM_PER_M;
        }
        let in_force = explicit.into_job(Some(job.clone()), self.defaults());
        self.check_material(&in_force)?;
        note_job(provenance, &in_force);
        // The planner loads the goal's material, and checks the job's calibration against that.
        (job.machine, job.material, job.calibration) = (in_force.machine, in_force.material, None);
        request.machine = job.machine.clone().unwrap_or_default();
        note_file(provenance, "job", Path::new(&request.job));
        note_file(provenance, "nominal", Path::new(&request.options.nominal));
        let is_one_surface = request.options.nominal.is_empty()
            && !["", "auto"].contains(&request.options.surface.as_str());
        let tilt_deg = scan_tilt_deg(is_one_surface, &PlanOptions::for_job(job.clone())?);
        Ok((request, tilt_deg, job))
    }

    /// For a goal that resumes a job, returns that job's goal and journal; otherwise the goal itself.
    fn resumed_goal(&self, goal: &Repair::Goal) -> anyhow::Result<(Repair::Goal, Option<Journal>)> {
        if !goal.resume {
            return Ok((goal.clone(), None));
        }
        let directory = if goal.directory.is_empty() {
            self.recent_jobs.last()?
        } else {
            goal.directory.clone()
        };
        let journal = Journal::open(Path::new(&directory))?;
        let mut request = Repair::Goal { directory, ..journal.request()? };
        // Arming is up to whoever is at the cell now.
        request.deposit.operator_arms = goal.deposit.operator_arms;
        Ok((request, Some(journal)))
    }

    async fn try_repair(
        &self,
        goal: &Goal<Repair::Action>,
        record: &mut RepairRecord,
    ) -> Result<Repair::Result, Refusal> {
        let (request, earlier) =
            self.resumed_goal(goal.request()).map_err(Refusal::with(BAD_GOAL))?;
        let deposition = self.deposition(&request.deposit).map_err(Refusal::with(BAD_GOAL))?;
        let (request, tilt_deg, job) =
            self.resolve_goal(&request, &mut record.provenance).map_err(Refusal::with(BAD_GOAL))?;
        let feedback = |stage: Stage, pass_number, progress| Repair::Feedback {
            stage: stage.name().into(),
            pass_number,
            progress,
        };
        let mut context = self.context(goal, feedback).await?;
        let place = [request.directory.as_str(), &request.machine];
        let folder = self.claim_folder(&mut context, place, earlier.is_some())?;
        context.operator_arms = request.deposit.operator_arms;
        context.options = PlanOptions::for_job(job.clone()).ok();
        self.note_provenance(&mut record.provenance, &request.provenance, &request.deposit);
        self.remember(&folder.path);
        record.part_name = or(&request.part_name, "unnamed part").into();
        let mut journal = match earlier {
            Some(journal) => journal.resumed_in(folder.clone()),
            None => Journal::new(folder.clone()),
        };
        let (most_passes, recent_jobs) = (self.parameters.most_passes, self.recent_jobs.all());
        let fails = u32::try_from(self.parameters.penetrant_fails);
        let penetrant = fails.map_or(Penetrant::Operator, |fails| Penetrant::Simulated { fails });
        let settings = RepairSettings {
            most_passes,
            recent_jobs,
            penetrant,
            ..RepairSettings::new(&job, deposition)
        };
        let mut job = Job { context, request, tilt_deg, nominal: None, overrules: job.overrules() };
        let outcome = repair(&mut job, &settings, &mut journal, record).await;
        let saved = self.save(&folder, record).await.map(|()| folder.path.to_string_lossy().into());
        let result = match (outcome, &saved) {
            (Ok(()), Ok(_)) => Repair::Result::default(),
            (Ok(()), Err(error)) => {
                ActionResult::failure(Repair::Result::NOT_RECORDED as u16, error)
            }
            (Err(failure), _) => {
                record.warnings.extend(saved.as_ref().err().map(|error| error.to_string()));
                failure_result(&failure)
            }
        };
        Ok(Repair::Result { directory: saved.unwrap_or_default(), ..result })
    }
}

fn failure_result(failure: &Failure) -> Repair::Result {
    let code = match failure {
        Failure::Cancelled | Failure::Rejected => Repair::Result::CANCELLED as u16,
        Failure::Unrecorded(_) => Repair::Result::NOT_RECORDED as u16,
        Failure::In(Stage::Scanning, _) | Failure::Unseen => Repair::Result::SCAN_FAILED as u16,
        Failure::In(Stage::Inspecting, _) => Repair::Result::INSPECTION_FAILED as u16,
        Failure::In(Stage::Planning | Stage::AwaitingApproval, _) => {
            Repair::Result::PLANNING_FAILED as u16
        }
        Failure::In(
            Stage::AwaitingArming
            | Stage::Depositing
            | Stage::DryRun
            | Stage::Recoating
            | Stage::Exposing,
            _,
        ) => Repair::Result::DEPOSITION_FAILED as u16,
        Failure::In(Stage::Machining | Stage::AwaitingPenetrant, _) | Failure::CrackRemains(_) => {
            Repair::Result::MACHINING_FAILED as u16
        }
        Failure::OutOfTolerance { .. } | Failure::UnevenLayer(_) => {
            Repair::Result::OUT_OF_TOLERANCE as u16
        }
        Failure::Unresolved => Repair::Result::UNRESOLVED as u16,
        Failure::StillMissing { .. } => Repair::Result::STILL_MISSING as u16,
    };
    ActionResult::failure(code, failure)
}

struct Job<'a> {
    context: JobContext<'a, Repair::Action>,
    /// The goal, with the operator's marked corners once the first scan has used them.
    request: Repair::Goal,
    /// How far the sensor may lean.
    tilt_deg: f64,
    /// The goal's nominal, once it has been read.
    nominal: Option<Arc<Nominal>>,
    /// Those of the job file, which come on top of the goal's.
    overrules: Overrules,
}

impl Job<'_> {
    /// Fills in the rest of the goal from the job's own.
    async fn ask_planner(
        &mut self,
        pass: u32,
        inspection: &Inspection,
        goal: Plan::Goal,
    ) -> Result<mendcell_toolpath::Plan, Failure> {
        self.context.enter(Stage::Planning, pass).await?;
        let (request, JobContext { node, peers, .. }) = (&self.request, &self.context);
        let goal = Plan::Goal {
            inspection: convert::inspection_message(node.header(PART_FRAME), inspection),
            material: request.material.clone(),
            pattern: request.pattern.clone(),
            machine: request.machine.clone(),
            job: request.job.clone(),
            settings: request.settings.clone(),
            nominal: request.options.nominal.clone(),
            nominal_units: request.options.nominal_units.clone(),
            work_offset: Vec::from_iter(peers.motion_state.get().map(|state| state.work_offset)),
            target: convert::rebuilt_message(inspection.rebuilt.as_ref()),
            excavations: inspection.defects.iter().map(|defect| defect.is_excavation).collect(),
            dry_run: request.dry_run,
            backing: request.backing,
            ..goal
        };
        let result =
            self.context.call(Stage::Planning, &peers.planner, goal, |news| news.progress).await?;
        let plan = convert::plan_from_message(&result.plan).map_err(failed_in(Stage::Planning))?;
        let wire_g_m = Some(1000.0 * result.wire_kg_m).filter(|&g_m| g_m > 0.0);
        Ok(mendcell_toolpath::Plan { wire_g_m, buffer_layers: result.buffer_layers, ..plan })
    }
}

impl Cell for Job<'_> {
    async fn scan(
        &mut self,
        pass: u32,
        extent: ScanExtent,
    ) -> Result<(Vec<Point>, Vec<String>), Failure> {
        self.context.enter(Stage::Scanning, pass).await?;
        let Repair::Goal { region, options, .. } = &self.request;
        let view = |View { axis, places, is_close_up }| msg::View {
            axis: convert::vector_message(axis),
            places: places.into_iter().map(convert::point_message).collect(),
            close_up: is_close_up,
        };
        let goal = Scan::Goal {
            region: if region.is_empty() { &options.outline } else { region }.clone(),
            sides: ProbeRaster::sides(self.tilt_deg)
                .into_iter()
                .map(convert::vector_message)
                .collect(),
            least_side_m: extent.least_side_mm / MM_PER_M,
            margin_m: SCAN_MARGIN_MM / MM_PER_M,
            overview: extent.has_overview,
            views: extent.views.into_iter().map(view).collect(),
            views_only: extent.is_views_only,
        };
        let scanner = &self.context.peers.scanner;
        let result =
            self.context.call(Stage::Scanning, scanner, goal, |news| news.progress).await?;
        self.request.options.outline.extend(result.outline);
        let points = convert::cloud_from_message(&result.cloud);
        Ok((points.map_err(failed_in(Stage::Scanning))?, result.warnings))
    }

    async fn inspect(
        &mut self,
        pass: u32,
        points: &[Point],
        baseline: Option<&Inspection>,
    ) -> Result<Inspection, Failure> {
        self.context.enter(Stage::Inspecting, pass).await?;
        let header = self.context.node.header(PART_FRAME);
        let mut options = self.request.options.clone();
        convert::add_overrules(&mut options, self.overrules.clone());
        let goal = Inspect::Goal {
            baseline: baseline
                .iter()
                .map(|baseline| convert::inspection_message(header.clone(), baseline))
                .collect(),
            cloud: convert::cloud_message(header, points),
            min_depth_m: self.request.min_depth_m,
            options,
            target: convert::rebuilt_message(
                baseline.and_then(|baseline| baseline.rebuilt.as_ref()),
            ),
            region: self.request.region.clone(),
        };
        let inspector = &self.context.peers.inspector;
        let result =
            self.context.call(Stage::Inspecting, inspector, goal, |news| news.progress).await?;
        convert::inspection_from_result(&result).map_err(failed_in(Stage::Inspecting))
    }

    async fn plan(
        &mut self,
        pass: u32,
        inspection: &Inspection,
        is_fresh: bool,
    ) -> Result<mendcell_toolpath::Plan, Failure> {
        self.ask_planner(
            pass,
            inspection,
            Plan::Goal { fresh_surface: is_fresh, ..Plan::Goal::default() },
        )
        .await
    }

    async fn plan_finishing(
        &mut self,
        pass: u32,
        before: &Inspection,
        deposits: &[Toolpath],
        rescan: &[Point],
    ) -> Result<mendcell_toolpath::Plan, Failure> {
        let header = self.context.node.header(PART_FRAME);
        let deposits =
            deposits.iter().map(|path| convert::path_message(header.clone(), path)).collect();
        let goal = Plan::Goal {
            deposits,
            rescan: convert::cloud_message(header, rescan),
            ..Plan::Goal::default()
        };
        self.ask_planner(pass, before, goal).await
    }

    fn forget_region(&mut self) {
        (self.request.region, self.request.options.outline) = Default::default();
    }

    fn scan_tilt_deg(&self) -> f64 {
        self.tilt_deg
    }

    async fn nominal(&mut self) -> Result<Option<Arc<Nominal>>, Failure> {
        if self.nominal.is_none() && !self.request.options.nominal.is_empty() {
            let options = self.request.options.clone();
            let loaded = self.context.offload(move || convert::load_options(&options)).await?;
            self.nominal = loaded.map_err(failed_in(Stage::Inspecting))?.0.nominal;
        }
        Ok(self.nominal.clone())
    }

    fn request(&self) -> impl serde::Serialize {
        &self.request
    }

    fn head(&mut self) -> &mut impl Head {
        &mut self.context
    }
}
