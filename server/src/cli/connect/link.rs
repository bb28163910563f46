//! The client's connection to the daemon.

use std::fs::File;
use std::io::{self, BufRead, BufReader, IoSlice, Read, Write};
use std::mem::MaybeUninit;
use std::net::Shutdown;
use std::os::fd::AsFd;
use std::os::unix::net::UnixStream;
use std::path::Path;
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use rustix::net::{SendAncillaryBuffer, SendAncillaryMessage, SendFlags};

use crate::http::{self, BodyLength, Inbox, PRINTED, Ready};
use crate::query::Reading;
use crate::sys;

const LONGEST_HEAD: usize = 8 << 10;
const PATIENCE: Duration = Duration::from_secs(60);

pub struct Link {
    socket: Arc<UnixStream>,
    reply: BufReader<Reply>,
    /// Why the input that was being sent could not be read.
    pub read_failure: Arc<OnceLock<String>>,
}

pub struct Unanswered {
    pub cause: io::Error,
    /// Some of a pipe may be gone, so the request cannot be made again.
    pub has_read_input: bool,
}

struct Reply {
    socket: Arc<UnixStream>,
    inbox: Inbox,
}

impl Read for Reply {
    fn read(&mut self, into: &mut [u8]) -> io::Result<usize> {
        loop {
            match self.inbox.read_body(into) {
                Err(error) if http::would_block(&error) => {
                    http::wait(&self.socket, Ready::IN, PATIENCE)?
                }
                outcome => return outcome,
            };
        }
    }
}

fn head(target: &str, framing: &str) -> Vec<u8> {
    format!("POST {target} HTTP/1.1\r\nHost: arden\r\nAccept: {PRINTED}\r\n{framing}\r\n\r\n")
        .into()
}

impl Link {
    pub fn open(path: &Path) -> io::Result<Self> {
        let socket = Arc::new(UnixStream::connect(path)?);
        let inbox = Inbox::new(Arc::clone(&socket), LONGEST_HEAD);
        let reply = Reply { socket: Arc::clone(&socket), inbox };
        let reply = BufReader::with_capacity(Reading::BLOCK_SIZE, reply);
        Ok(Self { socket, reply, read_failure: Arc::default() })
    }

    /// Asks for a scan, and waits for the head of the reply.
    pub fn ask(&mut self, target: &str, input: &File, is_regular: bool) -> Result<(), Unanswered> {
        let sent = if is_regular {
            self.pass(&format!("{target}&fd=1"), input)
        } else {
            input.try_clone().and_then(|input| self.stream(target, input))
        };
        let has_read_input = !is_regular && sent.is_ok();
        if sent.is_err() {
            // The daemon must not wait for the rest. It fails only if that has gone.
            let _ = self.socket.shutdown(Shutdown::Write);
        }
        // A daemon that turns the connection away may close it before the request is sent.
        self.read_head()
            .map_err(|error| Unanswered { cause: sent.err().unwrap_or(error), has_read_input })
    }

    /// The body of the reply. A refusal's is one error record.
    pub fn reply(&mut self) -> &mut impl BufRead {
        &mut self.reply
    }

    /// Asks for the scan of a regular file, whose descriptor goes with the request.
    fn pass(&mut self, target: &str, file: &File) -> io::Result<()> {
        let (head, descriptors) = (head(target, "Content-Length: 0"), [file.as_fd()]);
        let mut space = [MaybeUninit::uninit(); rustix::cmsg_space!(ScmRights(1))];
        let mut control = SendAncillaryBuffer::new(&mut space);
        control.push(SendAncillaryMessage::ScmRights(&descriptors));
        let sent = rustix::net::sendmsg(
            &self.socket,
            &[IoSlice::new(&head)],
            &mut control,
            SendFlags::empty(),
        )?;
        (&*self.socket).write_all(&head[sent..])
    }

    /// Asks for the scan of a pipe. Another thread sends it, so that results come as they are found.
    fn stream(&mut self, target: &str, input: File) -> io::Result<()> {
        (&*self.socket).write_all(&head(target, "Transfer-Encoding: chunked"))?;
        sys::enlarge_pipe(&input);
        rustix::net::sockopt::set_socket_send_buffer_size(&self.socket, 1 << 20)?;
        let (socket, failure) = (Arc::clone(&self.socket), Arc::clone(&self.read_failure));
        // If the socket fails, the reply says why.
        std::thread::Builder::new().spawn(move || send_chunks(input, &socket, &failure))?;
        Ok(())
    }

    fn read_head(&mut self) -> io::Result<()> {
        let Reply { socket, inbox } = self.reply.get_mut();
        loop {
            let mut headers = [httparse::EMPTY_HEADER; 32];
            let mut response = httparse::Response::new(&mut headers);
            let status = response.parse(inbox.unread()).map_err(|_| not_the_daemon())?;
            if let httparse::Status::Complete(head) = status {
                let length = BodyLength::of(response.headers).map_err(io::Error::other)?;
                inbox.begin_body(head, length);
                return Ok(());
            }
            http::wait(&socket, Ready::IN, PATIENCE)?;
            match inbox.receive() {
                Ok(false) => return Err(io::Error::other("the connection closed with no reply")),
                Err(error) if !http::would_block(&error) => return Err(error),
                _ => {}
            }
        }
    }
}

impl Drop for Link {
    fn drop(&mut self) {
        // It stops the sending thread, and fails only if the daemon has gone.
        let _ = self.socket.shutdown(Shutdown::Both);
    }
}

pub fn not_the_daemon() -> io::Error {
    io::Error::other("the reply is not ardend's")
}

fn send_chunks(input: File, mut socket: &UnixStream, failure: &OnceLock<String>) -> io::Result<()> {
    const SIZE_LINE: usize = "00000000\r\n".len();
    let mut chunk = vec![0; SIZE_LINE + Reading::BLOCK_SIZE + 2];
    loop {
        let read = match sys::Blocking(&input).read(&mut chunk[SIZE_LINE..][..Reading::BLOCK_SIZE])
        {
            Ok(read) => read,
            Err(error) => {
                failure.get_or_init(|| sys::cause(&error));
                return socket.shutdown(Shutdown::Write);
            }
        };
        write!(&mut chunk[..SIZE_LINE], "{read:08x}\r\n")?;
        chunk[SIZE_LINE + read..][..2].copy_from_slice(b"\r\n");
        socket.write_all(&chunk[..SIZE_LINE + read + 2])?;
        if read == 0 {
            return Ok(());
        }
    }
}
