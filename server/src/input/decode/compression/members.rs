//! Drives a decoder through concatenated members, which zeros may pad.

use std::io::{self, BufRead, Read};

use super::codecs::{Codec, Fault};
use super::{MemoryMeter, Packed, corrupt, has_another_member, has_more, truncated};
use crate::input::Error;

pub struct Members<C> {
    input: Packed,
    codec: C,
    between_members: bool,
    fault: Option<Fault>,
    meter: MemoryMeter,
}

impl<C: Codec> Members<C> {
    pub fn new(input: Packed, meter: MemoryMeter) -> io::Result<Self> {
        Ok(Self { input, codec: C::start()?, between_members: false, fault: None, meter })
    }
}

impl<C: Codec> Read for Members<C> {
    fn read(&mut self, output: &mut [u8]) -> io::Result<usize> {
        while !output.is_empty() {
            match &self.fault {
                Some(Fault::Damage(detail)) => return Err(corrupt(C::NAME, detail)),
                Some(Fault::Limit(why)) => {
                    return Err(Error::Refused { format: C::NAME, why }.into());
                }
                None => {}
            }
            // A header is read in a step of its own, so the window is still untouched.
            self.meter.claim(self.codec.memory())?;
            if self.between_members {
                if !has_another_member(&mut self.input)? {
                    break;
                }
                self.codec.restart()?;
                self.between_members = false;
            }
            // More input is awaited only once the decoder has nothing left to give.
            let starved = self.input.buffer().is_empty();
            let step = self.codec.step(self.input.buffer(), output);
            self.input.consume(step.consumed);
            match step.outcome {
                Ok(complete) => self.between_members = complete,
                Err(fault) => self.fault = Some(fault),
            }
            if step.produced > 0 {
                return Ok(step.produced);
            }
            if step.consumed == 0 && !self.between_members && self.fault.is_none() {
                if !starved {
                    return Err(corrupt(C::NAME, "the decoder makes no progress"));
                } else if !has_more(&mut self.input)? {
                    return Err(truncated(C::NAME));
                }
            }
        }
        Ok(0)
    }
}
