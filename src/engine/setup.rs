//! What a block is coded with.

use crate::padic::Schedule;
use crate::progress::Meter;
use crate::simd::Cpu;
use crate::threads::{NoThreads, ThreadBudget};

/// Only the schedule affects the bytes.
#[derive(Clone, Copy)]
pub(crate) struct Setup<'a> {
    pub(crate) schedule: Schedule,
    pub(crate) cpu: Cpu,
    pub(crate) meter: Meter<'a>,
    pub(crate) threads: &'a dyn ThreadBudget,
}

impl<'a> Setup<'a> {
    pub(crate) fn new(schedule: Schedule) -> Self {
        Self { schedule, cpu: Cpu::detect(), meter: Meter::NONE, threads: &NoThreads }
    }

    pub(crate) fn with_meter(self, meter: Meter<'a>) -> Self {
        Self { meter, ..self }
    }

    pub(crate) fn with_threads(self, threads: &'a dyn ThreadBudget) -> Self {
        Self { threads, ..self }
    }
}
