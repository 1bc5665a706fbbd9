//! Whatever happens to a stream, reading it ends in an error or in the exact original.

#[path = "common/data.rs"]
mod data;
#[path = "common/forge.rs"]
mod forge;
#[path = "common/streams.rs"]
mod streams;

use std::io::{self, Cursor, Read, Write};

use forge::{CONTINUES, Forged};
use pzip::{DecodeOptions, Decoder, Encoder, Error, Method, Options};
use streams::{BLOCK, frames_of, small_blocks};

/// Three blocks that every model compresses well, so that each bit of the stream can be flipped in
/// turn.
fn sparse_text(seed: u64) -> Vec<u8> {
    let block = |number| [data::text(40, seed + number), vec![b' '; BLOCK - 40]].concat();
    [block(0), block(1), b"and the end, and the end, and the end".repeat(4)].concat()
}

/// Returns the error from decoding `damaged`, after checking that the output before it is whole
/// blocks of the original.
fn decode_error(damaged: &[u8], original: &[u8]) -> Error {
    let mut output = Vec::new();
    let error = DecodeOptions::new().threads(1).copy(damaged, &mut output).unwrap_err();
    assert!(original.starts_with(&output) && (output.len() % BLOCK == 0 || output == original));
    error
}

#[test]
fn every_flipped_bit_and_every_truncation_is_an_error_with_an_offset() {
    for &method in Method::ALL {
        let original = if method == Method::Stored { data::text(100, 1) } else { sparse_text(1) };
        let packed = small_blocks(method).compress(&original).unwrap();
        assert!(packed.len() < 1500, "{method}: {}", packed.len());
        for len in 0..packed.len() {
            let error = decode_error(&packed[..len], &original);
            assert!(matches!(error, Error::Truncated { offset, .. } if offset == len as u64));
        }
        for bit in 0..8 * packed.len() {
            let mut damaged = packed.clone();
            damaged[bit / 8] ^= 1 << (bit % 8);
            let error = decode_error(&damaged, &original);
            assert!(
                matches!(error, Error::Damaged { .. } | Error::Truncated { .. }),
                "{bit}: {error}"
            );
        }
    }
}

#[test]
fn dropped_repeated_swapped_and_foreign_frames_are_errors() {
    for &method in Method::ALL {
        let (original, options) = (sparse_text(1), small_blocks(method));
        let [ours, theirs] =
            [&original, &sparse_text(5)].map(|data| options.compress(data).unwrap());
        let frames = [frames_of(&ours), frames_of(&theirs)].concat();
        for len in 1..=4 {
            for choice in 0..6usize.pow(len) {
                let order: Vec<_> = (0..len).map(|index| choice / 6usize.pow(index) % 6).collect();
                let spliced =
                    order.iter().map(|&number| frames[number]).collect::<Vec<_>>().concat();
                let is_whole = order == [0, 1, 2] || order == [3, 4, 5];
                assert_eq!(pzip::decompress(&spliced).is_ok(), is_whole, "{method}: {order:?}");
            }
        }
    }
}

#[test]
fn a_changed_payload_with_matching_checks_fails_the_crc_or_changes_nothing() {
    let original = data::text(1500, 2);
    for &method in Method::ALL {
        let frame =
            Forged::parse(&Options::new().method(method).compress(&original).unwrap()).unwrap();
        assert!(pzip::decompress(&frame.to_bytes()).unwrap() == original);
        for offset in (0..frame.payload.len()).filter(|offset| *offset < 60 || offset % 9 == 0) {
            let mut changed = frame.clone();
            changed.payload[offset] ^= 1 << (offset % 8);
            match pzip::decompress(&changed.to_bytes()) {
                Ok(decoded) => assert!(decoded == original),
                Err(error) => assert!(matches!(error, Error::Damaged { offset: 0, .. })),
            }
        }
    }
}

