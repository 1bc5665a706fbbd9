//! The originals of the golden files. The bytes for an existing name must never change.

use super::forge::Forged;

/// Lines of a few words in an order that looks random. No crate's generator is used, since its
/// numbers might change.
fn prose(len: usize) -> Vec<u8> {
    const WORDS: [&str; 8] =
        ["the ", "grid ", "of ", "paths ", "and ", "digits ", "narrows", ".\n"];
    scrambled().flat_map(|number| WORDS[number % 8].bytes()).take(len).collect()
}

fn scrambled() -> impl Iterator<Item = usize> {
    (0u32..).map(|index| {
        (crc32fast::hash(&index.wrapping_mul(index).to_le_bytes()).wrapping_mul(0x9e37_79b1) >> 8)
            as usize
    })
}

/// x86 code: calls to a few targets, alternating with RIP-relative loads.
fn calls(count: i32) -> Vec<u8> {
    let call = |(index, number): (i32, usize)| {
        let [target, datum] = [(number % 4) as i32 * 999 - 12 * index, 70_000 - 12 * index];
        [&[0xe8][..], &target.to_le_bytes(), &[0x48, 0x8b, 0x05], &datum.to_le_bytes()].concat()
    };
    (0..count).zip(scrambled()).flat_map(call).collect()
}

/// ARM64 code: calls to a few targets, `ADRP` page addresses, and other common instructions.
fn arm64_calls(count: u32) -> Vec<u8> {
    let word = |(index, number): (u32, usize)| match number as u32 % 8 {
        6 => 0x9400_0000 | (number as u32 / 8 % 4 * 999).wrapping_sub(index) & 0x03ff_ffff,
        7 => {
            let page = 5u32.wrapping_sub(index >> 10);
            0x9000_0000 | (page & 3) << 29 | (page >> 2 & 0x7_ffff) << 5
        }
        kind => [0xaa, 0xf9, 0xa9, 0x91, 0x54, 0x52][kind as usize] << 24 | kind,
    };
    (0..count).zip(scrambled()).map(word).flat_map(u32::to_le_bytes).collect()
}

/// Records with numbers of every width, byte order and order of differences, and a plain byte.
fn readings(count: usize) -> Vec<u8> {
    let (mut time, mut level, mut wave, mut turn, mut byte) =
        (0u64, [0u32; 2], [0u16; 3], 0u64, 0u8);
    let record = |number: usize| {
        time = time.wrapping_add((number as u64 % 64) << 36 | 12_345);
        level[1] = level[1].wrapping_add(number as u32 / 64 % 601).wrapping_sub(300);
        level[0] = level[0].wrapping_add(level[1]);
        wave[2] = wave[2].wrapping_add(number as u16 % 7).wrapping_sub(3);
        wave[1] = wave[1].wrapping_add(wave[2]);
        wave[0] = wave[0].wrapping_add(wave[1]);
        (turn, byte) = (turn.wrapping_sub(1 << 57 | 99), byte.wrapping_add(number as u8 % 3));
        let [time, turn] = [time.to_le_bytes(), turn.to_be_bytes()];
        let rest = [byte, [9, 200][number / 8 % 2]];
        [&time[..], &level[0].to_be_bytes(), &wave[0].to_le_bytes(), &turn, &rest].concat()
    };
    scrambled().take(count).flat_map(record).collect()
}

/// JSON with `-0`, integers of 16 digits and more, long timestamps, large deltas, a large
/// dictionary, and a value that the separator before it predicts. It ends in a value.
fn ledger() -> Vec<u8> {
    let entry = |(line, number): (u64, usize)| {
        let small = ["-0", "-1", "0", "-0", "1"][line as usize % 5];
        let (edge, wide) = (9_999_999_999_999_500 + line, 10u64.pow(15) + number as u64 * 99_991);
        let (key, town) = (["to", "from", "via"][number % 3], number / 3 % 200);
        let name: String =
            [town / 26, town % 26].map(|n| char::from(b'a' + n as u8)).iter().collect();
        format!(
            "{{\"n\":{small},\"at\":\"2024-01-01T00:{:02}:{:02}.{:09}+00:00[UTC]\",\"edge\":{edge},\"wide\":{wide},\
             \"loss\":-{}.5,\"town\":\"{name}ton\",\"{key}\":\"{key}\"}}\n",
            line / 60,
            line % 60,
            line * 1000,
            100 + line % 800,
        )
    };
    let entries: String = (0..700).zip(scrambled()).map(entry).collect();
    (entries + "{\"n\":7").into_bytes()
}

