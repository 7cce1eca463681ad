//! As much of S3 as a run uses, on loopback, with faults of the test's choosing. Its one bucket is `close`.

use crate::harness::{Finished, Scratch, finish};
use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::io::{BufRead, BufReader, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::process::Command;
use std::sync::{Arc, Mutex, Weak};
use std::time::Duration;

#[derive(Default)]
pub struct Bucket {
    pub objects: BTreeMap<String, Vec<u8>>,
    /// The status of every listing, if they fail.
    pub listing_fault: Option<u16>,
    pub largest_copy: Option<usize>,
    /// The portfolio comes in so many pieces, with this pause before each.
    pub drip: Option<(usize, Duration)>,
    /// The next file that is sent with this ending is never answered.
    pub stall_at: Option<&'static str>,
    /// The year in which listings say that every object was written, if not 2026.
    pub year: Option<u32>,
    /// The parts of each upload that is neither completed nor aborted, by its key and their numbers.
    pub uploads: BTreeMap<String, BTreeMap<u32, Vec<u8>>>,
    pub refused_part: Option<u32>,
    pub refuses_completion: bool,
    /// Each one's method and path.
    pub requests: Vec<String>,
}

pub struct Mock {
    pub bucket: Arc<Mutex<Bucket>>,
    pub url: String,
}

struct Request {
    method: String,
    key: String,
    query: HashMap<String, String>,
    headers: HashMap<String, String>,
    body: Vec<u8>,
}

/// A status, further headers, and a body.
type Reply = (u16, String, Vec<u8>);

impl Mock {
    /// It has the scratch folder's files under `in/`.
    pub fn with(scratch: &Scratch) -> Self {
        let files = scratch.snapshot(".").into_iter();
        let objects = files
            .filter_map(|(path, content)| Some((format!("in/{}", path.file_name()?.display()), content?)))
            .collect();
        let (listener, bucket) =
            (TcpListener::bind("127.0.0.1:0").unwrap(), Arc::new(Mutex::new(Bucket { objects, ..Bucket::default() })));
        let (url, shared) = (format!("http://{}", listener.local_addr().unwrap()), Arc::downgrade(&bucket));
        std::thread::spawn(move || {
            for stream in listener.incoming().flatten().take_while(|_| shared.strong_count() > 0) {
                let shared = shared.clone();
                std::thread::spawn(move || serve(stream, &shared));
            }
        });
        Self { bucket, url }
    }

    /// Without credentials. Even the metadata service is this mock, so that a failing guard reaches nobody else.
    pub fn command(&self, scratch: &Scratch, arguments: &str) -> Command {
        let mut command = scratch.command(arguments);
        command.envs([("AWS_ENDPOINT", &self.url), ("AWS_METADATA_ENDPOINT", &self.url)]);
        command.envs([("AWS_ALLOW_HTTP", "true"), ("AWS_DISABLE_BULK_DELETE", "true")]);
        command
    }

    pub fn run(&self, scratch: &Scratch, arguments: &str, variables: &[(&str, &str)]) -> Finished {
        let keys = [("AWS_ACCESS_KEY_ID", "test"), ("AWS_SECRET_ACCESS_KEY", "test")];
        finish(self.command(scratch, arguments).envs(keys).envs(variables.iter().copied()))
    }
}

impl Drop for Mock {
    fn drop(&mut self) {
        self.bucket = Arc::default();
        TcpStream::connect(&self.url["http://".len()..]).ok();
    }
}

fn decoded(text: &str) -> String {
    text.replace("%2F", "/").replace("%3D", "=")
}

fn read_request(stream: &TcpStream) -> Option<Request> {
    let mut reader = BufReader::new(stream);
    let lines: Vec<String> =
        reader.by_ref().lines().map_while(Result::ok).take_while(|line| !line.is_empty()).collect();
    let [method, target, _] = lines.first()?.split(' ').collect::<Vec<_>>()[..] else { return None };
    let (path, query) = target.split_once('?').unwrap_or((target, ""));
    let pairs = |(name, value): (&str, &str)| (name.to_lowercase(), decoded(value));
    let headers: HashMap<_, _> = lines[1..].iter().filter_map(|line| line.split_once(": ")).map(pairs).collect();
    let mut body = vec![0; headers.get("content-length").map_or(0, |length| length.parse().unwrap())];
    reader.read_exact(&mut body).ok()?;
    let query = query.split('&').map(|pair| pair.split_once('=').unwrap_or((pair, ""))).map(pairs).collect();
    Some(Request {
        method: method.into(),
        key: decoded(path.trim_start_matches("/close").trim_start_matches('/')),
        query,
        headers,
        body,
    })
}

fn serve(mut stream: TcpStream, bucket: &Weak<Mutex<Bucket>>) -> Option<()> {
    let (request, bucket) = (read_request(&stream)?, bucket.upgrade()?);
    let is_awaited = |ending: &mut &str| request.method == "PUT" && request.key.ends_with(*ending);
    if bucket.lock().unwrap().stall_at.take_if(is_awaited).is_some() {
        // This ends when the client does.
        return stream.read_exact(&mut [0]).ok();
    }
    let (status, headers, body) = bucket.lock().unwrap().answer(&request);
    let drip = bucket.lock().unwrap().drip.filter(|_| request.key.contains("policies"));
    let always = "Connection: close\r\nETag: \"1\"\r\nLast-Modified: Thu, 01 Jan 2026 00:00:00 GMT";
    write!(stream, "HTTP/1.1 {status} X\r\n{always}\r\nContent-Length: {}\r\n{headers}\r\n", body.len()).ok()?;
    let (pieces, pause) = drip.unwrap_or((1, Duration::ZERO));
    for piece in body.chunks(body.len().div_ceil(pieces).max(1)).filter(|_| request.method != "HEAD") {
        std::thread::sleep(pause);
        stream.write_all(piece).ok()?;
    }
    Some(())
}

impl Bucket {
    fn answer(&mut self, Request { method, key, query, headers, body }: &Request) -> Reply {
        let fault = |status: u16, code: &str| {
            (status, String::new(), format!("<Error><Code>{code}</Code></Error>").into_bytes())
        };
        let done = |body: Vec<u8>| (200, String::new(), body);
        self.requests.push(format!("{method} {key}"));
        let source =
            headers.get("x-amz-copy-source").map(|source| self.objects[source.trim_start_matches("close/")].clone());
        match (method.as_str(), self.objects.get(key), source) {
            _ if query.contains_key("list-type") => match self.listing_fault {
                Some(status) => fault(status, "Refused"),
                None => done(self.listing(&query["prefix"]).into()),
            },
            _ if query.contains_key("uploads") || query.contains_key("uploadid") => {
                let part = query.get("partnumber").map(|number| number.parse().unwrap());
                match self.step_of_upload(method, key, part, body) {
                    Some(reply) => done(reply.into()),
                    None => fault(400, "InvalidPart"),
                }
            }
            ("PUT", _, Some(source)) if self.largest_copy.is_some_and(|most| source.len() > most) => {
                fault(400, "InvalidRequest")
            }
            ("PUT", _, source) => {
                self.objects.insert(key.clone(), source.unwrap_or_else(|| body.clone()));
                done(b"<CopyObjectResult/>".into())
            }
            ("DELETE", ..) => done(self.objects.remove(key).map_or(Vec::new(), |_| Vec::new())),
            // S3 does not tell what is absent to those who may not list.
            (_, None, _) if self.listing_fault == Some(403) => fault(403, "AccessDenied"),
            (_, None, _) => fault(404, "NoSuchKey"),
            (_, Some(content), _) => {
                match headers.get("range").and_then(|range| range["bytes=".len()..].split_once('-')) {
                    None => done(content.clone()),
                    Some((first, last)) => {
                        let range = format!("Content-Range: bytes {first}-{last}/{}\r\n", content.len());
                        (206, range, content[first.parse().unwrap()..=last.parse().unwrap()].to_vec())
                    }
                }
            }
        }
    }

    /// Starts, continues, completes or aborts an upload in parts. It gives the reply, unless it refuses.
    fn step_of_upload(&mut self, method: &str, key: &str, part: Option<u32>, body: &[u8]) -> Option<&'static str> {
        match method {
            "POST" if body.is_empty() => {
                self.uploads.insert(key.to_owned(), BTreeMap::new());
                Some("<InitiateMultipartUploadResult><UploadId>1</UploadId></InitiateMultipartUploadResult>")
            }
            "PUT" if part != self.refused_part => {
                self.uploads.get_mut(key)?.insert(part?, body.to_vec());
                Some("")
            }
            "POST" if !self.refuses_completion => {
                let parts: Vec<Vec<u8>> = self.uploads.remove(key)?.into_values().collect();
                self.objects.insert(key.to_owned(), parts.concat());
                Some("<CompleteMultipartUploadResult><ETag>1</ETag></CompleteMultipartUploadResult>")
            }
            "DELETE" => self.uploads.remove(key).map(|_| ""),
            _ => None,
        }
    }

    fn listing(&self, prefix: &str) -> String {
        let year = self.year.unwrap_or(2026);
        let entry = |(key, content): (&String, &Vec<u8>)| {
            Some(match key.strip_prefix(prefix)?.split_once('/') {
                Some((folder, _)) => format!("<CommonPrefixes><Prefix>{prefix}{folder}/</Prefix></CommonPrefixes>"),
                None => format!(
                    "<Contents><Key>{key}</Key><Size>{}</Size><LastModified>{year}-01-01T00:00:00Z</LastModified></Contents>",
                    content.len()
                ),
            })
        };
        let entries: BTreeSet<String> = self.objects.iter().filter_map(entry).collect();
        format!("<ListBucketResult>{}</ListBucketResult>", String::from_iter(entries))
    }
}
