//! `mintin view`, as an HTTP client meets it. `tools/check-viewer.sh` tests the page in a browser.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpStream;
use std::process::{Child, Stdio};
use std::time::Duration;

use rustix::process::{Pid, Signal, kill_process};
use serde_json::Value;
use xxhash_rust::xxh3::xxh3_64;

use crate::common::{Random, Sandbox, assert_mentions};

const KITE: [[f64; 3]; 4] = [[0.0, 0.0, 1.0], [4.0, -1.0, 2.0], [8.0, 0.0, 3.0], [4.0, 1.0, 4.0]];

/// A running `mintin view`.
struct Viewer {
    process: Child,
    port: u16,
    token: String,
}

struct Reply {
    status: u16,
    head: String,
    body: Vec<u8>,
}

impl Viewer {
    fn start(sandbox: &Sandbox, arguments: &str) -> Self {
        let mut command = sandbox.command(&format!("view {arguments}"));
        let mut process = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
        let mut url = String::new();
        BufReader::new(process.stdout.as_mut().unwrap()).read_line(&mut url).unwrap();
        let rest = url.strip_prefix("http://127.0.0.1:").and_then(|rest| rest.strip_suffix("/\n"));
        let (port, token) = rest.and_then(|rest| rest.split_once('/')).expect(&url);
        Self { port: port.parse().unwrap(), token: token.into(), process }
    }

    fn connect(&self) -> TcpStream {
        let stream = TcpStream::connect(("127.0.0.1", self.port)).unwrap();
        stream.set_read_timeout(Some(Duration::from_secs(60))).unwrap();
        stream
    }

    fn send(&self, request: impl AsRef<[u8]>) -> Reply {
        let (mut stream, mut bytes) = (self.connect(), Vec::new());
        stream.write_all(request.as_ref()).unwrap();
        stream.read_to_end(&mut bytes).unwrap();
        let length = bytes.windows(4).position(|at| at == b"\r\n\r\n").unwrap() + 4;
        let body = bytes.split_off(length);
        let head = String::from_utf8(bytes).unwrap();
        Reply { status: head[9..12].parse().unwrap(), head, body }
    }

    fn request(&self, method: &str, target: &str) -> Reply {
        self.send(format!("{method} {target} HTTP/1.1\r\nHost: 127.0.0.1:{}\r\n\r\n", self.port))
    }

    fn get(&self, path: &str) -> Reply {
        self.request("GET", &format!("/{}/{path}", self.token))
    }

    fn json(&self, path: &str) -> Value {
        let reply = self.get(path);
        assert_eq!(reply.status, 200, "{path}: {}", String::from_utf8_lossy(&reply.body));
        serde_json::from_slice(&reply.body).unwrap()
    }
}

impl Drop for Viewer {
    fn drop(&mut self) {
        let _ = self.process.kill();
        let _ = self.process.wait();
    }
}

/// A folder with `kite.mwt`, of two triangles.
fn kite() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write_points("kite.xyz", &KITE);
    sandbox.succeed("solve kite.xyz -o kite.mwt --crs EPSG:2154");
    sandbox
}

#[test]
fn everything_needs_the_token_and_a_loopback_host() {
    let sandbox = kite();
    let [viewer, other] = [(); 2].map(|()| Viewer::start(&sandbox, "kite.mwt"));
    let token = &viewer.token;
    assert!(token.len() == 32 && *token != other.token);
    for path in
        ["", "main.js", "style.css", "mesh", "regions", "status", "tile/0/0/0/1/true", "edge/0/1"]
    {
        let reply = viewer.get(path);
        assert_eq!(reply.status, 200, "{path}");
        assert_mentions(&reply.head, &["default-src 'none'", "nosniff", "no-referrer", "no-store"]);
        for wrong in [
            "",
            "/",
            &format!("/{}", other.token),
            &format!("/{}", &token[..31]),
            &format!("/{token}0"),
        ] {
            let reply = viewer.request("GET", &format!("{wrong}/{path}"));
            assert_eq!(reply.status, 403, "{wrong}/{path}");
            assert!(!String::from_utf8_lossy(&reply.body).contains(token));
        }
    }
    let with =
        |headers: &str| viewer.send(format!("GET /{token}/mesh HTTP/1.1\r\n{headers}\r\n")).status;
    for host in ["localhost", "LOCALHOST:9", "127.0.0.1:65535", "[::1]", "[::1]:8080"] {
        assert_eq!(with(&format!("host: {host}\r\n")), 200, "{host}");
    }
    for host in
        ["", "mesh.example", "localhost.example:80", "127.0.0.1.example", "localhost:80@a", "::1"]
    {
        assert_eq!(with(&format!("Host: {host}\r\n")), 403, "{host}");
    }
    assert_eq!([with(""), with("Host: localhost\r\nHost: mesh.example\r\n")], [403; 2]);
}

