//! A loopback server that answers range requests for one file, and counts what it sends.

use std::io::{BufRead, BufReader, Write};
use std::net::{TcpListener, TcpStream};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

pub(super) struct Server {
    pub(super) url: String,
    sent: Arc<AtomicUsize>,
}

impl Server {
    pub(super) fn start(file: Vec<u8>) -> std::io::Result<Self> {
        let listener = TcpListener::bind("127.0.0.1:0")?;
        let url = format!("http://{}/image.dmg", listener.local_addr()?);
        let server = Self { url, sent: Arc::default() };
        let sent = Arc::clone(&server.sent);
        std::thread::spawn(move || {
            listener.incoming().flatten().filter_map(|stream| answer(stream, &file, &sent)).count()
        });
        Ok(server)
    }

    pub(super) fn sent(&self) -> usize {
        self.sent.load(Ordering::SeqCst)
    }
}

fn answer(mut stream: TcpStream, file: &[u8], sent: &AtomicUsize) -> Option<()> {
    let lines = BufReader::new(&stream).lines().map_while(Result::ok);
    let head = lines.take_while(|line| !line.is_empty()).collect::<Vec<_>>().join("\n");
    let head = head.to_lowercase();
    let range = head.lines().find_map(|line| line.strip_prefix("range: bytes="))?;
    let (first, last) = range.split_once('-')?;
    let body = file.get(first.parse().ok()?..=last.parse().ok()?)?;
    let head = format!(
        "HTTP/1.1 206 Partial Content\r\nConnection: close\r\nContent-Length: {}\r\n\
         Content-Range: bytes {range}/{}\r\n\r\n",
        body.len(),
        file.len()
    );
    sent.fetch_add(head.len() + body.len(), Ordering::SeqCst);
    stream.write_all(&[head.as_bytes(), body].concat()).ok()
}
