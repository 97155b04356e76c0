//! Checksums that tell whether two machines hold the same data.

use std::fs::File;
use std::io::{Read, Result, Seek, SeekFrom};
use std::path::Path;

use flate2::Crc;

const BLOCK_BYTES: u64 = 1 << 18;

/// A longer file is sampled, since a rank may read only a small part of it.
const MAX_BLOCKS: u64 = 1 << 10;

pub(crate) fn checksum(values: &[f64]) -> u32 {
    let mut sum = Crc::new();
    sum.update(bytemuck::cast_slice(values));
    sum.sum()
}

/// A file's length and checksum, in words. A pipe is left unread.
pub(crate) fn describe_content(path: &Path) -> String {
    let describe = || -> Result<String> {
        let metadata = path.metadata()?;
        if metadata.is_dir() {
            let parts = super::folder::parts(path).unwrap_or_default();
            let mut sum = Crc::new();
            parts.iter().for_each(|part| sum.update(describe_content(part).as_bytes()));
            return Ok(format!(
                "a folder of {} parts with checksum {:08x}",
                parts.len(),
                sum.sum()
            ));
        } else if !metadata.is_file() {
            return Ok("a stream".into());
        }
        let length = metadata.len();
        let sum = checksum_of_blocks(File::open(path)?, length)?;
        Ok(format!("a file of {length} bytes with checksum {sum:08x}"))
    };
    describe().unwrap_or_else(|_| "missing or unreadable".into())
}

/// Covers every block, or [`MAX_BLOCKS`] of them spread evenly from the first to the last.
fn checksum_of_blocks(mut file: impl Read + Seek, length: u64) -> Result<u32> {
    let blocks = length.div_ceil(BLOCK_BYTES);
    let taken = blocks.min(MAX_BLOCKS);
    let (mut sum, mut buffer) = (Crc::new(), vec![0; BLOCK_BYTES as usize]);
    for k in 0..taken {
        let start = k * (blocks - 1) / (taken - 1).max(1) * BLOCK_BYTES;
        let block = &mut buffer[..BLOCK_BYTES.min(length - start) as usize];
        file.seek(SeekFrom::Start(start))?;
        file.read_exact(block)?;
        sum.update(block);
    }
    Ok(sum.sum())
}

#[cfg(test)]
mod tests {
    use std::io::Cursor;

    use super::*;

    fn sum_of(bytes: &[u8]) -> u32 {
        checksum_of_blocks(Cursor::new(bytes), bytes.len() as u64).unwrap()
    }

    #[test]
    fn a_short_file_has_the_crc_32_of_all_its_bytes() {
        assert_eq!([sum_of(b""), sum_of(b"123456789")], [0, 0xcbf4_3926]);
        let values: Vec<f64> = (0..100_000).map(f64::from).collect();
        assert_eq!(sum_of(bytemuck::cast_slice(&values)), checksum(&values));
    }

    #[test]
    fn a_long_file_is_sampled_up_to_both_ends() {
        let mut bytes = vec![0; (3 * MAX_BLOCKS * BLOCK_BYTES + 5) as usize];
        let clean = sum_of(&bytes);
        for (at, seen) in [(0, true), (BLOCK_BYTES as usize, false), (bytes.len() - 1, true)] {
            bytes[at] = 1;
            assert_eq!(sum_of(&bytes) != clean, seen, "byte {at}");
            bytes[at] = 0;
        }
    }
}
