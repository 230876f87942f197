//! LZF, the compression of PCD files. The `lzf` crate is no longer kept.

/// `None` unless the data unpacks to exactly `size` bytes.
pub fn decompress(mut packed: &[u8], size: usize) -> Option<Vec<u8>> {
    let mut out = Vec::new();
    while let Some(&control) = packed.split_off_first() {
        let (length, low) = (usize::from(control >> 5), usize::from(control & 31));
        if length == 0 {
            out.extend_from_slice(packed.split_off(..low + 1)?);
        } else {
            let mut byte = || packed.split_off_first().map(|&byte| usize::from(byte));
            let length = 2 + length + if length == 7 { byte()? } else { 0 };
            let start = out.len().checked_sub((low << 8 | byte()?) + 1)?;
            // The copy may overlap what it appends.
            for from in start..start + length {
                out.push(out[from]);
            }
        }
        if out.len() > size {
            return None;
        }
    }
    (out.len() == size).then_some(out)
}
