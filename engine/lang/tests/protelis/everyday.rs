//! Positions, and Java's everyday methods of strings, numbers and booleans.

use crate::harness::{alone, line};

#[test]
fn positions() {
    line(2, 3.0).in_round(2).check(
        "let p = self.getDevicePosition(); [sumHood(nbr(p).distanceTo(p)), p.getDistanceTo([3, 4]), p.getX(), p.getY(), p.getZ()]
        .. ==> [3, 5, 0, 0, 0]; [3, 4, 3, 0, 0]",
    );
    alone().check(
        "
        let p = [1, 2]; [p.getCoordinate(1), p.getDimensions(), p.getCoordinates(), p.getCartesianCoordinates()] ==> [2, 2, [1, 2], [1, 2]]
        let p = [1, 2]; [p.plus([1, 1]), p.minus([1, 1, 1]), p.distanceTo([1, 2, 2]), p.boundingBox(1)] ==> [[2, 3], [0, 1, -1], 2, [[0, 1], [2, 3]]]
        [1, 2].getCoordinate(2) ==> fails: index 2 is out of range
        [1, 2].distanceTo(3) ==> fails: expected a tuple
        ['a'].getX() ==> fails: expected a number
        ",
    );
}

#[test]
fn strings() {
    alone().check(
        r#"
        [" \t".isBlank(), " a ".strip(), " a ".stripLeading(), " a ".stripTrailing(), "ab".repeat(2), "a".intern()] ==> [true, "a", "a ", " a", "abab", "a"]
        ["aé".codePointAt(1), "😀".codePointAt(0), "ab".toCharArray(), "a\r\n\nb\n".lines(), "abc".subSequence(1, 2)] ==> [233, 128512, ["a", "b"], ["a", "", "b"], "b"]
        ["a".contentEquals("a"), "a".compareToIgnoreCase("A"), "a".compareToIgnoreCase("B"), "%s-%d".formatted("a", 2)] ==> [true, 0, -1, "a-2"]
        ["abab".lastIndexOf("ab", 1), "abab".lastIndexOf("ab", 2), "ab".lastIndexOf("a", -1), "ab".startsWith("b", 1), "ab".startsWith("", 3)] ==> [0, 2, -1, true, false]
        import java.lang.String.join import java.lang.String.valueOf [join("-", "a", "b"), join("-", ["a", "b"]), valueOf(1)] ==> ["a-b", "a-b", "1.0"]
        "a".repeat(1e12) ==> fails: too large
        "a".repeat(-1) ==> fails: negative
        "#,
    );
}

#[test]
fn regular_expressions() {
    alone().check(
        r#"
        ["a,,b,,".split(","), "a,,b,,".split(",", -1), "a,b,c".split(",", 2), ",a".split(","), "".split(","), ",".split(",")]
        .. ==> [["a", "", "b"], ["a", "", "b", "", ""], ["a", "b,c"], ["", "a"], [""], []]
        ["a  b".split("\\s+"), "aé".split(""), "1.5".split("\\."), "a,b".split(",").get(1)] ==> [["a", "b"], ["a", "é"], ["1", "5"], "b"]
        ["ab".matches("a|ab"), "ab".matches("a"), "12".matches("\\d{2}")] ==> [true, false, true]
        ["a1b2".replaceAll("\\d", "<$0>"), "a1b2".replaceFirst("([a-z])(\\d)", "$2$10\\$"), "ab".replaceAll("x*", "-"), "a".replaceAll("(?<n>a)", "${n}${n}")]
        .. ==> ["a<1>b<2>", "1a0$b2", "-a-b-", "aa"]
        "a,".repeat(5000).split(",").size() ==> 5000
        "a".matches("a)|(b") ==> fails: cannot use the regular expression
        "a".matches("(?=a)a") ==> fails: cannot use the regular expression
        "a".matches("(a{100}){100}") ==> fails: cannot use the regular expression
        "a".replaceAll("a", "$1") ==> fails: names no group
        "a".repeat(100000).split("a.*b|a") ==> fails: steps
        "a".repeat(3000).replaceAll("a", "b".repeat(3000)) ==> fails: too large
        "#,
    );
}

