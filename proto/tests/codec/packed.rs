use std::sync::Arc;

use aggd_core::{Addressed, Child, Export, Slot, Value, limits};
use aggd_proto::{
    Malformed, decode_everything, encoded_export_len, pack_tree, pack_value, unpack_tree, unpack_value,
};
use aggd_testkit::for_all;
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::Index;

fn flat(values: impl IntoIterator<Item = Value>) -> Export {
    Export { slots: values.into_iter().map(Slot::Value).collect(), children: Vec::new() }
}

fn values() -> impl Strategy<Value = Value> {
    let integers = || (any::<i64>(), 0..64).prop_map(|(bits, shift)| bits >> shift);
    let simple = prop_oneof![
        Just(Value::Null),
        any::<bool>().prop_map(Value::Bool),
        any::<u64>().prop_map(|bits| Value::Number(f64::from_bits(bits))),
        integers().prop_map(|integer| Value::Number(integer as f64)),
        integers().prop_map(Value::Int),
        (0..1u64 << 53).prop_map(Value::Device),
        vec(any::<char>(), 0..9).prop_map(|characters| Value::text(String::from_iter(characters))),
    ];
    simple.prop_recursive(2, 16, 3, |inner| {
        (0..4, any::<u32>(), vec(inner, 0..4)).prop_map(|(kind, tag, items)| match kind {
            0 => Value::Tuple(items.into()),
            1 => Value::Function(tag, items.into()),
            2 => Value::Tagged(tag, items.into()),
            _ => Value::record(["a", "b", "c"].map(Into::into).into_iter().zip(items)),
        })
    })
}

fn trees() -> impl Strategy<Value = Export> {
    let run = (0..4usize, values())
        .prop_map(|(gap, value)| [vec![Slot::Empty; gap], vec![Slot::Value(value)]].concat());
    let leaf = vec(run, 0..4).prop_map(|runs| Export { slots: runs.concat(), children: Vec::new() }).boxed();
    leaf.clone().prop_recursive(3, 16, 2, move |inner| {
        (leaf.clone(), vec((0..3u32, values(), inner), 0..4)).prop_map(|(mut parent, children)| {
            for (place, key, tree) in children {
                parent.attach(Child { place, key, tree });
            }
            parent
        })
    })
}

fn nested(levels: usize) -> Export {
    (0..levels).fold(Export::default(), |tree, _| Export {
        slots: Vec::new(),
        children: vec![Child { place: 0, key: Value::Null, tree }],
    })
}

#[test]
fn random_trees_come_back_exactly() {
    for_all(2000, trees(), |tree| assert_eq!(unpack_tree(&pack_tree(&tree, 0)), Ok(tree)));
}

#[test]
fn awkward_numbers_come_back_exactly() {
    let edge = 2f64.powi(53);
    for number in [0.0, 127.0, 128.0, 0.5, edge - 1.0, edge, 2f64.powi(64), f64::MAX, f64::INFINITY, f64::NAN]
    {
        for value in [number, -number].map(Value::Number) {
            assert_eq!(unpack_value(&pack_value(&value)), Ok(value));
        }
    }
}

#[test]
fn a_gradient_fits_24_bytes_and_a_summary_64() {
    let (float, id, sequence) = (Value::Number(0.1), Value::Number(((1u64 << 48) - 1) as f64), 1 << 27);
    assert_eq!(encoded_export_len(&flat([float.clone()]), sequence), 18);
    let (pair, count) = (Value::tuple([float.clone(), id.clone()]), Value::Number(10_000.0));
    let summary = flat([float.clone(), pair, id, count.clone(), count, float]);
    assert_eq!(encoded_export_len(&summary, sequence), 60);
}

#[test]
fn a_run_of_empty_slots_costs_a_few_bytes() {
    let mut tree = Export { slots: vec![Slot::Empty; 9000], children: Vec::new() };
    tree.slots[5000] = Slot::Value(Value::Bool(true));
    assert_eq!(pack_tree(&tree, 0).len(), 4);
}

#[test]
fn a_recipient_gets_only_its_own_entry() {
    let sent = Addressed { fallback: None, entries: vec![(1, "one".into()), (2, "two".into())] };
    let tree = Export { slots: vec![Slot::Addressed(Arc::new(sent))], children: Vec::new() };
    assert_eq!(unpack_tree(&pack_tree(&tree, 2)), Ok(flat(["two".into()])));
    assert_eq!(unpack_tree(&pack_tree(&tree, 3)).unwrap().slots, [Slot::Addressed(Arc::default())]);
}

#[test]
fn depth_is_accepted_up_to_the_limit() {
    let deepest = nested(limits::EXPORT_DEPTH);
    assert_eq!(unpack_tree(&pack_tree(&deepest, 0)), Ok(deepest));
    assert_eq!(unpack_tree(&pack_tree(&nested(limits::EXPORT_DEPTH + 1), 0)), Err(Malformed::TooDeep));
    let value = (0..limits::VALUE_DEPTH).fold(Value::Null, |inner, _| Value::tuple([inner]));
    assert_eq!(unpack_value(&pack_value(&value)).as_ref(), Ok(&value));
    assert_eq!(unpack_value(&pack_value(&Value::tuple([value]))), Err(Malformed::TooDeep));
}

#[test]
fn weight_is_accepted_up_to_the_limit() {
    let weighing = |weight: u32| Value::tuple(vec![Value::Null; weight as usize - 1]);
    assert!(unpack_value(&pack_value(&weighing(limits::VALUE_WEIGHT))).is_ok());
    let over = weighing(limits::VALUE_WEIGHT + 1);
    assert_eq!(unpack_tree(&pack_tree(&flat([over]), 0)), Err(Malformed::TooLarge));
    assert_eq!(unpack_tree(&pack_tree(&flat(vec![weighing(150_000); 3]), 0)), Err(Malformed::TooLarge));
    let slots = |count| unpack_tree(&pack_tree(&flat(vec![Value::Null; count]), 0));
    assert!(slots(limits::EXPORT_SLOTS).is_ok());
    assert_eq!(slots(limits::EXPORT_SLOTS + 1), Err(Malformed::TooLarge));
}

#[test]
fn repeated_and_unsorted_subtrees_are_refused() {
    for places in [[1, 1], [2, 1]] {
        let children = places.map(|place| Child { place, key: Value::Null, tree: Export::default() }).into();
        let unpacked = unpack_tree(&pack_tree(&Export { slots: Vec::new(), children }, 0));
        assert!(matches!(unpacked, Err(Malformed::Holds(_))), "{unpacked:?}");
    }
}

#[test]
fn damaged_bytes_never_break_a_decoder() {
    for_all(5000, (trees(), any::<(Index, u8, Index)>()), |(tree, (at, byte, end))| {
        let mut bytes = pack_tree(&tree, 0);
        bytes.insert(at.index(bytes.len() + 1), byte);
        bytes.truncate(end.index(bytes.len() * 2));
        decode_everything(&bytes);
    });
}
