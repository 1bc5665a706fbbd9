//! Limits on memory and on output.

use crate::data;
use crate::forge::Forged;
use crate::sandbox::{Sandbox, check};

#[test]
fn a_memory_limit_changes_no_byte_and_says_what_is_needed() {
    check(
        r#"
        for i in {1..100}; do cat a; done > big
        pzip -B 256K -T 64 --memory-limit 20M -c big | cmp - <(pzip -B 256K -T 1 -c big)
        status 1 pzip --memory-limit 10M big; said 'big: a block needs'
        pzip big; status 1 pzip -d --memory-limit 10M big.pz; said 'more than the limit of 10 MiB'
        pzip -d --memory-limit $(grep -oE '[0-9]+ MiB' $ERRORS | sed -n '1s/ MiB/M/p') big.pz
    "#,
    );
}

#[test]
fn blocks_shrink_to_fit_the_limit_but_not_a_share_of_it() {
    Sandbox::new().write("big", &data::fibonacci(5 << 20)).check(
        r#"
        blocks() { pzip -lv | awk 'END { print $4 }'; }
        count=$(pzip -4 --memory-limit 29M < big | blocks); [ $count -gt 1 ]
        status 1 pzip -4 -B 12M --memory-limit 29M -c big; said 'big: a block needs'
        pzip -4 -T4 --memory-limit 100M -c big big big big | cmp - <(pzip -4 -T1 -c big big big big)
    "#,
    );
}

#[test]
#[cfg(target_os = "linux")]
fn a_tiny_file_that_claims_a_huge_block_is_refused_under_ulimit() {
    // A header is accepted only if the table of model ids has its id. 0 is for stored blocks.
    let is_in_table = |&model: &u8| {
        let frame = Forged { model, len: 5, ..Forged::stored(b"tiny") }.to_bytes();
        let first = pzip::Frames::new(std::io::Cursor::new(frame)).next();
        !matches!(first, Some(Err(pzip::Error::Unsupported { .. })))
    };
    let models: Vec<_> = (1..=u8::MAX).filter(is_in_table).collect();
    assert!(models.len() >= 11, "{models:?}");
    for model in models {
        let frame = Forged { model, len: 256 << 20, ..Forged::stored(b"tiny") };
        Sandbox::new()
            .write("huge.pz", &frame.to_bytes())
            .check("ulimit -v 200000; status 1 pzip -t huge.pz; said 'huge.pz: a block needs'");
    }
}

#[test]
#[cfg(target_os = "linux")]
fn the_memory_that_is_asked_for_is_enough_and_half_of_it_is_not() {
    Sandbox::new().write("big", &data::text(13 << 20, 1)).check(
        r#"
        needs() { status 1 pzip --memory-limit 14M "$@" > /dev/null; grep -oE '[0-9]+ MiB' $ERRORS | sed -n '1s/ MiB//p'; }
        within() { (ulimit -d $(($1 * 1024)); pzip -T8 "${@:2}"); }
        pzip -B 4M -c big > big.pz
        for job in '-B 4M -c big' '-dc big.pz' '-3 -c big'; do
            mib=$(needs $job); within $mib $job | cmp - <(pzip $job)
            status 1 within $((mib / 2)) $job > /dev/null; said memory
        done
    "#,
    );
}

#[test]
#[cfg(target_os = "linux")]
fn running_out_of_memory_is_a_message_and_leaves_nothing() {
    Sandbox::new().write("big", &data::text(600_000, 1)).check(
        r#"
        pzip -1 -B 64K -c big > many.pz; failures=0
        for kib in $(seq 512 384 9000); do for job in '-1 -B 64K big' '-3 big' '-d many.pz'; do
            if (ulimit -d $kib; pzip -T64 -k $job) 2> $ERRORS; then rm -f big.pz many
            else [ $? = 1 ]; said memory; failures=$((failures + 1)); fi
            files a big many.pz
        done; done
        [ $failures -gt 3 ]; [ $failures -lt 50 ]
    "#,
    );
}

#[test]
#[cfg(target_os = "linux")]
fn a_batch_goes_on_after_running_out_of_memory() {
    Sandbox::new().write("big", &data::log(9 << 20, 1)).check(
        r#"
        cp big also; head -c 400000 big > mid; exhausted=0
        for mib in 8 14 20 24 26 30; do
            (ulimit -d $((mib << 10)); pzip -k --memory-limit 1G big also mid a) 2> $ERRORS || [ $? = 1 ]
            for name in big also mid; do
                if [ -e $name.pz ]; then pzcat $name.pz | cmp - $name; else said "$name: "; said memory; fi
            done
            if grep -qx 'pzip: big: out of memory' $ERRORS; then exhausted=1; fi
            pzcat a.pz | cmp - a; rm *.pz; files a also big mid
        done
        # At least one limit must hit a heap allocation, which is the hard failure to survive.
        [ $exhausted = 1 ]
    "#,
    );
}