#[test]
fn hash_codes() {
    alone().check(
        r#"["ab", "", "hello world", true, false, 1, [0].size(), [1.5]].map { it.hashCode() }
        .. ==> [3105, 0, 1794106052, 1231, 1237, 1072693248, 1, 1073217567]"#,
    );
}

#[test]
fn floats_and_exact_integers() {
    alone().check(
        r#"
        [nextUp(1) - 1 == ulp(1), nextDown(0) == -MIN_VALUE, nextAfter(1, 0) < 1, ulp(MAX_VALUE) == 2 ^ 971, scalb(MIN_VALUE, 1075)] ==> [true, true, true, true, 2]
        [IEEEremainder(5, 2), IEEEremainder(7, 2), IEEEremainder(-5, 3), IEEEremainder(1, 0), getExponent(10), fma(2, 3, 4), clamp(9, 0, 5), TAU]
        .. ==> [1, -1, 1, NaN, 3, 10, 5, 6.283]
        "" + [addExact(1, 2), subtractExact(1, 2), multiplyExact(2, 3), incrementExact(1), decrementExact(1), negateExact(1), absExact(-1), ceilDiv(7, 2), ceilMod(7, 2)]
        .. ==> "[3, -1, 6, 2, 0, -1, 1, 4, -1]"
        [asinh(1), acosh(2), atanh(0.5), longBitsToDouble(doubleToLongBits(2.5))] ==> [0.881, 1.317, 0.549, 2.5]
        toIntExact(1e10) ==> fails: integer overflow
        multiplyExact(1e10, 1e10) ==> fails: integer overflow
        clamp(1, 2, 0) ==> fails: lower bound
        "#,
    );
}

#[test]
fn the_classes_of_numbers_and_booleans() {
    alone().check(
        r#"
        import java.lang.Integer.* [toHexString(-1), toBinaryString(5), toOctalString(8), bitCount(7), SIZE, hashCode(7)] ==> ["ffffffff", "101", "10", 3, 32, 7]
        import java.lang.Integer.toString import java.lang.Integer.valueOf [toString(-255, 16), toString(0), "" + valueOf("7"), "" + valueOf(7.9)] ==> ["-ff", "0", "7", "7"]
        [java::lang::Short::parseShort("7"), java::lang::Integer::sum(2147483647, 1), java::lang::Long::max(1.5, 2.5)] ==> [7, -2147483648, 2]
        import java.lang.Float.parseFloat [parseFloat("0.1") == 0.1, parseFloat("0.5")] ==> [false, 0.5]
        import java.lang.Boolean.* [parseBoolean("TRUE"), parseBoolean("yes"), parseBoolean(env.get("none")), logicalXor(TRUE, FALSE), logicalAnd(TRUE, FALSE)]
        .. ==> [true, false, false, true, false]
        "#,
    );
}

#[test]
fn a_wildcard_leaves_a_name_what_it_meant_in_the_first_release() {
    alone().check(
        "
        import java.lang.Integer.* max(1.5, 2.5) ==> 2.5
        import java.lang.Integer.max max(1.5, 2.5) ==> 2
        ",
    );
}

#[test]
fn sums_add_tuples_of_numbers_and_join_the_others() {
    line(2, 1.0).in_round(2).check(
        r#"
        [foldSum([0, 0], nbr([1, 2])), foldSum(nbr([1, [2]])), reduceSum(nbr([1, 2])).orElse(0)] ==> [[1, 2], [2, [4]], [1, 2]]; [[1, 2], [2, [4]], [1, 2]]
        [foldSum([], nbr([id()])), foldSum(nbr(["a"]))] ==> [[1], ["a", "a"]]; [[0], ["a", "a"]]
        "#,
    );
    line(3, 1.0).in_round(2).check(
        "[foldSum([], nbr([id()])), reduceSum(nbr([id()])).orElse(0)] ==> [[1], [1]]; [[2, 0], [2]]; [[1], [1]]",
    );
}
