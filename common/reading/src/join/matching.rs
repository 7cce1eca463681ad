//! Finds the equal ids in a bucket: within one side, or between the portfolio and a file of results.

use super::hashing::{Digest, EXCUSED, Hashed, Hashing, digest, split};
use crate::engine::{Entry, array, encode, numbers};
use crate::portfolio::Ids;
use crate::shards::Cut;
use crate::{Id, Question, Reading, Result};
use bytes::Bytes;
use foldhash::{HashMap, HashMapExt, HashSet};
use modelpoint_tables::Key;
use serde::{Deserialize, Serialize};

/// A step of a survey, and the number that a [`Hashing`] gave one of its rows.
pub type StepRow = (usize, u32);

/// Visits the ids of a bucket in the order of the files.
fn each(steps: &[Bytes], mut visit: impl FnMut(Digest, StepRow)) {
    for (step, own) in steps.iter().enumerate() {
        numbers::<Hashed>(own).iter().map(split).for_each(|(digest, number)| visit(digest, (step, number)));
    }
}

fn count(steps: &[Bytes]) -> usize {
    steps.iter().map(|own| own.len() / size_of::<Hashed>()).sum()
}

/// Each row of a bucket whose id an earlier row has too, with the first such. An empty id repeats none.
#[derive(Serialize, Deserialize)]
pub struct Repeats {
    hashing: Id<Hashing>,
    bucket: usize,
}

impl Repeats {
    /// Over all buckets, in the order of the files.
    pub fn of(ids: &Ids) -> Result<Vec<[StepRow; 2]>> {
        if ids.ascend {
            return Ok(Vec::new());
        }
        let (reading, buckets) = (&ids.reading, Hashing::buckets_for(ids.rows()));
        let hashing = Hashing::run(reading, ids.survey, None, buckets)?;
        let mut repeats = reading.ask((0..buckets).map(|bucket| Self { hashing, bucket }))?.concat();
        reading.forget(hashing);
        repeats.sort_unstable();
        Ok(repeats)
    }
}

impl Question for Repeats {
    const NAME: &str = "repeats";
    type Answer = Vec<[StepRow; 2]>;

    fn home(&self) -> usize {
        self.bucket
    }

    fn answer(&self, reading: &Reading) -> Result<Self::Answer> {
        let (steps, empty) = (Hashing::bucket(reading, self.hashing, self.bucket)?, digest(Key::Text("")));
        Ok(reading.compute(|| {
            let (mut firsts, mut repeats) = (HashMap::with_capacity(count(&steps)), Vec::new());
            each(&steps, |digest, row| {
                let first = *firsts.entry(digest).or_insert(row);
                repeats.extend((first != row && digest != empty).then_some([row, first]));
            });
            repeats
        }))
    }
}

/// Its steps are the buckets. After its report, each has for each block of the results some rows, each with the number of
/// its policy in the upper half.
#[derive(Serialize, Deserialize)]
pub struct Matching {
    portfolio: Id<Hashing>,
    pub(super) results: Id<Hashing>,
}

#[derive(Default, Serialize, Deserialize)]
pub struct Matched {
    /// The policies that have an id, and no results.
    pub lacking: Vec<StepRow>,
    /// The rows of results whose id is not in the portfolio's files.
    pub strangers: Vec<StepRow>,
    /// Whether two rows of results have one id.
    pub has_repeats: bool,
}

/// What is known of one of the portfolio's ids.
struct Known {
    number: u32,
    is_found: bool,
}

impl Matching {
    /// Has every bucket matched. With a `cut`, a policy's number is its slot.
    pub fn run(policies: &Ids, cut: Option<Id<Cut>>, rows: &Ids) -> Result<(Id<Self>, Matched)> {
        let (reading, buckets) = (&policies.reading, Hashing::buckets_for(policies.rows().max(rows.rows())));
        let portfolio = Hashing::run(reading, policies.survey, cut, buckets)?;
        let results = Hashing::run(reading, rows.survey, None, buckets)?;
        let (id, mut all) = (reading.add(Self { portfolio, results }), Matched::default());
        for own in reading.reports::<_, Matched>(id, 0..buckets, 0)? {
            all.lacking.extend(own.lacking);
            all.strangers.extend(own.strangers);
            all.has_repeats |= own.has_repeats;
        }
        [portfolio, results].into_iter().for_each(|hashing| reading.forget(hashing));
        Ok((id, all))
    }
}

fn matched(portfolio: &[Bytes], results: &[Bytes]) -> (Matched, Vec<Vec<u64>>) {
    let mut index = HashMap::<Digest, Known>::with_capacity(count(portfolio));
    each(portfolio, |digest, (_, number)| {
        let known = index.entry(digest).or_insert(Known { number, is_found: false });
        known.number = known.number.min(number);
    });
    let (mut matched, mut unknown, empty) = (Matched::default(), HashSet::default(), digest(Key::Text("")));
    let mut pairs: Vec<Vec<u64>> =
        results.iter().map(|own| Vec::with_capacity(own.len() / size_of::<Hashed>())).collect();
    each(results, |digest, (step, row)| {
        let is_repeat = match index.get_mut(&digest) {
            Some(known) => {
                pairs[step].extend((known.number != EXCUSED).then_some(u64::from(known.number) << 32 | u64::from(row)));
                std::mem::replace(&mut known.is_found, true)
            }
            None => {
                matched.strangers.push((step, row));
                !unknown.insert(digest)
            }
        };
        matched.has_repeats |= is_repeat && digest != empty;
    });
    if index.values().any(|known| !known.is_found && known.number != EXCUSED) {
        each(portfolio, |digest, row| {
            matched.lacking.extend((row.1 != EXCUSED && digest != empty && !index[&digest].is_found).then_some(row));
        });
    }
    (matched, pairs)
}

impl Entry for Matching {
    const NAME: &str = "matching";
    const IS_PASSING: bool = true;

    fn step(&self, reading: &Reading, bucket: usize) -> Result<Vec<Bytes>> {
        let (portfolio, results) =
            (Hashing::bucket(reading, self.portfolio, bucket)?, Hashing::bucket(reading, self.results, bucket)?);
        let (matched, pairs) = reading.compute(|| matched(&portfolio, &results));
        Ok([encode(&matched)?].into_iter().chain(pairs.into_iter().map(array)).collect())
    }
}
