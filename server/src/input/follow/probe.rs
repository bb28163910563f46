//! Looks at the start of a file that has turned up, which may be a compressed rotation.

use std::fs::File;
use std::io::{self, Read, Seek};

use super::position::{self, HEAD};
use crate::input::decode::{self, Layer, Sniffed};
use crate::input::{Error, MemoryMeter};
use crate::query::Reading;

/// A file that has just been opened, with the start of its text.
pub struct Probe {
    pub head: Vec<u8>,
    file: File,
    layer: Option<Layer>,
}

impl Probe {
    pub fn new(mut file: File, reading: &Reading) -> io::Result<Self> {
        let mut first = Vec::new();
        (&file).take(HEAD).read_to_end(&mut first)?;
        let layer = match decode::sniff(&first, true, reading) {
            Sniffed::Layer(layer @ Layer::Compression(_)) => Some(layer),
            Sniffed::Layer(Layer::Encoding { encoding, .. }) if !encoding.is_ascii_compatible() => {
                return Err(Error::Unfollowable(encoding.name()).into());
            }
            _ => None,
        };
        let head = if let Some(layer) = layer {
            file.rewind()?;
            position::head_of(layer.wrap(Box::new(file.try_clone()?), MemoryMeter::default())?)?
        } else if first.first() == Some(&0) {
            position::head_in(&file)?
        } else {
            // Not read again: a compressor may have filled the file since it was sniffed.
            first
        };
        Ok(Self { head, file, layer })
    }

    pub fn is_compressed(&self) -> bool {
        self.layer.is_some()
    }

    /// The text, to be read by position. A compressed file is unpacked into a nameless one.
    pub fn into_text(mut self) -> io::Result<File> {
        let Some(layer) = self.layer else {
            return Ok(self.file);
        };
        self.file.rewind()?;
        let (mut text, modified) = (tempfile::tempfile()?, self.file.metadata()?.modified()?);
        io::copy(&mut layer.wrap(Box::new(self.file), MemoryMeter::default())?, &mut text)?;
        text.set_modified(modified)?;
        Ok(text)
    }
}
