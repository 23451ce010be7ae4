use fedmon_acceptor::Spec;

/// Each error as the text that it points at, its message and its help.
fn errors(text: &str) -> Vec<String> {
    let found = Spec::parse(text).expect_err(text).diagnostics;
    found.iter().map(|d| format!("<{}> {}; {}", &text[d.bytes()], d.message, d.help.as_deref().unwrap_or(""))).collect()
}

#[test]
fn each_mistake_is_named_at_its_place() {
    for (formula, expected) in [
        ("a -> eventually B", "<B> expected a formula, found `B`; B is a reserved word"),
        ("always (a and b", "<(> this `(` is never closed"),
        ("a and b)", "<)> this `)` closes nothing"),
        ("a untill b", "<untill> `untill` is not an operator; did you mean `until`?"),
        ("alwyas (a -> b)", "did you mean `always`?"),
        ("1 < x < 3", "<<> comparisons do not chain"),
        ("x == N + 1", "<N> right of `==` or `!=`, N is a symbol"),
        ("x == 'a'", "<'> strings take double quotes"),
        ("x == \"a", "this string is not closed"),
        ("x + 1", "<x + 1> this is a value, where a formula is needed"),
        ("x > 1 / 0", "<1 / 0> this calculation has no result"),
        ("p backto[0, 5] q", "<[> `backto` takes no time bounds"),
        ("F[5, 2] p", "<5, 2> the lower bound 5 is above the upper bound 2"),
        ("F[-1, 2] p", "<-1> a time bound must be from 0"),
        ("F[0, x] p", "<x> a time bound must be a constant"),
        ("F(5, 5] p", "<5, 5> no time lies between these bounds"),
        ("F[0, 5 p", "expected `]`, or `)` for an open bound"),
        (
            "forall p in Plain: p.x > 0 entity Plane = pos by id",
            "<Plain> there is no kind `Plain`; the nearest kind is `Plane`",
        ),
        ("p entity K = pos until gone", "<until> expected `by`"),
        ("p entity K = a by id entity K = b by id", "<K> a second kind is named `K`"),
        ("(p entity K = a by id assert b: exists k in K: k.x", "expected an operator or `)`"),
        ("forall i in 3..1: e(i)", "<3> no number is from 3 to 1"),
        ("forall i in 0..n: e(i)", "<n> the ends of a range must be constant whole numbers"),
        ("forall i in 0..1000000: e(i)", "at most 100000 numbers"),
        ("x in [1, 5]", "for an interval, write"),
        ("s matches \"(\"", "this is no regular expression: unclosed group"),
        ("s contains 5", "<5> this is not a string"),
        ("hypot(x) > 1", "`hypot` takes two values or three values"),
        ("sqrtt(x) > 1", "did you mean `sqrt`?"),
        ("sqrt(-1) > x", "this calculation has no result"),
        (
            "cuont[0, 5](e) > 1",
            "<cuont> `cuont` is no operator or aggregate, so it takes no bounds; did you mean `count`?",
        ),
        ("count[0, 5](e)", "this is a value, where a formula is needed"),
        ("sum[0, 5](x) > 1", "this is no form of `sum`"),
        ("count(x > 1) > 1", "<x > 1> expected an event pattern"),
        ("mean[1, 5](x) > 1", "must have the form `[0, b]`"),
        ("count(e if eventually f) > 1", "a future operator cannot stand inside an aggregate"),
        ("duration(once e) > 1", "`duration` takes a formula about one step"),
        ("forall i: always (f(i) -> count(e(i + 1)) > 1)", "an outer variable must stand alone"),
        ("forall i: always (f(i) -> count(e(n) if n + x > i) > 1)", "together with the run at each earlier occurrence"),
        ("prev(count(e)) > 1", "an aggregate cannot stand inside `prev`"),
        ("rate(x + 1) > 1", "<x + 1> `rate` takes a variable of the run or a field"),
        ("cell[-1].x > 1", "a subscript must be a whole number from 0"),
        ("F[0, 5m] p", "<5m> `5m` is no number or duration"),
        ("once eventually p", "<eventually p> a future operator cannot stand inside a past one"),
        ("e(1, id: 2)", "all by name or all by position"),
        ("forall x: always p", "<x> `x` is quantified, but the formula does not depend on it"),
        (
            "forall x: always n < x",
            "<x> `x` gets its values from no event pattern and no equality; give it a value first",
        ),
        ("forall x: always (n < x or eventually not e(x))", "<x> `x` is compared where nothing has given it a value"),
        ("forall i, r: always (ask(i) -> eventually reply(i, r))", "<r> nothing narrows down `r`"),
        (
            "forall d: never exists n: e(n) and next d == n + 1",
            "<d> `d` is equated with a variable that is bound further in",
        ),
        ("always exists x: eventually n == x", "<x> the inner quantifier finds no values for `x`"),
        ("f def f = not f", "<f> `f` is defined in terms of itself"),
        ("f(a) def f(p, q) = p", "<f(a)> the definition `f` takes, by position: p, q"),
        ("p assert it: q", "<it> a second assertion is named `it`; the first is at spec.tl:1"),
        ("p import \"none.tl\"", "cannot import \"none.tl\": there is no such file"),
    ] {
        let found = errors(&format!("assert it: {formula}"));
        assert!(found.len() == 1 && found[0].contains(expected), "{formula}: {found:?}");
    }
}

#[test]
fn all_errors_come_at_once_with_their_lines() {
    let text = "assert a: (p\n# fine\ndef broken = and\nassert b: broken\nassert c: F[2, 1] p and q + 1\nassert d p";
    let found = Spec::parse(text).unwrap_err().diagnostics;
    let places: Vec<_> = found.iter().map(|d| (d.line(), d.column())).collect();
    assert_eq!(places, [(1, 11), (3, 14), (5, 13), (5, 25), (6, 10)]);
}

#[test]
fn a_file_without_assertions_is_refused() {
    assert!(errors("# nothing\ndef a = b")[0].contains("this file has no assertions"));
}

#[test]
fn formulas_too_deep_or_too_large_are_refused() {
    for nested in ["(".repeat(100_000), "!".repeat(100_000), "X".repeat(100_000), "a xor ".repeat(100_000)] {
        assert!(errors(&format!("assert it: {nested} a"))[0].contains("nests deeper"));
    }
    let doubling: String = (0..60).map(|n| format!("def d{} = d{n} and d{n}\n", n + 1)).collect();
    assert!(errors(&format!("{doubling} assert it: d60"))[0].contains("too large"));
}

#[test]
fn no_garbled_file_causes_a_panic() {
    let text = "def f(a) = F[0, 5s] a.b # é\nassert it \"d\": ∀x: G (e(id: x, n: _) → f(`q r`) S prev(n) % 2 == x)";
    let more = "entity K = u by i until g assert b: forall p in K, j in 0..2: G(0, j] (c[j].x in {A} U sum[0, 1](n for e(n, p) if n > p.x) > 1)";
    let chars: Vec<_> = text.chars().chain([' ']).chain(more.chars()).collect();
    let mut rng = fastrand::Rng::with_seed(1);
    let refused = (0..5_000).filter(|_| {
        let mut garbled = chars.clone();
        (0..3).for_each(|_| garbled[rng.usize(..chars.len())] = chars[rng.usize(..chars.len())]);
        Spec::parse(&String::from_iter(garbled)).is_err_and(|error| !error.to_string().is_empty())
    });
    assert!((1_000..4_990).contains(&refused.count()));
}
