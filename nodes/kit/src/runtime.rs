//! The life of a node: start-up, the spin loop and a clean exit.

use std::cell::{Cell, RefCell};
use std::hash::{BuildHasher, RandomState};
use std::process::ExitCode;
use std::rc::Rc;
use std::time::{Duration, Instant};

use anyhow::{Context, anyhow};
use futures::FutureExt;
use futures::executor::LocalPool;
use futures::task::LocalSpawnExt;
use mendcell_cli_common::StopSignal;
use schemars::JsonSchema;
use serde::Serialize;
use serde::de::DeserializeOwned;
use tokio::sync::watch;

use crate::heartbeat::Watchdog;
use crate::msg::ClockReached;
use crate::node::Shared;
use crate::parameters::{self, Declaration};
use crate::{BadParameter, Clock, Health, Node, convert, diagnostics, logger, loopback, topics};

// r2r drops simulated time when it reuses old bindings, and `use_sim_time` would then do nothing.
r2r::assert_compiled_with_use_sim_time_support!(); // If this fails: cargo clean --release -p r2r

/// r2r's wait cannot be interrupted, so a signal or a worker's result is noticed this late.
const SHORT_WAIT: Duration = Duration::from_millis(25);
/// The spin's wait in a node that awaits no worker. One that has threads of its own sets a timer.
const LONG_WAIT: Duration = Duration::from_millis(250);
const STOPPING_TIME: Duration = Duration::from_secs(3);
const LEAVING_TIME: Duration = Duration::from_secs(1);
/// A flood of messages may delay the timers by no more than this many spins.
const MAX_CATCH_UP_SPINS: usize = 2000;

/// The whole of a node's `main`. Exits with 0 when stopped, 2 on a bad parameter, and otherwise 1.
///
/// `P` declares the parameters: its defaults are theirs, its doc comments describe them, and its
/// `schemars` ranges are enforced. `--help` prints them, and `--check` only checks them.
pub fn run<P>(
    name: &str,
    serve: impl AsyncFnOnce(Node, P) -> anyhow::Result<()> + 'static,
) -> ExitCode
where
    P: Default + Serialize + DeserializeOwned + JsonSchema + 'static,
{
    let declaration = Declaration::of::<P>();
    let has_flag = |flag: &str| std::env::args_os().any(|argument| argument == flag);
    if has_flag("--help") || has_flag("-h") {
        print!("{}", declaration.help(name));
        return ExitCode::SUCCESS;
    } else if has_flag("--version") {
        println!("{name} {}", env!("CARGO_PKG_VERSION"));
        return ExitCode::SUCCESS;
    }
    let failure = |error: anyhow::Error| {
        eprintln!("error: {name}: {error:#}");
        if error.is::<BadParameter>() { 2 } else { 1 }
    };
    let watchdog = Watchdog::start(name);
    let mut runtime = match Runtime::start(name, "") {
        Ok(runtime) => runtime,
        Err(error) => return failure(error).into(),
    };
    runtime.idle_wait = LONG_WAIT;
    let node = runtime.node().clone();
    let outcome = runtime.spin(async move {
        let values = declaration.resolve(&node)?;
        let parameters = serde_json::from_value(values.clone().into());
        let parameters = parameters.context(BadParameter("the parameters".into()))?;
        if has_flag("--check") {
            return Ok(());
        }
        diagnostics::keep_reporting(&node, &values)?;
        watchdog.keep_listening(&node)?;
        serve(node, parameters).await
    });
    runtime.leave(outcome.transpose().map_or_else(failure, |_| 0))
}

pub struct Runtime {
    tasks: LocalPool,
    node: Node,
    signal: StopSignal,
    workers: tokio::runtime::Runtime,
    clock_reached: Option<crate::Outbox<ClockReached>>,
    idle_wait: Duration,
}

