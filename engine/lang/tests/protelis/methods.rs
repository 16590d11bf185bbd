//! The methods of tuples, options, strings, numbers, `self` and `env`.

use aggd_core::Value;
use aggd_testkit::Network;

use crate::harness::{alone, grid, line, program, shown};

#[test]
fn tuples() {
    alone().check(
        r#"
        let t = [5, 6, 7]; [t.size(), t.isEmpty(), [].isEmpty(), t.get(1.9), t.get(-0.5), t.head(), t.tail(), [].tail()]
        .. ==> [3, false, true, 6, 5, 5, [6, 7], []]
        let t = [5, NaN, 5, 1]; [t.contains(NaN), t.contains(4), t.contains([0].size()), t.containsAll([5, 5]),
        .. t.containsAll([5, 4]), t.containsAll([]), t.indexof(5), t.indexof(4)] ==> [true, false, true, true, false, true, 0, -1]
        let t = [1, 2]; [t.append([3]), t.prepend(0), t.insert(1, 9), t.insert(2, 9), t.set(0, 9), t.mergeAfter([3]), t]
        .. ==> [[1, 2, [3]], [0, 1, 2], [1, 9, 2], [1, 2, 9], [9, 2], [1, 2, 3], [1, 2]]
        let t = [0, 1, 2]; [t.subTuple(1, 2), t.subTuple(-5, 9), t.subTuple(2, 1), t.subTupleStart(2), t.subTupleEnd(2), t.subTupleEnd(7)]
        .. ==> [[1], [0, 1, 2], [], [0, 1], [2], []]
        let t = [3, 1, 3, 2]; [t.union([4, 1]), t.intersection([2, 3]), t.subtract([1])] ==> [[3, 1, 2, 4], [3, 2], [3, 2]]
        [[3, NaN, Infinity, -1].sort(), ["b", [1], 2, "a"].sort(), [[1, 2], [1]].sort()]
        .. ==> [[-1, 3, ∞, NaN], [2, [1], "a", "b"], [[1], [1, 2]]]
        "" + [0, -0, 1, [0].size(), 1].sort() ==> "[-0.0, 0.0, 1.0, 1, 1.0]"
        [[2, 1].min(0), [2, 3].max(9), [].min(7), [].max(8), [1, NaN].max(0)] ==> [1, 3, 7, 8, NaN]
        [[1, 2, 3].zip(["a", "b"]), [[1, 2], 3, [4, 5]].unwrap(1)] ==> [[[1, "a"], [2, "b"]], [2, 3, 5]]
        [1].get(1) ==> fails: index 1 is out of range
        [1].get(-1) ==> fails: index -1 is out of range
        [].head() ==> fails: out of range
        [1].set(1, 0) ==> fails: out of range
        [1].insert(2, 0) ==> fails: out of range
        [[1]].unwrap(1) ==> fails: out of range
        [1].union(2) ==> fails: expected a tuple
        [1].size(2) ==> fails: a tuple has no method `size` that takes 1 argument
        [1].nothing() ==> fails: no value has a method `nothing`
        "#,
    );
}

#[test]
fn tuple_methods_that_take_functions() {
    alone().check(
        r#"
        let t = [1, 2, 3]; [t.map { it * 2 }, t.filter { it != 2 }, t.flatMap { [it, 0] }, t.map(sqrt).get(0)]
        .. ==> [[2, 4, 6], [1, 3], [1, 0, 2, 0, 3, 0], 1]
        let t = [1, 2, 3]; [t.fold(10) { a, b -> a - b }, t.reduce(10) { a, b -> a - b }, [].reduce(10, max), [].fold(7, max)]
        .. ==> [4, -4, 10, 7]
        let t = [1, 2]; [t.map(self, (x) -> { -x }), t.filter(self, x -> { x > 1 }), t.flatMap(self) { [it] },
        .. t.fold(self, 1, sum), t.reduce(self, 0, max)] ==> [[-1, -2], [2], [1, 2], 4, 2]
        [1].fold(self) { a, b -> a.getDeviceUID() } ==> 0
        [1, 10].map { rep (n <- 0) { n + it } } ==> [1, 10] | [2, 20]
        [1, 10].fold(0) { a, b -> rep (n <- 0) { n + b } + a } ==> 11 | 22
        [1].filter { 1 } ==> fails: expected a boolean
        [1].flatMap { 1 } ==> fails: expected a tuple
        "#,
    );
}

#[test]
fn options() {
    alone().check(
        r#"
        let o = maybe(2); [o.isPresent(), o.isEmpty(), o.isAbsent(), o.get(), o.orElse(0), o.orElseGet { [].head() }, o.or(maybe(3)).get()]
        .. ==> [true, false, false, 2, 2, 2, 2]
        let o = maybe(env.get("k")); [o.isPresent(), o.isAbsent(), o.orElse(0), o.orElseGet { 1 }, o.or(maybe(3)).get()]
        .. ==> [false, true, 0, 1, 3]
        let o = maybe(2); [o.map { it + 1 }, o.transform(self, abs), o.filter { it > 5 }, o.filterNot { it > 5 }, o.flatMap { maybe(7) }]
        .. .map { it.orElse("none") } ==> [3, 2, "none", 2, 7]
        let o = maybe(env.get("k")); [o.map(abs), o.filter(abs), o.filterNot(abs), o.flatMap(abs)].map { it.isEmpty() }
        .. ==> [true, true, true, true]
        maybe(env.get("k")).get() ==> fails: this option is empty
        maybe(1).flatMap { 2 } ==> fails: expected an option
        "#,
    );
}

