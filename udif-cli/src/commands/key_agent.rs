//! Lending the use of a key to the processes below this one, without giving it to them.
//!
//! Each exchange is one connection to a port on the loopback address. The client sends the token
//! and a message, and gets the message's signature; for no message, it gets the certificates.

use std::io::{self, Read, Write};
use std::net::{Ipv4Addr, Shutdown, TcpListener, TcpStream};
use std::thread;
use std::time::Duration;

use sha2::{Digest, Sha256};
use udif_core::{Context, Error, ErrorKind, Result};
use udif_write::Identity;

const NAME: &str = "the key that `udif exec` holds";
const TIMEOUT: Duration = Duration::from_secs(60);
const LONGEST_MESSAGE: u64 = 1 << 20;

/// Where an agent listens, and the secret that keeps other users from it.
#[derive(Clone)]
pub(super) struct Address {
    pub(super) port: u16,
    pub(super) token: String,
}

/// Serves `identity` until this process ends.
pub(super) fn serve(identity: Identity) -> Result<Address> {
    let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, 0)).in_file(NAME)?;
    let mut random = [0; size_of::<u128>()];
    getrandom::fill(&mut random).map_err(|error| Error::new(ErrorKind::Io, error))?;
    let token = format!("{:032x}", u128::from_ne_bytes(random));
    let address = Address { port: listener.local_addr()?.port(), token: token.clone() };
    thread::Builder::new().spawn(move || {
        thread::scope(|scope| {
            for stream in listener.incoming().flatten() {
                // A client that fails reports that itself.
                let _ = thread::Builder::new()
                    .spawn_scoped(scope, || answer(stream, &token, &identity));
            }
        });
    })?;
    Ok(address)
}

fn answer(mut stream: TcpStream, token: &str, identity: &Identity) -> Result<()> {
    let request = receive(&stream)?;
    let (given, message) = request.split_at(token.len().min(request.len()));
    // Comparing hashes takes a time that says nothing about the token.
    if Sha256::digest(given) != Sha256::digest(token) {
        return Ok(());
    }
    let reply =
        if message.is_empty() { identity.certificates() } else { identity.sign_bytes(message)? };
    Ok(stream.write_all(&reply)?)
}

fn receive(stream: &TcpStream) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    stream.set_read_timeout(Some(TIMEOUT))?;
    stream.take(LONGEST_MESSAGE).read_to_end(&mut bytes)?;
    Ok(bytes)
}

impl Address {
    /// The identity that the agent serves.
    pub(super) fn identity(self) -> Result<Identity> {
        Identity::with_key(&self.ask(&[])?, move |message| self.ask(message)).in_file(NAME)
    }

    fn ask(&self, message: &[u8]) -> Result<Vec<u8>> {
        let exchange = || {
            let mut stream = TcpStream::connect((Ipv4Addr::LOCALHOST, self.port))?;
            stream.write_all(&[self.token.as_bytes(), message].concat())?;
            stream.shutdown(Shutdown::Write)?;
            receive(&stream)
        };
        let hint = "the image must be made while that command runs, and outside any container";
        exchange().in_file(NAME).map_err(|error| error.with_hint(hint))
    }
}