#[test]
fn odd_requests_are_refused_and_the_viewer_goes_on() {
    let sandbox = kite();
    let viewer = Viewer::start(&sandbox, "kite.mwt");
    for path in [
        "tile/99/0/0/0/true",
        "tile/4294967295/0/0/0/true",
        "tile/1/2/0/0/true",
        "tile/-1/0/0/0/true",
        "tile/0/0/0/200/true",
        "tile/0/0/0",
        "triangle/NaN/0/1",
        "triangle/0/inf/1",
        "triangle/1e300/0/1",
        "triangle/0/0/-1",
        "edge/0/4",
        "edge/1/1",
        "edge/0/99999999999999999999",
        "flip/0/1/2/2",
    ] {
        assert_eq!(viewer.get(path).status, 400, "{path}");
    }
    for path in ["kite.mwt", "../kite.xyz", "%2e%2e/kite.xyz", "/", "mesh/"] {
        assert_eq!(viewer.get(path).status, 404, "{path}");
    }
    let page = format!("/{}/", viewer.token);
    assert_eq!(viewer.request("POST", &page).status, 405);
    let head = viewer.request("HEAD", &page);
    assert_eq!((head.head, head.body.len()), (viewer.get("").head, 0));
    assert_eq!(viewer.get(&"a".repeat(40_000)).status, 431);
    assert_eq!(
        viewer.send(format!("GET / HTTP/1.1\r\n{}\r\n", "A: b\r\n".repeat(200))).status,
        431
    );
    assert_eq!(viewer.send(b"\x16\x03\x01\x02\x00").status, 400);

    let (request, mut random) = (format!("GET {page}status HTTP/1.1\r\nHost: [::1]:80"), Random(1));
    for _ in 0..200 {
        let mut bytes = request.clone().into_bytes();
        bytes[random.below(request.len() as u64) as usize] = random.below(256) as u8;
        let status = viewer.send([&bytes[..], b"\r\n\r\n"].concat()).status;
        assert!([200, 400, 403, 404, 405].contains(&status));
    }
    let mesh = viewer.json("mesh");
    assert_eq!((&mesh["system"], &mesh["unit"]), (&"EPSG:2154".into(), &"m".into()));
}

#[test]
fn idle_connections_give_way_to_the_user() {
    let sandbox = kite();
    let viewer = Viewer::start(&sandbox, "kite.mwt");
    let mut idle: Vec<_> = (0..100).map(|_| viewer.connect()).collect();
    idle[99].write_all(b"GET /").unwrap();
    assert_eq!(viewer.json("mesh")["vertices"], 4);
    // The oldest was closed to make room, and the newest is still served.
    idle[0].set_nonblocking(true).unwrap();
    assert_eq!(idle[0].read(&mut [0]).unwrap(), 0);
    write!(idle[99], "{}/status HTTP/1.1\r\nHost: localhost\r\n\r\n", viewer.token).unwrap();
    let mut reply = String::new();
    idle[99].read_to_string(&mut reply).unwrap();
    assert!(reply.starts_with("HTTP/1.1 200"), "{reply}");
}

#[test]
fn it_says_how_to_tunnel_and_an_interrupt_leaves_nothing() {
    let sandbox = kite();
    let before = (sandbox.list(""), sandbox.read("kite.mwt"));
    let mut viewer = Viewer::start(&sandbox, "kite.mwt --memory 64M");
    let port = viewer.port;
    assert!(viewer.get("tile/0/0/0/0/true").body.starts_with(b"\x89PNG"));
    let taken = sandbox.fail(1, &format!("view kite.mwt --port {port}"));
    assert_mentions(&taken, &[&format!("127.0.0.1:{port}: cannot listen")]);

    kill_process(Pid::from_child(&viewer.process), Signal::INT).unwrap();
    assert!(viewer.process.wait().unwrap().success());
    let messages = std::io::read_to_string(viewer.process.stderr.take().unwrap()).unwrap();
    assert_mentions(&messages, &[&format!("ssh -N -L {port}:127.0.0.1:{port} ")]);
    assert_eq!((sandbox.list(""), sandbox.read("kite.mwt")), before);
}

#[test]
fn a_damaged_chunk_is_reported_and_a_file_that_cannot_be_viewed_is_refused() {
    let sandbox = kite();
    let mut bytes = sandbox.read("kite.mwt");
    bytes[20] ^= 1;
    sandbox.write("damaged.mwt", &bytes);
    let viewer = Viewer::start(&sandbox, "damaged.mwt");
    assert_eq!(viewer.get("tile/0/0/0/1/true").status, 200);
    assert_eq!([viewer.get("triangle/3/0/0").status, viewer.get("edge/0/1").status], [500; 2]);
    let status = viewer.json("status");
    assert_eq!(status["damagedChunks"], 1);
    assert_mentions(status["damage"].as_str().unwrap(), &["damaged.mwt", "chunk 0", "checksum"]);

    sandbox.write("short.mwt", &bytes[..bytes.len() - 1]);
    assert_mentions(&sandbox.fail(1, "view short.mwt"), &["short.mwt", "truncated"]);
    assert_mentions(&sandbox.fail(1, "view kite.ply"), &["kite.ply", "must be a .mwt"]);
    assert_mentions(&sandbox.fail(1, "view kite.mwt --memory 1M"), &["--memory"]);
}

