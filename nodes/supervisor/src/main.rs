//! Runs jobs by calling the other actions in turn, and writes their files.
//!
//! `repairing`, `coupons` and `printing` serve the actions. Each job gets a `JobContext`, through
//! which it reaches the other nodes (`Peers`) and the operator (`OperatorCommands`).

mod bed;
mod coupons;
mod folder;
mod head;
mod job_context;
mod logging;
mod node_monitor;
mod operator_commands;
mod peers;
mod printing;
mod provenance;
mod repairing;
mod safety;
mod status;
mod timing;

use std::cell::{Cell, RefCell};
use std::path::Path;
use std::process::ExitCode;
use std::rc::Rc;
use std::time::Duration;

use anyhow::{Context, ensure};
use mendcell_cli_common::CellClaim;
use mendcell_control::Tuning;
use mendcell_formats::Settings;
use mendcell_galvo::Galvo;
use mendcell_kit::action::{Print, Repair};
use mendcell_kit::msg::{DepositOptions, ProcessEvent};
use mendcell_kit::topics::{self, PART_FRAME};
use mendcell_kit::{ActionResult, BadParameter, Goal, Node, Refusal, convert};
use mendcell_planner::{Choices, JobFile};
use mendcell_post::{DEFAULT_MACHINE, Machine};
use mendcell_report::RepairRecord;
use mendcell_sequence::{DEFAULT_MAX_PASSES, Deposition, JobFolder, Stage};
use r2r::WrappedActionTypeSupport;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use bed::{Bed, Recoater};
use folder::{RecentJobs, job_path};
use job_context::JobContext;
use operator_commands::OperatorCommands;
use peers::Peers;
use status::StatusBoard;

// These are the same in each of its actions.
const BAD_GOAL: u16 = Repair::Result::BAD_GOAL as u16;
const NOT_READY: u16 = Repair::Result::NOT_READY as u16;
const _: () = assert!(
    Print::Result::BAD_GOAL as u16 == BAD_GOAL && Print::Result::NOT_READY as u16 == NOT_READY
);

/// How long a goal waits for the rest of the cell to start.
const STARTING_TIME: Duration = Duration::from_secs(30);
const CLEARING_TIME: Duration = Duration::from_millis(300);

#[derive(Deserialize, JsonSchema, Serialize)]
struct Parameters {
    /// For goals that name none: a built-in machine, or a TOML file.
    machine: String,
    /// What is in the hopper, for goals that name none: a built-in material, or a TOML file.
    material: String,
    /// Take H13 where no material is stated, and say so in the report. Only for a simulated cell.
    assume_material: bool,
    /// The cell feeds wire, and not powder.
    wire: bool,
    /// The loops' gains and setpoints, for goals that name none: default, or a TOML file.
    tuning: String,
    /// With feedback, feeds are programmed this many times too fast, so that the override need never exceed 1.
    #[schemars(range(min = 1, max = 4))]
    feed_headroom: f64,
    /// With a limit on the temperature between beads, a machine that cannot take them singly waits this long before each.
    #[schemars(range(min = 0, max = 3600))]
    dwell_s: f64,
    /// A job that still finds material missing after this many passes ends as incomplete.
    #[schemars(range(min = 1, max = 20))]
    most_passes: u32,
    /// The longest that the head may stand at a corner of its path with the beam on.
    #[schemars(range(min = 0, max = 2))]
    corner_stop_s: f64,
    /// In a powder bed, its scanner's file: default, sim, or a TOML file. Empty for a cell that deposits.
    galvo: String,
    /// Who spreads a powder bed's layers: a node, the operator, who then approves each, or none.
    recoater: Recoater,
    /// Run no plan until the operator has approved it.
    require_approval: bool,
    /// How many simulated penetrant checks fail before one passes. With -1 the operator answers.
    #[schemars(range(min = -1, max = 1000))]
    penetrant_fails: i32,
    /// Start no job until the recorder is recording.
    wait_for_recorder: bool,
    /// Other nodes that must have started before any job, by their names on diagnostics.
    wait_for_nodes: Vec<String>,
    /// Shown at the top of every report.
    report_note: String,
}

