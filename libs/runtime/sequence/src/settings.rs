//! How a repair is run, and what it must meet to be accepted.

use std::path::PathBuf;

use mendcell_inspect::{Excavation, Requirement};
use mendcell_planner::{JobFile, Placement, PlanError};

use crate::{Deposition, Penetrant};

pub const DEFAULT_MAX_PASSES: u32 = 3;

#[derive(Clone, Debug)]
pub struct RepairSettings {
    pub most_passes: u32,
    pub deposition: Deposition,
    pub requirement: Requirement,
    /// The job's cracks, as they are first cut out and then at each deeper step.
    pub excavations: Vec<Vec<Excavation>>,
    pub penetrant: Penetrant,
    pub job: JobFile,
    /// The folders of the cell's recent jobs, any of which may have stopped on this part.
    pub recent_jobs: Vec<PathBuf>,
}

impl RepairSettings {
    pub fn new(job: &JobFile, deposition: Deposition) -> Self {
        Self {
            most_passes: DEFAULT_MAX_PASSES,
            deposition: deposition.for_job(job),
            job: job.clone(),
            requirement: job.requirement(),
            excavations: (0..)
                .map_while(|steps| job.excavations(steps).filter(|all| !all.is_empty()))
                .collect(),
            penetrant: Penetrant::Operator,
            recent_jobs: Vec::new(),
        }
    }
}

/// Refuses a job whose frames a running cell could mistake.
pub fn check_unplaced(job: &JobFile) -> Result<(), PlanError> {
    let cause = "a job with no [place], and with its zones and fixtures in the cell's frame, for it scans the part where it stands";
    (job.placement == Placement::AsScanned)
        .then_some(())
        .ok_or(PlanError::Needs("a running cell", cause))
}
