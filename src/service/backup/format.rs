//! The backup file, as `docs/backup.md` describes it. Every later release must read what is written here.

use std::{
    fs::File,
    io::{self, BufRead, BufReader, BufWriter, Read, Seek, Take, Write},
    os::unix::fs::FileExt,
};

use anyhow::{Context, Result, ensure};
use flate2::{Compression, bufread::GzDecoder, write::GzEncoder};
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

use crate::{
    crypto::sealing::SealingKey,
    model::clock::Time,
    store::backup::{Sequence, Table},
};

const MAGIC: &str = "iamd backup ";
const FORMAT: u32 = 1;
/// No row can look like this, because COPY doubles the backslashes in data.
const END_OF_TABLE: &[u8] = b"\\.\n";
const BUFFER_BYTES: usize = 64 << 10;
const MOST_MANIFEST_BYTES: u64 = 1 << 20;
const DAMAGED: &str = "the file is cut short, damaged or altered: its checksum does not match";

type Hash = [u8; 32];
/// A checksum and a signature.
type Trailer = [Hash; 2];

#[derive(Serialize, Deserialize)]
pub struct Manifest {
    pub id: String,
    pub created_at: Time,
    /// The release that wrote the file, for a person to read.
    pub iamd: String,
    /// The last migration that the database had.
    pub schema: i64,
    /// The ids of the keys that sealed the secrets, the current one first.
    pub sealing_keys: Vec<String>,
    /// The id of the key that signed the file, if one did.
    pub signed_by: Option<String>,
    /// In the order of their rows.
    pub tables: Vec<Table>,
    pub sequences: Vec<Sequence>,
}

impl Manifest {
    /// The ids of the keys without which it cannot be restored.
    pub fn needed_keys(&self) -> Vec<String> {
        let signer = self.signed_by.iter().filter(|id| !self.sealing_keys.contains(id));
        self.sealing_keys.iter().chain(signer).cloned().collect()
    }
}

fn signature(key: &SealingKey, checksum: &Hash) -> Hash {
    // The first byte is in no text, so no name that a client has digested can be this input.
    key.derive(&[b"\xffbackup ", &checksum[..]].concat())
}

pub struct Writer<W: Write>(BufWriter<GzEncoder<Hashed<W>>>);

impl<W: Write> Writer<W> {
    pub fn begin(output: W, manifest: &Manifest) -> io::Result<Self> {
        let mut output = Hashed::new(output);
        output.write_all(format!("{MAGIC}{FORMAT}\n{}\n", serde_json::to_string(manifest)?).as_bytes())?;
        Ok(Self(BufWriter::with_capacity(BUFFER_BYTES, GzEncoder::new(output, Compression::fast()))))
    }

    pub fn row(&mut self, row: &[u8]) -> io::Result<()> {
        self.0.write_all(row)
    }

    pub fn end_table(&mut self) -> io::Result<()> {
        self.0.write_all(END_OF_TABLE)
    }

    pub fn finish(self, key: Option<&SealingKey>) -> io::Result<()> {
        let Hashed { mut inner, hasher, .. } = self.0.into_inner().map_err(|error| error.into_error())?.finish()?;
        let checksum = hasher.finalize().into();
        let trailer: Trailer = [checksum, key.map(|key| signature(key, &checksum)).unwrap_or_default()];
        inner.write_all(trailer.as_flattened())
    }
}

/// A file that has been read to its end once, and matches its checksum.
pub struct Archive {
    pub manifest: Manifest,
    file: File,
    /// Without the trailer.
    pub length: u64,
    trailer: Trailer,
}

