//! A shard's policies, for the coordinator or for a worker's tasks.

use super::cut::Cut;
use super::figure::Figure;
use crate::{Error, Id, Question, Reading, Result};
use modelpoint_actuarial::{AMOUNTS, Policies, gather_column};
use serde::{Deserialize, Serialize};

#[derive(Serialize, Deserialize)]
pub struct Load {
    pub cut: Id<Cut>,
    pub shard: usize,
    /// Ascending. Without them, all.
    pub rows: Option<Vec<u32>>,
    /// They follow its attributes among its extras.
    pub imported: Vec<Figure>,
}

#[derive(Serialize, Deserialize)]
pub struct Loaded {
    #[serde(with = "Columns")]
    pub policies: Policies,
    pub extras: Vec<Vec<f64>>,
}

#[derive(Serialize, Deserialize)]
#[serde(remote = "Policies")]
struct Columns {
    life_table: Vec<i16>,
    age_at_entry: Vec<i16>,
    duration_mth: Vec<i16>,
    policy_term: Vec<i16>,
    count: Vec<f64>,
    amounts: [Vec<f64>; AMOUNTS],
    own_rates: Vec<f64>,
}

impl Question for Load {
    const NAME: &str = "load";
    type Answer = Loaded;

    fn home(&self) -> usize {
        self.shard
    }

    fn answer(&self, reading: &Reading) -> Result<Loaded> {
        let (policies, mut extras) = reading.entry(self.cut)?.policies(reading, self.shard)?;
        extras.extend(Figure::of_shard(reading, self.cut, self.shard, &self.imported)?);
        let Some(rows) = &self.rows else { return Ok(Loaded { policies, extras }) };
        if rows.iter().any(|&row| row as usize >= policies.rows()) {
            return Err(Error::malformed());
        }
        let extras = extras.iter().map(|column| gather_column([(&column[..], &rows[..])].into_iter())).collect();
        Ok(Loaded { policies: Policies::gather(&[(&policies, rows)]), extras })
    }
}

/// Has a worker keep a shard for the run's tasks, under an id.
#[derive(Serialize, Deserialize)]
pub struct Keep {
    pub load: Load,
    pub id: u32,
}

impl Question for Keep {
    const NAME: &str = "keep";
    type Answer = ();

    fn home(&self) -> usize {
        self.load.shard
    }

    fn answer(&self, reading: &Reading) -> Result<()> {
        let (Loaded { policies, extras }, cut) = (self.load.answer(reading)?, reading.entry(self.load.cut)?);
        reading.host().keep(self.id, cut.shard(self.load.shard)?.product, policies, extras);
        Ok(())
    }
}
