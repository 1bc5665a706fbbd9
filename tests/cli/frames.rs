//! What frames allow: ranges, recovery, listings and separate jobs.

use crate::data;
use crate::forge::Forged;
use crate::sandbox::{Sandbox, check};

#[test]
fn ranges_come_from_files_and_pipes() {
    check(
        r#"
        pzip -B 4K -c a a > two.pz; cat a a > two
        pzip --range 28K:31000 two.pz | cmp - <(head -c 31000 two | tail -c +28673)
        cat two.pz | pzip --range 59000: | cmp - <(tail -c 1000 two)
        (pzip --range :10K two.pz; pzip --range 10K: two.pz) | cmp - two
        [ -z "$(pzip --range 1G: two.pz)" ]; status 1 pzip --range 5:4 two.pz; files a two two.pz
    "#,
    );
}

#[test]
fn a_negative_range_gives_the_end_even_of_a_file_that_is_cut() {
    check(
        r#"
        pzip -B 4K -k a
        for size in 0 1 5000 30000 99999; do
            pzip --range=-$size: a.pz | cmp - <(tail -c $size a)
            cat a.pz | pzip --range -$size: | cmp - <(tail -c $size a)
        done
        head -c $(($(wc -c < a.pz) - 1)) a.pz > cut.pz; status 1 pzip --range=-9: cut.pz > end
        head -c 28672 a | tail -c 9 | cmp - end; status 1 pzip --range=-9:5 a.pz; said -SIZE:
    "#,
    );
}

#[test]
fn recovery_lists_what_is_lost_and_keeps_the_input() {
    check(
        r#"
        pzip -B 4K a; status 0 pzip --recover -o whole a.pz; cmp whole $A
        tail -c +10 a.pz > cut.pz; status 2 pzip --recover cut.pz > part; said 'cut.pz: lost bytes 0:4096'
        cmp part <(head -c 4096 /dev/zero; tail -c +4097 $A); files a.pz cut.pz part whole
    "#,
    );
}

#[test]
fn the_lvv_listing_shows_parts_that_add_up() {
    let block = [data::machine_code(1 << 17, 1), data::noise(1 << 16, 2).repeat(2)].concat();
    Sandbox::new().write("b", &block).check(
        r#"
        pzip -B 256K -c b a > x.pz; pzip -1 -c a >> x.pz; pzip -lvv x.pz > listing
        sed -En 's/^( +[a-z].*[a-z0-9])  +[0-9]+ +([0-9]+) .*/\1 \2/p' listing | tr -s ' ' | diff - <(printf ' %s\n' \
            'frame 1: sort 262144' 'repeats 65536' 'lz, filter x86 131072' 'stored 65536' \
            'frame 2: sort 30000' 'primed 30000' 'frame 3: lz 30000') >&2
        pzip -lvv < x.pz | tail -n +3 | cmp - <(tail -n +3 listing)
        printf x | dd of=x.pz bs=1 seek=999 conv=notrunc 2> /dev/null
        pzip -lv x.pz > /dev/null; status 1 pzip -lvv x.pz > /dev/null; said 'x.pz: damaged frame'
    "#,
    );
}

#[test]
fn a_listing_is_exact_beyond_4_gib() {
    let frame = Forged { model: 1, len: 256 << 20, ..Forged::stored(b"never read") };
    Sandbox::new()
        .write("big.pz", &frame.to_bytes().repeat(17))
        .check("pzip -l big.pz | grep ' 4563402752 '");
}

#[test]
fn frames_are_linked_unless_an_option_makes_them_independent() {
    Sandbox::new().write("b", &data::noise(3 << 20, 1).repeat(3)).check(
        r#"
        pzip -k b; [ $(wc -c < b.pz) -lt 3200000 ]; pzip -lvv b.pz | grep -c '^ *history ' | grep -qx 2
        pzip --range 8M: b.pz | cmp - <(tail -c 1048576 b)
        for option in -i --independent -B4M --rsyncable; do [ $(pzip $option < b | wc -c) -gt 6000000 ]; done
    "#,
    );
}

#[test]
#[ignore = "needs GNU parallel; .ci/run installs it and runs this"]
fn pieces_from_gnu_parallel_make_one_file() {
    check(
        r#"
        PARALLEL_HOME=$PWD/.. parallel --pipepart -k --block 8K --recend '' -a a pzip > pieces.pz
        pzip -dc pieces.pz | cmp - a; [ $(pzip -lv pieces.pz | awk 'END { print $4 }') -gt 2 ]
        PARALLEL_HOME=$PWD/.. parallel -k pzip --range {} pieces.pz ::: :10K 10K:20K 20K: | cmp - a
    "#,
    );
}
