//! The rest of the cell, as the supervisor sees it.

use std::time::Duration;

use mendcell_control::Fusion;
use mendcell_kit::action::{Execute, Inspect, Plan, Scan};
use mendcell_kit::msg::{
    CellStatus, LaserState, MotionState, PowderState, ProcessEstimate, ProcessLimits,
    ProcessTarget, RepairPlan,
};
use mendcell_kit::{ActionClient, Latest, Node, Outbox, convert, topics};

use crate::bed::Bed;
use crate::logging::{self, SharedLog};
use crate::node_monitor::NodeMonitor;
use crate::safety::Safety;
use crate::status::StatusBoard;
use crate::timing::{ANSWER_TIME, POLL_PERIOD, STATE_AGE};

pub struct Peers {
    node: Node,
    pub scanner: ActionClient<Scan::Action>,
    pub inspector: ActionClient<Inspect::Action>,
    pub planner: ActionClient<Plan::Action>,
    pub motion: ActionClient<Execute::Action>,
    pub motion_state: Latest<MotionState>,
    pub laser_state: Latest<LaserState>,
    pub powder_state: Latest<PowderState>,
    pub second_feeder: r2r::Client<r2r::std_srvs::srv::SetBool::Service>,
    pub estimate: Latest<ProcessEstimate>,
    pub targets: Outbox<ProcessTarget>,
    pub limits: Outbox<ProcessLimits>,
    pub log: SharedLog,
    pub safety: Safety,
    /// Some in a powder bed, which has none of the nodes that deposit.
    pub bed: Option<Bed>,
    pub plans: Outbox<RepairPlan>,
    pub monitor: NodeMonitor,
    /// The nodes that must report before any job, besides those that every cell has.
    awaited: Vec<String>,
}

impl Peers {
    pub fn new(node: &Node, awaited: Vec<String>, bed: Option<Bed>) -> anyhow::Result<Self> {
        let (motion_state, log) = (node.latest(topics::MOTION_STATE)?, SharedLog::default());
        logging::follow_events(node, &log)?;
        let powder_state = logging::follow_feeder(node, &log)?;
        Ok(Self {
            node: node.clone(),
            scanner: node.action_client(topics::SCAN)?,
            inspector: node.action_client(topics::INSPECT)?,
            planner: node.action_client(topics::PLAN)?,
            motion: node.action_client(topics::EXECUTE)?,
            safety: Safety::new(node, motion_state.clone())?,
            bed,
            laser_state: logging::follow_laser(node, &log)?,
            estimate: logging::follow_estimate(
                node,
                &log,
                motion_state.clone(),
                powder_state.clone(),
            )?,
            powder_state,
            second_feeder: node.client(topics::SECOND_FEEDER)?,
            motion_state,
            targets: node.publisher(topics::PROCESS_TARGET)?,
            limits: node.publisher(topics::PROCESS_LIMITS)?,
            log,
            plans: node.publisher(topics::CELL_PLAN)?,
            monitor: NodeMonitor::new(node)?,
            awaited,
        })
    }

    /// Resolves once all that a job needs is there, and shows meanwhile what is not.
    pub async fn ready(&self, board: &StatusBoard) {
        match &self.bed {
            Some(bed) => {
                self.await_peer(board, "the galvo", bed.galvo.available()).await;
                let idle = "the galvo to be connected, idle and free of faults";
                self.await_state(board, idle, || bed.is_idle()).await;
                self.await_peer(board, "the recoater", bed.recoater_available()).await;
            }
            None => self.head_ready(board).await,
        }
        self.await_state(board, "the safety node", || self.safety.is_heard()).await;
        for name in &self.awaited {
            self.await_state(board, &format!("the node {name}"), || self.monitor.has_heard(name))
                .await;
        }
        let first_reports = self.monitor.first_reports(&self.node);
        self.await_peer(board, "each node's first report", first_reports).await;
        while let Some(starting_node) = self.monitor.starting_node() {
            let has_changed = || self.monitor.starting_node().as_ref() != Some(&starting_node);
            let (name, task) = &starting_node;
            self.await_state(board, &format!("{name} to {task}"), has_changed).await;
        }
        board.show(convert::text(CellStatus::IDLE), 0, 0.0, "");
    }

