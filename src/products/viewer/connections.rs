//! Bounds the open connections, in a way that lets nobody without the token crowd out the user.
//!
//! When all places are taken, a newcomer replaces the oldest connection that has not shown the
//! token. A browser sends its request at once, so it is never the oldest for long.

use std::collections::BTreeMap;
use std::net::{Shutdown, TcpStream};
use std::sync::{Arc, Mutex};

use super::lock;

const MAX_CONNECTIONS: usize = 64;

#[derive(Default)]
pub(super) struct Connections(Mutex<Table>);

#[derive(Default)]
struct Table {
    /// By the order of their arrival. A connection that has shown the token has `None`.
    open: BTreeMap<u64, Option<Arc<TcpStream>>>,
    arrivals: u64,
}

/// An open connection. Dropping it frees its place.
pub(super) struct Connection<'a> {
    pub stream: Arc<TcpStream>,
    number: u64,
    all: &'a Connections,
}

impl Connections {
    /// `None` if every place is held by a request with the token.
    pub fn admit(&self, stream: TcpStream) -> Option<Connection<'_>> {
        let mut table = lock(&self.0);
        if table.open.len() >= MAX_CONNECTIONS {
            let (&oldest, stream) =
                table.open.iter().find_map(|(number, stream)| Some((number, stream.as_ref()?)))?;
            // This wakes its thread, which then ends.
            let _ = stream.shutdown(Shutdown::Both);
            table.open.remove(&oldest);
        }
        table.arrivals += 1;
        let (number, stream) = (table.arrivals, Arc::new(stream));
        table.open.insert(number, Some(Arc::clone(&stream)));
        Some(Connection { stream, number, all: self })
    }
}

impl Connection<'_> {
    /// Keeps newcomers from replacing it.
    pub fn trust(&self) {
        lock(&self.all.0).open.entry(self.number).and_modify(|stream| *stream = None);
    }
}

impl Drop for Connection<'_> {
    fn drop(&mut self) {
        lock(&self.all.0).open.remove(&self.number);
    }
}
