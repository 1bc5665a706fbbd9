//! `--patch-from`.

use crate::data;
use crate::sandbox::{Sandbox, check};

#[test]
fn a_patch_is_packed_tested_and_unpacked_and_keeps_its_input() {
    Sandbox::new().write("old", &data::noise(3 << 20, 1)).check(
        r#"
        (head -c 99999 old; echo inserted; tail -c +100000 old) > new
        pzip --patch-from old new; files a new new.pz old; [ $(wc -c < new.pz) -lt 99 ]
        pzip -t --patch-from old new.pz; pzip -l new.pz | grep ' 3145737 ' > /dev/null
        mv new expected; pzip -d --patch-from=old new.pz; cmp new expected; files a expected new new.pz old
        pzip --patch-from <(cat old) < new | cmp - new.pz
        pzip --patch-from old --range 99999:100008 new.pz | grep -qx inserted
    "#,
    );
}

#[test]
fn a_missing_or_wrong_reference_is_named_before_any_output() {
    check(
        r#"
        cp a old; pzip --patch-from old a; echo other > wrong; rm a
        status 1 pzip -d a.pz; said 'a.pz: it is a patch from a file of 30000 bytes'; said --patch-from
        status 1 pzip -dc --patch-from wrong a.pz > out; said 'wrong is not that file'; [ ! -s out ]
        status 1 pzip -d --patch-from absent a.pz; said '--patch-from absent: '
        status 1 pzip --patch-from . old; said 'it is a directory'; files a.pz old out wrong
    "#,
    );
}

#[test]
fn the_reference_is_never_overwritten() {
    check(
        r#"
        cp a old; echo more >> a; pzip --patch-from old a; cp a.pz old.pz
        status 1 pzip -df --patch-from old old.pz; said 'old: the output is the reference'
        status 1 pzip -f --patch-from old -o old a; status 1 pzip -c --patch-from old a >> old; cmp old $A
    "#,
    );
}