impl Archive {
    /// `report` hears how many bytes are checked, and of how many.
    pub fn check(file: File, report: impl Fn(u64, u64)) -> Result<Self> {
        let mut start = [0; 32];
        let read = file.read_at(&mut start, 0)?;
        check_format(&start[..read])?;

        let mut trailer = Trailer::default();
        let length = file.metadata()?.len().checked_sub(size_of::<Trailer>() as u64).context(DAMAGED)?;
        file.read_exact_at(trailer.as_flattened_mut(), length)?;
        let (manifest, mut rest) = read_head(&file, length)?;
        while let read @ 1.. = rest.fill_buf()?.len() {
            rest.consume(read);
            report(rest.get_ref().count, length);
        }
        ensure!(rest.into_inner().hasher.finalize()[..] == trailer[0], DAMAGED);
        let manifest = serde_json::from_slice(&manifest).context("the file's manifest is not valid")?;
        Ok(Self { manifest, file, length, trailer })
    }

    pub fn is_signed_by(&self, key: &SealingKey) -> bool {
        let [checksum, found] = &self.trailer;
        signature(key, checksum) == *found
    }

    pub fn rows(&self) -> Result<Rows<'_>> {
        let (_, rest) = read_head(&self.file, self.length)?;
        Ok(Rows { text: BufReader::with_capacity(BUFFER_BYTES, GzDecoder::new(rest)), checksum: self.trailer[0] })
    }
}

fn check_format(start: &[u8]) -> Result<()> {
    let line = start.split(|byte| *byte == b'\n').next().and_then(|line| str::from_utf8(line).ok());
    let format = line.and_then(|line| line.strip_prefix(MAGIC)?.parse::<u32>().ok());
    let format = format.context("the file is not a backup of iamd")?;
    ensure!(format <= FORMAT, "the file's format ({format}) is newer than this iamd; upgrade iamd");
    Ok(())
}

type Source<'a> = BufReader<Hashed<Take<&'a File>>>;

/// Returns the manifest's line, and what follows it.
fn read_head(mut file: &File, length: u64) -> io::Result<(Vec<u8>, Source<'_>)> {
    file.rewind()?;
    let mut source = BufReader::with_capacity(BUFFER_BYTES, Hashed::new(file.take(length)));
    let mut manifest = Vec::new();
    source.skip_until(b'\n')?;
    source.by_ref().take(MOST_MANIFEST_BYTES).read_until(b'\n', &mut manifest)?;
    Ok((manifest, source))
}

pub struct Rows<'a> {
    text: BufReader<GzDecoder<Source<'a>>>,
    checksum: Hash,
}

impl Rows<'_> {
    /// Adds some rows of the present table. False once that table has ended.
    pub fn read(&mut self, rows: &mut Vec<u8>) -> Result<bool> {
        while rows.len() < BUFFER_BYTES {
            let start = rows.len();
            let read = self.text.read_until(b'\n', rows).context("cannot read the file")?;
            ensure!(read > 0, "the file ends in the middle of a table");
            if rows[start..] == *END_OF_TABLE {
                rows.truncate(start);
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// How much of the file has been read.
    pub fn position(&self) -> u64 {
        self.text.get_ref().get_ref().get_ref().count
    }

    /// Makes sure that what was read is what had been checked.
    pub fn finish(mut self) -> Result<()> {
        ensure!(self.text.fill_buf()?.is_empty(), "the file has more tables than its manifest");
        let mut source = self.text.into_inner().into_inner();
        io::copy(&mut source, &mut io::sink())?;
        ensure!(source.into_inner().hasher.finalize()[..] == self.checksum, "the file changed while it was read");
        Ok(())
    }
}

/// Hashes and counts what passes through.
struct Hashed<T> {
    inner: T,
    hasher: Sha256,
    count: u64,
}

impl<T> Hashed<T> {
    fn new(inner: T) -> Self {
        Self { inner, hasher: Sha256::new(), count: 0 }
    }

    fn note(&mut self, bytes: &[u8]) {
        self.hasher.update(bytes);
        self.count += bytes.len() as u64;
    }
}

impl<R: Read> Read for Hashed<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.inner.read(buffer).inspect(|read| self.note(&buffer[..*read]))
    }
}

impl<W: Write> Write for Hashed<W> {
    fn write(&mut self, buffer: &[u8]) -> io::Result<usize> {
        self.inner.write(buffer).inspect(|written| self.note(&buffer[..*written]))
    }

    fn flush(&mut self) -> io::Result<()> {
        self.inner.flush()
    }
}
