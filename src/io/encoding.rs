//! Text as editors and spreadsheets encode it.

use std::borrow::Cow;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use encoding_rs_io::DecodeReaderBytesBuilder;

use super::source::{ByteSource, collect};
use crate::error::{Error, Result};

/// The encoding is named, and binary data told from text, by this many leading bytes.
const SNIFFED_BYTES: u64 = 4096;

/// The same text in an encoding that extends ASCII, with no byte-order mark, and the name of the
/// encoding found. Bytes beyond ASCII are left to [`decode`], so that such a file stays on disk.
pub(super) fn to_ascii_superset(source: ByteSource) -> Result<(ByteSource, &'static str)> {
    let head = source.head(SNIFFED_BYTES)?;
    let (encoding, mark) = Encoding::for_bom(&head).unwrap_or_else(|| match head[..] {
        [0, (1..), 0, ..] => (UTF_16BE, 0),
        [(1..), 0, _, 0, ..] => (UTF_16LE, 0),
        _ if str::from_utf8(&head).is_err_and(|it| it.error_len().is_some()) => (WINDOWS_1252, 0),
        _ => (UTF_8, 0),
    });
    let mut text = source.after(mark as u64);
    if !encoding.is_ascii_compatible() {
        let mut decoded =
            DecodeReaderBytesBuilder::new().encoding(Some(encoding)).build(text.reader());
        text = collect(&mut decoded, "the text")?;
    }
    if text.head(SNIFFED_BYTES)?.iter().any(|&byte| byte < 9 || (14..26).contains(&byte)) {
        return Err(Error::input("this is binary data of no known format, or text in UTF-32")
            .remedy(
                "use CSV in UTF-8, Parquet, .xlsx, LIBSVM, Matrix Market, .npy, .npz or .mat",
            ));
    }
    // DOS programs end a file with Ctrl-Z.
    let last = text.len().saturating_sub(1);
    if text.after(last).head(1)? == [0x1a] {
        text = text.slice(0..last);
    }
    Ok((text, encoding.name()))
}

/// UTF-8 where the bytes are that, otherwise Windows-1252.
pub(super) fn decode(bytes: &[u8]) -> Cow<'_, str> {
    match std::str::from_utf8(bytes) {
        Ok(text) => text.into(),
        Err(_) => WINDOWS_1252.decode_without_bom_handling(bytes).0,
    }
}

/// Without spaces of any kind, or the byte-order marks that joining files leaves behind.
pub(super) fn trim(text: &str) -> &str {
    text.trim_matches(|c: char| c.is_whitespace() || matches!(c, '\u{feff}' | '\u{200b}'))
}

/// A piece of a file, quoted for a message: short, and with no control characters.
pub(super) fn excerpt(bytes: impl AsRef<[u8]>) -> String {
    const SHOWN: usize = 40;
    let bytes = bytes.as_ref();
    let text = decode(&bytes[..bytes.len().min(1 << 16)]);
    let shown: String = text.chars().take(SHOWN).collect();
    format!("{shown:?}{}", if shown.len() < text.len() { "..." } else { "" })
}
