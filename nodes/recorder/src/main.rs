//! Records topics to a rosbag2 MCAP bag, with their definitions embedded.

use std::cell::RefCell;
use std::collections::{BTreeMap, BTreeSet};
use std::path::PathBuf;
use std::process::ExitCode;
use std::rc::Rc;
use std::time::Duration;

use anyhow::Context;
use mendcell_bag::{Condition, Limits, Recording, Topic, message_definition};
use mendcell_kit::topics::{self, Kind};
use mendcell_kit::{BadParameter, Health, Node, SENDER_KEY, unknown_type};
use mendcell_report::new_run_folder;
use r2r::qos::{DurabilityPolicy, ReliabilityPolicy};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

const DISCOVERY_PERIOD: Duration = Duration::from_millis(50);
/// After this, topics that have not appeared no longer hold up the cell.
const STARTING_TIME: Duration = Duration::from_secs(5);
const LONGEST_HOLD_UP: Duration = Duration::from_secs(1);
const HELD_UP: &str =
    "it was held up, so publishers may have dropped messages that it cannot count";
/// A loss is an error for this long, which a job that is running is sure to hear. Later jobs lost nothing.
const LOSS_TIME: Duration = Duration::from_secs(2);
/// These topics never pause, so only a message shows that their publisher has found the recorder.
const STEADY: [&str; 11] = [
    topics::CELL_STATUS.name,
    topics::MOTION_STATE.name,
    topics::LASER_COMMAND.name,
    topics::LASER_STATE.name,
    topics::POWDER_COMMAND.name,
    topics::POWDER_STATE.name,
    topics::GALVO_STATE.name,
    topics::PERMIT.name,
    topics::CELL_SIGNALS.name,
    topics::CONTROL_TRACE.name,
    topics::PROCESS_ESTIMATE.name,
];

#[derive(Deserialize, JsonSchema, Serialize)]
struct Parameters {
    /// The new bag's folder. When empty, one is made under runs/.
    directory: String,
    /// The topics to record.
    topics: Vec<String>,
    /// More of them, to add to the usual ones.
    extra_topics: Vec<String>,
    /// A file that has grown to this is closed, and another begun.
    #[schemars(range(min = 1, max = 1_000_000))]
    split_mb: u32,
    /// With less room on the disk, messages are dropped and counted, so that the job's own files still fit.
    #[schemars(range(min = 1, max = 1_000_000))]
    least_free_mb: u32,
    /// The most that may wait for the disk. Beyond it, messages are dropped and counted.
    #[schemars(range(min = 1, max = 100_000))]
    queue_mb: u32,
}

impl Default for Parameters {
    fn default() -> Self {
        use topics::*;
        let usual = [
            CELL_STATUS.name,
            DIAGNOSTICS.name,
            TF.name,
            MOTION_STATE.name,
            LASER_COMMAND.name,
            LASER_STATE.name,
            POWDER_COMMAND.name,
            POWDER_STATE.name,
            PERMIT.name,
            ENVELOPE.name,
            CELL_SIGNALS.name,
            OXYGEN.name,
            CONTROL_TRACE.name,
            FEED_OVERRIDE.name,
            MELT_POOL.name,
            PROCESS_ESTIMATE.name,
            PROCESS_TARGET.name,
            PROCESS_LIMITS.name,
            PROCESS_EVENTS.name,
            PART_BOUNDS.name,
            SCAN_POINTS.name,
            SCAN_OUTLINE.name,
            INSPECTION.name,
            REPAIR_PLAN.name,
            DEFECT_MARKERS.name,
            PATH_MARKERS.name,
        ];
        let Limits { split_mb, least_free_mb, queue_mb } = Limits::default();
        Self {
            directory: String::new(),
            topics: usual.map(String::from).to_vec(),
            extra_topics: Vec::new(),
            split_mb,
            least_free_mb,
            queue_mb,
        }
    }
}

/// The recording, or None once it has been closed.
type SharedBag = Rc<RefCell<Option<Recording>>>;
/// The topics that are not being recorded yet.
type PendingTopics = Rc<RefCell<BTreeSet<String>>>;

fn main() -> ExitCode {
    mendcell_kit::run("recorder", serve)
}

async fn serve(node: Node, parameters: Parameters) -> anyhow::Result<()> {
    let folder = if parameters.directory.is_empty() {
        new_run_folder().join("bag")
    } else {
        PathBuf::from(&parameters.directory)
    };
    let Parameters { split_mb, least_free_mb, queue_mb, .. } = parameters;
    let recording = Recording::start(&folder, Limits { split_mb, least_free_mb, queue_mb });
    let bag = SharedBag::new(Some(recording.context(BadParameter::named("directory"))?).into());
    note_parameters(&node, bag.clone())?;
    log::info!("recording to {}", folder.display());
    let names = [parameters.topics, parameters.extra_topics, vec![topics::CELL_PLAN.name.into()]];
    let awaited = names.iter().flatten().map(|name| node.absolute_name(name)).collect();
    tokio::select! {
        () = node.stop_request() => {}
        () = watch(&node, &bag, awaited) => {}
    }
    let condition = bag.take().map(Recording::finish).transpose()?;
    condition.as_ref().and_then(losses).inspect(|losses| log::error!("{losses}"));
    Ok(())
}

