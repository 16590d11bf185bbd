//! The fast route gives the same outcomes and exports as the general one, and is the one that rounds take.

use aggd_core::Value;
use aggd_testkit::{Network, for_all};
use proptest::bool::weighted;
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::strategy::Union;

use crate::compile;

/// In a form, `N` is a number, `B` a boolean, `T` a pair, and `F`, `G` and `U` are fields of those.
struct Grammar {
    file: &'static str,
    prelude: &'static str,
    /// The forms of each, separated by `;`. The first four of each hold no other.
    forms: [&'static str; 6],
}

const SORTS: &[u8] = b"NBTFGU";

const FC: Grammar = Grammar {
    file: "a.fc",
    prelude: "import collection\nimport spreading\nimport time
        def twice(g, v) { g(g(v)) }
        def down(n, v) { if (n > 0) { down(n - 1, v) + sumHood(v) } else { 0 } }
        let x = self() % 3; let f = nbr{x}; let t = [x, 1]; let u = nbr{t};",
    forms: [
        r#"self(); sense("level", 0); x; countHood(); 0; -0; infinity; (N + N); (N - N); (N * N); (N / N); (N % N); -N;
        min(N, N); max(N, N); abs(N); mux(B, N, N); minHood(F); maxHoodPlusSelf(F); sumHood(F); meanHood(F);
        localHood(F); get(T, 1); get(T, mux(B, 0, 1)); output("o", N); if (B) { N } else { N }; if (B) { N } else { N };
        rep (N) { (x) => N }; share (N) { (f) => N }; share (0) { (f) => minHood(f + F) }; sense("level", N);
        exchange (N) { (f) => [N, F] }; foldHood(F, N, (x, y) => N + y); foldHood([G, F], N, (x, [c, y]) => if (c) { x - y } else { N });
        foldHood([G, F], N, (x, [c, y]) => if (c) { 2 * x + y } else { x }); twice((x) => N, N); distanceTo(B); down(x, F);
        mux(B, (x) => N, (f) => f)(N); summarize(B, +, N, 0); previous(N, N); length(listHood(F)); norm(T);
        length(spawn([x], (x) => [output("s", N), B])); length(get(minHood([F, nbr{mux(B, [1], [1, 2])}]), 1))"#,
        r#"true; sense("on", false); (x < 2); (self() == 1); (N <= N); (N != N); (B && B); (B || B); !B; anyHood(G);
        allHoodPlusSelf(G); rep (B) { (b) => !b }; share (B) { (g) => anyHood(g) != B }; (T < T); (T == T); isNaN(N);
        minHood(G); max(B, B); (B < B); (share ("a") { (s) => mux(B, "b", maxHood(s)) } == "b")"#,
        "t; [0, -0]; [x, x]; localHood(u); [N, N]; [N, N]; minHood(U); maxHoodPlusSelf(U); sumHood(U); meanHood(U); -T;
        (T + T); (T * N); min(T, T); max(T, T); mux(B, T, T); if (B) { T } else { T }; rep (T) { (t) => T };
        share (T) { (u) => T }; foldHood(U, T, ([a, b], [c, _]) => [b, a + c]); broadcast(B, T); get([T, T], x % 2)",
        "nbrRange(); f; nbr{x}; nbrLag(); nbrId(); nbr{N}; (F + N); (N / F); (F * F); -F; max(F, N); sqrt(F);
        mux(G, F, N); mux(B, F, F); get(U, 0); twice((f) => F, F)",
        "nbr{true}; (f > 1); (f == f); nbr{x > 0}; nbr{B}; (F >= F); (F < N); (G && B); (G || G); !G; mux(G, G, B);
        (U >= T); isFinite(F)",
        "u; [f, 0]; [1, f]; nbr{t}; nbr{T}; [F, F]; [N, F]; mux(G, U, T); (U - T); min(U, T)",
    ],
};

/// Here sensors and states change kind, which the fast route does not expect.
const PROTELIS: Grammar = Grammar {
    file: "a.pt",
    prelude: "import protelis:coord:spreading\nimport protelis:lang:utils
        let x = 1; let y = 2; let f = nbr(x); let t = [x, 0]; let u = nbr(t);",
    forms: [
        r#"self.getDeviceUID().getId(); env.get("level", 0); x; env.get("any", 1); [1, 2].size(); (N + N); (N * N); -N;
        mux (B) { N } else { N }; if (B) { N } else { N }; minHood(F); foldMin(Infinity, F); foldMin(F); sqrt(N); y;
        sumHood PlusSelf(F); mux (env.put("level", N)) { N } else { N }; rep (x <- N) { N }; share (x, f <- N) { N };
        rep (x <- 0) { [x].size() }; T.get(0); hood(sum, N, F); distanceTo(B); { x -> N }(N); { y = N }(); max(N, N)"#,
        r#"true; env.has("any"); env.get("on"); (self.getDeviceUID().getId() == 1); (N < N); (N == N); (B || B);
        anyHood(G); (T < T); (T == T)"#,
        "t; [0, -0]; [x, x]; [y, 1]; [N, N]; minHood(U); maxHood PlusSelf(U); sumHood(U); (T + T); min(T, T);
        share (t, u <- T) { T }; broadcast(B, T); hood(sum, T, U)",
        "self.nbrRange(); f; nbr(x); nbr(2); nbr(N); (F + N); (F - F); (mux (G) { F } else { N }); U.get(1)",
        "nbr(true); (f > 1); (f == 0); nbr(x > 0); nbr(B); (F <= N); (G && G)",
        "u; [f, 0]; [1, f]; nbr(t); nbr(T); [F, F]; (mux (G) { U } else { T })",
    ],
};

const PROTO: Grammar = Grammar {
    file: "a.proto",
    prelude: "(def x () (mod (mid) 3))",
    forms: [
        "(mid); (sense 'level); (x); (dt); (+ N N); (/ N N); (min N N); (mux B N N); (if B N N); (min-hood F);
        (min-hood+ F); (sum-hood F); (rep r N (+ r N)); (1st T); (distance-to B); (broadcast B N);
        (fold-hood (fun (a b) (- (* 2 a) b)) N N)",
        "1; (sense 'on); (< (x) 2); (= (mid) 1); (<= N N); (not B); (any-hood G); (< T T)",
        "(tup 0 1); (tup (x) 1); (tup 1 (mid)); (tup 2 2); (tup N N); (min-hood U); (+ T T); (rep r T (+ r T))",
        "(nbr-range); (nbr (x)); (nbr-lag); (nbr (mid)); (+ F F); (mux G F F); (nbr N)",
        "(< (nbr (mid)) 2); (> (nbr-range) 1); (nbr 1); (= (nbr (x)) 0); (< F F)",
        "(nbr (tup 1 2)); (tup (nbr (x)) 0); (tup 1 (nbr-range)); (nbr (tup (x) (mid))); (tup F F)",
    ],
};

impl Grammar {
    /// Expressions of each sort, nested up to `depth` deep.
    fn expressions(&self, depth: u32) -> [BoxedStrategy<String>; 6] {
        let forms = self.forms.map(|forms| forms.split(';').map(str::trim));
        let leaves =
            forms.clone().map(|forms| select(Vec::from_iter(forms.take(4).map(String::from))).boxed());
        (0..depth).fold(leaves, |inner, _| {
            forms.clone().map(|forms| Union::new(forms.map(|form| filled(form, &inner))).boxed())
        })
    }

