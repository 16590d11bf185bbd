//! Why a reading is refused, and what to set if it should not be.

use crate::limits::VALUE_BYTES;

/// Why a reading gives no value. A reading in it is already quoted and shortened.
#[derive(Debug, thiserror::Error)]
#[expect(missing_docs, reason = "each message describes its variant")]
pub enum Garbled {
    #[error("the reading is longer than {VALUE_BYTES} bytes")]
    TooLong,
    #[error("the reading is not UTF-8 text")]
    NotText,
    #[error("the reading is empty")]
    Empty,
    #[error("the reading is null, or NaN")]
    Null,
    #[error("{reading} is not JSON: {cause}")]
    NotJson { reading: String, cause: serde_json::Error },
    #[error("{0} is not a number or JSON; for words, set type = \"text\" or \"bool\"")]
    Words(String),
    #[error("{0} is not a number")]
    NotANumber(String),
    #[error("{0} is not a number; it needs a decimal point, so run its source with LC_ALL=C")]
    DecimalComma(String),
    #[error("{0} has several parts; set `field` to one of them")]
    SeveralParts(String),
    #[error("{0} is not a boolean; set `on` and `off` to the device's words")]
    NotABoolean(String),
    #[error("{reading} has no field {field:?}")]
    NoField { reading: String, field: String },
    #[error("{value} is below `min`, which is {min}")]
    BelowMin { value: f64, min: f64 },
    #[error("{value} is above `max`, which is {max}")]
    AboveMax { value: f64, max: f64 },
    #[error("the 1-Wire checksum is wrong; check the wiring")]
    OneWireChecksum,
    #[error("the 1-Wire sensor does not answer; check the wiring")]
    OneWireSilent,
    #[error("the 1-Wire sensor gave its power-on value; check its supply")]
    OneWirePowerOn,
    #[error("the 1-Wire sensor gave {0} °C, but it measures -55 to 125 °C; check its supply")]
    OneWireRange(f64),
    #[error("the 1-Wire reading has no number after t=")]
    OneWireIncomplete,
}
