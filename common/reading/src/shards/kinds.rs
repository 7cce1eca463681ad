//! Merges the policies of a segment that differ only in amount.

use super::cut::Cut;
use crate::{Id, Question, Reading, Result};
use modelpoint_actuarial::Policy;
use serde::{Deserialize, Serialize};
use std::ops::Range;

/// Kinds that stand together in this order have the same month and length, which fills the workers' blocks.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Kind {
    month: u8,
    life_table: i16,
    age_at_entry: i16,
    duration_mth: i16,
    policy_term: i16,
    paid_up_years: i16,
    pub segment: u32,
}

/// The policy count, and the two amounts times that.
type Sums = foldhash::HashMap<Kind, [f64; 3]>;

fn add(sums: &mut Sums, kind: Kind, own: [f64; 3]) {
    sums.entry(kind).or_default().iter_mut().zip(own).for_each(|(sum, own)| *sum += own);
}

impl Kind {
    fn mean(self, [count, first, second]: [f64; 3]) -> Policy {
        let [life_table, age_at_entry, duration_mth, policy_term] =
            [self.life_table, self.age_at_entry, self.duration_mth, self.policy_term].map(i32::from);
        let each = |amount: f64| if count > 0.0 { amount / count } else { 0.0 };
        let amounts = [each(first), each(second), self.paid_up_years.into()];
        Policy { life_table, age_at_entry, duration_mth, policy_term, count, amounts }
    }
}

/// The sums of each kind in some shards of one built-in product.
#[derive(Serialize, Deserialize)]
pub struct Kinds {
    cut: Id<Cut>,
    shards: Range<usize>,
    /// For each mortality table, the first that equals it.
    first_alike: Vec<i16>,
}

/// The shards of one question. A single one has nearly as many kinds as rows.
const BATCH: usize = 8;

impl Kinds {
    /// Each kind of some shards, in order, as one policy.
    pub fn of(
        reading: &Reading,
        cut: Id<Cut>,
        shards: Range<usize>,
        first_alike: &[i16],
    ) -> Result<Vec<(Kind, Policy)>> {
        let mut sums = Sums::default();
        for wave in Vec::from_iter(shards.clone().step_by(BATCH)).chunks(reading.wave()) {
            let batch = |&first: &usize| Self {
                cut,
                shards: first..shards.end.min(first + BATCH),
                first_alike: first_alike.to_vec(),
            };
            reading
                .ask(wave.iter().map(batch))?
                .into_iter()
                .flatten()
                .for_each(|(kind, own)| add(&mut sums, kind, own));
        }
        let mut sums = Vec::from_iter(sums);
        sums.sort_unstable_by_key(|(kind, _)| *kind);
        Ok(sums.into_iter().map(|(kind, sums)| (kind, kind.mean(sums))).collect())
    }
}

impl Question for Kinds {
    const NAME: &str = "kinds";
    type Answer = Vec<(Kind, [f64; 3])>;

    fn home(&self) -> usize {
        self.shards.start / BATCH
    }

    fn answer(&self, reading: &Reading) -> Result<Self::Answer> {
        let (cut, mut sums) = (reading.entry(self.cut)?, Sums::default());
        for shard in self.shards.clone() {
            let (policies, segment) = (cut.policies(reading, shard)?.0, cut.shard(shard)?.segment as u32);
            reading.compute(|| {
                for row in 0..policies.rows() {
                    let Policy { count, amounts, .. } = policies.get(row);
                    let kind = Kind {
                        month: policies.duration_mth[row].rem_euclid(12) as u8,
                        life_table: self.first_alike[policies.life_table[row] as usize],
                        age_at_entry: policies.age_at_entry[row],
                        duration_mth: policies.duration_mth[row],
                        policy_term: policies.policy_term[row],
                        paid_up_years: amounts[2] as i16,
                        segment,
                    };
                    add(&mut sums, kind, [count, count * amounts[0], count * amounts[1]]);
                }
            });
        }
        Ok(sums.into_iter().collect())
    }
}
