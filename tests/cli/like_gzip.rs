//! Compatibility with gzip's command-line behaviour.

use crate::sandbox::check;
#[cfg(target_os = "linux")]
use crate::{data, sandbox::Sandbox};

#[test]
fn files_are_replaced_kept_or_piped() {
    check(
        r#"
        pzip a; files a.pz
        pzip -t a.pz; pzip -dc a.pz | cmp - $A; files a.pz
        pzip -d a; files a; cmp a $A
        pzip -k a; files a a.pz
        cat a | pzip | tee piped | pzip -d - | cmp - a; cmp piped a.pz
        for level in -{0..9} --fast --best -e '-9 -1'; do pzip $level -c a | pzip -d | cmp - a; done
        PZIP_PORTABLE=1 pzip -c a | cmp - a.pz
        : > empty; pzip empty; pzip -d empty.pz; [ -f empty ]; [ ! -s empty ]
    "#,
    );
}

#[test]
fn modes_and_times_are_carried_over() {
    check(
        r#"
        chmod 640 a; touch -t 200102030405 a ../then
        pzip a; [ "$(ls -l a.pz | cut -c1-10)" = -rw-r----- ]
        pzip -d a.pz; [ "$(ls -l a | cut -c1-10)" = -rw-r----- ]
        [ ! a -nt ../then ]; [ ! a -ot ../then ]
    "#,
    );
}

#[test]
fn a_name_and_time_are_stored_and_restored_only_on_request() {
    check(
        r#"
        touch -t 200102030405 a ../then; pzip -c a | cmp - <(pzip < $A)
        pzip -N a; mv a.pz b.pz; touch b.pz
        pzip -dk b.pz; [ b -nt ../then ]
        pzip -dN b.pz; files a b; [ ! a -nt ../then ]
    "#,
    );
}

#[test]
fn suffixes_follow_gzips_rules() {
    check(
        r#"
        pzip -S .x a; files a.x; status 2 pzip -d a.x; said 'unknown suffix'
        pzip -d -S .x a.x; status 1 pzip -S '' a
        pzip a; status 0 pzip a.pz; said 'already has .pz suffix'
        cp a.pz b.tpz; cp a.pz c.PZ; pzip -d b.tpz c.PZ; files a.pz b.tar c
        pzip -f a.pz; files a.pz.pz b.tar c
    "#,
    );
}

#[test]
fn an_existing_output_needs_force() {
    check(
        r#"
        echo old > a.pz; status 2 pzip a; said 'a.pz already exists'; [ "$(cat a.pz)" = old ]
        pzip -f a; files a.pz; pzip -dc a.pz | cmp - $A
    "#,
    );
}

#[test]
fn links_and_special_files_are_skipped() {
    check(
        r#"
        ln -s a soft; status 1 pzip soft; pzip -c soft | pzip -d | cmp - a
        ln a hard; status 2 pzip hard; said '1 other link'
        mkdir d; status 2 pzip d; status 2 pzip -q d; [ ! -s $ERRORS ]
        mkfifo fifo; status 2 pzip fifo
        cp a suid; chmod u+s suid; status 2 pzip suid
        pzip -f soft hard; files a d fifo hard.pz soft.pz suid
    "#,
    );
}

#[test]
fn streams_concatenate_and_trailing_bytes_are_classified() {
    check(
        r#"
        pzip -c a a | pzip -d | cmp - <(cat a a)
        (pzip -c a; head -c 999 /dev/zero) > zeros.pz; status 0 pzip -t zeros.pz
        (pzip -c a; echo garbage) > junk.pz; status 2 pzip -d junk.pz; said 'trailing garbage'; cmp junk a
        pzip -cdf a | cmp - a; (pzip -c a; cat a) | pzip -cdf | cmp - <(cat a a)
        status 1 pzip -d < a; said 'stdin: not in pzip format'
    "#,
    );
}

