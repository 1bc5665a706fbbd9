//! Input lists, `--output-dir` and sparse output.

use crate::data;
use crate::sandbox::{Sandbox, check};

#[test]
fn lists_name_inputs() {
    check(
        r#"
        for name in ' b c' - -d $'e\nf'; do cp a "./$name"; done
        printf '\xef\xbb\xbf b c\r\n\r\n\n-' > ../list; echo -d > ../more
        pzip --files-from ../list --files-from ../more a
        printf 'e\nf\0\0' | pzip --files0-from -
        [ -z "$(find . -type f ! -name '*.pz')" ]
        find . -type f -print0 | pzip -dc --files0-from - | cmp - <(cat $A $A $A $A $A)
    "#,
    );
}

#[test]
fn an_empty_list_does_nothing_and_a_bad_list_stops_the_run() {
    check(
        r#"
        [ -z "$(pzip --files-from /dev/null < a)" ]
        status 1 pzip a --files-from missing; said 'missing: No such file'
        printf 'a\0' | status 1 pzip --files-from -; said --files0-from
        echo a | status 1 pzip --files-from - -; said 'only once'
        echo a | status 1 pzip --files-from - --files0-from -; said 'only once'
        echo a | status 1 pzip --files-from - -o out a; said 'one input'
        files a
        printf 'gone\na\n' | status 1 pzip --files-from -; said gone; files a.pz
    "#,
    );
}

#[test]
fn an_output_directory_mirrors_the_inputs_and_keeps_them() {
    check(
        r#"
        mkdir -p d/private; chmod 700 d/private; for i in {10..49}; do cp a d/$i; done
        cp a d/private/a; ln -s ../a d/link; cp -RL d ../before
        pzip -r --synchronous --output-dir new/out d; diff -r d ../before
        [ -n "$(find new/out/d/private -prune -perm 700)" ]
        (cd new/out; pzip -dr --output-dir ../../back d); diff -r back/d d; [ -e new/out/d/10.pz ]
        status 2 pzip -r --output-dir new/out d; said 'already exists'
        pzip -rf --output-dir new/out d
        pzip -r --output-dir d/inside d; pzip -rf --output-dir d/inside d; [ ! -e d/inside/d/inside ]
    "#,
    );
}

#[test]
fn nothing_lands_outside_the_output_directory() {
    check(
        r#"
        mkdir -p d/e out elsewhere; cp a d/b
        (cd d/e; pzip --output-dir ../../out ../../a ../e/../b "$A")
        pzcat out/a.pz out/b.pz "out/${A/work\/..\//}.pz" | cmp - <(cat a a a)
        ln -s ../elsewhere out/d; status 1 pzip -f --output-dir out d/b; said 'symbolic link'
        ln -sf ../elsewhere/a out/a.pz; pzip -f --output-dir out a; [ ! -L out/a.pz ]
        status 1 pzip --output-dir out < a; said stdin
        status 1 pzip --output-dir a/out a; said 'Not a directory'
        rmdir elsewhere d/e; files a d out; [ "$(ls d)" = b ]
    "#,
    );
}

#[test]
fn two_inputs_never_share_an_output_and_none_is_overwritten() {
    check(
        r#"
        mkdir d; cd d; for i in {10..39}; do echo near > $i; echo far > ../$i; done
        for round in new old; do
            status 1 pzip -fT4 --output-dir ../out ?? ../[1-3]?; said 'the output of an earlier input'
            [ "$(pzcat ../out/* | uniq -c | xargs)" = '30 near' ]
        done
        pzip -Nc 10 > x.pz; pzip -Nc ../10 > y.pz; echo third | gzip > x.gz
        status 1 pzip -dfN --output-dir named x.pz y.pz; [ $(cat named/10) = near ]
        status 1 pzip -df --output-dir both x.pz x.gz; [ $(cat both/x) = near ]
        echo precious > 11.pz; status 1 pzip -f --output-dir . 11 11.pz; said 'is an input'
        [ $(cat 11.pz) = precious ]
    "#,
    );
}

/// Creates a file with runs of zeros at the start, in the middle and at the end, none of them
/// page-aligned.
fn with_holes() -> Sandbox {
    let (sandbox, zeros) = (Sandbox::new(), vec![0; (3 << 20) + 77]);
    let original = [&zeros[..], b"x", &zeros[..9000], &data::text(20_000, 1), &zeros, b"y", &zeros];
    sandbox.write("holes", &original.concat());
    sandbox
}

#[test]
fn runs_of_zeros_are_correct_in_every_kind_of_output() {
    with_holes().check(
        r#"
        pzip -1c holes > h.pz; pzcat h.pz | cmp - holes
        { echo start; pzcat h.pz h.pz; echo end; } > out
        cmp out <(echo start; cat holes holes; echo end)
        echo old > out; pzcat h.pz >> out; pzcat h.pz >> out; cmp out <(echo old; cat holes holes)
        head -c 5000000 /dev/zero | tr '\0' u > out; pzcat h.pz 1<> out; cmp out holes
        for len in 1 8191 8192 8193 16384; do
            head -c $len /dev/zero | pzip > z.pz; pzip -df z.pz; cmp z <(head -c $len /dev/zero)
        done
        head -c $(($(wc -c < h.pz) - 1)) h.pz > cut.pz; status 1 pzcat cut.pz > out
        cmp out <(head -c $((8 << 20)) holes)
    "#,
    );
}

#[cfg(target_os = "linux")]
#[test]
fn zeros_become_holes_unless_that_is_turned_off() {
    with_holes().check(
        r#"
        kib() { cmp $1 holes; du -k $1 | cut -f1; }
        pzip -1c holes > h.pz; gzip -c holes > g.gz
        pzip -dk h.pz g.gz; pzcat h.pz > redirected; pzcat h.pz >> appended; pzip --recover -o saved h.pz
        for file in h g redirected saved; do [ $(kib $file) -lt 200 ]; done
        # In append mode, a hole could clash with data that another process appends.
        [ $(kib appended) -gt 9000 ]
        pzip -df --no-sparse h.pz; [ $(kib h) -gt 9000 ]
    "#,
    );
}
