//! The companion commands: `pzcat`, `unpzip`, `pzgrep`, `pzdiff` and `pzless`.

use crate::sandbox::check;
#[cfg(target_os = "linux")]
use crate::{data, sandbox::Sandbox};

/// One text in three forms, and files that are damaged in different places.
const FILES: &str = r#"
    printf 'one\ntwo\nthree\n-x\n' > p; pzip -c p > z.pz; gzip -c p > g.gz
    pzip -B 4K -c a > whole; head -c 9000 whole > cut.pz; gzip -c a > whole; head -c 9000 whole > cut.gz
    { head -c 64 /dev/zero; pzip -c a | tail -c +65; } > headless.pz; : > empty.pz
    { cat z.pz; tail -c +9 whole; } > tail.pz
    DAMAGED='cut.pz cut.gz headless.pz empty.pz tail.pz'
"#;

fn check_files(script: &str) {
    check(&format!("{FILES}{script}"));
}

#[test]
fn the_launchers_forward_everything_to_pzip() {
    check(
        r#"
        pzip a; pzcat a | cmp - $A; unpzip -k a.pz; cmp a $A; status 2 unpzip a.pz
        pzcat < a.pz | cmp - $A; status 1 pzcat a; said 'not in pzip format'
        cp "$(command -v pzcat)" alone; status 127 ./alone a.pz; said 'cannot run'
        [ $(wc -c < alone) -lt $(($(wc -c < "$(command -v pzip)") / 2)) ]
        for tool in pzgrep pzdiff pzless; do
            $tool --help | grep "^Usage: $tool "; $tool --version | grep "^$tool (pzip) "
        done
    "#,
    );
}

#[cfg(target_os = "linux")]
#[test]
fn a_launcher_hides_neither_a_closed_output_nor_an_ignored_signal() {
    Sandbox::new().write("big", &data::noise(1 << 20, 1)).check(
        r#"
        pzip big; status 1 bash -c 'pzcat big.pz >&-'
        status 141 bash -c 'set -o pipefail; pzcat big.pz | true'
        status 1 bash -c 'set -o pipefail; trap "" PIPE; pzcat big.pz | true'
    "#,
    );
}

