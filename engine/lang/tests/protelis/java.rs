//! The builtins and the Java statics.

use aggd_testkit::Network;

use crate::harness::{alone, line, program};

#[test]
fn folds_take_self_unless_seeded() {
    line(3, 1.0).in_round(2).check(
        r#"
        let f = nbr(at([1, 5, 3])); [foldMin(f), foldMax(f), foldSum(f), foldMean(f)] ==> [1, 5, 6, 3]; [1, 5, 9, 3]; [3, 5, 8, 4]
        let f = nbr(at([1, 5, 3])); [foldMin(4, f), foldMin(2 + 2, f), foldMax(2, f), foldSum(10, f)] ==> [4, 4, 5, 15]; [1, 1, 3, 14]; [4, 4, 5, 15]
        let f = nbr([id()]); [foldUnion(f), foldUnion([9], f)] ==> [[1, 0], [1, 9]]; [[0, 2, 1], [2, 0, 9]]; [[1, 2], [1, 9]]
        [foldSum(nbr([id()])), foldSum([9], nbr([id()]))] ==> [[1], [10]]; [[3], [11]]; [[3], [10]]
        [foldSum("s", nbr("" + id())), foldSum(nbr(id() > 0))] ==> ["1s", false]; ["20s", false]; ["1s", true]
        foldUnion([], nbr(id())) ==> [1]; [2, 0]; [1]
        foldHood("s", nbr("" + id())) { next, soFar -> soFar + next } ==> "s1"; "s02"; "s1"
        foldHoodPlusSelf(nbr("" + id())) { soFar, next -> soFar + next } ==> "10"; "021"; "12"
        let f = nbr(at([1, 5, 3])); [reduceMin(f), reduceMax(f), reduceSum(f), reduceMean(f), reduceHood(f, hypot)].map { it.orElse(0) }
        .. ==> [5, 5, 5, 5, 5]; [1, 3, 4, 2, 3.162]; [5, 5, 5, 5, 5]
        reduceUnion(nbr([id()])).orElse(0) ==> [1]; [0, 2]; [1]
        let f = nbr(id() > 0); [all(f), any(f), none(f), allButSelf(f), anyButSelf(f), noneButSelf(f)]
        .. ==> [false, true, false, true, true, false]; [false, true, false, false, true, false]; [true, true, false, true, true, false]
        let f = nbr(id() > 0); [all, any, local].map { it(f) } ==> [false, true, false]; [false, true, true]; [true, true, true]
        let m = fieldToMap(nbr(id() * 2)); [m.size(), m.get(self.getDeviceUID()), maybe(m.get(1)).orElse(0), m.containsKey(2), m.keySet(), m.values()]
        .. ==> [2, 0, 2, false, [1, 0], [2, 0]]; [3, 2, 2, true, [0, 2, 1], [0, 4, 2]]; [2, 4, 2, true, [1, 2], [2, 4]]
        let f = nbr(at([NaN, 5, 3])); [foldMin(f), foldMax(f), foldMin(9, f)] ==> [5, NaN, 5]; [3, NaN, 3]; [3, 5, 5]
        let f = nbr(at([[2], [1, 5], [1]])); [foldMin(f), [foldMin].get(0)(f)] ==> [[1, 5], [1, 5]]; [[1], [1]]; [[1], [1]]
        foldMin("a", nbr(1)) ==> fails: cannot compare
        foldMin(1, nbr([1])) ==> fails: cannot compare
        foldUnion(1, nbr(2)) ==> fails: cannot take the union
        "#,
    );
}

#[test]
fn folds_on_a_lone_device() {
    alone().check(
        r#"
        let f = nbr(2); [foldMin(f), foldSum(f), foldUnion(f), foldMean(f), foldMin(7, f), foldMax(0, f), foldHood(1, f, max), local(f)]
        .. ==> [2, 2, 2, 2, 7, 0, 1, 2]
        let f = nbr(2); [reduceMin(f), reduceMax(f), reduceSum(f), reduceUnion(f), reduceMean(f), reduceHood(f, max)].filter { it.isPresent() } ==> []
        [allButSelf(nbr(false)), anyButSelf(nbr(true)), noneButSelf(nbr(true)), none(nbr(false))] ==> [true, false, true, true]
        [min("b", "a"), min([1, 2], [1]), min(true, false), min(NaN, 1), local(min(nbr(3), 2))] ==> ["a", [1], false, 1, 2]
        "" + min(1, [0].size()) + min([0].size(), 1) ==> "11.0"
        min(1, "a") ==> fails: cannot compare a number and text
        max("a", "b") ==> fails: expected a number
        foldMin(1) ==> fails: expected a field
        "#,
    );
}

