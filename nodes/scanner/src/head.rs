//! The sensor, and the machine that carries it.

use std::cell::RefCell;
use std::rc::Rc;
use std::time::Duration;

use mendcell_geometry::Bounds;
use mendcell_inspect::{ProbeLog, Reading};
use mendcell_kit::action::Execute;
use mendcell_kit::msg::PartBounds;
use mendcell_kit::topics::{self, PART_FRAME};
use mendcell_kit::{ActionClient, CallError, Latest, Node, convert};
use mendcell_toolpath::{Sensor, Toolpath};

/// How long the probe and the part's bounds may take to be discovered.
const DISCOVERY_TIME: Duration = Duration::from_secs(10);
const DISCOVERY_PERIOD: Duration = Duration::from_millis(20);
/// The last readings may still be on their way when the motion ends.
const SETTLING_TIME: Duration = Duration::from_millis(50);

/// None while nothing is being measured. It holds an error once a reading could not be read.
type SharedLog = Rc<RefCell<Option<anyhow::Result<ProbeLog>>>>;

pub struct Head {
    node: Node,
    sensor: Sensor,
    motion: ActionClient<Execute::Action>,
    part: Latest<PartBounds>,
    log: SharedLog,
}

impl Head {
    pub fn new(node: &Node, sensor: Sensor) -> anyhow::Result<Self> {
        let log = SharedLog::default();
        let (poses, readings) = (log.clone(), log.clone());
        node.on(topics::MOTION_STATE.awaited(), move |state| {
            if let Some(Ok(log)) = poses.borrow_mut().as_mut() {
                log.add_pose(
                    convert::time_s(&state.header),
                    convert::pose_from_message(&state.pose),
                );
            }
        })?;
        let hear = move |time_s: f64, reading: anyhow::Result<Reading>| match (
            readings.borrow_mut().as_mut(),
            reading,
        ) {
            (Some(Ok(log)), Ok(reading)) => log.add_reading(time_s, reading),
            (Some(log), Err(error)) => *log = Err(error),
            _ => {}
        };
        match topics::probe_points(sensor) {
            Some(topic) => node.on(topic, move |cloud| {
                hear(convert::time_s(&cloud.header), convert::reading_from_cloud(&cloud))
            }),
            None => node.on(topics::PROBE_READING, move |range| {
                hear(convert::time_s(&range.header), Ok(convert::reading_from_range(&range)))
            }),
        }?;
        let motion = node.action_client(topics::EXECUTE)?;
        // Last, so that a node whose bounds have come has discovered the probe's subscription too.
        let part = node.latest(topics::PART_BOUNDS)?;
        Ok(Self { node: node.clone(), sensor, motion, part, log })
    }

    pub fn part(&self) -> Option<Bounds> {
        self.part.get().as_ref().map(convert::bounds_from_message)
    }

    /// Waits for the sensor to be discovered, and for the part's bounds if something publishes them.
    pub async fn ready(&self, cancel: impl Future<Output = ()>) -> Result<(), CallError> {
        let (node, clock) = (&self.node, self.node.wall_clock());
        let publishers = || match topics::probe_points(self.sensor) {
            Some(topic) => (topic.name, node.publishers_of(&topic)),
            None => (topics::PROBE_READING.name, node.publishers_of(&topics::PROBE_READING)),
        };
        let discovered = || {
            let awaits_bounds =
                node.publishers_of(&topics::PART_BOUNDS) > 0 && self.part().is_none();
            (publishers().1 > 0 && !awaits_bounds).then_some(())
        };
        tokio::select! {
            () = cancel => Err(CallError::Cancelled),
            found = clock.within(DISCOVERY_TIME, clock.poll(DISCOVERY_PERIOD, discovered)) => {
                found.ok_or_else(|| CallError::Failed(format!("nothing publishes {}", publishers().0)))
            }
        }
    }

    /// What the sensor sees along the path.
    pub async fn sweep(
        &self,
        path: &Toolpath,
        progress: impl Fn(f32),
        cancel: impl Future<Output = ()>,
    ) -> Result<anyhow::Result<ProbeLog>, CallError> {
        let goal = Execute::Goal {
            path: convert::path_message(self.node.header(PART_FRAME), path),
            more_follows: false,
        };
        let (moved, log) =
            self.listen(self.motion.call(goal, |news| progress(news.progress), cancel)).await;
        moved.map(|_| log)
    }

    /// What the sensor sees while something else is done.
    pub async fn listen<T>(
        &self,
        meanwhile: impl Future<Output = T>,
    ) -> (T, anyhow::Result<ProbeLog>) {
        self.log.replace(Some(Ok(ProbeLog::default())));
        let outcome = meanwhile.await;
        self.node.wall_clock().within(DISCOVERY_TIME, self.node.clock().sleep(SETTLING_TIME)).await;
        (outcome, self.log.take().unwrap_or_else(|| Ok(ProbeLog::default())))
    }
}
