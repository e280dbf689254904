//! A web server on the loopback address, for as long as the tests run.

use std::io::{BufRead, BufReader, Write};
use std::net::{TcpListener, TcpStream};
use std::sync::mpsc::{Receiver, channel};

pub enum Reply {
    Content(Vec<u8>),
    /// Promises more bytes than it sends.
    CutShort,
    Redirect(String),
    Status(u16),
}

pub struct WebServer {
    pub url: String,
    paths: Receiver<String>,
}

fn listen() -> (TcpListener, String) {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let url = format!("http://{}", listener.local_addr().unwrap());
    (listener, url)
}

fn read_path(stream: &TcpStream) -> String {
    let lines = BufReader::new(stream).lines().map(Result::unwrap);
    let request: Vec<String> = lines.take_while(|line| !line.is_empty()).collect();
    request[0].split(' ').nth(1).unwrap().to_owned()
}

fn send(mut stream: TcpStream, reply: Reply) {
    let (status, header, body) = match reply {
        Reply::Content(body) => (200, format!("Content-Length: {}", body.len()), body),
        Reply::CutShort => (200, "Content-Length: 100".into(), b"less".into()),
        Reply::Redirect(path) => (302, format!("Location: {path}"), Vec::new()),
        Reply::Status(status) => (status, "Content-Length: 0".into(), Vec::new()),
    };
    let head = format!("HTTP/1.1 {status} Reply\r\nConnection: close\r\n{header}\r\n\r\n");
    stream.write_all(&[head.into_bytes(), body].concat()).unwrap();
}

impl WebServer {
    /// `answer` gets the path of each request.
    pub fn start(answer: impl Fn(&str) -> Reply + Send + 'static) -> Self {
        let (listener, url) = listen();
        let (log, paths) = channel();
        std::thread::spawn(move || {
            for stream in listener.incoming().map(Result::unwrap) {
                let path = read_path(&stream);
                let reply = answer(&path);
                log.send(path).unwrap();
                send(stream, reply);
            }
        });
        Self { url, paths }
    }

    /// The address of a server that has stopped, and so refuses connections.
    pub fn stopped_url() -> String {
        let (_, url) = listen();
        url
    }

    /// The paths that were asked for since the last call.
    pub fn requests(&self) -> Vec<String> {
        self.paths.try_iter().collect()
    }
}
