//! The `w1_slave` file of a 1-Wire thermometer: the scratchpad's bytes with `: crc=.. YES`, then again with
//! `t=MILLIDEGREES`. A command may print only the second line, or only its last word.

use crate::garbled::Garbled;

const SCRATCHPAD_BYTES: usize = 9;

/// The millidegrees; none if `content` has another form.
pub(super) fn read(content: &str) -> Option<Result<f64, Garbled>> {
    let words: Vec<&str> = content.split_whitespace().collect();
    let byte = |word: &&str| u8::from_str_radix(word, 16).ok().filter(|_| word.len() == 2);
    let scratchpad: Vec<u8> = words.iter().take(SCRATCHPAD_BYTES).map_while(byte).collect();
    let millidegrees = words.last()?.strip_prefix("t=").and_then(|digits| digits.parse().ok());
    let millidegrees = millidegrees.filter(|read: &f64| read.is_finite());
    let is_second_line = millidegrees.is_some() && (words.len() == 1 || scratchpad.len() == SCRATCHPAD_BYTES);
    if !is_second_line && !content.contains("crc=") {
        return None;
    }
    // A MAX31850 has the same file, and its thermocouple reaches 1,800 °C.
    let is_thermocouple = matches!(scratchpad[..], [_, _, _, _, 0xF0..=0xFF, 0xFF, 0xFF, 0xFF, _]);
    Some(match millidegrees {
        _ if words.contains(&"NO") || (!words.contains(&"YES") && crc(&scratchpad) != 0) => {
            Err(Garbled::OneWireChecksum)
        }
        // All zeros have a valid checksum.
        _ if scratchpad == [0; SCRATCHPAD_BYTES] => Err(Garbled::OneWireSilent),
        // A DS18B20 that really measured 85 °C has 0x10 in this byte.
        Some(85_000.0) if scratchpad.get(6) == Some(&0x0C) => Err(Garbled::OneWirePowerOn),
        Some(read) if is_thermocouple || (-55_000.0..=125_000.0).contains(&read) => Ok(read),
        Some(read) => Err(Garbled::OneWireRange(read / 1000.0)),
        None => Err(Garbled::OneWireIncomplete),
    })
}

/// CRC-8/MAXIM, which is zero over bytes that end with their own checksum.
fn crc(bytes: &[u8]) -> u8 {
    let shift = |crc: u8, _| if crc & 1 == 1 { (crc >> 1) ^ 0x8C } else { crc >> 1 };
    bytes.iter().fold(0, |crc, byte| (0..8).fold(crc ^ byte, shift))
}