#[test]
fn strings_and_numbers() {
    alone().check(
        r#"
        let s = "banana"; [s.length(), s.isEmpty(), s.charAt(1), s.substring(4), s.substring(1, 3), s.substring(6)]
        .. ==> [6, false, "a", "na", "an", ""]
        let s = "banana"; [s.indexOf("an"), s.indexOf("an", 2), s.lastIndexOf("an"), s.indexOf("x"), s.contains("nan"),
        .. s.startsWith("ba"), s.endsWith("ba")] ==> [1, 3, 3, -1, true, true, false]
        ["a.b.".replace(".", "-"), "a".concat("b"), " a\n".trim(), "é".toUpperCase(), "É".toLowerCase(), "É".equalsIgnoreCase("é")]
        .. ==> ["a-b-", "ab", "a", "É", "é", true]
        let s = "😀é!"; [s.length(), s.indexOf("!"), s.substring(2), s.substring(0, 2)] ==> [4, 3, "é!", "😀"]
        "a".charAt(1) ==> fails: out of range
        "abc".substring(2, 1) ==> fails: out of range
        "" + [(-2.7).intValue(), 1e10.intValue(), 1e10.longValue(), [0].size().doubleValue(), 0.5.floatValue(), 200.byteValue()]
        .. ==> "[-2, 2147483647, 10000000000, 1.0, 0.5, -56]"
        [NaN.isNaN(), 1.isNaN(), Infinity.isInfinite()] ==> [true, false, true]
        "#,
    );
}

#[test]
fn what_self_knows() {
    line(2, 3.0).check(
        r#"
        "" + self.getDeviceUID().getId() + self.getDeviceUID().getUID() ==> "00"; "11"
        [self.getCurrentTime(), self.getDeltaTime()] ==> [1, 1]; [1, 1] | [2, 1]; [2, 1]
        let me = self; [me.getCurrentTime(), me.getDeltaTime(), me.getDeviceUID().getId()] ==> [1, 1, 0]; [1, 1, 1]
        let r = [self.nextRandomDouble(), self.nextRandomDouble(), random()]; r.union([]).size() == 3 && r.min(0) >= 0 && r.max(0) < 1 ==> true; true
        [self.getCoordinates(), self.getDevicePosition()] ==> [[0, 0], [0, 0]]; [[3, 0], [3, 0]]
        "#,
    );
    line(2, 3.0).in_round(2).check(
        r#"
        [sumHood(self.nbrRange()), localHood(self.nbrRange()), sumHood(self.nbrLag()), local(self.nbrDelay())] ==> [3, 0, 1, 1]; [3, 0, 1, 1]
        let me = self; [sumHood(me.nbrRange()), sumHood(me.nbrLag()), sumHood(me.nbrDelay())] ==> [3, 1, 1]; [3, 1, 1]
        sumHood PlusSelf(self.nbrVector()) ==> [3, 0]; [-3, 0]
        if (id() == 0) { sumHood(self.nbrRange()) } else { sumHood(self.nbrVector()) } ==> 0; [0, 0]
        [unionHood(nbr(self).getDeviceUID()), hood(max, self, nbr(self)).getDeviceUID().getId()] ==> [[1], 1]; [[0], 0]
        [sumHood(self.distanceTo(nbr(self.getDeviceUID()))), self.distanceTo(0), self.distanceTo(9)] ==> [3, 0, ∞]; [3, 3, ∞]
        "#,
    );
    grid(1, 2, 1.0).in_round(2).check("maxHood(self.nbrVector()) ==> [0, 1]; [0, -1]");
}

#[test]
fn coordinates_need_a_position_and_have_three_parts_off_the_plane() {
    let mut network = Network::linked(program("self.getCoordinates()"), 1, &[]);
    assert!(network.run(1).unwrap_err().message.contains("no position"));
    network.devices[0].position = Some([1.0, 2.0, 3.0]);
    assert_eq!(shown(&network.run(1).unwrap()), "[1, 2, 3]");
}

#[test]
fn env_is_a_store_that_lasts() {
    alone().check(
        r#"
        [env.has("k"), env.get("k", 0), env.put("k", 1), env.put("k", 2), env.has("k"), env.get("k", 0), env.keySet()]
        .. ==> [false, 0, false, true, true, 2, ["k"]]
        env.put("n", env.get("n", 0) + 1); env.get("n") ==> 1 | 2 | 3
        env.put("k", 1); [env.remove("k"), env.has("k"), env.keySet().size()] ==> [1, false, 0]
        self.putEnvironmentVariable("k", 1); [self.hasEnvironmentVariable("k"), self.getEnvironmentVariable("k"),
        .. self.getEnvironmentVariable("j", 5), self.removeEnvironmentVariable("k"), env.has("k")] ==> [true, 1, 5, 1, false]
        def store(e) = e.put("f", { it + 1 }) store(self.getExecutionEnvironment()); env.get("f")(1) ==> 2
        env.putField("f", nbr(4)); env.get("f").get(self.getDeviceUID()) ==> 4
        env.put("k", 1); env.keySet().get(0) ==> "k"
        env.get(1) ==> fails: expected text
        "#,
    );
}

#[test]
fn env_reads_sensors_and_its_entries_are_outputs() {
    let source =
        r#"env.put("twice", 2 * env.get("level")); env.put("who", self); env.get("room").get("name")"#;
    let mut network = Network::line(program(source), 1, 1.0);
    network.set(0, "level", 4.0).set(0, "room", Value::record([("name".into(), "hall".into())]));
    assert_eq!(network.run(1).unwrap(), ["hall".into()]);
    let outputs = Value::record(network.devices[0].outcome.outputs.clone());
    assert_eq!(serde_json::to_string(&outputs).unwrap(), r#"{"twice":8,"who":0}"#);
}