#[test]
#[cfg(target_os = "linux")]
fn a_batch_under_ulimit_gives_the_same_messages_and_files() {
    check(
        r#"
        # Files with a second name are worked on one at a time.
        pzip -B 4K < a > good.pz; (cat good.pz; echo junk) > junk.pz; head -c 9000 good.pz > cut.pz
        (cat good.pz; printf 'PK\3\4') > foreign.pz; gzip < a > old.gz
        run() {
            rm -rf d ../links; mkdir d; cp *.pz *.gz d; cp -lr d ../links
            pzip "$@" 2>&1 && echo 0 || echo $?; cksum d/*
        }
        for job in '-dfv d/good.pz d/junk.pz d/foreign.pz d/old.gz' '-dfqr d' '-fvr d' '--recover - d/cut.pz'; do
            run $job < good.pz > ../free; grep -aq d/ ../free
            (ulimit -v 4000000; run $job < good.pz) | cmp - ../free
        done
        status 141 bash -c 'ulimit -v 4000000; set -o pipefail; yes | pzip -0 -c - a | head -c 1 > /dev/null'
    "#,
    );
}

#[test]
fn the_reported_memory_need_covers_the_whole_file() {
    Sandbox::new().write("text", &data::text(2 << 20, 1)).write("noise", &data::noise(9 << 20, 2)).check(
        r#"
        pzip -c text > x.pz; cat text noise | pzip >> x.pz
        for limit in 1K 10M; do for action in -t --recover; do
            status 1 pzip $action --memory-limit $limit x.pz; mib=$(grep -oE '[0-9]+ MiB' $ERRORS | sed -n '1s/ MiB//p')
            pzip -t --memory-limit ${mib}M x.pz; status 1 pzip -t --memory-limit $((mib - 1))M x.pz
        done; done
    "#,
    );
}

#[test]
fn all_long_match_streams_count_towards_the_memory_limit() {
    // One part with long matches, whose three streams declare 1 byte, 32 MiB and 32 MiB.
    let payload = [0x80, 1, 0x80, 0x80, 0x80, 0x10, 0x80, 0x80, 0x80, 0x10, 0];
    let frame = Forged { model: 8, len: 256 << 20, ..Forged::stored(&payload) };
    Sandbox::new()
        .write("x.pz", &frame.to_bytes())
        .check("status 1 pzip -lvv --memory-limit 32M x.pz; said 'x.pz: a block needs 71 MiB'");
}

#[test]
fn a_list_of_frames_stays_within_the_memory_limit() {
    Sandbox::new().write("x.pz", &Forged::stored(b"").to_bytes().repeat(20_000)).check(
        r#"
        status 1 pzip -lvv --memory-limit 8M x.pz; said 'x.pz: it has too many frames'
        [ $(pzip -lvv --memory-limit 10M x.pz | wc -l) = 20002 ]
    "#,
    );
}

#[test]
fn the_output_limit_bounds_a_range_and_a_listing() {
    check(
        r#"
        pzip -B 16K -c a > x.pz; gzip -c a > y.gz
        pzip --range 20000:20010 --max-output 16K x.pz | cmp - <(head -c 20010 a | tail -c 10)
        status 1 pzip --range 0:10 --max-output 1K x.pz > out; said --max-output; [ ! -s out ]
        for name in x.pz y.gz; do
            pzip -lvv --max-output 30000 $name | cmp - <(pzip -lvv $name)
            status 1 pzip -lvv --max-output 29999 < <(cat $name); said 'stdin: it unpacks to more than the 29999'
        done
        pzip -lv --max-output 1 x.pz | cmp - <(pzip -lv x.pz)
    "#,
    );
}

#[test]
#[cfg(target_os = "linux")]
fn the_least_address_space_that_loads_pzip_gives_an_error_not_a_crash() {
    check(
        r#"
        within() { (ulimit -v $1; exec pzip -V) > /dev/null; }
        kib=1024; until within $kib 2> /dev/null; do kib=$((kib + 256)); [ $kib -lt 99999 ]; done
        until ! within $kib 2> /dev/null; do kib=$((kib - 4)); done
        for below in $(seq 16 4 400); do status 1 within $((kib - below)); said 'out of memory'; done
    "#,
    );
}

#[test]
fn output_up_to_the_limit_passes_and_one_byte_more_does_not() {
    check(
        r#"
        pzip -B 4K -c a a > x.pz; gzip -c a a > y.gz; (gzip -c a; pzip -c a) > z.gz
        for name in x.pz y.gz z.gz; do for action in -t -dc -dcf; do
            pzip $action --max-output 60000 $name > out
            status 1 pzip $action --max-output 59999 $name > out; said "$name: it unpacks to more than the 59999"
            status 1 pzip $action --max-output 59999 < <(cat $name) > out; said --max-output
            [ $(wc -c < out) -le 59999 ]
        done; done
        pzip --max-output 1 a; status 1 pzip -d --max-output 40K x.pz y.gz a.pz z.gz; files a out x.pz y.gz z.gz
        status 1 pzip -cdf --max-output 1K a > out; status 1 pzip --range 1K: --max-output 1K x.pz > out
    "#,
    );
}

#[test]
fn a_file_over_the_output_limit_is_refused_before_any_block_is_unpacked() {
    // The payload is invalid, so decoding even the first frame would give a different error.
    let frame = Forged { model: 7, len: 1 << 20, ..Forged::stored(b"not a payload") };
    Sandbox::new().write("bomb.pz", &frame.to_bytes().repeat(101)).check(
        r#"
        for action in -d -t --recover; do
            status 1 pzip $action --max-output 100M bomb.pz > out; said --max-output; [ ! -s out ]
        done
    "#,
    );
}

#[test]
fn the_zeros_of_a_recovery_count_as_output() {
    check(
        r#"
        head -c 1M /dev/zero | pzip -B 4K > whole.pz; (head -c 99 whole.pz; tail -c 99 whole.pz) > cut.pz
        status 2 pzip --recover --max-output 1M cut.pz > out; [ $(wc -c < out) = 1048576 ]
        status 1 pzip --recover --max-output 999K cut.pz > out; said --max-output; [ $(wc -c < out) -lt 99999 ]
    "#,
    );
}