#[test]
fn one_bad_file_does_not_stop_a_batch_and_an_error_outranks_a_warning() {
    check(
        r#"
        mkdir d; cp a b; status 1 pzip a missing d b; said missing; files a.pz b.pz d
        echo bad > c.pz; status 1 pzip -d a.pz c.pz b.pz; files a b c.pz d
        status 1 pzip --no-such-option; status 1 pzip -P 9 a; said 'such as 7 or 11'
    "#,
    );
}

#[test]
fn directories_are_recursed_with_output_in_order() {
    check(
        r#"
        mkdir -p d/e; for i in {10..69}; do head -c ${i}00 a > d/$i; done; cp a d/e/z; cp -R d ../before
        pzip -rc -T4 d | pzip -d | cmp - <(cat d/?? d/e/z)
        status 0 pzip -rv -T4 d; cut -d: -f1 $ERRORS | sort -c; [ $(find d -name '*.pz' | wc -l) = 61 ]
        pzip -rt d; pzip -dr --no-sync d; diff -r d ../before
    "#,
    );
}

#[test]
fn any_bytes_may_be_in_a_name_and_none_reach_the_terminal() {
    check(
        r#"
        name=$'-x \e[31m\n\xc3\xa9'; mv -- a "$name"
        status 0 pzip -v -- "$name"; said '-x \u{1b}[31m\n'; [ $(wc -l < $ERRORS) = 1 ]
        [ $(pzip -lq -- "$name.pz" | tr -cd '\033\n' | wc -c) = 1 ]
        pzip -d -- "$name.pz"; cmp -- "$name" $A
    "#,
    );
    if cfg!(target_os = "linux") {
        check(
            r"mv a $'\xff'; status 0 pzip -v $'\xff'; said '\xff:'; pzip -d $'\xff.pz'; cmp $'\xff' $A",
        );
    }
}

#[test]
fn listing_adds_up_streams() {
    check(
        r#"
        pzip -B 16K -P 3 -c a a > two.pz
        read -r packed original _ name < <(pzip -lq two.pz)
        [ "$packed $original $name" = "$(($(wc -c < two.pz))) 60000 two" ]
        read -r model prime digits blocks _ < <(pzip -lv two.pz | tail -1)
        [ "$model $prime $digits $blocks" = "sort 3 40 4" ]
        pzip -l two.pz two.pz | grep ' 120000 .*(totals)' > /dev/null
    "#,
    );
}

#[test]
fn other_names_and_tar_work() {
    check(
        r#"
        ln -s "$(command -v pzip)" ../unpzip; ln -s "$(command -v pzip)" ../pzcat
        pzip a; ../pzcat a.pz | cmp - $A; ../unpzip a.pz; files a
        tar --use-compress-program pzip -cf t.tpz a; rm a; pzip -d t.tpz; tar -xf t.tar; cmp a $A
    "#,
    );
}

#[test]
fn gzip_files_are_read_and_other_formats_are_named() {
    check(
        r#"
        gzip -c a a > two.tgz; pzip -t two.tgz; pzip -l two.tgz | grep ' 60000 ' > /dev/null
        head -c 999 two.tgz > cut.gz; status 1 pzip -d cut.gz; said 'cut.gz: damaged gzip member'
        pzip -d two.tgz; cmp two.tar <(cat a a); files a cut.gz two.tar
        printf 'PK\3\4 and so on' > x.pz; status 1 pzip -d x.pz; said 'a zip file'
        status 1 pzip -d < <(printf 'BZ3v1...'); said 'a bzip3 file'
    "#,
    );
}

#[test]
fn a_gzip_header_may_have_fields_of_any_length() {
    check(
        r#"
        long() { head -c $1 /dev/zero | tr '\0' x; }; body() { gzip < a | tail -c +11; }
        (printf '\x1f\x8b\x08\x1c\0\0\0\0\0\3\xff\xff'; long 65535; printf 'named\0'; long 70000; printf '\0'; body) > one.gz
        (printf '\x1f\x8b\x08\x08\0\0\0\0\0\3'; long 70000; printf '\0'; body) > two.gz
        gzip -t one.gz; pzip -dN one.gz two.gz; files a named two; cmp named a; cmp two a
        (gzip < a | head -c -8; printf 12345678) > bad.gz; status 1 pzip -d bad.gz; said 'damaged gzip member'
    "#,
    );
}

