//! A program whose records are [erased](super::erase), as source that the first release compiles.

mod names;
mod printer;

use std::collections::BTreeMap;

use aggd_core::{Diagnostic, Sources};

use super::ast::{Kind, Target};
use super::builtins::{KEEP, LABEL};
use super::program::Program;
use names::Names;
use printer::Printer;

/// The built-ins of the first release, but for the operators. This list never changes.
const FIRST_BUILTINS: &str = "mux minHood minHoodPlusSelf maxHood maxHoodPlusSelf sumHood sumHoodPlusSelf \
    meanHood meanHoodPlusSelf anyHood anyHoodPlusSelf allHood allHoodPlusSelf localHood countHood foldHood \
    foldHoodPlusSelf listHood listHoodPlusSelf self dt now nbrRange nbrLag nbrId nbrVector position deviceName \
    random sense output pi pow min max abs sign floor ceil round trunc sqrt exp log log2 log10 sin cos tan asin \
    acos atan tanh isNaN isFinite atan2 hypot dot norm get length isEmpty contains indexOf append concat slice \
    reverse sort distinct sum range map filter fold toText join spawn";

/// Reports what no rewriting can give the first release.
pub(super) fn find_too_new(program: &Program, errors: &mut Vec<Diagnostic>) {
    let bodies = program.defs.iter().map(|def| &def.function.body).chain([&program.main]);
    for expr in bodies.flat_map(|body| body.descendants()) {
        if let Kind::Call(callee, args) = &expr.kind
            && let Target::Builtin(builtin) = callee.target()
            && args.len() > builtin.params.len()
            && builtin.name != KEEP
        {
            let verb = if builtin.name == "sense" { "read a record from a sensor" } else { "show a record" };
            errors.push(Diagnostic::error(callee.span, format!("the first release cannot {verb}")));
        } else if let Target::Builtin(builtin) = expr.target()
            && !builtin.is_operator()
            && builtin.name != LABEL.name
            && !FIRST_BUILTINS.split(' ').any(|name| name == builtin.name)
        {
            errors.push(Diagnostic::error(expr.span, format!("the first release has no `{}`", builtin.name)));
        }
    }
}

/// The new text of each file that needs one. The library's always do, since they lose the `def`s that the
/// program does not reach, whatever those use.
pub(super) fn rewritten(program: &Program, sources: &Sources) -> BTreeMap<String, String> {
    let (mut names, mut texts) = (Names::new(program, sources), BTreeMap::new());
    for (&file, module) in &program.modules {
        let printed = Printer::new(program, &mut names, sources.text(file)).file(file);
        if printed.differs || module.has_new_syntax || module.is_library {
            texts.insert(sources.name(file).to_owned(), printed.text);
        }
    }
    texts
}
