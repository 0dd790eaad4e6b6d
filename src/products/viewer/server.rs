//! A small HTTP server for one user of a shared machine.
//!
//! It listens on the loopback address only. Other users of the machine can still connect, so every
//! path starts with a random token. That is no cookie, which a browser would also send to other
//! ports. Other sites' pages can reach the loopback address under a name of their own, so `Host` is
//! checked. A connection has a thread, and carries one request.

use std::io::{self, Read, Write};
use std::net::{Ipv4Addr, Shutdown, TcpListener, TcpStream};
use std::path::Path;
use std::sync::Arc;
use std::time::{Duration, Instant};

use subtle::ConstantTimeEq;

use super::IsDropped;
use super::connections::{Connection, Connections};
use crate::error::{Error, Result};

pub(super) const JSON: &str = "application/json";

/// A browser sends along the cookies of every other program on `localhost`.
const MAX_REQUEST_BYTES: usize = 32 << 10;
const MAX_HEADERS: usize = 100;
/// For a whole request to arrive, for a whole response to leave, and for the client to hang up.
const READ_TIME: Duration = Duration::from_secs(10);
const WRITE_TIME: Duration = Duration::from_secs(60);
const CLOSE_TIME: Duration = Duration::from_secs(1);

/// The page may load only this server's files, and may not turn text into markup. No other page may
/// embed a response or learn an address, and none is cached on disk.
const GUARDS: &str = "\
    Content-Security-Policy: default-src 'none'; script-src 'self'; style-src 'self'; \
    img-src 'self'; connect-src 'self'; base-uri 'none'; form-action 'none'; \
    frame-ancestors 'none'; require-trusted-types-for 'script'\r\n\
    X-Content-Type-Options: nosniff\r\n\
    Referrer-Policy: no-referrer\r\n\
    Cross-Origin-Resource-Policy: same-origin\r\n\
    Cross-Origin-Opener-Policy: same-origin\r\n\
    Cache-Control: no-store\r\n";

/// Answers the part of a path that follows the token.
type Respond<'a> = dyn Fn(&str, &IsDropped) -> Response + Sync + 'a;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Status {
    Ok,
    BadRequest,
    Forbidden,
    NotFound,
    MethodNotAllowed,
    TooLarge,
    Failed,
}

impl Status {
    fn line(self) -> &'static str {
        match self {
            Self::Ok => "200 OK",
            Self::BadRequest => "400 Bad Request",
            Self::Forbidden => "403 Forbidden",
            Self::NotFound => "404 Not Found",
            Self::MethodNotAllowed => "405 Method Not Allowed",
            Self::TooLarge => "431 Request Header Fields Too Large",
            Self::Failed => "500 Internal Server Error",
        }
    }
}

pub(super) struct Response {
    pub status: Status,
    pub media_type: &'static str,
    pub body: Arc<[u8]>,
    /// Whether it is a tile that will get sharper.
    pub is_draft: bool,
}

impl Response {
    pub fn new(media_type: &'static str, body: impl Into<Arc<[u8]>>) -> Self {
        Self { status: Status::Ok, media_type, body: body.into(), is_draft: false }
    }

    pub fn refusal(status: Status, cause: &str) -> Self {
        Self { status, ..Self::new("text/plain; charset=utf-8", cause.as_bytes()) }
    }

    fn head(&self) -> String {
        let (status, media_type, length) = (self.status.line(), self.media_type, self.body.len());
        let draft = if self.is_draft { "Mintin-Draft: true\r\n" } else { "" };
        format!(
            "HTTP/1.1 {status}\r\nContent-Type: {media_type}\r\nContent-Length: {length}\r\n\
             Allow: GET, HEAD\r\nConnection: close\r\n{GUARDS}{draft}\r\n"
        )
    }
}

struct Request {
    method: String,
    path: String,
    /// The value of each `Host` header.
    hosts: Vec<String>,
}

/// A port that is listened on, and the token that opens it.
pub(crate) struct Server {
    listener: TcpListener,
    port: u16,
    token: String,
}

