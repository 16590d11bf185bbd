//! The changes of one value, packed, and thinned to fit.

use aggd_core::Value;
use aggd_core::text::shortened;
use aggd_proto::{pack_value, unpack_value};
use prost::encoding::{decode_varint, encode_varint};

/// A larger value is remembered as the start of its text.
const VALUE_BYTES: usize = 1024;
const VALUE_CHARACTERS: usize = 200;
const GROWTH_BYTES: usize = 4096;

/// A time in microseconds, and a packed value.
pub(super) type Sample<'a> = (u64, &'a [u8]);

#[derive(Default)]
pub(super) struct Series {
    /// For each sample: the time since the one before, the length of its value, and the value.
    bytes: Vec<u8>,
    last: Value,
    last_micros: u64,
    /// The length of the stretches that old samples are thinned in; a power of two, so that they nest.
    stretch: u64,
    pub(super) thinned_micros: u64,
}

impl Series {
    pub(super) fn last(&self) -> &Value {
        &self.last
    }

    #[cfg(test)]
    pub(super) fn capacity(&self) -> usize {
        self.bytes.capacity()
    }

    pub(super) fn samples(&self) -> impl Iterator<Item = Sample<'_>> {
        let (mut rest, mut micros) = (self.bytes.as_slice(), 0);
        std::iter::from_fn(move || {
            micros += decode_varint(&mut rest).ok()?;
            let (length, value);
            length = decode_varint(&mut rest).ok()? as usize;
            (value, rest) = rest.split_at_checked(length)?;
            Some((micros, value))
        })
    }

    /// No two samples have one time, so that a page can end at any.
    pub(super) fn push(&mut self, micros: u64, value: &Value, room: usize, oldest: u64) {
        let mut packed = pack_value(value);
        if packed.len() > VALUE_BYTES {
            packed = pack_value(&Value::text(&*shortened(&value.to_string(), VALUE_CHARACTERS)));
        }
        let needed = packed.len() + 12;
        self.fit(room.saturating_sub(needed), oldest);
        if self.bytes.capacity() < self.bytes.len() + needed {
            let growth = self.bytes.len().min(GROWTH_BYTES).min(room.saturating_sub(self.bytes.len()));
            self.bytes.reserve_exact(growth.max(needed));
        }
        let micros = micros.max(self.last_micros + 1);
        write(&mut self.bytes, micros - self.last_micros, &packed);
        (self.last, self.last_micros) = (value.clone(), micros);
    }

    /// Shrinks to three quarters of `room` if it is over. The newest samples stay whole, in a third of it.
    pub(super) fn fit(&mut self, room: usize, oldest: u64) {
        if self.bytes.len() <= room {
            return self.bytes.shrink_to(room + VALUE_BYTES);
        }
        let all = Vec::from_iter(self.samples());
        // The last sample before the oldest time says what the value was then.
        let all = &all[all.partition_point(|sample| sample.0 <= oldest).saturating_sub(1)..];
        let mut size = 0;
        let whole = all.iter().rev().take_while(|sample| {
            size += sample.1.len() + 4;
            size <= room / 3
        });
        let (old, new) = all.split_at(all.len().saturating_sub(whole.count().max(1)));
        let (mut stretch, mut thinned_micros) = (self.stretch.max(1 << 10), self.thinned_micros);
        let mut kept = old.to_vec();
        let mut bytes = packed(kept.iter().chain(new));
        while bytes.len() > room * 3 / 4 && !kept.is_empty() {
            let stretches = kept.chunk_by(|a, b| a.0 / stretch == b.0 / stretch);
            kept = if stretch < 1 << 50 { stretches.flat_map(outstanding).collect() } else { Vec::new() };
            bytes = packed(kept.iter().chain(new));
            thinned_micros = old.last().map_or(0, |sample| sample.0);
            stretch <<= u8::from(bytes.len() > room * 3 / 4);
        }
        bytes.shrink_to_fit();
        (self.bytes, self.stretch, self.thinned_micros) = (bytes, stretch, thinned_micros);
    }
}

fn write(bytes: &mut Vec<u8>, pause: u64, value: &[u8]) {
    encode_varint(pause, bytes);
    encode_varint(value.len() as u64, bytes);
    bytes.extend(value);
}

fn packed<'a>(samples: impl Iterator<Item = &'a Sample<'a>>) -> Vec<u8> {
    let (mut bytes, mut before) = (Vec::new(), 0);
    for &(micros, value) in samples {
        write(&mut bytes, micros - std::mem::replace(&mut before, micros), value);
    }
    bytes
}

/// Of the samples of one stretch: the least, the greatest, the first gap, and the last.
fn outstanding<'a>(samples: &[Sample<'a>]) -> Vec<Sample<'a>> {
    let values = Vec::from_iter(samples.iter().map(|sample| unpack_value(sample.1).unwrap_or_default()));
    let is_gap = |index: &usize| values[*index] == Value::Null || values[*index] == f64::NAN.into();
    let is_endless = |index: &usize| values[*index].as_number().is_some_and(f64::is_infinite);
    let proper = || (0..values.len()).filter(|index| !is_gap(index) && !is_endless(index));
    let chosen = [
        proper().min_by_key(|&index| &values[index]),
        proper().max_by_key(|&index| &values[index]),
        (0..values.len()).find(|index| is_gap(index) || is_endless(index)),
        values.len().checked_sub(1),
    ];
    (0..values.len()).filter(|&index| chosen.contains(&Some(index))).map(|index| samples[index]).collect()
}
