//! Reading the parts of a binary record, none of whose lengths can be trusted.

/// A result whose error is the cause alone. The caller knows the file and the place.
pub(super) type Parsed<T> = std::result::Result<T, String>;

/// What is left of a record.
pub(super) struct Bytes<'a>(pub &'a [u8]);

impl<'a> Bytes<'a> {
    pub fn take(&mut self, count: usize) -> Parsed<&'a [u8]> {
        self.0
            .split_off(..count)
            .ok_or_else(|| damaged("it ends too early"))
    }

    pub fn byte(&mut self) -> Parsed<u8> {
        Ok(self.take(1)?[0])
    }

    /// An unsigned integer of up to four bytes.
    pub fn unsigned(&mut self, width: usize) -> Parsed<usize> {
        Ok(little_endian(self.take(width)?) as usize)
    }
}

/// An unsigned integer of up to eight bytes.
pub(super) fn little_endian(bytes: &[u8]) -> u64 {
    let from_highest = bytes.iter().rev();
    from_highest.fold(0, |value, &byte| value << 8 | u64::from(byte))
}

pub(super) fn damaged(sign: &str) -> String {
    format!("the record is damaged: {sign}")
}
