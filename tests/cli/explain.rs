//! `explain`, `lint`, and how faults in assertions are shown.

use crate::support::Folder;

fn folder() -> Folder {
    Folder::with(&[("spec.tl", "assert response: always (a -> eventually b)\nassert quoted: always x == \"\\\"&\"")])
}

#[test]
fn a_response_explains_as_two_states() {
    let done = folder().run("explain spec.tl response");
    for line in [
        "English: Whenever a holds, then or later b holds.",
        "t1 = a and not b",
        "S0 -> t0 S0 | t1 S1 | ε",
        "S1 -> t2 S0 | t3 S1",
        "Automaton: 2 states, 4 transitions",
        "No finite run can violate it",
        "No finite run can satisfy it",
    ] {
        assert!(done.out.contains(line) && !done.out.contains("quoted"), "{line}: {}", done.out);
    }
}

#[test]
fn the_automaton_comes_as_hoa_and_as_dot() {
    let hoa = folder().run("explain spec.tl --hoa").out;
    assert!(hoa.contains("States: 2\nStart: 0\nAP: 2 \"a\" \"b\"\nacc-name: Buchi\nAcceptance: 1 Inf(0)\n"), "{hoa}");
    assert!(
        hoa.contains("[!0 | 1] 0 {0}\n[0&!1] 1\nState: 1 ") && hoa.contains("[1] 0 {0}\n[!1] 1\n--END--\nHOA: v1"),
        "{hoa}"
    );
    assert!(hoa.contains(r#"AP: 1 "x == \"\\\"&\"""#), "{hoa}");
    let dot = folder().run("explain spec.tl --dot").out;
    assert!(
        dot.contains(r#"a0_s0 -> a0_s1 [label="a and not b""#) && dot.contains(r#"[label="x == \"\\\"&amp;\"""#),
        "{dot}"
    );
}

#[test]
fn faults_are_shown_all_at_once_with_file_line_and_caret() {
    let done = Folder::with(&[("bad.tl", "assert 名:\ta untill b\r\n\r\nassert c: F[5, 2] p")]).run("explain bad.tl");
    let expected = "\
error: `untill` is not an operator
 --> bad.tl:1:13
1 | assert 名:    a untill b
  |                 ^^^^^^
  = help: did you mean `until`?

error: the lower bound 5 is above the upper bound 2
 --> bad.tl:3:13
3 | assert c: F[5, 2] p
  |             ^^^^

";
    assert_eq!((done.status, &*done.err, &*done.out), (2, expected, ""));
}

#[test]
fn lint_fails_on_errors_and_on_request_on_warnings() {
    let folder = Folder::with(&[
        ("fine.tl", "assert a: G p"),
        ("odd.tl", "assert a: G p -> q"),
        ("wrong.tl", "assert a: G p assert b: F !p"),
    ]);
    let statuses = ["fine.tl --deny-warnings", "odd.tl", "odd.tl --deny-warnings", "wrong.tl"]
        .map(|rest| folder.run(&format!("lint {rest}")).status);
    assert_eq!(statuses, [0, 0, 2, 2]);
    assert_eq!(folder.run("lint odd.tl").out, "1 assertion: 0 errors, 1 warning\n");
}
