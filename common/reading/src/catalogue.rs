//! Every kind of entry and question by its name, for a process that gets them from another.

use crate::engine::{AnyEntry, Arrays, Entry, Floats, Forget, Request, Response, decode, encode};
use crate::{Error, Question, Reading, Result, Roster, files, join, parts, portfolio, shards};
use bytes::Bytes;
use std::sync::Arc;

fn entry(name: &str, bytes: &[u8]) -> Result<Arc<dyn AnyEntry>> {
    macro_rules! among {
        ($($kind:ty),*) => {
            match name {
                $(<$kind as Entry>::NAME => Ok(Arc::new(decode::<$kind>(bytes)?)),)*
                _ => Err(Error::malformed()),
            }
        };
    }
    among!(
        Roster,
        files::Table,
        portfolio::Products,
        portfolio::Interest,
        portfolio::Survey,
        portfolio::Attribute,
        shards::Cut,
        shards::Kernel,
        join::Hashing,
        join::Matching,
        join::Routing,
        join::Dealing,
        join::Gathering,
        parts::PointNames
    )
}

fn answer(name: &str, bytes: &[u8], reading: &Reading) -> Result<Bytes> {
    macro_rules! among {
        ($($kind:ty),*) => {
            match name {
                $(<$kind as Question>::NAME => encode(&decode::<$kind>(bytes)?.answer(reading)?),)*
                _ => Err(Error::malformed()),
            }
        };
    }
    among!(
        Arrays,
        Floats,
        Forget,
        files::DateVotes,
        files::Distinct,
        files::Holdings,
        files::Open,
        files::RowsAt,
        portfolio::Find,
        portfolio::Grouping,
        portfolio::PickIds,
        portfolio::Reconcile,
        shards::Amounts,
        shards::Examine,
        shards::Keep,
        shards::KernelSums,
        shards::Kinds,
        shards::Load,
        shards::Sums,
        join::Repeats,
        parts::Part
    )
}

/// Answers what a [`Peer`](crate::Peer) has sent. It may wait for other processes.
pub fn serve(reading: &Reading, request: &[u8]) -> Result<Bytes> {
    let respond = || {
        let request: Request = decode(request)?;
        if Some(request.instance) != reading.host().instance() {
            return Err(Error::Here("its address leads to another process".into()));
        }
        let planned = reading.learn(&request, entry)?;
        if planned < request.planned {
            return Ok(Response::Planned(planned));
        }
        let answers = request.questions.iter().map(|question| answer(&request.name, question, reading));
        answers.collect::<Result<_>>().map(Response::Answers)
    };
    encode(&respond().unwrap_or_else(Response::Failed))
}
