use std::sync::Arc;

use aggd_core::{Addressed, Child, Export, Slot, Value, limits};
use aggd_proto::{
    Malformed, decode_everything, encoded_export_len, pack_tree, pack_value, unpack_tree, unpack_value,
};
use fastrand::Rng;

fn flat(values: impl IntoIterator<Item = Value>) -> Export {
    Export { slots: values.into_iter().map(Slot::Value).collect(), children: Vec::new() }
}

fn random_value(rng: &mut Rng, depth: u32) -> Value {
    let items = |rng: &mut Rng| (0..rng.usize(..4)).map(|_| random_value(rng, depth - 1)).collect();
    match rng.u8(..if depth == 0 { 7 } else { 11 }) {
        0 => Value::Null,
        1 => Value::Bool(rng.bool()),
        2 => Value::Number(f64::from_bits(rng.u64(..))),
        3 => Value::Number((rng.i64(..) >> rng.u32(..64)) as f64),
        4 => Value::Int(rng.i64(..) >> rng.u32(..64)),
        5 => Value::Device(rng.u64(..1 << 53)),
        6 => Value::text((0..rng.usize(..9)).map(|_| rng.char(..)).collect::<String>()),
        7 => Value::Tuple(items(rng)),
        8 => Value::Function(rng.u32(..), items(rng)),
        9 => Value::Tagged(rng.u32(..), items(rng)),
        _ => Value::record([("a".into(), random_value(rng, depth - 1))]),
    }
}

fn random_tree(rng: &mut Rng, depth: u32) -> Export {
    let mut tree = Export::default();
    for _ in 0..rng.usize(..4) {
        tree.slots.extend(vec![Slot::Empty; rng.usize(..4)]);
        tree.slots.push(Slot::Value(random_value(rng, 2)));
    }
    for _ in 0..rng.u32(..=depth) {
        tree.attach(Child {
            place: rng.u32(..3),
            key: random_value(rng, 1),
            tree: random_tree(rng, depth - 1),
        });
    }
    tree
}

fn nested(levels: usize) -> Export {
    (0..levels).fold(Export::default(), |tree, _| Export {
        slots: Vec::new(),
        children: vec![Child { place: 0, key: Value::Null, tree }],
    })
}

#[test]
fn random_trees_come_back_exactly() {
    let mut rng = Rng::with_seed(1);
    for _ in 0..2000 {
        let tree = random_tree(&mut rng, 3);
        assert_eq!(unpack_tree(&pack_tree(&tree, 0)), Ok(tree));
    }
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
    let mut rng = Rng::with_seed(2);
    for _ in 0..5000 {
        let mut bytes = pack_tree(&random_tree(&mut rng, 2), 0);
        bytes.insert(rng.usize(..=bytes.len()), rng.u8(..));
        bytes.truncate(rng.usize(..bytes.len() * 2));
        decode_everything(&bytes);
    }
}
