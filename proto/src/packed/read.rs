//! Unpacks values and trees from bytes that anyone may have written, within [`limits`].

use std::sync::Arc;

use aggd_core::{Child, Export, Items, Slot, Value, limits};
use prost::encoding::decode_varint;

use super::tag::{self, WHOLE_LIMIT};

/// Why bytes are not a value or a tree.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Malformed {
    /// They end inside an item.
    #[error("it is cut off")]
    CutOff,
    /// It weighs more than the limit, or has too many slots.
    #[error("it is too large")]
    TooLarge,
    /// It nests deeper than the limit.
    #[error("it nests too deeply")]
    TooDeep,
    /// It breaks another rule.
    #[error("it holds {0}")]
    Holds(&'static str),
}

/// The value that [`pack_value`](crate::pack_value) wrote.
pub fn unpack_value(bytes: &[u8]) -> Result<Value, Malformed> {
    let mut reader = Reader { rest: bytes, weight_left: limits::VALUE_WEIGHT.into() };
    let value = reader.value(0)?;
    if reader.rest.is_empty() { Ok(value) } else { Err(Malformed::Holds("bytes after its end")) }
}

/// The tree that [`pack_tree`](crate::pack_tree) wrote.
pub fn unpack_tree(bytes: &[u8]) -> Result<Export, Malformed> {
    Reader { rest: bytes, weight_left: limits::EXPORT_WEIGHT }.level(0)
}

struct Reader<'a> {
    rest: &'a [u8],
    weight_left: u64,
}

impl<'a> Reader<'a> {
    fn level(&mut self, depth: usize) -> Result<Export, Malformed> {
        if depth > limits::EXPORT_DEPTH {
            return Err(Malformed::TooDeep);
        }
        let mut level = Export { slots: self.slots()?, children: Vec::new() };
        while self.skip(tag::CHILD) {
            let (place, key) = (self.small()?, self.whole_value()?);
            if level.children.last().is_some_and(|last| (last.place, &last.key) >= (place, &key)) {
                return Err(Malformed::Holds("subtrees that are out of order or repeated"));
            }
            level.children.push(Child { place, key, tree: self.level(depth + 1)? });
        }
        let ended = if depth == 0 { self.rest.is_empty() } else { self.skip(tag::END) };
        match ended {
            true => Ok(level),
            false if self.rest.is_empty() => Err(Malformed::CutOff),
            false => Err(Malformed::Holds("an item out of place")),
        }
    }

    fn slots(&mut self) -> Result<Vec<Slot>, Malformed> {
        let mut slots = Vec::new();
        while !matches!(self.rest.first(), None | Some(&(tag::CHILD | tag::END))) {
            let empty = if self.skip(tag::EMPTY_RUN) { self.varint()? } else { self.skip(tag::EMPTY).into() };
            if empty >= (limits::EXPORT_SLOTS - slots.len()) as u64 {
                return Err(Malformed::TooLarge);
            }
            self.charge(empty + 1)?;
            slots.resize(slots.len() + empty as usize, Slot::Empty);
            let reached = self.skip(tag::REACHED);
            slots.push(if reached {
                Slot::Addressed(Arc::default())
            } else {
                Slot::Value(self.whole_value()?)
            });
        }
        Ok(slots)
    }

    fn whole_value(&mut self) -> Result<Value, Malformed> {
        Some(self.value(0)?).filter(Value::is_within_limits).ok_or(Malformed::TooLarge)
    }

    fn value(&mut self, depth: u32) -> Result<Value, Malformed> {
        self.charge(1)?;
        Ok(match self.take(1)?[0] {
            small @ ..tag::NULL => Value::Number(small.into()),
            tag::NULL => Value::Null,
            tag::FALSE => Value::Bool(false),
            tag::TRUE => Value::Bool(true),
            tag::FLOAT => {
                let bytes = self.take(8)?.try_into().map_err(|_| Malformed::CutOff)?;
                Value::Number(f64::from_le_bytes(bytes))
            }
            tag::WHOLE => Value::Number(self.whole()? as f64),
            tag::NEGATIVE_WHOLE => Value::Number(-(self.whole()? as f64)),
            tag::INFINITY => Value::Number(f64::INFINITY),
            tag::INT => {
                self.varint().map(|zigzag| Value::Int((zigzag >> 1) as i64 ^ -((zigzag & 1) as i64)))?
            }
            tag::DEVICE => Value::Device(self.whole()?),
            tag::TEXT => {
                let length = self.varint()?;
                self.charge(length / 8)?;
                let text = str::from_utf8(self.take(length as usize)?);
                Value::text(text.map_err(|_| Malformed::Holds("text that is not UTF-8"))?)
            }
            tag::TUPLE => Value::Tuple(self.items(depth)?),
            tag::RECORD => {
                let items = self.items(depth)?;
                if !items.chunks(2).all(|entry| matches!(entry, [Value::Text(_), _])) {
                    return Err(Malformed::Holds("a record entry without a name or a value"));
                }
                Value::Record(items)
            }
            tag::FUNCTION => Value::Function(self.small()?, self.items(depth)?),
            tag::TAGGED => Value::Tagged(self.small()?, self.items(depth)?),
            _ => return Err(Malformed::Holds("an unknown tag")),
        })
    }

    fn items(&mut self, depth: u32) -> Result<Items, Malformed> {
        if depth >= limits::VALUE_DEPTH {
            return Err(Malformed::TooDeep);
        }
        // The count is only a claim, so memory grows with the items that are really there.
        (0..self.varint()?).map(|_| self.value(depth + 1)).collect()
    }

    fn charge(&mut self, weight: u64) -> Result<(), Malformed> {
        self.weight_left = self.weight_left.checked_sub(weight).ok_or(Malformed::TooLarge)?;
        Ok(())
    }

    fn skip(&mut self, tag: u8) -> bool {
        self.rest.strip_prefix(&[tag]).map(|rest| self.rest = rest).is_some()
    }

    fn take(&mut self, length: usize) -> Result<&'a [u8], Malformed> {
        self.rest.split_off(..length).ok_or(Malformed::CutOff)
    }

    fn varint(&mut self) -> Result<u64, Malformed> {
        decode_varint(&mut self.rest).map_err(|_| Malformed::CutOff)
    }

    fn whole(&mut self) -> Result<u64, Malformed> {
        Some(self.varint()?).filter(|&number| number < WHOLE_LIMIT).ok_or(Malformed::TooLarge)
    }

    fn small(&mut self) -> Result<u32, Malformed> {
        self.varint()?.try_into().map_err(|_| Malformed::TooLarge)
    }
}
