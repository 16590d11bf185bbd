//! Kernels take over only code outside every branch, so the same code inside one must give the same results.

use aggd_core::Value;
use aggd_testkit::{Network, for_all};
use proptest::bool::weighted;
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::strategy::Union;

use crate::compile;

/// In a form, `N` is a number, `B` a boolean, `F` a field of numbers and `G` one of booleans.
pub(super) struct Grammar {
    pub(super) file: &'static str,

    /// The forms of `N`, `B`, `F` and `G`, separated by `;`. The first four of each hold no other.
    forms: [&'static str; 4],
}

pub(super) const FC: Grammar = Grammar {
    file: "a.fc",
    forms: [
        r#"self(); sense("level", 0); x; countHood(); 0; -0; infinity; (N + N); (N - N); (N * N); (N / N); (N % N); -N;
        min(N, N); max(N, N); abs(N); mux(B, N, N); minHood(F); maxHoodPlusSelf(F); sumHood(F); meanHood(F);
        localHood(F); get(minHood([F, F]), 1); get(maxHood([F, F]), 0); output("o", N); if (B) { N } else { N };
        rep (N) { (x) => N }; share (N) { (f) => N }; share (0) { (f) => minHood(f + F) }"#,
        r#"true; sense("on", false); (x < 2); (self() == 1); (N <= N); (N != N); (B && B); (B || B); !B; anyHood(G);
        allHoodPlusSelf(G); rep (B) { (b) => !b }; share (B) { (g) => anyHood(g) != B }"#,
        "nbrRange(); f; nbr{x}; nbrLag(); nbr{N}; (F + N); (N / F); (F * F); -F; max(F, N); sqrt(F); mux(G, F, N); mux(B, F, F)",
        "nbr{true}; (f > 1); (f == f); nbr{x > 0}; nbr{B}; (F >= F); (F < N); (G && B); (G || G); !G; mux(G, G, B)",
    ],
};

/// Here sensors and states change kind, so guesses go wrong.
pub(super) const PROTELIS: Grammar = Grammar {
    file: "a.pt",
    forms: [
        r#"self.getDeviceUID().getId(); env.get("level", 0); x; env.get("any", 1); [1, 2].size(); (N + N); (N * N);
        mux (B) { N } else { N }; minHood(F); foldMin(Infinity, F); foldMin(F); sumHood PlusSelf(F); sqrt(N);
        mux (env.put("level", N)) { N } else { N }; rep (x <- N) { N }; share (x, f <- N) { N }; rep (x <- 0) { [x].size() }"#,
        r#"true; env.has("any"); env.get("on"); (self.getDeviceUID().getId() == 1); (N < N); (N == N); (B || B); anyHood(G)"#,
        "self.nbrRange(); f; nbr(x); nbr(2); nbr(N); (F + N); (F - F); (mux (G) { F } else { N })",
        "nbr(true); (f > 1); (f == 0); nbr(x > 0); nbr(B); (F <= N); (G && G)",
    ],
};

impl Grammar {
    /// Expressions of the sorts `N`, `B`, `F` and `G`, nested up to `depth` deep.
    pub(super) fn expressions(&self, depth: u32) -> [BoxedStrategy<String>; 4] {
        let forms = self.forms.map(|forms| forms.split(';').map(str::trim));
        let leaves =
            forms.clone().map(|forms| select(Vec::from_iter(forms.take(4).map(String::from))).boxed());
        (0..depth).fold(leaves, |inner, _| {
            forms.clone().map(|forms| Union::new(forms.map(|form| filled(form, &inner))).boxed())
        })
    }

