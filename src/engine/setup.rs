//! The settings and resources with which a block is coded.

use crate::padic::Schedule;
use crate::progress::Meter;
use crate::simd::Cpu;
use crate::threads::{NoThreads, ThreadBudget};

/// Of these fields, only `schedule` and `dictionary` affect the coded bytes.
#[derive(Clone, Copy)]
pub(crate) struct Setup<'a> {
    pub(crate) schedule: Schedule,
    /// The bytes with which primed LZ77 extends its preset dictionary.
    pub(crate) dictionary: &'a [u8],
    pub(crate) cpu: Cpu,
    pub(crate) meter: Meter<'a>,
    pub(crate) threads: &'a dyn ThreadBudget,
}

impl<'a> Setup<'a> {
    pub(crate) fn new(schedule: Schedule) -> Self {
        Self {
            schedule,
            dictionary: &[],
            cpu: Cpu::detect(),
            meter: Meter::NONE,
            threads: &NoThreads,
        }
    }

    pub(crate) fn with_dictionary(self, dictionary: &'a [u8]) -> Self {
        Self { dictionary, ..self }
    }

    pub(crate) fn with_meter(self, meter: Meter<'a>) -> Self {
        Self { meter, ..self }
    }

    /// The setup for a step whose caller reports the progress itself.
    pub(crate) fn unmetered(self) -> Self {
        self.with_meter(Meter::NONE)
    }

    pub(crate) fn with_threads(self, threads: &'a dyn ThreadBudget) -> Self {
        Self { threads, ..self }
    }
}