#[test]
fn pzgrep_matches_zgrep_in_output_and_status() {
    check_files(
        r#"
        mkdir pz gz; echo two > patterns
        for d in pz gz; do cp p g.gz patterns $d; cp p $d/text.gz; mkdir $d/d; echo other > $d/q; done
        cp z.pz pz/f; cp g.gz gz/f
        while read -r -a words; do
            theirs=0 ours=0
            (cd gz; zgrep "${words[@]}" < f > ../theirs 2> /dev/null) || theirs=$?
            (cd pz; pzgrep "${words[@]}" < f > ../ours 2> /dev/null) || ours=$?
            [ $ours = $theirs ] && cmp ours theirs || { echo "${words[@]}: $ours" >&2; false; }
        done << '        END'
            two
            -H two
            -l two - q
            t f
            -n t f g.gz p text.gz q
            nothing f g.gz
            -c t f q missing
            -h -H t f p
            t f -iv p
            -q t f q
            -L t f q p
            -l t f q p
            -m1 t f p
            -m 1 -A 1 -B1 two f
            -1 three f
            -n1 three f
            -e -x -e one f
            -ie TWO f
            -- -x f
            --regexp=one --reg two f
            --max-count 1 --label=L -H t f
            -f patterns f p
            --file=patterns -H
            -wf patterns f
            -f missing f
            --binary --color=always two f
            two g
            two d f
            -E ( f
            -z two f
            --include=x two f
            --no-such two f
        END
    "#,
    );
}

#[test]
fn pzgrep_reads_piped_patterns_once_for_all_files() {
    check_files(
        r#"
        expected=$'z.pz:two\ng.gz:two'
        [ "$(echo two | pzgrep -f - z.pz g.gz)" = "$expected" ]
        [ "$(pzgrep --file=<(echo two) z.pz g.gz)" = "$expected" ]
        echo two > patterns; [ "$(pzgrep -if/dev/stdin z.pz g.gz < patterns)" = "$expected" ]
        [ "$(pzgrep --context 0 two z.pz)" = two ]
        status 2 pzgrep; said 'no pattern'; status 2 pzgrep x -e; said '-e needs a value'
        GREP=no-such-grep status 127 pzgrep x p; said no-such-grep
        [ $(GREP='grep -c' pzgrep t z.pz) = 2 ]
    "#,
    );
}

#[test]
#[ignore = "needs GNU grep; .ci/run runs this"]
fn pzgrep_searches_trees_as_grep_does() {
    check(
        r#"
        mkdir -p plain/d/e; cd plain; echo two > d/e/f; seq 3 > d/g; echo two > ./-; ln -s d/e link; ln -s e d/link
        cd ..; cp -R plain packed; for file in packed/{d/e/f,-}; do pzip < plain/${file#*/} > $file; done
        for words in '-r two d' '-rn two d/ link' '-R two d' '-rh two d' '-rc two d' '-r two d/e/f' '-rL two' '-r none'; do
            theirs=0 ours=0
            (cd plain; grep $words | sort > ../theirs) || theirs=$?; (cd packed; pzgrep $words > ../ours) || ours=$?
            [ $ours = $theirs ]; sort ours | cmp - theirs
        done
        status 2 pzgrep -r two packed/d > packed/d/found; said 'also the output'; rm packed/d/found
        mkfifo packed/d/pipe; pzip < a | head -c 99 > packed/d/cut.pz
        status 2 pzgrep -r two packed/d > found; said cut.pz; [ $(cat found) = packed/d/e/f:two ]
    "#,
    );
}

#[test]
#[ignore = "needs BusyBox and script; .ci/run installs them and runs this"]
fn the_tools_work_with_busybox() {
    check_files(
        r#"
        echo '(standard input):two' > tricky; export TERM=vt100; mkdir busy d; cp z.pz d
        for tool in grep diff less; do ln -s "$(command -v busybox)" busy/$tool; done
        for words in 'two z.pz' '-n two z.pz g.gz tricky' '-h two p tricky' '-l two p a' '-Hc t g.gz' '-rA1 one d'; do
            cmp <(PATH=$PWD/busy:$PATH pzgrep $words) <(pzgrep $words)
        done
        PATH=$PWD/busy:$PATH status 1 pzdiff z.pz <(gzip < tricky) > out; grep -x -e '--- z.pz' out
        quit() { until grep -q three screen; do [ $SECONDS -lt 60 ]; sleep 0.05; done; printf q; }
        for names in z.pz 'z.pz g.gz'; do
            : > screen; timeout 60 script -qefc "stty rows 24 cols 80; PATH=$PWD/busy:\$PATH pzless $names" screen < <(quit) > /dev/null
        done
    "#,
    );
}

#[cfg(target_os = "linux")]
#[test]
#[ignore = "needs a mount namespace; .ci/run runs this"]
fn the_tools_work_without_dev_fd() {
    check_files(
        r#"
        bare() { unshare -rm sh -c 'mount -t tmpfs none /proc && exec "$@"' - "$@"; }
        export TMPDIR=$PWD/tmp; mkdir tmp; gzip < a > a.gz
        bare pzdiff z.pz g.gz; status 1 bare pzdiff z.pz a.gz > /dev/null; status 2 bare pzdiff z.pz cut.gz > /dev/null
        [ "$(echo two | bare pzgrep -hf - z.pz g.gz)" = $'two\ntwo' ]; rmdir tmp
    "#,
    );
}

#[test]
fn a_damaged_file_is_an_error_in_every_tool() {
    check_files(
        r#"
        for file in $DAMAGED; do
            for options in -c -l -L -q -m0 -sv; do
                status 2 pzgrep $options -e e -e nothing $file z.pz > /dev/null; said $file
            done
            status 2 pzgrep nothing $file; status 2 pzdiff -q $file p > /dev/null; said $file
            status 2 pzdiff $file $file
            PAGER=cat status 1 pzless $file z.pz > shown; said $file; tail -n 4 shown | grep -x two
        done
        head -c 5000 /dev/zero | cat z.pz - > padded.pz; pzdiff padded.pz p
        cat z.pz g.gz p > mixed; [ $(pzgrep -c two mixed) = 3 ]
    "#,
    );
}

#[test]
fn a_tool_stops_when_the_rest_is_not_wanted() {
    check(
        r#"
        endless() { trap - ERR; yes | pzip -1 || true; }
        pzgrep -q y < <(endless); [ $(pzgrep -m1 y <(endless)) = y ]
        [ $(PAGER='head -n 1' pzless < <(endless)) = y ]
        seq 2000000 | pzip -1 > long.pz
        status 141 bash -c 'set -o pipefail; pzgrep 1 long.pz long.pz | true'; [ ! -s "$ERRORS" ]
    "#,
    );
}

#[test]
fn pzdiff_compares_originals() {
    check_files(
        r#"
        for one in p z.pz g.gz -; do for other in p z.pz g.gz; do pzdiff $one $other < z.pz; done; done
        pzdiff z.pz - < g.gz; pzdiff - - < z.pz; pzdiff <(cat z.pz) <(cat p)
        sed s/two/TWO/ p > z; pzip -c z > other.pz
        status 1 pzdiff z.pz > out; status 1 diff p z > expected; cmp out expected
        pzdiff -i z.pz other.pz; pzdiff z.pz other.pz -I '[tT][wW]'; pzdiff --ignore-m '[tT][wW]' z.pz z
        status 1 pzdiff -U 0 z.pz other.pz > out; [ "$(head -n 2 out)" = $'--- z.pz\n+++ other.pz' ]
        status 1 pzdiff -uLold z.pz z > out; [ "$(head -n 2 out)" = $'--- old\n+++ z' ]
        DIFF=cmp pzdiff z.pz g.gz; DIFF='cmp -s' status 1 pzdiff z.pz z
        mkdir d e; pzdiff d e; cp g.gz d/z.pz; cp z.pz d/p; pzdiff z.pz d; pzdiff d ./z.pz; pzdiff p d
        status 2 pzdiff z.pz e; said e/z.pz
        status 2 pzdiff; status 2 pzdiff p; said suffix; status 2 pzdiff p p p; said extra
        status 2 pzdiff z.pz missing > out; said missing; [ ! -s out ]
    "#,
    );
}

#[test]
fn pzless_feeds_the_pager() {
    check_files(
        r#"
        export PAGER=cat
        pzless z.pz g.gz p g | cmp - <(cat p p p p); pzless < z.pz | cmp - p
        status 1 pzless missing . z.pz > out; said missing; said directory; cmp out p
        printf '#!/bin/sh\necho "$@" ${LESSOPEN-none}; cat; exit 3\n' > ../bin/less; chmod +x ../bin/less
        LESSOPEN='|touch ran %s' status 3 pzless -S -x 4 -ptwo +G --shift 2 z.pz > out
        cmp out <(echo -S -x 4 -ptwo +G --shift 2 none; cat p)
    "#,
    );
}

#[test]
#[ignore = "needs less and script; .ci/run installs them and runs this"]
fn less_moves_between_files_on_a_terminal() {
    check(
        r#"
        export TERM=vt100 TMPDIR=$PWD/tmp LESSHISTFILE=-; mkdir tmp
        seq -f 'first %g' 200000 | pzip > 1.pz; echo second | gzip > '$(2).gz'; head -c 30 1.pz > 3.pz
        press() { printf %s "$1"; until [ $(grep -c -- "$2" screen) -ge ${3-1} ]; do [ $SECONDS -lt 60 ]; sleep 0.05; done; }
        keys() {
            press '' 1/1.pz; press :n second; press :n 'unexpected end'
            press :p second 2; press :pG 'first 200000'; printf q
        }
        : > screen; status 1 timeout 60 script -qefc 'pzless 1.pz *.gz 3.pz' screen < <(keys) > /dev/null
        [ $(grep -c 'unexpected end' screen) = 2 ]; rmdir tmp
    "#,
    );
}

#[cfg(target_os = "linux")]
#[test]
fn pzless_leaves_the_keys_to_the_pager_and_stops_only_after_it() {
    check(
        r#"
        cat > pager << 'END'
#!/bin/sh
state() { cut -d ' ' -f 3 /proc/$1/stat; }
kill -INT $PPID; kill -TSTP $PPID; sleep 0.2; state $PPID > before
(until [ $(state $PPID) = T ]; do sleep 0.05; done; kill -CONT $$ $PPID) &
kill -STOP $$; cat
END
        chmod +x pager; PAGER=./pager timeout -s KILL 60 pzless a | cmp - a; [ $(cat before) != T ]
    "#,
    );
}

#[test]
fn names_and_patterns_are_never_run_as_shell_code() {
    check(
        r#"
        export PAGER=cat
        for name in '$(touch ran)' '`touch ran`' "';touch ran;'" $'two\nlines' -x $'\xff|&\\1' '%s *'; do
            echo "$name" | pzip > "./$name.pz"; echo "$name" > "./$name"
            [ "$(pzgrep -Fl -- "$name" "$name.pz")" = "$name.pz" ]
            pzdiff -- "$name.pz"; pzless -- "$name.pz" | cmp - "./$name"
        done
        [ ! -e ran ]
    "#,
    );
}