/// Notes each node's parameters and version in the bag, from its diagnostics.
fn note_parameters(node: &Node, bag: SharedBag) -> anyhow::Result<()> {
    let mut noted = BTreeMap::new();
    node.on(topics::DIAGNOSTICS, move |report| {
        for status in report.status {
            let mut values: BTreeMap<_, _> =
                status.values.into_iter().map(|pair| (pair.key, pair.value)).collect();
            let Some(sender) = values.remove(SENDER_KEY) else { continue };
            if noted.insert(status.name.clone(), sender.clone()) != Some(sender) {
                bag.borrow().iter().for_each(|bag| {
                    bag.add_note(&format!("parameters/{}", status.name), values.clone())
                });
            }
        }
    })
}

/// Subscribes to topics as they appear, and reports how the recording is going.
async fn watch(node: &Node, bag: &SharedBag, mut awaited: BTreeSet<String>) {
    let pending = PendingTopics::new(awaited.clone().into());
    let clock = node.wall_clock();
    let (mut ticker, mut looked_at) = (clock.ticker(DISCOVERY_PERIOD), clock.now());
    let (mut problems, mut condition) = (Vec::new(), Condition::default());
    let (mut held_up_at, mut lost_at, mut was_starting) = (None, None, true);
    loop {
        ticker.tick().await;
        let mut complain = |problem: String| {
            log::error!("{problem}");
            problems.extend((!problems.contains(&problem)).then_some(problem));
        };
        let since = std::mem::replace(&mut looked_at, clock.now());
        // Subscribing is slow on a busy computer, and no job starts until that is done.
        if clock.now() > since + LONGEST_HOLD_UP && !was_starting {
            log::error!("{HELD_UP}");
            held_up_at = Some(clock.now());
        }
        awaited.retain(|name| {
            let found = subscribe(node, bag, name, &pending)
                .inspect_err(|error| complain(format!("cannot record {name}: {error}")));
            let is_steady = || STEADY.iter().any(|steady| node.absolute_name(steady) == *name);
            if found.is_err() || (matches!(found, Ok(true)) && !is_steady()) {
                pending.borrow_mut().remove(name);
            }
            matches!(found, Ok(false))
        });
        let before = std::mem::replace(
            &mut condition,
            bag.borrow().as_ref().map(Recording::condition).unwrap_or_default(),
        );
        if let Some(cause) = condition.cause.as_ref().filter(|_| before.cause.is_none()) {
            log::error!("messages are being lost: {cause}");
        }
        lost_at = (condition.lost > before.lost).then(|| clock.now()).or(lost_at);
        let dropouts = [lost_at.zip(losses(&condition)), held_up_at.map(|at| (at, HELD_UP.into()))];
        let (recent, past): (Vec<_>, Vec<_>) =
            dropouts.into_iter().flatten().partition(|(at, _)| clock.now() < *at + LOSS_TIME);
        let errors =
            Vec::from_iter(recent.into_iter().map(|(_, text)| text).chain(problems.clone()));
        let past = Vec::from_iter(past.into_iter().map(|(_, text)| text));
        let health = health(&pending.borrow(), &errors, &past, clock.now());
        was_starting = health == Health::starting(&pending.borrow());
        node.report(health);
    }
}

fn losses(Condition { lost, cause, .. }: &Condition) -> Option<String> {
    cause.as_ref().map(|cause| format!("{cause}, and {lost} messages have been lost"))
}

fn health(
    pending: &BTreeSet<String>,
    problems: &[String],
    past: &[String],
    running_for: Duration,
) -> Health {
    if !pending.is_empty() && running_for < STARTING_TIME {
        Health::starting(pending)
    } else if !problems.is_empty() {
        Health::Error(problems.join("; "))
    } else if !past.is_empty() {
        Health::Warning(format!("recording; earlier, {}", past.join("; ")))
    } else if !pending.is_empty() {
        let names = Vec::from_iter(pending.iter().cloned()).join(", ");
        Health::Ok(format!("recording; nothing publishes {names}"))
    } else {
        Health::Ok("recording".into())
    }
}

/// Subscribes in the way that suits every publisher. False while there is none.
fn subscribe(
    node: &Node,
    bag: &SharedBag,
    name: &str,
    pending: &PendingTopics,
) -> anyhow::Result<bool> {
    let publishers = node.ros().get_publishers_info_by_topic(name, false)?;
    let Some(type_name) = publishers.first().map(|publisher| publisher.topic_type.clone()) else {
        return Ok(false);
    };
    let profiles = || publishers.iter().map(|publisher| &publisher.qos_profile);
    let reliable = profiles().all(|qos| qos.reliability == ReliabilityPolicy::Reliable);
    let latched = profiles().all(|qos| qos.durability == DurabilityPolicy::TransientLocal);
    let qos = if latched { Kind::Latched } else { Kind::Stream }.subscriber_qos();

    let messages =
        node.ros().subscribe_raw(name, &type_name, if reliable { qos } else { qos.best_effort() });
    let messages = messages.with_context(|| unknown_type(&type_name))?;
    let definition = message_definition(&type_name, &mendcell_launch::prefixes())?;
    let topic = Topic { name: name.into(), type_name, definition, reliable, latched };
    let (clock, bag) = (node.clone(), bag.clone());
    let topic = bag.borrow().as_ref().map(|bag| bag.add_topic(topic));
    let mut first = Some((name.to_owned(), pending.clone()));
    node.drain(messages, move |cdr| {
        if let Some((name, pending)) = first.take() {
            pending.borrow_mut().remove(&name);
        }
        if let Some((bag, topic)) = bag.borrow().as_ref().zip(topic.as_ref()) {
            bag.add_message(topic, clock.ros_time().as_nanos() as u64, cdr);
        }
    });
    Ok(true)
}
