//! Packs values and trees.

use aggd_core::{DeviceId, Export, Slot, Value};
use prost::encoding::encode_varint;

use super::tag::{self, WHOLE_LIMIT};

/// The bytes of `value`. A field or a cell, which no round lets out, becomes null.
pub fn pack_value(value: &Value) -> Vec<u8> {
    let mut out = Vec::new();
    write_value(value, &mut out);
    out
}

/// The bytes of `export` as `reader` gets it: of an addressed slot, only that device's value.
pub fn pack_tree(export: &Export, reader: DeviceId) -> Vec<u8> {
    let mut out = Vec::new();
    write_level(export, reader, &mut out);
    out
}

fn write_level(level: &Export, reader: DeviceId, out: &mut Vec<u8>) {
    let mut empty = 0;
    for slot in &level.slots {
        if matches!(slot, Slot::Empty) {
            empty += 1;
            continue;
        }
        match std::mem::take(&mut empty) {
            0 => {}
            1 => out.push(tag::EMPTY),
            run => write_tagged(tag::EMPTY_RUN, run, out),
        }
        match slot.read_by(reader) {
            Some(value) => write_value(value, out),
            None => out.push(tag::REACHED),
        }
    }
    for child in &level.children {
        write_tagged(tag::CHILD, child.place.into(), out);
        write_value(&child.key, out);
        write_level(&child.tree, reader, out);
        out.push(tag::END);
    }
}

fn write_value(value: &Value, out: &mut Vec<u8>) {
    match value {
        Value::Null | Value::Field(_) | Value::Cell(_) => out.push(tag::NULL),
        Value::Bool(truth) => out.push(if *truth { tag::TRUE } else { tag::FALSE }),
        Value::Number(number) => write_number(*number, out),
        Value::Int(integer) => write_tagged(tag::INT, ((integer << 1) ^ (integer >> 63)) as u64, out),
        Value::Device(id) => write_tagged(tag::DEVICE, *id, out),
        Value::Text(text) => {
            write_tagged(tag::TEXT, text.len() as u64, out);
            out.extend_from_slice(text.as_bytes());
        }
        Value::Tuple(_) => out.push(tag::TUPLE),
        Value::Record(_) => out.push(tag::RECORD),
        Value::Function(id, _) => write_tagged(tag::FUNCTION, (*id).into(), out),
        Value::Tagged(kind, _) => write_tagged(tag::TAGGED, (*kind).into(), out),
    }
    if let Some(items) = value.items() {
        encode_varint(items.len() as u64, out);
        items.iter().for_each(|item| write_value(item, out));
    }
}

fn write_number(number: f64, out: &mut Vec<u8>) {
    let size = number.abs() as u64;
    if size < WHOLE_LIMIT && size as f64 == number.abs() {
        match u8::try_from(size) {
            _ if number.is_sign_negative() => write_tagged(tag::NEGATIVE_WHOLE, size, out),
            Ok(small) if small < tag::NULL => out.push(small),
            _ => write_tagged(tag::WHOLE, size, out),
        }
    } else if number == f64::INFINITY {
        out.push(tag::INFINITY);
    } else {
        out.push(tag::FLOAT);
        // Processors disagree on the bits of NaN, and equal exports should be equal bytes.
        out.extend_from_slice(&if number.is_nan() { f64::NAN } else { number }.to_le_bytes());
    }
}

fn write_tagged(tag: u8, number: u64, out: &mut Vec<u8>) {
    out.push(tag);
    encode_varint(number, out);
}
