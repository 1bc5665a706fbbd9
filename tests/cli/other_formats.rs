//! Reading xz, zstd and bzip2 files, and `--convert`.

use crate::sandbox::check;

/// Runs `script` once for each format, with its compressor in `$tool`, its suffix in `$s` and its
/// suffix for tar files in `$tar`.
#[track_caller]
fn check_each(script: &str) {
    for format in ["tool=xz s=xz tar=txz", "tool=zstd s=zst tar=tzst", "tool=bzip2 s=bz2 tar=tbz2"]
    {
        check(&format!("{format}\n{script}"));
    }
}

#[test]
#[ignore = "needs xz, zstd and bzip2; .ci/run installs them and runs this"]
fn every_command_reads_them() {
    check_each(
        r#"
        $tool < a > b.$s; { cat b.$s; $tool < /dev/null; gzip < a; pzip < a; cat b.$s; } > c.$tar
        pzip -t b.$s c.$tar; pzip -l c.$tar | grep ' 120000 '; pzcat b | cmp - a; pzdiff b.$s a
        [ $(pzgrep -c e b.$s) = $(grep -c e a) ]; PAGER=cat pzless < b.$s | cmp - a
        status 1 pzip --range 0:1 b.$s; said "in $tool format"
        pzip -d b.$s c.$tar; files a b c.tar; cmp a b; cat a a a a | cmp - c.tar
    "#,
    );
}

#[test]
#[ignore = "needs xz, zstd and bzip2; .ci/run installs them and runs this"]
fn what_scripts_expect_of_gzip_stays() {
    check_each(
        r#"
        mkdir d; $tool < a > d/b.$s; cp d/b.$s kept
        pzip -dcf d/b.$s | cmp - kept; pzip -dr d; cmp d/b.$s kept
        pzip -r d; pzip -dr d; cmp d/b.$s kept; [ $(ls d) = b.$s ]
    "#,
    );
}

#[test]
#[ignore = "needs xz, zstd and bzip2; .ci/run installs them and runs this"]
fn damage_is_an_error_and_the_file_is_kept() {
    check_each(
        r#"
        $tool < a > ../whole
        cut() { head -c -3 ../whole; }
        changed() { head -c 900 ../whole; printf damage; tail -c +907 ../whole; }
        second_magic() { cat ../whole; printf X; tail -c +2 ../whole; }
        for damage in cut changed second_magic; do
            $damage > b.$s
            for action in -d -t --convert; do status 1 pzip $action b.$s; said "b.$s: damaged"; done
            status 2 pzgrep nothing b.$s; files a b.$s
        done
    "#,
    );
}

#[test]
#[ignore = "needs xz, zstd and bzip2; .ci/run installs them and runs this"]
fn the_limits_hold() {
    check_each(
        r#"
        $tool < a > b.$s; pzip -t --max-output 30000 b.$s
        for action in -d -t -l --convert; do
            status 1 pzip $action --max-output 29999 b.$s; said --max-output
        done
        files a b.$s
    "#,
    );
    check(
        r#"
        xz --lzma2=dict=64M,mf=hc3 < a > b.xz; zstd --long=26 < <(cat a) > b.zst
        for file in b.xz b.zst; do
            status 1 pzip -t --memory-limit 60M $file; said "$file: its decoder needs"
            pzip -t --memory-limit $(grep -o 'needs [0-9]*' "$ERRORS" | cut -c7-)M $file
        done
    "#,
    );
}

#[test]
#[ignore = "needs xz, zstd and bzip2; .ci/run installs them and runs this"]
fn converting_keeps_contents_mode_and_time() {
    check_each(
        r#"
        mkdir d; cd d; $tool < ../a > "-b c.$s"; cat ./-* ./-* > e.$tar; cp ../a plain; pzip -k plain
        chmod 440 ./-*; touch -d @1000000000 ./-*; cd ..
        status 0 pzip --convert -rv d; said "d/-b c.$s"; said bytes
        (cd d; files '-b c.pz' e.tpz plain plain.pz)
        pzip < a | cmp - d/-*; [ "$(stat -c '%a %Y' d/-*)" = '440 1000000000' ]
        pzcat d/e.tpz | cmp - <(cat a a); $tool < a | pzip --convert -1 | cmp - <(pzip -1 < a)
    "#,
    );
}

#[test]
fn converting_overwrites_nothing_and_drops_nothing() {
    check(
        r#"
        gzip < a > b.gz; echo precious > b.pz; status 2 pzip --convert b.gz; [ $(cat b.pz) = precious ]
        pzip --convert -kf b.gz; pzcat b.pz | cmp - a; rm b.pz
        echo junk >> b.gz; status 1 pzip --convert b.gz; said 'converting would lose'
        cp a c.gz; status 1 pzip --convert c.gz; said 'c.gz: not in gzip'
        status 0 pzip --convert a; said unchanged; status 1 pzip --convert missing; files a b.gz c.gz
        gzip < a > d.gz; echo other | gzip > d.xz; status 1 pzip --convert -f d.gz d.xz
        said 'earlier input'; pzcat d.pz | cmp - a; files a b.gz c.gz d.pz d.xz
    "#,
    );
}

#[test]
fn options_from_xz_and_zstd() {
    check(
        r#"
        unpzip -z a; pzip -d -z -c $A | cmp - a.pz; pzip -z -d a.pz
        pzip --rm -c a > /dev/null; pzip --rm -k a; rm a.pz; pzip --rm -o b.pz a; files b.pz
        pzip -dk --rm b.pz; pzip --rm -o /dev/null b; files b
        mkdir d; for name in c.XZ d.jpg e.zip f.txt; do cp b d/$name; done
        pzip -r --exclude-compressed d; cd d; files c.XZ d.jpg e.zip f.txt.pz
    "#,
    );
}
