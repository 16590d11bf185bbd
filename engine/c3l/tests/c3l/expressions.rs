//! The rules for conditions, arithmetic and arrays, a test for each by its name in the thesis.

use aggd_core::Value;

use crate::{Node, entry};

const DECLARATIONS: &str = r#"
    parameter On boolean (true)  Off boolean (false)  Most const integer (9223372036854775807)
    group Pair := "a" "b" end  One := "b" end  Nobody := end  Others := all except me end
    memory Flag boolean (true)  Unset integer  Unknown boolean  Name string ("b")  Nameless string
      Row integer[3] (4, 5, 6)  Grid real[2][3] (1, 2, 3, 4, 5, 6)"#;

#[track_caller]
fn check(ty: &str, expressions: &[&str], expected: Value) {
    for expression in expressions {
        let node = Node::after(&format!("{DECLARATIONS} Result {ty}"), &format!("Result := {expression};"));
        assert_eq!(*entry(&node.outcome.value, "Result"), expected, "{expression}");
    }
}

macro_rules! rules {
    ($ty:literal: $($rule:ident: $($expression:literal),+ => $expected:expr;)+) => {$(
        #[test]
        fn $rule() {
            check($ty, &[$($expression),+], Value::from($expected));
        }
    )+};
}

// `Most + 1` overflows, so it shows that a short circuit skips its second operand.
rules! { "boolean":
    rule_true: "true" => true;
    rule_false: "false" => false;
    rule_and_sc_f: "(false) and ((Most + 1) > 0)" => false;
    rule_and_2nd_f: "(true) and (false)" => false;
    rule_and_t: "(true) and (true)" => true;
    rule_or_sc_t: "(true) or ((Most + 1) > 0)" => true;
    rule_or_2nd_t: "(false) or (true)" => true;
    rule_or_f: "(false) or (false)" => false;
    rule_not_true: "not(true)" => false;
    rule_not_false: "not(false)" => true;
    rule_eq_true: "2 = 2", "2 = 2.0", r#""x" = "x""#, "On = true", r#"me = "a""#, "you = me" => true;
    rule_eq_false: "2 = 3", "Most = (Most - 1)", r#""x" = "X""# => false;
    rule_less_true: "2 < 2.5", r#""10" < "9""#, r#""a" < "ab""# => true;
    rule_less_false: "2 < 2", r#""b" < "ab""# => false;
    rule_greater_true: "3 > 2", r#""b" > "ab""# => true;
    rule_greater_false: "2 > 2", r#""a" > "b""# => false;
    rule_leq_true: "2 <= 2", "1 ≤ 2", r#""a" <= "a""# => true;
    rule_leq_false: "3 <= 2", r#""b" ≤ "a""# => false;
    rule_geq_true: "2 >= 2", "3 ≥ 2", r#""b" >= "a""# => true;
    rule_geq_false: "1 >= 2", r#""a" ≥ "b""# => false;
    rule_noteq_true: "1 != 2", "On ≠ Off", r#""a" != "b""# => true;
    rule_noteq_false: "2 != 2.0", r#""a" != "a""# => false;
    rule_label_true: "(On) and (Flag)" => true;
    rule_label_false: "(Off) or (Off)" => false;
    rule_string_in_label_t: r#""b" in Pair"#, r#""c" in Others"#, "me in Pair", "Name in One" => true;
    rule_string_in_label_f: r#""c" in Pair"#, r#""a" in Missing"#, "you in Others", "Nameless in all" => false;
    rule_label_in_label_t: "One in Pair", "Nobody in One", "One in Others", "Others in all" => true;
    rule_label_in_label_f: "Pair in One", "Missing in Pair", "Nobody in Missing", "Others in Pair" => false;
    a_condition_on_null_is_false:
        "Unset = Unset", "Unset != 1", "Unset < 1", "(1 / 0) >= 0", "(Unknown) or (Unknown)" => false;
    not_turns_a_comparison_around: "not(Unset = Unset)" => true;
    null_spreads_through_not: "not(Unknown)", "not(not(Unknown))" => Value::Null;
    conditions_have_the_usual_precedence: "1 + 1 = 2 or false and false", "not 1 > 2 and On" => true;
}

rules! { "integer":
    rule_int: "42" => Value::Int(42);
    rule_add_int: "(40 + 2)" => Value::Int(42);
    rule_sub_int: "(2 - 5)", "2 -5", "4 - 3 - 4" => Value::Int(-3);
    rule_mult_int: "(6 * 7)", "2 + 4 * 10" => Value::Int(42);
    rule_div_int: "(-7 / 2)", "(7 / -2)", "(-8 / 2)", "(-(7) / 2)", "((-7 / -2) - 7)" => Value::Int(-4);
    rule_div_zero: "(1 / 0)", "mod(1, 0)", "floor(1.5 / 0.0)" => Value::Null;
    rule_neg_int: "-Row[0]", "- 4", "-(2 + 2)" => Value::Int(-4);
    rule_deref_valid: "Row[0]", "(Row[2] - 2)", "Row[Row[0] - 4]", "round(Grid[1, 0])", "ceil(Grid[1][0])" => Value::Int(4);
    rule_deref_fail: "Row[3]", "Row[-1]", "Row[1.0]", "Row[Unset]", "floor(Grid[2, 0])" => Value::Null;
    null_propagates: "NULL", "(Unset + 1)", "-Unset", "abs(Unset)", "max(1, Unset)", "round(sqrt(-1))" => Value::Null;
    integer_functions:
        "abs(-2)", "min(2, 3)", "max(-5, 2)", "mod(-7, 3)", "-mod(7, -3)", "floor(2.9)", "ceil(1.1)", "round(1.5)"
        => Value::Int(2);
    the_least_integer_can_be_written: "-9223372036854775808", "(-Most - 1)" => Value::Int(i64::MIN);
}

rules! { "real":
    rule_real: "2.5", "25e-1", ".25E1" => 2.5;
    rule_add_real: "(2 + 0.5)", "(1.25 + 1.25)" => 2.5;
    rule_sub_real: "(3 - 0.5)" => 2.5;
    rule_mult_real: "(0.5 * 5)" => 2.5;
    rule_div_real: "(5 / 2.0)", "(5.0 / 2)" => 2.5;
    rule_neg_real: "-(0 - 2.5)" => 2.5;
    rule_math_fcn:
        "sqrt(4)", "pow(4, 0.5)", "log10(100)", "abs(-2.0)", "min(2, 2.5)", "mod(-1.0, 3)", "(exp(0) + cos(0))",
        "(2 * sin(pi / 2) + tan(0) + log(1) + acos(1))", "(pi() / asin(1))", "(atan2(1, 0) / atan(1))" => 2.0;
    an_integer_is_stored_as_a_real: "2", "(5 / 2)" => 2.0;
}