#[test]
fn the_stored_samples_of_each_version_are_shown() {
    let sandbox = Sandbox::new();
    for name in ["version-1.mwt", "version-1-polygon.mwt", "version-2.mwt"] {
        let stored = format!("{}/tests/data/{name}", env!("CARGO_MANIFEST_DIR"));
        sandbox.write(name, std::fs::read(&stored).unwrap());
        let viewer = Viewer::start(&sandbox, name);
        let chunk = mintin::MwtReader::open(stored).unwrap().read_chunk(0).unwrap();
        let ids = chunk.triangles[0];
        let middle = |axis: usize| {
            ids.iter().map(|&id| chunk.position(id).unwrap()[axis]).sum::<f64>() / 3.0
        };
        let found = viewer.json(&format!("triangle/{}/{}/0", middle(0), middle(1)));
        assert_eq!([0, 1, 2].map(|corner| id_of(&found[corner])), ids);
        assert_eq!(viewer.get("tile/0/0/0/1/true").status, 200);
    }
}

fn id_of(vertex: &Value) -> u64 {
    vertex["id"].as_str().unwrap().parse().unwrap()
}

/// A version 1 file of one chunk, with 2¹⁶ chunks of 2¹⁶ vertices put before it, all at (9, 9, 9).
/// A chunk's contents do not depend on its first id.
fn after_four_billion_vertices(file: &[u8]) -> Vec<u8> {
    const COUNT: usize = 1 << 16;
    let words =
        |words: &[u64]| words.iter().flat_map(|word| word.to_le_bytes()).collect::<Vec<_>>();
    let footer = file.len() - 32;
    let metadata =
        footer - u64::from_le_bytes(file[footer + 8..][..8].try_into().unwrap()) as usize;
    let index = metadata - 80;

    // No decimals, a unit of 1, a first value of 9, and no steps. The lengths are varints.
    let column = [vec![0, 1, 18], vec![0; COUNT - 1]].concat();
    let lengths = [&[0][..], &[0x82, 0x80, 4].repeat(3), &[0x80, 0x80, 4, 0, 0]].concat();
    let frame =
        zstd::bulk::compress(&[lengths, column.repeat(3), vec![0; COUNT]].concat(), 1).unwrap();
    let counts = [frame.len() as u64, xxh3_64(&frame), COUNT as u64, 0];
    let entry = [words(&counts), words(&[9f64.to_bits(); 6])].concat();

    let mut header: Value = serde_json::from_slice(&file[metadata..footer]).unwrap();
    header["vertices"] = (header["vertices"].as_u64().unwrap() + (1 << 32)).into();
    let header = header.to_string().into_bytes();
    let sizes = words(&[COUNT as u64 + 1, header.len() as u64]);
    let ending = [&entry.repeat(COUNT), &file[index..metadata], &header, &sizes].concat();
    let checksum = words(&[xxh3_64(&ending)]);
    [&file[..12], &frame.repeat(COUNT), &file[12..index], &ending, &checksum, &file[..8]].concat()
}

#[test]
fn vertex_ids_may_pass_32_bits() {
    let sandbox = kite();
    sandbox.write("huge.mwt", after_four_billion_vertices(&sandbox.read("kite.mwt")));
    let viewer = Viewer::start(&sandbox, "huge.mwt --memory 128M --threads 1");
    let triangle = viewer.json("triangle/3/0/0");
    let corners = triangle.as_array().unwrap();
    let at = |y: f64| id_of(corners.iter().find(|corner| corner["y"] == y).unwrap());
    let (from, to) = (at(-1.0), at(1.0));
    assert!(from.min(to) >= 1 << 32);
    let edge = viewer.json(&format!("edge/{from}/{to}"));
    assert_eq!((id_of(&edge["left"]), &edge["right"]["x"]), (at(0.0), &8.0.into()));
    let flip = viewer.json(&format!("flip/{from}/{to}/{}/{}", at(0.0), id_of(&edge["right"])));
    let length = |answer: &Value| answer["length"].as_str().unwrap().parse::<f64>().unwrap();
    assert_eq!((&flip["isConvex"], length(&flip) / length(&edge)), (&true.into(), 4.0));
    assert_eq!(viewer.json("status")["damagedChunks"], 0);
}
