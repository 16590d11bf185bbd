//! Functions that turn a field into a local value.

use aggd_core::Value;
use aggd_vm::ir::Members::{self, Neighbors, PlusSelf};
use aggd_vm::ir::Reduction::{All, Any, Max, Mean, Min, Sum};
use aggd_vm::ir::Sensor;
use aggd_vm::{Context, Fault, Folding, Shortcut};

use super::Sig::{self, A, B, Bool, Field, List, Number, Numeric, Pure};
use super::{Builtin, Form, builtin, calling, fold, whole};

const FOLD: &[Sig] = &[Field(&A), B, Pure(&[B, A], &B)];

pub(super) static ALL: &[Builtin] = &[
    builtin("minHood", &[Field(&A)], A, Form::Hood(Min, Neighbors)),
    builtin("minHoodPlusSelf", &[Field(&A)], A, Form::Hood(Min, PlusSelf)),
    builtin("maxHood", &[Field(&A)], A, Form::Hood(Max, Neighbors)),
    builtin("maxHoodPlusSelf", &[Field(&A)], A, Form::Hood(Max, PlusSelf)),
    builtin("sumHood", &[Field(&Numeric)], Numeric, Form::Hood(Sum, Neighbors)),
    builtin("sumHoodPlusSelf", &[Field(&Numeric)], Numeric, Form::Hood(Sum, PlusSelf)),
    builtin("meanHood", &[Field(&Numeric)], Numeric, Form::Hood(Mean, Neighbors)),
    builtin("meanHoodPlusSelf", &[Field(&Numeric)], Numeric, Form::Hood(Mean, PlusSelf)),
    builtin("anyHood", &[Field(&Bool)], Bool, Form::Hood(Any, Neighbors)),
    builtin("anyHoodPlusSelf", &[Field(&Bool)], Bool, Form::Hood(Any, PlusSelf)),
    builtin("allHood", &[Field(&Bool)], Bool, Form::Hood(All, Neighbors)),
    builtin("allHoodPlusSelf", &[Field(&Bool)], Bool, Form::Hood(All, PlusSelf)),
    builtin("localHood", &[Field(&A)], A, Form::Local),
    builtin("countHood", &[], Number, Form::Sensor(Sensor::NeighborCount)),
    calling("foldHood", FOLD, B, |context, args| {
        entries(context, &args[0], Neighbors).and_then(|all| fold(context, &all, &args[1], &args[2]))
    })
    .with(Shortcut::Folds(|_| {
        Some(Folding { field: 0, start: Some(1), function: 2, is_start_a_default: false, members: Neighbors })
    })),
    calling("foldHoodPlusSelf", FOLD, B, |context, args| {
        entries(context, &args[0], PlusSelf).and_then(|all| fold(context, &all, &args[1], &args[2]))
    }),
    whole("listHood", &[Field(&A)], List(&A), |context, args| {
        entries(context, &args[0], Neighbors).map(Value::tuple)
    }),
    whole("listHoodPlusSelf", &[Field(&A)], List(&A), |context, args| {
        entries(context, &args[0], PlusSelf).map(Value::tuple)
    }),
];

/// A field's values in ascending device id.
fn entries(context: &mut dyn Context, field: &Value, members: Members) -> Result<Vec<Value>, Fault> {
    let mut entries = context.field_entries(field)?;
    context.charge(entries.len() as u64)?;
    match members {
        Neighbors => drop(entries.pop()),
        PlusSelf => entries.sort_by_key(|entry| entry.0),
    }
    Ok(entries.into_iter().map(|entry| entry.1).collect())
}
