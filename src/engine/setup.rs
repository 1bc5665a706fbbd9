//! What a block is coded with.

use crate::crew::{Alone, Crew};
use crate::padic::Schedule;
use crate::progress::Meter;
use crate::simd::Cpu;

/// Only the schedule affects the bytes.
#[derive(Clone, Copy)]
pub(crate) struct Setup<'a> {
    pub(crate) schedule: Schedule,
    pub(crate) cpu: Cpu,
    pub(crate) meter: Meter<'a>,
    pub(crate) crew: &'a dyn Crew,
}

impl<'a> Setup<'a> {
    pub(crate) fn new(schedule: Schedule) -> Self {
        Self { schedule, cpu: Cpu::detect(), meter: Meter::NONE, crew: &Alone }
    }

    pub(crate) fn with_meter(self, meter: Meter<'a>) -> Self {
        Self { meter, ..self }
    }

    pub(crate) fn with_crew(self, crew: &'a dyn Crew) -> Self {
        Self { crew, ..self }
    }
}