/// Records with over 1024 streams, more new tokens than the dictionaries can hold, and escapes in a
/// front-coded text.
fn crowded() -> Vec<u8> {
    let (mut bytes, mut numbers) = (Vec::new(), scrambled());
    for line in 0..12 {
        bytes.push(b'{');
        for (key, number) in (0..1100usize).zip(&mut numbers) {
            let name = [key / 676, key / 26 % 26, key % 26].map(|n| b'a' + n as u8);
            let value = format!("\":{},", 1000 + 10 * line + number % 3);
            bytes.extend([&b"\""[..], &name, value.as_bytes()].concat());
        }
        bytes.push(b'\n');
    }
    for (line, number) in (0..11_000).zip(numbers) {
        let id = [20, 16, 12, 8, 4, 0].map(|shift| b"\xfeabcdefghijklmn\xff"[number >> shift & 15]);
        bytes.extend([format!("{line},").as_bytes(), &id, b"\n"].concat());
    }
    bytes
}

/// Records of numbers that are not predicted, or only from the previous value, and wide big-endian
/// ones.
fn waves() -> Vec<u8> {
    let record = |(walk, stride): &mut (u16, u64), number: usize| {
        *walk = walk.wrapping_add(number as u16 % 301).wrapping_sub(150);
        *stride = stride.wrapping_add(number as u64 % 70_001).wrapping_sub(35_000);
        let spread = ((number / 7 % 3001) as i32 - 1500) >> (number % 4);
        Some([&walk.to_be_bytes()[..], &stride.to_be_bytes(), &spread.to_le_bytes()].concat())
    };
    scrambled().scan((0, 1 << 40), record).take(1500).flatten().collect()
}

/// 16 KiB of numbers whose differences of the given `order` are mostly zero.
fn walk(width: usize, is_big_endian: bool, order: usize) -> Vec<u8> {
    let next = |sums: &mut [u64; 3], number: usize| {
        let mut step = [1, u64::MAX].get(number % 8).map_or(0, |sign| sign.wrapping_mul(3));
        for sum in &mut sums[..order] {
            *sum = sum.wrapping_add(step);
            step = *sum;
        }
        let bytes = &mut step.to_le_bytes()[..width];
        if is_big_endian {
            bytes.reverse();
        }
        Some(bytes.to_vec())
    };
    scrambled().scan([0; 3], next).flatten().take(16 << 10).collect()
}

/// Lines that count up in uneven steps.
fn steps(len: usize) -> Vec<u8> {
    let line = |sum: &mut usize, number: usize| {
        *sum += 1 + usize::from(number.is_multiple_of(9));
        Some(format!("entry_{sum:x}_of_the_list\n").replace(char::is_numeric, "").into_bytes())
    };
    scrambled().scan(0, line).flatten().take(len).collect()
}

