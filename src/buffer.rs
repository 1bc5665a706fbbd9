//! Zeroed working memory for blocks and tables.
//!
//! Large buffers are anonymous memory maps. They can use huge pages, which saves suffix sorting and
//! the hash tables most of their TLB misses. They are also returned to the system when dropped, so
//! the memory limit holds however much the allocator would have retained.
//!
//! Input files are never mapped. A block needs a private copy anyway, or it could change after its CRC
//! was computed, and a mapped file that shrinks raises SIGBUS.

use std::ops::{Deref, DerefMut};
use std::sync::{Arc, OnceLock};

use bytemuck::Pod;
use memmap2::MmapMut;

use crate::error::Fault;

const HUGE_PAGE: usize = 2 << 20;
/// From this size on, clearing one huge page is cheaper than faulting in small ones.
const MAP_FROM: usize = HUGE_PAGE / 2;

enum Storage<T> {
    Heap(Vec<T>),
    Mapped(MmapMut),
}

pub(crate) struct Buffer<T> {
    storage: Storage<T>,
    len: usize,
}

/// The memory that a buffer of `bytes` occupies once it is full.
pub(crate) fn footprint(bytes: usize) -> u64 {
    let granule = if bytes < MAP_FROM { 1 } else { HUGE_PAGE };
    (bytes as u64).next_multiple_of(granule as u64)
}

impl<T: Pod> Buffer<T> {
    pub(crate) fn zeroed(len: usize) -> Result<Self, Fault> {
        let bytes = footprint(len.saturating_mul(size_of::<T>()));
        if bytes < MAP_FROM as u64 {
            return Ok(vec![T::zeroed(); len].into());
        }
        let map = usize::try_from(bytes).ok().and_then(|bytes| MmapMut::map_anon(bytes).ok());
        let map = map.ok_or(Fault::OutOfMemory { bytes })?;
        // Only a hint: small pages work too.
        #[cfg(target_os = "linux")]
        let _ = map.advise(memmap2::Advice::HugePage);
        Ok(Self { storage: Storage::Mapped(map), len })
    }

    pub(crate) fn copy_of(items: &[T]) -> Result<Self, Fault> {
        let mut copy = Self::zeroed(items.len())?;
        copy.copy_from_slice(items);
        Ok(copy)
    }

    /// Shortens the buffer. On Linux, a map also releases its unused tail, since `ulimit -v` counts
    /// that address space and no memory estimate does.
    pub(crate) fn truncate(&mut self, len: usize) {
        self.len = self.len.min(len);
        #[cfg(target_os = "linux")]
        if let Storage::Mapped(map) = &mut self.storage {
            let bytes = (footprint(self.len * size_of::<T>()) as usize).max(1);
            if bytes < map.len() {
                // SAFETY: no file is behind the map, and it only shrinks, in place.
                let _ = unsafe { map.remap(bytes, memmap2::RemapOptions::new()) };
            }
        }
    }
}

impl<T> From<Vec<T>> for Buffer<T> {
    fn from(items: Vec<T>) -> Self {
        Self { len: items.len(), storage: Storage::Heap(items) }
    }
}

impl<T> Default for Buffer<T> {
    fn default() -> Self {
        Vec::new().into()
    }
}

impl<T: Pod> Deref for Buffer<T> {
    type Target = [T];

    #[inline]
    fn deref(&self) -> &[T] {
        match &self.storage {
            Storage::Heap(items) => &items[..self.len],
            Storage::Mapped(map) => bytemuck::cast_slice(&map[..self.len * size_of::<T>()]),
        }
    }
}

impl<T: Pod> DerefMut for Buffer<T> {
    #[inline]
    fn deref_mut(&mut self) -> &mut [T] {
        match &mut self.storage {
            Storage::Heap(items) => &mut items[..self.len],
            Storage::Mapped(map) => bytemuck::cast_slice_mut(&mut map[..self.len * size_of::<T>()]),
        }
    }
}

/// A block that several frames can read. A decoder hands it out before the block is decoded, and it
/// is empty until then.
#[derive(Clone, Default)]
pub(crate) struct SharedBlock(Arc<OnceLock<Buffer<u8>>>);

impl SharedBlock {
    pub(crate) fn new(bytes: Buffer<u8>) -> Self {
        Self(Arc::new(bytes.into()))
    }

    /// Provides the bytes, unless they are there already.
    pub(crate) fn fill(&self, bytes: Buffer<u8>) {
        let _ = self.0.set(bytes);
    }
}

impl Deref for SharedBlock {
    type Target = [u8];

    fn deref(&self) -> &[u8] {
        self.0.get().map_or(&[], |bytes| bytes)
    }
}
