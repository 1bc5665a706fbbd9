//! The readahead policy: how far a decoder decodes beyond what has been requested.

/// Until its first seek, a decoder reads ahead without limit. After a seek it decodes what is
/// requested, plus as many bytes as have been read sequentially since then, so that little work is
/// wasted whatever the access pattern.
pub(super) struct Readahead {
    /// The number of bytes returned since the last seek to another block.
    sequential_len: u64,
    /// The end of the furthest request, and the offset beyond which no block is started.
    request_end: u64,
    limit: u64,
}

impl Readahead {
    pub(super) const UNBOUNDED: Self =
        Self { sequential_len: 0, request_end: u64::MAX, limit: u64::MAX };

    pub(super) fn limit(&self) -> u64 {
        self.limit
    }

    pub(super) fn on_seek(&mut self, has_left_block: bool) {
        *self = Self {
            sequential_len: if has_left_block { 0 } else { self.sequential_len },
            request_end: 0,
            limit: 0,
        };
    }

    pub(super) fn on_read(&mut self, count: usize) {
        self.sequential_len += count as u64;
    }

    /// Records a request that ends at `end`. A long read repeats its request for each of its
    /// blocks, and these repetitions must not extend the limit.
    pub(super) fn on_request(&mut self, end: u64) {
        if end > self.request_end {
            (self.request_end, self.limit) = (end, end.saturating_add(self.sequential_len));
        }
    }
}
