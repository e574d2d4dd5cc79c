//! Ends a node that has gone deaf, or has hung as it starts, so that it is started again.
//!
//! When Fast DDS deadlocks, its threads neither take in messages nor forget the other nodes.
//! So a node is deaf if it knows of others, and hears none of them.

use std::cell::Cell;
use std::rc::Rc;
use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering};
use std::time::Duration;

use r2r::std_msgs::msg::String as Text;

use crate::{Node, topics};

const PERIOD: Duration = Duration::from_secs(2);
/// Well beyond the 4 s after which DDS forgets a node that was killed.
const MAX_SILENT_PERIODS: u32 = 6;
/// The limit until another node is first heard, for start-up may be slow.
const MAX_STARTING_PERIODS: u32 = 30;

/// Has its own thread, as a deadlock can catch the node's. It counts periods and reads no clock,
/// so a pause of the whole process counts as one.
pub struct Watchdog {
    periods_left: Arc<AtomicU32>,
}

impl Watchdog {
    /// Start it before joining the graph, which can hang too.
    pub fn start(name: &str) -> Self {
        let periods_left = Arc::new(AtomicU32::new(MAX_STARTING_PERIODS));
        let (name, left) = (name.to_owned(), periods_left.clone());
        std::thread::spawn(move || {
            while left.fetch_sub(1, Ordering::Relaxed) > 0 {
                std::thread::sleep(PERIOD);
            }
            eprintln!(
                "error: {name}: it has gone deaf to the other nodes, as after a deadlock in Fast DDS"
            );
            // Leaving the graph in good order would wait for that deadlock.
            signal_hook::low_level::exit(1);
        });
        Self { periods_left }
    }

    pub fn keep_listening(self, node: &Node) -> anyhow::Result<()> {
        let (heartbeats, sender) = (node.publisher(topics::HEARTBEAT)?, node.sender());
        let has_heard = Rc::new(Cell::new(false));
        let (ours, heard) = (sender.clone(), has_heard.clone());
        node.on(topics::HEARTBEAT, move |Text { data }| heard.set(heard.get() || data != ours))?;

        let (listener, mut ticker) = (node.clone(), node.wall_clock().ticker(PERIOD));
        node.spawn(async move {
            let mut limit = MAX_STARTING_PERIODS;
            loop {
                ticker.tick().await;
                heartbeats.send(&Text { data: sender.clone() });
                if has_heard.get() {
                    limit = MAX_SILENT_PERIODS;
                }
                if has_heard.take() || listener.publishers_of(&topics::HEARTBEAT) <= 1 {
                    self.periods_left.store(limit, Ordering::Relaxed);
                }
            }
        });
        Ok(())
    }
}