impl Default for Parameters {
    fn default() -> Self {
        let Deposition { feed_headroom, dwell_s, corner_stop_s, .. } = Deposition::new(None);
        Self {
            machine: DEFAULT_MACHINE.into(),
            material: String::new(),
            assume_material: false,
            wire: false,
            tuning: Tuning::DEFAULT.into(),
            feed_headroom,
            dwell_s,
            most_passes: DEFAULT_MAX_PASSES,
            corner_stop_s,
            galvo: String::new(),
            recoater: Recoater::Node,
            require_approval: true,
            penetrant_fails: -1,
            wait_for_recorder: false,
            wait_for_nodes: Vec::new(),
            report_note: String::new(),
        }
    }
}

fn main() -> ExitCode {
    mendcell_kit::run("supervisor", serve)
}

async fn serve(node: Node, parameters: Parameters) -> anyhow::Result<()> {
    Machine::load(&parameters.machine).context(BadParameter::named("machine"))?;
    let domain = std::env::var("ROS_DOMAIN_ID").ok().and_then(|id| id.parse().ok()).unwrap_or(0);
    let _claim = CellClaim::take(domain, &node.absolute_name(""))
        .context(BadParameter("the namespace".into()))?;
    let field = (!parameters.galvo.is_empty()).then(|| Galvo::load(&parameters.galvo)).transpose();
    let bed = field
        .context(BadParameter::named("galvo"))?
        .map(|field| Bed::new(&node, field, parameters.recoater))
        .transpose()?;
    let recorder = parameters.wait_for_recorder.then(|| "recorder".into());
    let awaited = parameters.wait_for_nodes.iter().cloned().chain(recorder).collect();
    let (peers, board) = (Peers::new(&node, awaited, bed)?, StatusBoard::new(&node)?);
    let supervisor = Supervisor {
        operator: OperatorCommands::new(&node, board.clone(), peers.motion_state.clone())?,
        recent_jobs: RecentJobs::of_cell(domain, &node.absolute_name("")),
        peers,
        board,
        tuning: Tuning::load(&parameters.tuning).context(BadParameter::named("tuning"))?.into(),
        tuning_file: parameters.tuning.clone().into(),
        node,
        parameters,
    };
    let Supervisor { node, peers, board, operator, .. } = &supervisor;
    let mut repairs = node.serve_action(topics::REPAIR)?;
    let (mut builds, mut tunings) =
        (node.serve_action(topics::BUILD)?, node.serve_action(topics::TUNE)?);
    let (mut prints, mut ready) = (node.serve_action(topics::PRINT)?, false);
    loop {
        ready = tokio::select! {
            biased;
            () = node.stop_request() => return Ok(()),
            () = peers.ready(board), if !ready => true,
            goal = repairs.next() => finish(Ok(supervisor.repair(&goal).await), goal),
            goal = builds.next() => finish(supervisor.build(&goal).await, goal),
            goal = prints.next() => finish(supervisor.print(&goal).await, goal),
            goal = tunings.next() => finish(supervisor.tune(&goal).await, goal),
        };
        operator.reset(false);
    }
}

/// Sends the result. Returns false for `ready`, because readiness is checked again after each job.
fn finish<A: WrappedActionTypeSupport<Result: ActionResult> + 'static>(
    outcome: Result<A::Result, Refusal>,
    goal: Goal<A>,
) -> bool {
    let result = outcome.unwrap_or_else(Refusal::into_result);
    log::info!("the job has ended: {}", or(result.message(), "it succeeded"));
    goal.finish(result);
    false
}

fn or<'a>(given: &'a str, usual: &'a str) -> &'a str {
    if given.is_empty() { usual } else { given }
}

/// A goal's text field, which is empty when it is not given.
fn given(field: &str) -> Option<String> {
    (!field.is_empty()).then(|| field.into())
}

fn explicit(machine: &str, material: &str) -> Choices {
    Choices { machine: given(machine), material: given(material), ..Choices::default() }
}

struct Supervisor {
    node: Node,
    parameters: Parameters,
    peers: Peers,
    board: StatusBoard,
    operator: Rc<OperatorCommands>,
    recent_jobs: RecentJobs,
    tuning: Cell<Tuning>,
    tuning_file: RefCell<String>,
}

impl Supervisor {
    fn defaults(&self) -> Choices {
        let Parameters { machine, material, .. } = &self.parameters;
        explicit(machine, material)
    }

