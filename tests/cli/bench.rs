//! `--bench`. Its speeds are only checked to be there.

use crate::data;
use crate::sandbox::{Sandbox, check};

#[test]
fn each_level_has_its_real_size_and_two_speeds_and_no_file_changes() {
    check(
        r#"
        before=$(stat -c '%i %s %Y' a); pzip --bench a > ../table
        files a; cmp a $A; [ "$(stat -c '%i %s %Y' a)" = "$before" ]
        [ "$(head -1 ../table)" = 'a: 30000 bytes, on 1 thread' ]
        for level in 0 1 2 3 4 5 6 7 8 9 e; do echo "-$level $(pzip -$level < a | wc -c)"; done > ../sizes
        awk 'NR > 2 && $4 > 0 && $5 > 0 { print $1, $2 }' ../table | cmp - ../sizes
    "#,
    );
}

#[test]
fn a_level_a_model_and_the_other_options_are_heeded() {
    check(
        r#"
        row() { pzip --bench "$@" a | awk 'NR > 2 { print $1, $2 }'; }
        [ "$(row -3)" = "-3 $(pzip -3 < a | wc -c)" ]
        [ "$(row -m huffman -P 3)" = "huffman $(pzip -m huffman -P 3 < a | wc -c)" ]
        [ "$(row -1 -B 4K)" = "-1 $(pzip -1 -B 4K < a | wc -c)" ]
        [ $(PZIP_LEVEL=3 row | wc -l) = 11 ]
        pzip --bench -1 -T2 a | grep 'on 2 threads'
        for other in -d -t -l '-o b' --recover; do status 1 pzip --bench $other a; said 'cannot be used with'; done
        files a
    "#,
    );
}

#[test]
fn several_inputs_make_one_table_and_a_bad_one_is_named() {
    check(
        r#"
        mkdir d; cp a d/b; cp a d/c; cp a d/d; pzip -k d/b; mkfifo d/fifo; one=$(pzip -1 < a | wc -c)
        status 2 pzip --bench -1 -r a d > ../table; said 'd/fifo is not a regular file'
        grep '^4 files: 120000 bytes' ../table; grep -E "^-1 +$((4 * one)) " ../table
        status 1 pzip --bench -1 missing a > ../table; said 'missing: No such file'
        grep '^a: 30000 bytes' ../table
        status 2 pzip --bench d; said 'd is a directory'
        : > empty; status 2 pzip --bench empty; said 'no data'
        cp a $'\e[2J'; pzip --bench -1 $'\e[2J' | grep -F '\u{1b}[2J: 30000'
        pzip --bench -1 < a | grep '^stdin: 30000 bytes'
    "#,
    );
}

#[test]
fn a_huge_input_is_sampled_from_end_to_end() {
    Sandbox::new().write("half", &[data::noise(6 << 20, 1), vec![0; 6 << 20]].concat()).check(
        r#"
        pzip --bench -1 half > ../table
        grep '^half: 12582912 bytes, sampled to 8388608' ../table; grep -E '^-1 +~629[0-9]{4} +50.0%' ../table
        truncate -s 1T holes; pzip --bench -1 holes | grep '^holes: 1099511627776 bytes, sampled'
        pzip --bench -1 /dev/zero | grep '^/dev/zero: the first 8388608 bytes'
    "#,
    );
}

#[test]
fn the_slowest_level_is_estimated_from_a_shorter_sample() {
    Sandbox::new().write("log", &data::log(3 << 19, 1)).check(
        r#"
        estimate=$(pzip --bench -e log | awk 'NR == 3 && sub("^~", "", $2) { print $2 }')
        real=$(pzip -e < log | wc -c); (( 95 * real < 100 * estimate && 100 * estimate < 105 * real ))
    "#,
    );
}
