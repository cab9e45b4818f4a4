//! Reading and writing `.birbo` files, in the format that `vm-spec/file-format.md` defines.

use std::path::Path;

use serde::{Deserialize, Serialize};

use super::{BlockId, Program, UnverifiedProgram};
use crate::error::{Error, Result};
use crate::files;
use crate::language::{Language, Statement};
use crate::message::{Message, Setting};

const MAGIC: &[u8; 8] = b"\x89BIRBO\r\n";
const VERSION: u32 = 1;
const HEADER_BYTES: usize = 24;
const MAX_FILE_BYTES: usize = 2047 << 20;

/// The contents of a `.birbo` file after its header. Strings and bytes are borrowed from the file's bytes, so
/// a false length in a damaged file cannot make the decoder allocate more memory than the file's size.
#[derive(Serialize, Deserialize)]
struct Payload<'a> {
    language: Language,
    #[serde(borrow)]
    texts: Vec<&'a str>,
    statements: Vec<Statement<BlockId>>,
    embedded_input: &'a [u8],
    #[serde(serialize_with = "in_one_piece")]
    code: &'a [u8],
}

/// Serialises `bytes` with one call. By default, serde would write a slice one byte at a time.
fn in_one_piece<S: serde::Serializer>(
    bytes: &&[u8],
    serializer: S,
) -> std::result::Result<S::Ok, S::Error> {
    serializer.serialize_bytes(bytes)
}

pub fn looks_like_bytecode(bytes: &[u8]) -> bool {
    bytes.starts_with(MAGIC)
}

impl Program {
    /// Returns the contents of the `.birbo` file for this program. Equal programs give equal bytes.
    pub fn to_bytes(&self) -> Vec<u8> {
        let code: Vec<u8> = self
            .code()
            .iter()
            .flat_map(|word| word.to_le_bytes())
            .collect();
        let payload = Payload {
            language: self.language(),
            texts: self.texts().iter().map(String::as_str).collect(),
            statements: self.statements().to_vec(),
            embedded_input: self.embedded_input(),
            code: &code,
        };
        let mut bytes = vec![0; HEADER_BYTES];
        bincode::serde::encode_into_std_write(&payload, &mut bytes, bincode::config::legacy())
            .expect("writing to memory cannot fail");
        let (header, payload) = bytes.split_at_mut(HEADER_BYTES);
        header[..8].copy_from_slice(MAGIC);
        header[8..12].copy_from_slice(&VERSION.to_le_bytes());
        header[12..16].copy_from_slice(&crc32fast::hash(payload).to_le_bytes());
        header[16..].copy_from_slice(&(payload.len() as u64).to_le_bytes());
        bytes
    }

    /// Decodes and verifies the contents of a `.birbo` file.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self> {
        let bytes = checked_payload(bytes)?;
        let damaged = |cause: &str| Error::input(format!("the file is damaged: {cause}"));
        let (payload, length): (Payload, usize) =
            bincode::serde::borrow_decode_from_slice(bytes, bincode::config::legacy())
                .map_err(|_| damaged("its contents do not decode"))?;
        let (words, []) = payload.code.as_chunks() else {
            return Err(damaged("its code is not a whole number of words"));
        };
        if length != bytes.len() {
            return Err(damaged("there are bytes after its code"));
        }
        let parts = UnverifiedProgram {
            language: payload.language,
            texts: payload.texts.into_iter().map(str::to_owned).collect(),
            statements: payload.statements,
            embedded_input: payload.embedded_input.to_vec(),
            code: words.iter().copied().map(u32::from_le_bytes).collect(),
        };
        parts.verify()
    }

    /// Writes the program to a `.birbo` file at `path`. If that fails, any earlier file at `path` is left
    /// intact.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        files::write_atomically(path.as_ref(), &self.to_bytes())
    }

    /// Reads and verifies the `.birbo` file at `path`. The path `-` means standard input.
    pub fn load(path: impl AsRef<Path>) -> Result<Self> {
        // The file is read and not memory-mapped, because the process would be killed if another program
        // truncated a mapped file.
        let bytes = files::read(path.as_ref(), MAX_FILE_BYTES);
        bytes
            .and_then(|bytes| Self::from_bytes(&bytes))
            .map_err(|error| error.in_file(path.as_ref()))
    }
}

/// Checks the magic number, version, length and checksum in the file's header, and returns the bytes after
/// it.
fn checked_payload(bytes: &[u8]) -> Result<&[u8]> {
    if !bytes.starts_with(&MAGIC[..bytes.len().min(MAGIC.len())]) {
        return Err(Error::input(Message::about(
            "not a .birbo file (wrong magic number); if it is source, compile it",
            Setting::Compiler,
        )));
    }
    let Some((header, payload)) = bytes.split_first_chunk::<HEADER_BYTES>() else {
        return Err(Error::input(format!(
            "the file is truncated: {} bytes is less than a header",
            bytes.len()
        )));
    };
    let word = |at: usize| u32::from_le_bytes(header.as_chunks().0[at / 4]);
    let (version, checksum) = (word(8), word(12));
    let length = u64::from(word(16)) | u64::from(word(20)) << 32;
    let cause = if version > VERSION {
        format!(
            "the file has format version {version}, newer than this release's {VERSION}; upgrade, or compile the source again"
        )
    } else if version == 0 {
        "the file is damaged: there is no format version 0".to_owned()
    } else if (payload.len() as u64) < length {
        format!(
            "the file is truncated: {} of its {length} bytes of contents are there",
            payload.len()
        )
    } else if payload.len() as u64 > length {
        "the file is damaged: it is longer than its header says".to_owned()
    } else if crc32fast::hash(payload) != checksum {
        "the file is damaged: its checksum does not match".to_owned()
    } else {
        return Ok(payload);
    };
    Err(Error::input(cause))
}