pub fn original(name: &str) -> Vec<u8> {
    let noise = |len| scrambled().map(|number| number as u8).take(len).collect::<Vec<_>>();
    match name {
        "empty" => Vec::new(),
        "short" => prose(1501),
        // Long enough for four lanes, and for two sampled start indexes in the BWT.
        "long" => prose(34_001),
        // Long enough for the grouped model's window to slide, and for two sections of LZ77.
        "sparse" => [prose(3000), vec![b'-'; 270_000], prose(3000)].concat(),
        // Longer than a primed part may be under ids 6 and 7.
        "counter" => (0..12_000).flat_map(|number| format!("{number:05}\n").into_bytes()).collect(),
        // BWT beats the CM model only on a richer vocabulary.
        "words" => {
            let letters: Vec<_> = noise(4000).iter().map(|byte| b'a' + byte % 26).collect();
            let word = |number: usize| &letters[number % 64 * (number / 64 % 64) / 16 * 9..][..9];
            scrambled().take(7000).flat_map(|number| [word(number), b" of the "].concat()).collect()
        }
        "skewed" => scrambled().take(900).map(|number| (number | number >> 8) as u8).collect(),
        // The literals' learning rate drops at a step that falls between the two nibbles of a byte.
        "dashed" => [vec![b'-'; 8], original("skewed")].concat(),
        // A match that goes back to the first byte, from a position that has zeros before it.
        "echo" => [noise(12), prose(3000), vec![0; 40], noise(12), prose(60)].concat(),
        "base64" => {
            let letters: Vec<_> = (0..128).filter(u8::is_ascii_alphanumeric).collect();
            scrambled().take(900).map(|number| letters[number % 62]).collect()
        }
        "tail" => [b"ab".repeat(1 << 14), noise(4200)].concat(),
        // Streams of every form, all 64 lanes, and several sections with matches between them.
        "varied" => {
            let bases = noise(96 << 10).iter().map(|byte| b'A' + byte % 4).collect();
            [prose(16 << 10), bases, vec![0; 16 << 10], prose(16 << 10), noise(300)].concat()
        }
        // One table for three batches.
        "rare" => noise(270_001).iter().map(|&byte| u8::from(byte < 4)).collect(),
        // Columns under every rule, front-coded ids, escapes, and numbers that are long or change
        // their width.
        "records" => {
            let row = |(line, number): (usize, usize)| {
                let (shop, id) =
                    (number % 150, (number as u64).wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 16);
                let (town, odd) = (shop % 7, ["-", "\u{e9}", "0.5"][number % 3]);
                let (step, long) = (line as i64 * 3 - 120, 99_990_000 + number % 50_000 + line);
                let time =
                    format!("12:{:02}:{:02}.{:03}", line / 600, line / 10 % 60, number % 999);
                format!("{time},s{shop}x,{id:012x},town-{town},{step},{long},{},{odd}\n", long + 1)
            };
            let rows: String = (0..1500).zip(scrambled()).map(row).collect();
            let entry = |number: usize| match number % 3 {
                0 => format!("{{\"a\": {}, \"b\": \"\u{ff}\"}}\n", number % 99),
                kind => format!("{{\"kind\": {kind}, \"key{kind}\": null}}\n"),
            };
            let entries: String = scrambled().take(900).map(entry).collect();
            [rows.as_bytes(), &[0xfe, 0xff, b'\n'], entries.as_bytes()].concat()
        }
        "readings" => readings(1200),
        // Two sections of numbers, of which the second starts in the middle of a number.
        "ramp" => {
            let step = |sum: &mut u32, number: usize| {
                *sum += 70_001 + u32::from(number.is_multiple_of(199));
                *sum %= 1 << 31;
                Some(sum.to_le_bytes())
            };
            scrambled().scan(0, step).flatten().skip(1).take(1_100_000).collect()
        }
        "arm64" => [&b"odd"[..], &arm64_calls(3000)].concat(),
        // Every instruction that the wide x86 filter converts.
        "stores" => {
            let opcodes: [&[u8]; 6] =
                [&[0xe8], &[0x89, 5], &[0x8b, 0x3d], &[0x8d, 0xd], &[0xff, 0x15], &[0xff, 0x25]];
            scrambled().take(900).fold(Vec::new(), |mut code, number| {
                code.extend(opcodes[number % 6]);
                code.extend(((number / 6 % 4 * 999) as i32 - code.len() as i32).to_le_bytes());
                code
            })
        }
        "noise" => noise(300),
        "letters" => noise(2000).iter().map(|byte| b'0' + byte % 64).collect(),
        "mixed" => [prose(1 << 15), calls(5461), vec![0; 40_000], prose(9000)].concat(),
        "nested" => [Forged::stored(b"inner").to_bytes(), noise(50)].concat(),
        "ledger" => ledger(),
        "crowded" => crowded(),
        "waves" => waves(),
        // Code at every phase and with far operands, a part of two ranges, and long matches at one
        // offset.
        "layers" => {
            let arm64 = |phase: usize| {
                let code = &arm64_calls(3 * 8192 + 1)[phase << 15..][..1 << 15];
                [&[0; 3][..phase], &code[..code.len() - phase]].concat()
            };
            let operands = [0x7fff_ffff, 0x00ff_ffff, -0x0100_0000, 5];
            let x86 = scrambled().scan(0u8, |_, number| {
                let operand: i32 = operands[number % 4];
                Some([&[0x90; 2][number / 4 % 3..], &[0xe8], &operand.to_le_bytes()].concat())
            });
            let x86: Vec<_> = x86.flatten().take(1 << 15).collect();
            let mut edited = x86.clone();
            edited.iter_mut().step_by(3000).for_each(|byte| *byte = b'#');
            let text = prose(1 << 15);
            [x86, arm64(0), arm64(1), edited, arm64(2), text, original("stores")].concat()
        }
        // For the CM model's two cursors, which finish their stripes at different times.
        "steps" => steps(70_000),
        "stair" => steps(20_000),
        // Every byte value occurs, and each predicts the next with a few exceptions.
        "chain" => {
            let next = |byte: &mut u8, number: usize| {
                *byte = byte.wrapping_mul(5).wrapping_add(if number.is_multiple_of(40) {
                    6
                } else {
                    1
                });
                Some(*byte)
            };
            scrambled().scan(0, next).take(40_000).collect()
        }
        // Sections of LZ77 that end when their streams are full, and a match with a large offset.
        "sections" => {
            let letters: Vec<_> = noise(110_000).iter().map(|byte| b'A' + byte % 3).collect();
            [noise(900), letters, prose(60_000), vec![0; 1 << 20], noise(900)].concat()
        }
        // Binary records whose length changes between two segments of the mixing model.
        "rows" => [readings(2731), steps(9000)].concat(),
        // Runs so long that the interval between sampled start indexes grows, run lengths take all
        // their bits, and the model's rows saturate.
        "plateaus" => {
            let run = |number: usize| vec![number as u8 % 3 * 85; 1 << (number / 3 % 19)];
            scrambled().flat_map(run).take((4 << 20) + 9).collect()
        }
        "flat" => vec![7; 40],
        // A match length and an offset beyond 16 bits.
        "afar" => [noise(300), vec![1; 140_000], noise(300), prose(500)].concat(),
        "brief" => prose(200),
        // In blocks of 8 KiB: far matches between coded literals and between stored ones, across two
        // blocks, at two alternating distances, and as a whole block.
        "distant" => {
            let noise = noise(20 << 10);
            let (old, new) = noise.split_at(16 << 10);
            let alternating =
                (0..12).flat_map(|index| &old[index % 2 * 7000 + index * 400..][..400]);
            let third = [&old[6000..10_000], &prose(1000), &old[100..3292]].concat();
            let fourth: Vec<_> = alternating.chain(new).copied().take(8 << 10).collect();
            [old, &third, &fourth, &old[..8 << 10], &prose(300)].concat()
        }
        // A reference whose start lies outside the dictionary, and something to patch from it.
        "base" => [noise(9000), vec![0; 1 << 20], original("records")[..9000].to_vec()].concat(),
        "revised" => [&noise(9000)[500..], &original("records")[9000..11_000]].concat(),
        // A patch with so many literals that `-1` codes them itself, without the dictionary.
        "amended" => [&noise(9000)[500..], &steps(50_000)].concat(),
        // A patch whose literals hold a frame's header, so that its payload is masked.
        "wrapped" => [&noise(9000)[500..], &original("nested")].concat(),
        // Long enough for LZ77 with contexts, and with a part for each filter. The long matches leave
        // several spans of ARM64 code.
        "image" => {
            let (code, text) = (arm64_calls(1 << 15), original("little").repeat(3));
            [&text[..1 << 16], &code, &code[..9000], &code[20_000..], &calls(11_000)].concat()
        }
        // Mostly digits, which take one step in the CM's code tree.
        "decimals" => {
            let line = |number: usize| format!("{}.{},", number % 977, number / 977).into_bytes();
            scrambled().flat_map(line).take(20_000).collect()
        }
        // A token that is longer than the format of fields allows.
        "blob" => [&ledger()[..], b"\n{\"n\":\"", &[b'x'; 70_000], b"\"}\n"].concat(),
        // Random walks of every width, byte order and order of differences.
        "walks" => {
            let kinds = [1, 2, 4, 8].into_iter().flat_map(|width| [(width, false), (width, true)]);
            let orders = kinds.flat_map(|kind| [1, 2, 3].map(|order| (kind, order)));
            orders.flat_map(|((width, is_big), order)| walk(width, is_big, order)).collect()
        }
        // UTF-16 with characters of every length, surrogates without a partner, a stray byte, and a
        // long match.
        "little" | "big" => {
            let lines = String::from_utf8(original("records")[..6000].to_vec()).unwrap();
            let text = format!("\u{feff}{lines}\u{65e5}\u{1f600}{lines}");
            let units = text.encode_utf16().chain([0xdc00, 0xd800, 0x20]);
            let to_bytes = if name == "big" { u16::to_be_bytes } else { u16::to_le_bytes };
            let bytes: Vec<_> = units.flat_map(to_bytes).collect();
            [&bytes[..1001], &bytes[1000..]].concat()
        }
        _ => panic!("no original is called {name}"),
    }
}