    /// Gives up after `patience`, unless a node has been at work on its start meanwhile.
    pub async fn is_ready_within(&self, patience: Duration, board: &StatusBoard) -> bool {
        while self.node.wall_clock().within(patience, self.ready(board)).await.is_none() {
            if !self.monitor.was_preparing_within(patience) {
                return false;
            }
        }
        true
    }

    async fn head_ready(&self, board: &StatusBoard) {
        let node = &self.node;
        self.await_peer(board, "the scanner", self.scanner.available()).await;
        self.await_peer(board, "the inspector", self.inspector.available()).await;
        self.await_peer(board, "the planner", self.planner.available()).await;
        self.await_peer(board, "the motion controller", self.motion.available()).await;
        let conditions: [(&str, &dyn Fn() -> bool); 5] = [
            ("the motion controller to be connected and free of faults", &|| {
                self.motion_state.within(STATE_AGE).is_some_and(|state| state.faults.is_empty())
            }),
            ("the machine to end its path", &|| {
                self.motion_state.within(STATE_AGE).is_some_and(|state| !state.running)
            }),
            ("the laser", &|| self.laser_state.within(STATE_AGE).is_some()),
            ("the powder feeder", &|| self.powder_state.within(STATE_AGE).is_some()),
            ("process_control", &|| node.publishers_of(&topics::LASER_COMMAND) > 0),
        ];
        for (name, holds) in conditions {
            self.await_state(board, name, holds).await;
        }
    }

    async fn await_state(&self, board: &StatusBoard, name: &str, holds: impl Fn() -> bool) {
        let reached = self.node.wall_clock().poll(POLL_PERIOD, || holds().then_some(()));
        self.await_peer(board, name, reached).await;
    }

    async fn await_peer(&self, board: &StatusBoard, name: &str, there: impl Future<Output = ()>) {
        let mut there = std::pin::pin!(there);
        // Even a server that is there takes a spin to say so.
        if self.node.wall_clock().within(5 * POLL_PERIOD, &mut there).await.is_none() {
            board.show(convert::text(CellStatus::STARTING), 0, 0.0, &format!("waiting for {name}"));
            there.await;
        }
    }

    /// A real laser needs seconds between being armed and emitting.
    pub async fn warmed_up(&self) -> Result<(), String> {
        let clock = self.node.wall_clock();
        let ready =
            clock.poll(POLL_PERIOD, || self.laser_state.get().filter(|laser| !laser.warming_up));
        let ready = clock.within(2 * ANSWER_TIME, ready).await;
        ready.map(drop).ok_or("the laser is still warming up".into())
    }

    /// Waits a little for fusion to hear the process sensors that the cell has.
    pub async fn sensors_heard(&self) {
        let (node, clock) = (&self.node, self.node.wall_clock());
        let is_heard = || {
            let sensors = self.estimate.get()?.sensors;
            let camera = node.publishers_of(&topics::CAMERA_IMAGE) == 0
                || sensors.iter().any(|sensor| sensor.name == Fusion::CAMERA);
            let quadrants = node.publishers_of(&topics::QUADRANT_SAMPLES) == 0
                || sensors.iter().any(|sensor| sensor.sum_v.is_finite());
            (camera && quadrants).then_some(())
        };
        clock.within(ANSWER_TIME / 2, clock.poll(POLL_PERIOD, is_heard)).await;
    }

    /// Returns once the machine runs at no more than this override, without which a program that
    /// leaves headroom would lay beads that are too thin.
    pub async fn slowed_to(&self, ratio: f64) -> Result<(), String> {
        let clock = self.node.wall_clock();
        let slowed = clock.poll(POLL_PERIOD, || {
            self.motion_state.get().filter(|state| state.feed_override < 1.01 * ratio)
        });
        let refusal =
            "the machine does not follow motion/feed_override; launch with feed_headroom:=1";
        clock.within(ANSWER_TIME, slowed).await.map(drop).ok_or(refusal.into())
    }
}