#[test]
fn math() {
    alone().check(
        r#"
        [PI, E, abs(-2), max(1, 2), floor(-1.5), ceil(1.2), rint(2.5), signum(-3), signum(0), sqrt(9), cbrt(-8), pow(2, 5)]
        .. ==> [3.142, 2.718, 2, 2, -2, 2, 2, -1, 0, 3, -2, 32]
        [exp(1), expm1(1), log(E), log10(1000), log1p(1), sin(1), cos(1), tan(1), asin(1), acos(0.5), atan(1), atan2(1, -1)]
        .. ==> [2.718, 1.718, 1, 3, 0.693, 0.841, 0.54, 1.557, 1.571, 1.047, 0.785, 2.356]
        [sinh(1), cosh(1), tanh(1), hypot(3, 4), toRadians(180), toDegrees(PI), copySign(2, -0), pow(1, NaN)]
        .. ==> [1.175, 1.543, 0.762, 5, 3.142, 180, -2, NaN]
        "" + [round(2.5), round(-2.5), round(0.49999999999999994), round(NaN), floorDiv(-7, 2), floorMod(-7, 2), floorMod(7, -2)]
        .. ==> "[3, -2, 0, 0, -4, 1, -1]"
        "" + [abs([0].size()), max([].size(), [0].size()), max(0, [0].size())] ==> "[1, 1, 1.0]"
        import java.lang.Math.min [min(NaN, 1), max(1, NaN)] ==> [NaN, NaN]
        floorDiv(1, 0) ==> fails: division by zero
        sqrt("4") ==> fails: expected a number, but got text
        sqrt() ==> fails: `sqrt` takes 1 argument, but got 0
        "#,
    );
}

#[test]
fn numbers_classes() {
    alone().check(
        r#"
        "" + [MAX_VALUE, MIN_VALUE] ==> "[1.7976931348623157E308, 4.9E-324]"
        [POSITIVE_INFINITY, NEGATIVE_INFINITY, isNaN(NaN), isInfinite(1), isFinite(1), compare(NaN, 1), compare(-0, 0), sum(1, 2)]
        .. ==> [∞, -∞, true, false, true, 1, -1, 3]
        [parseDouble(" 1e2 "), parseDouble("2d"), parseDouble("-Infinity"), valueOf("3"), valueOf(4), toString(5)] ==> [100, 2, -∞, 3, 4, "5.0"]
        parseDouble("inf") ==> fails: "inf" is not a number
        import java.lang.Integer.* "" + [MAX_VALUE, MIN_VALUE, parseInt("-12"), parseInt("ff", 16)] ==> "[2147483647, -2147483648, -12, 255]"
        import java.lang.Long.* import java.lang.Byte.* "" + [MAX_VALUE, parseLong("5"), parseByte("7"), java::lang::Byte::MIN_VALUE]
        .. ==> "[9223372036854775807, 5, 7, -128]"
        import java.lang.Byte.parseByte parseByte("128") ==> fails: not an integer of 8 bits
        import java.lang.Integer.parseInt parseInt("1.5") ==> fails: not an integer
        "#,
    );
}