    /// Gives the good rounds, and how many of those took the general route.
    fn check(&self, programs: u32) -> (u32, u32) {
        let ([numbers, ..], (mut good, mut general)) = (self.expressions(4), (0, 0));
        let levels = select(&[0.0, -0.0, 1.0, 1.0, 2.5, f64::NEG_INFINITY, f64::NAN][..]);
        let firings =
            vec((any::<Index>(), levels, any::<bool>(), weighted(1.0 / 60.0), weighted(0.1)), 1..50);
        let cases = (numbers, vec([0..4u8, 0..4], 1..8), firings);
        for_all(programs * crate::passes(), cases, |(main, points, firings)| {
            let source = format!("{} {main}", self.prelude);
            // The grammar does not know all that a checker refuses, such as `nbr` in the function of a fold.
            let Ok(built) = aggd_lang::build(self.file, &source, &std::collections::BTreeMap::new()) else {
                return;
            };
            let points = Vec::from_iter(points.iter().map(|at| at.map(f64::from)));
            let mut networks = [(); 2].map(|()| Network::placed(built.program.clone(), &points, 2.0));
            networks[1].routes().is_fast_closed = true;
            for (id, level, is_on, is_odd, switches) in firings {
                let (id, before) = (id.index(points.len()), networks[0].routes().general_attempts);
                networks[0].routes().is_fast_closed = switches;
                let [got, wanted] = networks.each_mut().map(|network| {
                    network.set(id, "level", level).set(id, "on", is_on);
                    if is_odd {
                        network.set(id, "any", Value::tuple([level.into()]));
                    }
                    let result = network.fire(id).map_err(|error| error.message);
                    result.map(|_| (network.devices[id].outcome.clone(), network.devices[id].export.clone()))
                });
                assert_eq!(got, wanted);
                if got.is_ok() && !switches {
                    good += 1;
                    general += u32::from(networks[0].routes().general_attempts > before);
                }
            }
        });
        assert!(good > 10 * programs, "only {good} rounds of {programs} programs ran");
        (good, general)
    }
}

/// `form`, with an expression for each sort that it names.
fn filled(form: &str, sorts: &[BoxedStrategy<String>; 6]) -> BoxedStrategy<String> {
    let words = form.as_bytes().chunk_by(|a, b| a.is_ascii_alphabetic() == b.is_ascii_alphabetic());
    let part = |word: &[u8]| match SORTS.iter().position(|sort| word == [*sort]) {
        Some(sort) => sorts[sort].clone(),
        None => Just(String::from_utf8_lossy(word).into_owned()).boxed(),
    };
    Vec::from_iter(words.map(part)).prop_map(|parts| parts.concat()).boxed()
}

#[test]
fn the_routes_agree_in_fc_and_every_round_is_fast() {
    assert_eq!(FC.check(400).1, 0);
}

#[test]
fn the_routes_agree_in_protelis_and_proto() {
    for grammar in [PROTELIS, PROTO] {
        let (good, general) = grammar.check(300);
        assert!(general < good / 4, "{general} of {good} rounds of {} took the general route", grammar.file);
    }
}

#[test]
fn a_batch_does_what_its_devices_would_one_by_one() {
    let ([numbers, ..], mut batched) = (FC.expressions(3), 0);
    let levels = vec(select(&[0.0, -0.0, 1.0, 1.0, 1.0, 2.5, f64::INFINITY][..]), 10);
    let cases = (numbers, vec([0..3u8, 0..4], 10), vec((levels, any::<bool>()), 8));
    for_all(400 * crate::passes(), cases, |(main, points, rounds)| {
        let source = format!("{} {main}", FC.prelude);
        let Ok(built) = aggd_lang::build(FC.file, &source, &std::collections::BTreeMap::new()) else {
            return;
        };
        let points = Vec::from_iter(points.iter().map(|at| at.map(f64::from)));
        let mut networks = [(); 2].map(|()| Network::placed(built.program.clone(), &points, 2.0));
        for (round, (levels, is_on)) in rounds.into_iter().enumerate() {
            for (network, (id, &level)) in
                [0, 1].into_iter().flat_map(|it| levels.iter().enumerate().map(move |at| (it, at)))
            {
                networks[network].set(id, "level", level).set(id, "on", is_on);
            }
            let [side_by_side, one_by_one] = &mut networks;
            if one_by_one.run(1).is_err() {
                return;
            }
            if round == 0 || !side_by_side.run_batch() {
                side_by_side.run(1).unwrap();
            }
            for (got, wanted) in side_by_side.devices.iter().zip(&one_by_one.devices) {
                assert_eq!((&got.outcome, &got.export), (&wanted.outcome, &wanted.export));
            }
        }
        batched += u32::from(networks[0].routes().batches > 0);
    });
    assert!(batched > 100 * crate::passes(), "only {batched} programs ran in a batch");
}

#[test]
fn the_round_after_a_failure_or_a_surprise_is_fast_again() {
    let mut network = crate::line("a.pt", r#"rep (n <- 0) { n + [1, env.get("step", 1)].get(1) * 1 }"#, 1);
    network.run(2).unwrap();
    network.set(0, "step", "text").run(1).unwrap_err();
    assert_eq!(network.set(0, "step", Value::Int(10)).run(1).unwrap(), [12.0.into()]);
    assert_eq!(network.routes().general_attempts, 2);
    assert_eq!(network.set(0, "step", 100.0).run(3).unwrap(), [312.0.into()]);
    assert_eq!(network.routes().general_attempts, 2);
}

#[test]
fn routes_and_records_of_numbers_are_never_put_together() {
    for source in [
        "import spreading\nif (sense(\"wall\", false)) { 0 } else { output(\"far\", distanceTo(self() == 0)) }",
        "import spreading\nbroadcast(self() == 0, {id: self(), at: [1, 2]}).id",
        "import election\nimport gossip\ngossipMax([globalLeader(), 1])",
        "import collection\nimport spreading\ncountDevices(hopDistanceTo(self() == 0))",
    ] {
        let mut network = Network::grid(compile("a.fc", source), 4, 4, 1.5);
        network.run(20).unwrap();
        let before = network.routes().general_steps;
        network.run(5).unwrap();
        assert_eq!(
            (network.routes().general_attempts, network.routes().general_steps),
            (0, before),
            "{source}"
        );
    }
}

#[test]
fn a_device_may_have_many_neighbors() {
    for devices in 131..=134 {
        let mut network =
            Network::placed(compile("a.fc", "sumHoodPlusSelf(nbr{1} * 2)"), &vec![[0.0; 2]; devices], 1.0);
        assert_eq!(network.run(2).unwrap(), vec![Value::Number(2.0 * devices as f64); devices]);
    }
}

#[test]
fn a_program_may_have_many_places() {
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