impl Runtime {
    pub fn start(name: &str, namespace: &str) -> anyhow::Result<Self> {
        loopback::keep_to_loopback()?;
        crate::shared_memory::remove_half_made_ports("/dev/shm".as_ref());
        let signal = StopSignal::watch()?;
        let ros = r2r::Node::create(context()?, name, namespace)
            .context(BadParameter("the node's name or namespace".into()))?;
        logger::install(ros.logger());
        parameters::load_wildcard_sections(&ros)?;
        let simulated = parameters::uses_sim_time(&ros)?;

        let (tasks, wall_clock) = (LocalPool::new(), Clock::new(false));
        let workers = tokio::runtime::Builder::new_current_thread().build()?;
        let node = Node(Rc::new(Shared {
            ros: RefCell::new(ros),
            spawner: tasks.spawner(),
            workers: workers.handle().clone(),
            awaits_worker: Rc::default(),
            clock: if simulated { Clock::new(true) } else { wall_clock.clone() },
            wall_clock,
            messages: Cell::default(),
            sender: format!("{:016x}", RandomState::new().hash_one(())),
            health: watch::Sender::new(Health::Ok("running".into())),
            unheard: RefCell::default(),
            stopping: watch::Sender::new(false),
            stops_itself: Cell::default(),
        }));
        if simulated {
            node.await_topic(topics::CLOCK.name);
        }
        let clock_reached = simulated.then(|| node.publisher(topics::CLOCK_REACHED)).transpose()?;
        Ok(Self { tasks, node, signal, workers, clock_reached, idle_wait: SHORT_WAIT })
    }

    pub fn node(&self) -> &Node {
        &self.node
    }

    /// Spins the node until `main` returns. None if a signal stopped it first.
    pub fn spin<T: 'static>(&mut self, main: impl Future<Output = T> + 'static) -> Option<T> {
        let mut main = self.tasks.spawner().spawn_local_with_handle(main).ok()?;
        let mut deadline = None;
        loop {
            self.tasks.run_until_stalled();
            if let Some(value) = (&mut main).now_or_never() {
                break Some(value);
            }
            if self.signal.received() && deadline.is_none() {
                self.catch_up();
                self.node.0.stopping.send_replace(true);
                let stops_itself = self.node.0.stops_itself.get();
                let grace = if stops_itself { STOPPING_TIME } else { Duration::ZERO };
                deadline = Some(Instant::now() + grace);
            } else if deadline.is_some_and(|deadline| Instant::now() >= deadline) {
                break None;
            } else {
                self.turn();
            }
        }
    }

    /// Leaves the graph, on the way to exiting with `code`.
    pub fn leave(self, code: u8) -> ExitCode {
        // Fast DDS 2.14 can spin for ever in `set_listener` if a peer leaves at the same moment.
        std::thread::spawn(move || {
            std::thread::sleep(LEAVING_TIME);
            signal_hook::low_level::exit(code.into());
        });
        self.workers.shutdown_background();
        code.into()
    }

    fn turn(&mut self) {
        let is_working = Rc::strong_count(&self.node.0.awaits_worker) > 1;
        let longest = if is_working { SHORT_WAIT } else { self.idle_wait };
        let wait =
            self.node.wall_clock().time_to_next_sleeper().map_or(longest, |next| next.min(longest));
        self.spin_once(wait);
        self.node.wall_clock().wake_sleepers();
        self.follow_simulated_time();
    }

    /// r2r takes one message from each subscription per spin, and the tasks then take it from r2r.
    fn spin_once(&mut self, wait: Duration) {
        self.node.ros().spin_once(wait);
        self.tasks.run_until_stalled();
    }

    /// Takes every message that has already arrived.
    fn catch_up(&mut self) {
        for _ in 0..MAX_CATCH_UP_SPINS {
            let before = self.node.0.messages.get();
            self.spin_once(Duration::ZERO);
            if self.node.0.messages.get() == before {
                break;
            }
        }
    }

    /// On a new tick: finish the old one, run the timers, and tell the clock that it may go on.
    fn follow_simulated_time(&mut self) {
        let published = || self.node.ros().get_ros_clock().lock().ok()?.get_now().ok();
        let Some(reached) = self.clock_reached.clone() else { return };
        let Some(now) = published().filter(|&now| now != self.node.clock().published()) else {
            return;
        };
        self.catch_up();
        self.node.on_topic(topics::CLOCK.name);
        self.node.clock().set_simulated(now);
        self.node.clock().wake_sleepers();
        self.tasks.run_until_stalled();
        let name = self.node.ros().name().unwrap_or_default();
        reached.send(&ClockReached { node: name, time: convert::stamp(now) });
    }
}

/// r2r panics on arguments that rcl refuses, with rcl's explanation as the message.
fn context() -> anyhow::Result<r2r::Context> {
    let usual_hook = std::panic::take_hook();
    std::panic::set_hook(Box::new(|_| ()));
    let context = std::panic::catch_unwind(r2r::Context::create);
    std::panic::set_hook(usual_hook);
    let refusal = |panic: Box<dyn std::any::Any + Send>| {
        anyhow!("{}", panic.downcast_ref::<String>().map_or("refused", String::as_str))
    };
    Ok(context.map_err(refusal).context(BadParameter("the ROS arguments".into()))??)
}