#[test]
fn a_header_is_validated_before_anything_is_allocated() {
    let frame = Forged { model: 1, len: 100, ..Forged::stored(b"x") };
    let message = |frame: Forged| {
        DecodeOptions::new()
            .memory_limit(64 << 20)
            .decompress(&frame.to_bytes())
            .unwrap_err()
            .to_string()
    };
    for (frame, expected) in [
        (Forged { len: 1 << 40, ..frame.clone() }, "longer than 256 MiB"),
        (Forged { len: 1, ..frame.clone() }, "payload is too long"),
        (Forged { len: 256 << 20, ..frame.clone() }, "but the limit is 64 MiB"),
        (Forged { prime: 4, ..frame.clone() }, "P and N are not valid"),
        (Forged { prime: (1 << 32) + 2, ..frame.clone() }, "P and N are not valid"),
        (Forged { digits: 17, flags: 5, ..frame.clone() }, "P and N are not valid"),
        (
            Forged { flags: CONTINUES, continuation: (u64::MAX / 2, 0), ..frame.clone() },
            "frames are missing",
        ),
        (Forged { model: 200, ..frame.clone() }, "made by a newer pzip: unknown model 200"),
        (Forged { flags: 0x41, ..frame }, "made by a newer pzip: unknown flags 64"),
    ] {
        let message = message(frame);
        assert!(message.contains(expected), "{message}");
    }
}

/// Passes on a few bytes at a time, is interrupted now and then, and fails after `healthy` bytes.
struct Flaky<T> {
    inner: T,
    healthy: usize,
    calls: usize,
}

impl<T> Flaky<T> {
    fn new(inner: T, healthy: usize) -> Self {
        Self { inner, healthy, calls: 0 }
    }

    fn pass(
        &mut self,
        wanted: usize,
        transfer: impl FnOnce(&mut T, usize) -> io::Result<usize>,
    ) -> io::Result<usize> {
        self.calls += 1;
        if self.calls.is_multiple_of(5) {
            return Err(io::ErrorKind::Interrupted.into());
        }
        if self.healthy == 0 {
            return Err(io::Error::other("the disk broke"));
        }
        let len = transfer(&mut self.inner, wanted.min(self.healthy).min(1 + self.calls % 7))?;
        self.healthy -= len;
        Ok(len)
    }
}

impl<T: Read> Read for Flaky<T> {
    fn read(&mut self, into: &mut [u8]) -> io::Result<usize> {
        self.pass(into.len(), |inner, len| inner.read(&mut into[..len]))
    }
}

impl<T: Write> Write for Flaky<T> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.pass(bytes.len(), |inner, len| inner.write(&bytes[..len]))
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

fn pack_into<W: Write>(output: W, options: &Options, original: &[u8]) -> io::Result<W> {
    let mut encoder = Encoder::new(output, options)?;
    encoder.write_all(original)?;
    Ok(encoder.finish()?)
}

#[test]
fn short_transfers_are_harmless_and_a_failure_at_any_offset_is_reported() {
    let is_the_failure = |error: io::Error| error.to_string() == "the disk broke";
    for (number, &method) in Method::ALL.iter().enumerate() {
        let original = if method == Method::Stored { data::text(100, 1) } else { sparse_text(1) };
        let threads = 1 + number % 2;
        let (options, decoding) =
            (small_blocks(method).threads(threads), DecodeOptions::new().threads(threads));
        let packed = options.compress(&original).unwrap();
        let written = pack_into(Flaky::new(Vec::new(), usize::MAX), &options, &original);
        assert!(written.unwrap().inner == packed);
        let mut output = Flaky::new(Vec::new(), usize::MAX);
        decoding.copy(Flaky::new(&packed[..], usize::MAX), &mut output).unwrap();
        assert!(output.inner == original);

        for offset in 0..packed.len() {
            assert!(
                pack_into(Flaky::new(io::sink(), offset), &options, &original)
                    .is_err_and(is_the_failure)
            );
            assert!(pack_into(Cursor::new(&mut vec![0; offset][..]), &options, &original).is_err());
            let input = || Flaky::new(&packed[..], offset);
            assert!(matches!(decoding.copy(input(), io::sink()), Err(Error::Read(_))));
            assert!(matches!(decoding.recover(input(), io::sink(), |_| {}), Err(Error::Read(_))));
            let mut decoder = Decoder::new(input(), &decoding);
            assert!(io::copy(&mut decoder, &mut io::sink()).is_err_and(is_the_failure));
            assert!(matches!(decoder.finish(), Err(Error::Aborted)));
        }
        for offset in (0..original.len()).step_by(if method == Method::Lz { 1 } else { 97 }) {
            let result = decoding.copy(&packed[..], Flaky::new(io::sink(), offset));
            assert!(matches!(result, Err(Error::Write(_))));
        }
    }
}