impl Server {
    /// Port 0 is any that is free.
    pub fn bind(port: u16) -> Result<Self> {
        let address = format!("{}:{port}", Ipv4Addr::LOCALHOST);
        let listen = || -> io::Result<Self> {
            let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, port))?;
            let mut random = [0; 16];
            getrandom::fill(&mut random).map_err(|error| io::Error::other(error.to_string()))?;
            let token = format!("{:032x}", u128::from_le_bytes(random));
            Ok(Self { port: listener.local_addr()?.port(), listener, token })
        };
        listen().map_err(Error::io("listen", Path::new(&address)))
    }

    pub fn port(&self) -> u16 {
        self.port
    }

    /// The page's address. It does not say `localhost`, which a browser may take for `::1`, where
    /// another user could listen on the same port and be sent the token.
    pub fn url(&self) -> String {
        format!("http://{}:{}/{}/", Ipv4Addr::LOCALHOST, self.port, self.token)
    }

    /// Never returns.
    pub(super) fn serve(&self, respond: &Respond) {
        let connections = Connections::default();
        std::thread::scope(|scope| {
            for stream in self.listener.incoming() {
                match stream.map(|stream| connections.admit(stream)) {
                    // A connection that gets no place or no thread is closed.
                    Ok(None) => {}
                    Ok(Some(connection)) => {
                        let converse = move || self.converse(&connection, respond);
                        let _ = std::thread::Builder::new().spawn_scoped(scope, converse);
                    }
                    // Out of descriptors, most likely. Some will be closed soon.
                    Err(_) => std::thread::sleep(Duration::from_millis(50)),
                }
            }
        });
    }

    /// An error is the client's loss alone.
    fn converse(&self, connection: &Connection, respond: &Respond) -> io::Result<()> {
        let stream = &*connection.stream;
        let request = read_request(stream)?;
        let wants_body = !request.as_ref().is_ok_and(|request| request.method == "HEAD");
        let response = match request.as_ref().map(|request| self.check(request)) {
            Err(&status) => Response::refusal(status, "the request cannot be read"),
            Ok(Err(refusal)) => refusal,
            Ok(Ok(path)) => {
                connection.trust();
                respond(path, &|| has_hung_up(stream))
            }
        };
        let deadline = Instant::now() + WRITE_TIME;
        stream.set_nodelay(true)?;
        write_by(stream, response.head().as_bytes(), deadline)?;
        write_by(stream, if wants_body { &response.body } else { &[] }, deadline)?;
        // Closing with unread input would reset the connection, and could lose the response.
        stream.shutdown(Shutdown::Write)?;
        let deadline = Instant::now() + CLOSE_TIME;
        while read_by(stream, &mut [0; 4096], deadline)? > 0 {}
        Ok(())
    }

    /// The path after the token, if the request may be answered.
    fn check<'a>(&self, request: &'a Request) -> std::result::Result<&'a str, Response> {
        if !matches!(&request.hosts[..], [host] if is_loopback(host)) {
            let cause = "the host must be 127.0.0.1, localhost or [::1]";
            return Err(Response::refusal(Status::Forbidden, cause));
        }
        let is_token = |given: &str| bool::from(given.as_bytes().ct_eq(self.token.as_bytes()));
        let parts = request.path.strip_prefix('/').and_then(|path| path.split_once('/'));
        let Some((_, path)) = parts.filter(|(token, _)| is_token(token)) else {
            let cause = "open the whole address that mintin printed, up to its last slash";
            return Err(Response::refusal(Status::Forbidden, cause));
        };
        if request.method != "GET" && request.method != "HEAD" {
            return Err(Response::refusal(Status::MethodNotAllowed, "nothing here can be changed"));
        }
        Ok(path)
    }
}

/// Any port will do, since a tunnel may have another at its near end.
fn is_loopback(host: &str) -> bool {
    let with_port = host.rsplit_once(':').filter(|(_, port)| port.parse::<u16>().is_ok());
    let name = with_port.map_or(host, |(name, _)| name);
    ["127.0.0.1", "localhost", "[::1]"].iter().any(|known| known.eq_ignore_ascii_case(name))
}

/// Reads up to the end of the headers. The inner error is for a request that deserves a refusal.
fn read_request(stream: &TcpStream) -> io::Result<std::result::Result<Request, Status>> {
    let deadline = Instant::now() + READ_TIME;
    let (mut bytes, mut length) = (vec![0; MAX_REQUEST_BYTES], 0);
    while length < MAX_REQUEST_BYTES {
        match read_by(stream, &mut bytes[length..], deadline)? {
            0 => return Err(io::ErrorKind::UnexpectedEof.into()),
            count => length += count,
        }
        let mut headers = [httparse::EMPTY_HEADER; MAX_HEADERS];
        let mut parsed = httparse::Request::new(&mut headers);
        match parsed.parse(&bytes[..length]) {
            Ok(httparse::Status::Partial) => {}
            Ok(httparse::Status::Complete(_)) => {
                let hosts = parsed.headers.iter().filter(|h| h.name.eq_ignore_ascii_case("host"));
                return Ok(Ok(Request {
                    method: parsed.method.unwrap_or_default().into(),
                    path: parsed.path.unwrap_or_default().into(),
                    hosts: hosts.map(|host| String::from_utf8_lossy(host.value).into()).collect(),
                }));
            }
            Err(httparse::Error::TooManyHeaders) => break,
            Err(_) => return Ok(Err(Status::BadRequest)),
        }
    }
    Ok(Err(Status::TooLarge))
}

fn time_left(deadline: Instant) -> io::Result<Option<Duration>> {
    let left = deadline.saturating_duration_since(Instant::now());
    if left.is_zero() { Err(io::ErrorKind::TimedOut.into()) } else { Ok(Some(left)) }
}

fn read_by(mut stream: &TcpStream, bytes: &mut [u8], deadline: Instant) -> io::Result<usize> {
    loop {
        stream.set_read_timeout(time_left(deadline)?)?;
        match stream.read(bytes) {
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            outcome => return outcome,
        }
    }
}

fn write_by(mut stream: &TcpStream, mut bytes: &[u8], deadline: Instant) -> io::Result<()> {
    while !bytes.is_empty() {
        stream.set_write_timeout(time_left(deadline)?)?;
        match stream.write(bytes) {
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            outcome => bytes = &bytes[outcome?..],
        }
    }
    Ok(())
}

/// A browser drops a request by closing its connection.
fn has_hung_up(stream: &TcpStream) -> bool {
    let peeked = stream.set_nonblocking(true).and_then(|()| stream.peek(&mut [0]));
    let is_open = peeked.map_or_else(|error| error.kind() == io::ErrorKind::WouldBlock, |n| n > 0);
    stream.set_nonblocking(false).is_err() || !is_open
}
