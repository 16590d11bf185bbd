//! The statics that nodes of the first release have. This list never changes.

const MATH: &str = "PI E abs min max round floorDiv floorMod random floor ceil rint signum sqrt cbrt exp expm1 \
    log log10 log1p sin cos tan asin acos atan sinh cosh tanh toRadians toDegrees pow atan2 hypot copySign";
const TUPLES: &str = "fill union intersection subtract";

const STATICS: &[(&str, &str)] = &[
    (
        "org.protelis.Builtins",
        "min optionally maybe foldMin foldMax foldSum foldUnion foldMean reduceMin reduceMax reduceSum \
         reduceUnion reduceMean foldHood foldHoodPlusSelf reduceHood all any none allButSelf anyButSelf \
         noneButSelf local fieldToMap",
    ),
    ("java.lang.Math", MATH),
    ("org.apache.commons.math3.util.FastMath", MATH),
    (
        "java.lang.Double",
        "POSITIVE_INFINITY NEGATIVE_INFINITY NaN MAX_VALUE MIN_VALUE isNaN isInfinite isFinite parseDouble \
         valueOf toString compare sum",
    ),
    ("java.lang.Integer", "MAX_VALUE MIN_VALUE parseInt"),
    ("java.lang.Long", "MAX_VALUE MIN_VALUE parseLong"),
    ("java.lang.Byte", "MAX_VALUE MIN_VALUE parseByte"),
    ("java.lang.String", "format"),
    ("java.lang.System", "out"),
    ("java.util.Collections", "EMPTY_LIST EMPTY_MAP emptyList emptyMap nCopies"),
    ("java.util.Arrays", "asList toString"),
    ("org.protelis.lang.datatype.Tuples", TUPLES),
    ("org.protelis.lang.datatype.Tuple", TUPLES),
    ("org.protelis.lang.datatype.Option", "JAVA_NULL of ofNullable fromNullable empty absent"),
];

/// Whether it has this member of `class`; for `*`, any.
pub(in crate::protelis) fn has(class: &str, member: &str) -> bool {
    let mut members = STATICS.iter().filter(|known| known.0 == class).flat_map(|known| known.1.split(' '));
    members.any(|known| member == "*" || known == member)
}