    fn check_material(&self, job: &JobFile) -> anyhow::Result<()> {
        ensure!(
            job.material.is_some() || self.parameters.assume_material,
            "no material is stated; give --material, or start the cell with material:="
        );
        Ok(())
    }

    /// Waits until the cell is ready and free of faults, and starts a job.
    async fn context<'a, A: WrappedActionTypeSupport<Result: ActionResult> + 'static>(
        &'a self,
        goal: &'a Goal<A>,
        feedback: fn(Stage, u32, f32) -> A::Feedback,
    ) -> Result<JobContext<'a, A>, Refusal> {
        let Self { node, peers, board, operator, .. } = self;
        operator.reset(true);
        let is_ready = tokio::select! {
            is_ready = peers.is_ready_within(STARTING_TIME, board) => is_ready,
            () = goal.cancelled() => return Err(Refusal::cancelled()),
            () = operator.cancelled() => return Err(Refusal::cancelled()),
            () = node.stop_request() => return Err(Refusal::cancelled()),
        };
        // The permit that follows a clearing may still be on its way.
        let is_clear = || peers.safety.fault().is_none().then_some(());
        node.wall_clock()
            .within(CLEARING_TIME, node.wall_clock().poll(CLEARING_TIME / 10, is_clear))
            .await;
        let fault = peers.safety.fault().map(|fault| {
            format!("the cell has a fault: {fault}; put that right, and run mendcell cell clear")
        });
        if let Some(cause) = fault.or((!is_ready).then(|| board.detail())) {
            return Err(Refusal::with(NOT_READY)(cause));
        }
        peers.monitor.begin();
        Ok(JobContext {
            node,
            peers,
            board,
            operator,
            goal,
            feedback,
            folder: None,
            options: None,
            needs_approval: self.parameters.require_approval,
            feeds_wire: self.parameters.wire,
            operator_arms: false,
            pass: Cell::new(1),
        })
    }

    fn deposition(
        &self,
        DepositOptions { open_loop, tuning, hottest_start_c, .. }: &DepositOptions,
    ) -> anyhow::Result<Deposition> {
        ensure!(self.peers.bed.is_none(), "this cell is a powder bed; use mendcell print");
        let tuning = if tuning.is_empty() { self.tuning.get() } else { Tuning::load(tuning)? };
        ensure!(
            *hottest_start_c == 0.0 || (40.0..=2000.0).contains(hottest_start_c),
            "the hottest start must be from 40 to 2000 °C"
        );
        let Parameters { feed_headroom, dwell_s, corner_stop_s, .. } = self.parameters;
        let tuning = (!open_loop).then_some(tuning);
        let hottest_start_c = Some(*hottest_start_c).filter(|&limit_c| limit_c != 0.0);
        Ok(Deposition {
            tuning,
            feed_headroom,
            hottest_start_c,
            dwell_s,
            corner_stop_s,
            ..Deposition::new(None)
        })
    }

    /// Locks the job's folder, and stores it in the context too.
    fn claim_folder<A: WrappedActionTypeSupport>(
        &self,
        context: &mut JobContext<A>,
        [directory, machine]: [&str; 2],
        is_resumed: bool,
    ) -> Result<JobFolder, Refusal> {
        let claim = || {
            let machine = Machine::load(or(machine, &self.parameters.machine))?;
            anyhow::Ok(JobFolder::claim(&job_path(directory)?, machine, is_resumed)?)
        };
        let folder = claim().map_err(Refusal::with(BAD_GOAL))?;
        self.board.show_folder(&folder.path);
        Ok(context.folder.insert(folder).clone())
    }

    fn remember(&self, folder: &Path) {
        if let Err(error) = self.recent_jobs.add(folder) {
            log::warn!("resuming this job will need its folder: {error:#}");
        }
    }

    async fn save(&self, folder: &JobFolder, record: &mut RepairRecord) -> anyhow::Result<()> {
        record.warn(&self.peers.monitor.end().await);
        let (folder, record) = (folder.clone(), record.clone());
        Ok(self.node.offload(move || folder.save(&record)).await??)
    }

    fn event_messages(&self, record: &RepairRecord) -> Vec<ProcessEvent> {
        let message = |event| convert::event_message(self.node.header(PART_FRAME), event);
        record.events().cloned().map(message).collect()
    }
}