#[test]
fn a_short_gzip_member_with_a_name_does_not_wait_for_more_input() {
    check(
        r#"
        echo line > named; gzip named; mkfifo pipe; pzip -d < pipe > out & exec 3> pipe
        head -c 13 named.gz >&3; sleep 0.1; tail -c +14 named.gz >&3
        until [ -s out ]; do [ $SECONDS -lt 60 ]; sleep 0.05; done
        exec 3>&-; wait $!; [ $(cat out) = line ]
    "#,
    );
}

#[test]
fn the_levels_of_other_tools_mean_9() {
    check(
        r#"
        pzip -9 -c a > best
        for level in -10 -19 -k22; do status 0 pzip $level -c a > out; said 'using -9 (-e'; cmp out best; done
        for silent in '-q -19' '-19 -1' '-19 -d'; do status 0 pzip $silent < best > out; [ ! -s $ERRORS ]; done
        pzip -S -10 a; files a-10 best out
    "#,
    );
}

#[test]
#[cfg(target_os = "linux")]
fn a_terminal_gets_no_compressed_data_and_is_asked_before_overwriting() {
    Sandbox::new().write("a.pz", b"old").check(
        r#"
        status 1 script -qec 'pzip < a' ../log > /dev/null; grep -q 'not written to a terminal' ../log
        at_terminal() { script -qec 'env --default-signal=INT pzip a' ../log > /dev/null; }
        echo n | status 2 at_terminal; grep -q 'do you wish to overwrite' ../log; files a a.pz
        echo y | status 0 at_terminal; files a.pz
    "#,
    );
}

#[test]
fn a_redirected_stderr_gets_progress_only_on_request() {
    check(
        r#"
        status 0 pzip -k a; [ ! -s $ERRORS ]
        status 0 pzip -f --progress a; said '29.30 KiB/29.30 KiB'; [ $(tr -cd '\033\r' < $ERRORS | wc -c) = 0 ]
    "#,
    );
}

#[test]
fn the_environment_sets_the_level_and_the_threads_unless_a_flag_does() {
    check(
        r#"
        for level in 0 1 9 e; do PZIP_LEVEL=$level pzip -c a | cmp - <(pzip -$level -c a); done
        PZIP_LEVEL=19 pzip -c a | cmp - <(pzip -9 -c a)
        PZIP_LEVEL= PZIP_THREADS= pzip -c a | cmp - <(pzip -c a)
        PZIP_LEVEL=1 pzip -6 -c a | cmp - <(pzip -c a)
        for bad in 23 -1 fast $'\e'; do PZIP_LEVEL=$bad status 1 pzip a; said PZIP_LEVEL; done
        said "'\u{1b}'"; PZIP_THREADS=two status 1 pzip a; said "'two' for PZIP_THREADS"; files a
        export PZIP_LEVEL=bad PZIP_THREADS=bad
        pzip -p 12 -1 a; pzip -dp16 a.pz; pzip --threads 2 -1c a | pzip -dT1 | cmp - $A
        status 1 pzip -1 -p many a; said "'many'"
    "#,
    );
}

#[cfg(target_os = "linux")]
#[test]
fn a_thread_count_is_the_same_however_it_is_given() {
    Sandbox::new().write("big", &data::text(1 << 20, 1)).check(
        r#"
        threads() {
            mkfifo pipe; "$@" -B 16K < pipe > /dev/null & exec 3> pipe
            cat big >&3; ls /proc/$!/task | wc -l; exec 3>&-; wait $!; rm pipe
        }
        [ $(threads env PZIP_THREADS=5 pzip) = 6 ]; [ $(threads pzip -p 5) = 6 ]
        [ $(threads env PZIP_THREADS=5 pzip -T1) = 1 ]
    "#,
    );
}