    fn check(&self, prelude: &str, programs: u32) {
        let ([numbers, ..], mut all_kernels) = (self.expressions(4), 0);
        let levels = select(&[0.0, -0.0, 1.0, 1.0, 2.5, f64::NEG_INFINITY, f64::NAN][..]);
        let firings = vec((any::<Index>(), levels, any::<bool>(), weighted(1.0 / 30.0)), 1..80);
        for_all(programs, (numbers, vec([0..4u8, 0..4], 1..12), firings), |(main, points, firings)| {
            let (source, points) =
                (format!("{prelude} {main}"), Vec::from_iter(points.iter().map(|at| at.map(f64::from))));
            let [mut quick, mut general] = [source.clone(), format!("if (true) {{ {source} }} else {{ 0 }}")]
                .map(|source| Network::placed(compile(self.file, &source), &points, 2.0));
            for (id, level, is_on, is_odd) in firings {
                let id = id.index(points.len());
                let [got, wanted] = [&mut quick, &mut general].map(|network| {
                    network.set(id, "level", level).set(id, "on", is_on);
                    if is_odd {
                        network.set(id, "any", Value::tuple([level.into()]));
                    }
                    network
                        .fire(id)
                        .map(|_| network.devices[id].outcome.clone())
                        .map_err(|error| error.message)
                });
                assert_eq!(got, wanted);
            }
            // Only a program that is still nothing but kernels has a flat form.
            all_kernels += u32::from(quick.runner().flat_width() > 0);
            assert_eq!(general.runner().flat_width(), 0, "both sides ran as kernels");
        });
        assert!(
            all_kernels > programs / 4,
            "only {all_kernels} of {programs} programs ran as kernels throughout"
        );
    }
}

/// `form`, with an expression for each sort that it names.
fn filled(form: &str, sorts: &[BoxedStrategy<String>; 4]) -> BoxedStrategy<String> {
    let words = form.as_bytes().chunk_by(|a, b| a.is_ascii_alphabetic() == b.is_ascii_alphabetic());
    let part = |word: &[u8]| match b"NBFG".iter().position(|sort| word == [*sort]) {
        Some(sort) => sorts[sort].clone(),
        None => Just(String::from_utf8_lossy(word).into_owned()).boxed(),
    };
    Vec::from_iter(words.map(part)).prop_map(|parts| parts.concat()).boxed()
}

#[test]
fn kernels_agree_with_the_general_machine_in_fc() {
    FC.check("let x = self() % 3; let f = nbr{x};", 400);
}

#[test]
fn kernels_agree_with_the_general_machine_in_protelis() {
    PROTELIS.check("let x = 1; let f = nbr(x);", 300);
}

#[test]
fn a_device_may_have_more_neighbors_than_a_kernel_takes() {
    for devices in 131..=134 {
        let mut network =
            Network::placed(compile("a.fc", "sumHoodPlusSelf(nbr{1} * 2)"), &vec![[0.0; 2]; devices], 1.0);
        assert_eq!(network.run(2).unwrap(), vec![Value::Number(2.0 * devices as f64); devices]);
    }
}

#[test]
fn a_program_may_have_more_places_and_values_than_there_are_cells() {
    let sums: String = (0..200).map(|place| format!("let x = x + sumHood(nbr{{{place}}});\n")).collect();
    let mut network = crate::line("a.fc", &format!("let x = 0; {sums} x"), 2);
    assert_eq!(network.run(2).unwrap(), [19900.0.into(), 19900.0.into()]);
}

#[test]
fn of_equal_pairs_the_least_is_the_first_and_the_greatest_the_last() {
    for (fold, wanted) in [("minHoodPlusSelf", [-0.0, 0.0]), ("maxHoodPlusSelf", [0.0, -0.0])] {
        let source = format!("get({fold}([nbr{{1}}, nbr{{mux(self() == 0, 0, -0)}}]), 1)");
        for source in [source.clone(), format!("if (true) {{ {source} }} else {{ 0 }}")] {
            assert_eq!(
                crate::line("a.fc", &source, 2).run(2).unwrap(),
                wanted.map(Value::Number),
                "{source}"
            );
        }
    }
}
