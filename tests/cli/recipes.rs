//! The man page's recipes, run as they are printed there.

use crate::sandbox::check;

/// The first example under `heading`.
fn recipe(heading: &str) -> String {
    let page = include_str!("../../man/pzip.1");
    let section = page.split_once(&format!(".SS {heading}\n")).unwrap().1;
    let example = section.split_once(".nf\n").unwrap().1.split_once(".fi\n").unwrap().0;
    example.replace("\\-", "-").replace("\\(aq", "'").replace("\\(ti", "~").replace("\\e", "\\")
}

#[test]
#[ignore = "needs logrotate; .ci/run installs it and runs this"]
fn logrotate() {
    let rules = recipe("logrotate").replace("/var/log", "$PWD").replace("/usr/bin", "$PWD/../bin");
    check(&format!(
        r#"
        echo "{rules}" > rules; chmod go-w . rules
        for round in 1 2; do cp a app.log; PATH=$PATH:/usr/sbin logrotate -f -s state rules; done
        files a app.log.1.pz app.log.2.pz rules state; pzcat app.log.2.pz | cmp - a
    "#
    ));
}

#[test]
#[ignore = "needs GNU tar and sort; .ci/run runs this"]
fn tar_and_sort() {
    let (tar, sort) = (recipe("tar"), recipe("sort"));
    let (pack, unpack) = tar.split_once('\n').unwrap();
    check(&format!(
        r#"
        mkdir project; cp a project; {pack}; rm -r project; {unpack} cmp project/a a; pzip -t project.tar.pz
        seq 100000 > big.txt; {} -S 1M | cmp - <(sort big.txt)
    "#,
        sort.trim_end()
    ));
}

#[test]
#[cfg(target_os = "linux")]
fn a_job_is_finished_after_kill_9() {
    check(&format!(
        r#"
        mkdir -p logs/old; for i in {{100..499}}; do head -c ${{i}}0 a > "logs/app $i"; done
        cp a logs/old/whole; cp a logs/old/emptied; gzip < a > logs/old/packed.gz; cp -R logs expected
        pzip -T1 -r logs & while [ ! -e 'logs/app 100.pz' ] && kill -0 $!; do :; done
        kill -9 $! || true; wait $! 2> /dev/null || true
        # The signal may come at any point, so add each state that it or a power cut can leave.
        rm -f logs/old/*.pz; cp a logs/old/whole; cp a logs/old/emptied
        pzip -kf logs/old/whole logs/old/emptied; : > logs/old/emptied.pz; touch -r logs/old/emptied{{,.pz}}
        cp a logs/.pzip-0aB1cD2e
        # This output is not that of the run, so it must not be overwritten.
        echo yesterday | pzip > logs/today.pz; touch -d @1000000000 logs/today.pz; echo today > logs/today
        sh 2> /dev/null << 'END'
{}END
        [ "$(cat logs/today; pzcat logs/today.pz)" = $'today\nyesterday' ]; rm logs/today*
        [ "$(find logs -type f ! -name '*.pz')" = logs/old/packed.gz ]
        find logs -name '*.pz' -exec pzip -d {{}} +; diff -r logs expected
    "#,
        recipe("Interruptions")
    ));
}

#[test]
#[ignore = "needs file; .ci/run installs it and runs this"]
fn the_file_command_recognises_a_compressed_file() {
    check(&format!(
        r#"
        export HOME=$PWD; unset MAGIC; pzip -k a; {}
        [ "$(file -b a.pz)" = 'pzip compressed data, format 1' ]
        [ $(file -b --mime-type a.pz) = application/x-pzip ]; file -b a | grep text
    "#,
        recipe("file")
    ));
}
