//! Doubles as the Base64 of their little-endian bytes, which is several times smaller and faster to read than
//! decimal numbers.

use base64::prelude::{BASE64_STANDARD, Engine};

use super::checks::require;

/// This many values are encoded at a time. A multiple of three needs no padding, so the pieces can be joined.
const PIECE: usize = 3 << 10;

pub(super) fn encode<'a>(values: impl IntoIterator<Item = &'a f64>) -> String {
    let mut text = String::new();
    let mut values = values.into_iter().peekable();
    while values.peek().is_some() {
        let piece = values.by_ref().take(PIECE);
        let bytes: Vec<u8> = piece.flat_map(|value| value.to_le_bytes()).collect();
        BASE64_STANDARD.encode_string(bytes, &mut text);
    }
    text
}

/// The values in `text`, which must number `count`.
pub(super) fn decode(text: &str, count: usize) -> Result<Vec<f64>, String> {
    let bytes = BASE64_STANDARD
        .decode(text)
        .map_err(|error| format!("the dense coefficients are damaged: {error}"))?;
    require(
        bytes.len() == size_of::<f64>() * count,
        "the dense coefficients do not have the model's shape",
    )?;

    let (doubles, _) = bytes.as_chunks();
    Ok(doubles.iter().copied().map(f64::from_le_bytes).collect())
}

/// Like [`encode`], but in single precision if that holds every value exactly.
pub(super) fn encode_short(values: &[f64]) -> String {
    if values.iter().any(|&value| f64::from(value as f32) != value) {
        return encode(values);
    }

    let bytes: Vec<u8> = values
        .iter()
        .flat_map(|&value| (value as f32).to_le_bytes())
        .collect();
    BASE64_STANDARD.encode(bytes)
}

/// The `count` values that [`encode_short`] wrote. Their length says which precision they have.
pub(super) fn decode_short(text: &str, count: usize) -> Result<Vec<f64>, String> {
    match BASE64_STANDARD.decode(text) {
        Ok(bytes) if bytes.len() == size_of::<f32>() * count => {
            let (singles, _) = bytes.as_chunks();
            Ok(singles
                .iter()
                .map(|&bytes| f64::from(f32::from_le_bytes(bytes)))
                .collect())
        }
        _ => decode(text, count),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn short_values_take_half_the_room_and_none_is_rounded() {
        for (values, is_short) in [([0.5, -3.0, 1e10], true), ([0.5, -3.0, 0.1], false)] {
            let text = encode_short(&values);
            assert_eq!(text.len() < encode(&values).len(), is_short);
            assert_eq!(decode_short(&text, 3).unwrap(), values);
        }
    }

    #[test]
    fn several_pieces_decode_as_one_text() {
        let values: Vec<f64> = (0..2 * PIECE + 1).map(|i| i as f64 / 7.0).collect();
        let text = encode(&values);
        assert!(decode(&text, values.len() - 1).is_err());
        assert_eq!(decode(&text, values.len()), Ok(values));
    }
}