#[test]
fn string_format() {
    alone().check(
        r#"
        import java.lang.String.format format("%s|%5s|%-5s|%S|%.1s|%b|%c|%%%n", 1, "ab", "ab", "ab", "ab", true, 65) ==> "1.0|   ab|ab   |AB|a|true|A|%\n"
        import java.lang.String.format format("%d|%04d|%+d|%,d|%x|%o", round(3), -3, 3, 1234567, 255, 8) ==> "3|-003|+3|1,234,567|ff|10"
        import java.lang.String.format format("%f|%.1f|%.0f|%.2f|%7.2f|%.3f|%,.1f", 1.5, 0.25, 0.5, 9.999, -1, 0.00049, 1234.56)
        .. ==> "1.500000|0.3|1|10.00|  -1.00|0.000|1,234.6"
        import java.lang.String.format format("%e|%.1E|%f|%2$s %1$s", 12345.678, 0.00996, NaN) ==> "1.234568e+04|1.0E-02|NaN|0.00996 12345.678"
        import java.lang.String.format [format("plain"), format("%s-%s", [1, 2].toArray()), format("%s", [1, 2])] ==> ["plain", "1.0-2.0", "[1.0, 2.0]"]
        import java.lang.String.format format("%s %s", 1) ==> fails: has no argument
        import java.lang.String.format format("%q", 1) ==> fails: is not supported
        import java.lang.String.format format("100%") ==> fails: is not supported
        "#,
    );
}

#[test]
fn collections_tuples_and_options() {
    alone().check(
        r#"
        import java.util.Collections.* [emptyList().isEmpty(), emptyMap().size(), nCopies(2, "a").get(1), "" + nCopies(2, "a")] ==> [true, 0, "a", "[a, a]"]
        import java.util.Arrays.* [asList(1, 2).get(0), asList().size(), asList([1, 2].toArray()).size(), toString(["a", 1].toArray())]
        .. ==> [1, 0, 2, "[a, 1.0]"]
        import org.protelis.lang.datatype.Tuples.* [fill("a", 2), union([1], [2, 1]), intersection([1, 2], [2]), subtract([1, 2], [2])]
        .. ==> [["a", "a"], [1, 2], [2], [1]]
        import org.protelis.lang.datatype.Option.* [of(1), ofNullable(JAVA_NULL), fromNullable(2), empty(), absent()].map { it.orElse(0) }
        .. ==> [1, 0, 2, 0, 0]
        import org.protelis.lang.datatype.Option.* of(JAVA_NULL) ==> fails: does not take null
        import org.protelis.lang.datatype.Tuples.fill fill(0, -1) ==> fails: negative
        "#,
    );
}

#[test]
fn statics_are_values_and_lift() {
    line(2, 1.0).in_round(2).check(
        r#"
        let f = sqrt; [f(4), f.apply(9), sqrt.apply(16), java::lang::Math::abs(-1)] ==> [2, 3, 4, 1]; [2, 3, 4, 1]
        let f = max; [sumHood(pow(nbr(id() + 2), 2)), sumHood(f(nbr(id()), 0.5))] ==> [9, 1]; [4, 0.5]
        hood(max, abs, nbr(at([floor, ceil])))(1.5) ==> 2; 1
        let f = sqrt; f(1, 2) ==> fails: takes 1 argument
        "#,
    );
}

#[test]
fn other_java_is_refused_by_name() {
    alone().check(
        r#"
        import org.apache.commons.math3.util.FastMath.* import java.lang.System.out floor(1.5) ==> 1
        import java.io.File.createTempFile createTempFile() ==> refused: the Java class `java.io.File` is not available
        import it.unibo.Sensors.* read() ==> refused: it/unibo/Sensors.pt
        import java.util.Random Random() ==> refused: use `self.nextRandomDouble()`
        import java.lang.System.exit exit(1) ==> refused: `exit` of the Java class `java.lang.System` is not available
        import java.lang.Math Math.abs(1) ==> refused: import java.lang.Math.*
        import protelis.coord.spreading distanceTo(true) ==> refused: `protelis:coord:spreading`
        java::lang::Runtime::getRuntime() ==> refused: `java.lang.Runtime` is not available
        parseInt("1") ==> refused: unknown name
        "#,
    );
}

#[test]
fn what_is_printed_is_an_output() {
    let mut network = Network::line(program("import java.lang.System.out out.println([1]); 0"), 1, 1.0);
    network.run(1).unwrap();
    assert_eq!(network.devices[0].outcome.outputs, [("out".into(), "[1.0]".into())]);
}
