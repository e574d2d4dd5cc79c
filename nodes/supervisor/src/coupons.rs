//! Serves `build` and `tune`, which lay test pieces on a plate, or run stored plans.

use std::path::Path;

use mendcell_control::{Tuning, TuningError};
use mendcell_kit::action::{Build, Tune};
use mendcell_kit::convert::{self, MM_PER_M};
use mendcell_kit::msg::DepositOptions;
use mendcell_kit::{ActionResult, Goal, Refusal};
use mendcell_materials::{DEFAULT_MATERIAL, Material};
use mendcell_report::RepairRecord;
use mendcell_sequence::{
    Deposition, Failure, JobFolder, Journal, build, note_job, open_plan, plan_coupon, teach, tune,
};
use mendcell_toolpath::{Coupon, Plan};
use r2r::WrappedActionTypeSupport;
use r2r::geometry_msgs::msg::Point;

use crate::job_context::JobContext;
use crate::{BAD_GOAL, Supervisor, explicit};

// These are the same in both actions.
const DEPOSITION_FAILED: u16 = Build::Result::DEPOSITION_FAILED as u16;
const NOT_RECORDED: u16 = Build::Result::NOT_RECORDED as u16;
const NOT_LEARNED: u16 = Build::Result::NOT_LEARNED as u16;

impl Supervisor {
    pub async fn build(&self, goal: &Goal<Build::Action>) -> Result<Build::Result, Refusal> {
        let request = goal.request();
        let mut deposition = self.deposition(&request.deposit).map_err(Refusal::with(BAD_GOAL))?;
        let (plan, mut record) = self.plan_for(request).map_err(Refusal::with(BAD_GOAL))?;
        let untaught = deposition
            .tuning
            .take_if(|_| !request.teach_file.is_empty())
            .unwrap_or(self.tuning.get());
        let mut context = self.context(goal, |_, _, progress| Build::Feedback { progress }).await?;
        let folder =
            self.claim_folder(&mut context, [&request.directory, &request.machine], false)?;
        context.operator_arms = request.deposit.operator_arms;
        self.note_provenance(&mut record.provenance, &request.provenance, &request.deposit);
        let (record, directory) = self.deposit(context, folder, plan, record, &deposition).await?;
        let taught = record
            .passes
            .iter()
            .filter(|_| !request.teach_file.is_empty())
            .map(|pass| self.save_tuning(teach(&pass.process, untaught), &request.teach_file));
        Ok(Build::Result {
            tuning: taught.collect::<Result<_, _>>()?,
            result_json: serde_json::json!(record.summary()).to_string(),
            events: self.event_messages(&record),
            warnings: record.warnings,
            directory,
            ..Build::Result::default()
        })
    }

    pub async fn tune(&self, goal: &Goal<Tune::Action>) -> Result<Tune::Result, Refusal> {
        let request = goal.request();
        if request.file.is_empty() {
            return Err(Refusal::with(BAD_GOAL)("the goal needs a file for the gains"));
        }
        let open_loop = DepositOptions { open_loop: true, ..DepositOptions::default() };
        let deposition = self.deposition(&open_loop).map_err(Refusal::with(BAD_GOAL))?;
        let plan = self
            .plan(Coupon::Steps, &request.material, &request.foot, false)
            .map_err(Refusal::with(BAD_GOAL))?;
        let mut context = self.context(goal, |_, _, progress| Tune::Feedback { progress }).await?;
        let folder = self.claim_folder(&mut context, [&request.directory, ""], false)?;
        let record = RepairRecord::new(&plan.pattern, &self.parameters.report_note);
        let (record, directory) = self.deposit(context, folder, plan, record, &deposition).await?;
        let pass = record.passes.first().ok_or(TuningError::NotMeasured("pool"));
        let tuned = pass.and_then(|pass| tune(pass, self.tuning.get()));
        let tuning = self.save_tuning(tuned.map(|tuned| tuned.tuning), &request.file)?;
        Ok(Tune::Result { tuning, warnings: record.warnings, directory, ..Tune::Result::default() })
    }

    /// Plans the goal's test piece, or opens its stored plan.
    fn plan_for(&self, request: &Build::Goal) -> anyhow::Result<(Plan, RepairRecord)> {
        let note = &self.parameters.report_note;
        let job = explicit(&request.machine, &request.material).into_job(None, self.defaults());
        if !request.plan_file.is_empty() {
            let motion = self.peers.motion_state.get();
            let offset =
                motion.map(|state| convert::vector_from_message(&state.work_offset) * MM_PER_M);
            let (plan, _, record) = open_plan(Path::new(&request.plan_file), job, offset, note)?;
            return Ok((plan, record));
        }
        let coupon =
            Coupon::new(&request.shape, request.size_m * MM_PER_M, request.height_m * MM_PER_M)?;
        let plan = self.plan(coupon, &request.material, &request.foot, request.scheduled_power)?;
        let mut record = RepairRecord::new(&plan.pattern, note);
        note_job(&mut record.provenance, &job);
        Ok((plan, record))
    }

    fn plan(
        &self,
        coupon: Coupon,
        material: &str,
        foot: &Point,
        is_scheduled: bool,
    ) -> anyhow::Result<Plan> {
        let job = explicit("", material).into_job(None, self.defaults());
        self.check_material(&job)?;
        let material = Material::filler(
            job.material.as_deref().unwrap_or(DEFAULT_MATERIAL),
            self.parameters.wire,
        )?;
        let plan = plan_coupon(coupon, &material, convert::point_from_message(foot), is_scheduled);
        plan.path.check()?;
        Ok(plan)
    }

    /// Runs the plan. Returns the record, and the folder that it is saved in.
    async fn deposit<A: WrappedActionTypeSupport<Result: ActionResult> + 'static>(
        &self,
        mut context: JobContext<'_, A>,
        folder: JobFolder,
        plan: Plan,
        mut record: RepairRecord,
        deposition: &Deposition,
    ) -> Result<(RepairRecord, String), Refusal> {
        let mut journal = Journal::unresumable(folder.clone());
        let outcome = build(&mut context, plan, deposition, &mut journal, &mut record).await;
        let saved = self.save(&folder, &mut record).await;
        outcome.map_err(|failure| {
            if matches!(failure, Failure::Cancelled | Failure::Rejected) {
                Refusal::with(Build::Result::CANCELLED as u16)(failure)
            } else {
                Refusal::with(DEPOSITION_FAILED)(failure)
            }
        })?;
        saved.map_err(Refusal::with(NOT_RECORDED))?;
        Ok((record, folder.path.to_string_lossy().into()))
    }

    fn save_tuning(
        &self,
        learned: Result<Tuning, TuningError>,
        file: &str,
    ) -> Result<mendcell_kit::msg::Tuning, Refusal> {
        let tuning = learned.map_err(Refusal::with(NOT_LEARNED))?;
        tuning.save(Path::new(file)).map_err(Refusal::with(NOT_RECORDED))?;
        self.tuning.set(tuning);
        self.tuning_file.replace(file.into());
        Ok(convert::tuning_message(&tuning))
    }
}
