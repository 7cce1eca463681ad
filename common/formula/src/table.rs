//! Tables, and how keys find a value in one.

use crate::declared::{Reading, TableLayout};
use crate::fault::Error;
use crate::limits::{KEYS, TABLE_ROWS};
use crate::math::position;
use crate::vocabulary::Vocabulary;
use serde::{Deserialize, Serialize};
use std::ops::Range;
use std::sync::OnceLock;

/// The most cells of a grid.
const GRID_CELLS: usize = 1 << 21;

/// A key or a column of a table.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Cells {
    /// `None` is an empty cell.
    Numbers(Vec<Option<f64>>),
    /// With further spellings, each beside the text that it stands for.
    Texts(Vec<String>, Vec<(String, String)>),
    /// A key that makes no difference to this table.
    Any,
}

#[derive(Debug)]
struct Key {
    /// Its position among the keys as they are declared.
    argument: usize,
    reading: Reading,
    /// Sorted, within the rows that the keys before it leave.
    cells: Vec<f64>,
    spellings: Vec<(f64, f64)>,
}

/// Its exact keys choose rows first, and then the others in turn. So a table need not be a full rectangle.
#[derive(Debug)]
pub(crate) struct Table {
    keys: Vec<Key>,
    /// The arguments that make no difference.
    ignored: Vec<usize>,
    columns: Vec<Vec<f64>>,
    /// Each key's least and greatest value, if all are whole and a grid of them is small.
    bounds: Option<Vec<(f64, f64)>>,
    /// Each column's value at every whole key within the bounds, and then NaN.
    grids: Vec<OnceLock<Vec<f64>>>,
}

impl Table {
    /// Takes the keys and then the columns.
    pub fn new(layout: &TableLayout, data: &[Cells], vocabulary: &mut Vocabulary) -> Result<Self, Error> {
        let fault = |what: &str| Error(format!("the table {} {what}", layout.name));
        if data.len() != layout.keys.len() + layout.columns.len() {
            return Err(fault("has other columns than the model declares"));
        }
        let (mut keys, mut ignored, mut columns) = (Vec::new(), Vec::new(), Vec::new());
        for (argument, (header, own)) in layout.keys.iter().chain(&layout.columns).zip(data).enumerate() {
            let is_key = argument < layout.keys.len();
            let (cells, spellings): (Vec<f64>, _) = match own {
                Cells::Any if is_key => {
                    ignored.push(argument);
                    continue;
                }
                // Adding zero turns -0 into the 0 that it equals.
                Cells::Numbers(numbers) if !(header.is_text || is_key && numbers.contains(&None)) => {
                    (numbers.iter().map(|number| number.unwrap_or(f64::NAN) + 0.0).collect(), Vec::new())
                }
                Cells::Texts(texts, spellings) if header.is_text => (
                    texts.iter().map(|text| vocabulary.learn(text)).collect(),
                    spellings.iter().map(|(other, text)| (vocabulary.learn(other), vocabulary.learn(text))).collect(),
                ),
                _ => return Err(fault(&format!("has the wrong kind of cell under {}", header.name))),
            };
            if is_key {
                keys.push(Key { argument, reading: header.reading, cells, spellings });
            } else {
                columns.push(cells);
            }
        }
        let rows = columns[0].len();
        let lengths = keys.iter().map(|key| &key.cells).chain(&columns).map(Vec::len);
        if !(1..=TABLE_ROWS).contains(&rows) || lengths.into_iter().any(|length| length != rows) {
            return Err(fault(&format!("needs from 1 to {TABLE_ROWS} whole rows")));
        }
        keys.sort_by_key(|key| key.reading != Reading::Exact);
        let compare = |&a: &usize, &b: &usize| {
            let each = keys.iter().map(|key| key.cells[a].total_cmp(&key.cells[b]));
            each.fold(std::cmp::Ordering::Equal, std::cmp::Ordering::then)
        };
        let mut order: Vec<usize> = (0..rows).collect();
        order.sort_by(compare);
        if order.windows(2).any(|pair| compare(&pair[0], &pair[1]).is_eq()) {
            return Err(fault("has two rows with the same keys"));
        }
        for cells in keys.iter_mut().map(|key| &mut key.cells).chain(&mut columns) {
            *cells = order.iter().map(|&row| cells[row]).collect();
        }
        let (bounds, grids) = (bounds(&keys, rows), columns.iter().map(|_| OnceLock::new()).collect());
        Ok(Self { keys, ignored, columns, bounds, grids })
    }

    /// NaN if the keys find no row, or an empty cell.
    pub fn get(&self, column: usize, keys: &[f64]) -> f64 {
        if keys.iter().any(|key| key.is_nan()) {
            return f64::NAN;
        }
        self.find(0, 0..self.columns[0].len(), keys, &|row| self.columns[column][row])
    }

    pub fn has_row(&self, keys: &[f64]) -> bool {
        !self.find(0, 0..self.columns[0].len(), keys, &|_| 0.0).is_nan()
    }

    fn find(&self, level: usize, rows: Range<usize>, keys: &[f64], cell: &impl Fn(usize) -> f64) -> f64 {
        let Some(key) = self.keys.get(level) else { return cell(rows.start) };
        let (cells, written) = (&key.cells[rows.clone()], keys[key.argument]);
        let wanted = key.spellings.iter().find(|(other, _)| *other == written).map_or(written, |(_, own)| *own);
        let below = |limit: f64| cells.partition_point(|&own| own < limit);
        let up_to = |limit: f64| cells.partition_point(|&own| own <= limit);
        let value_at = |own: f64| self.find(level + 1, rows.start + below(own)..rows.start + up_to(own), keys, cell);
        let line = |low: f64, high: f64| {
            let (start, end) = (value_at(low), value_at(high));
            start + (end - start) * ((wanted - low) / (high - low))
        };
        let (first, last, next) = (cells[0], cells[cells.len() - 1], up_to(wanted));
        match (key.reading, next.checked_sub(1).map(|at| cells[at]), cells.get(next)) {
            (_, Some(low), _) if low == wanted => value_at(low),
            (Reading::Band, Some(low), _) | (Reading::Clamp, Some(low), None) => value_at(low),
            (Reading::Linear | Reading::Extend, Some(low), Some(&high)) => line(low, high),
            (Reading::Extend, None, _) if first < last => line(first, cells[up_to(first)]),
            (Reading::Extend, _, None) if first < last => line(cells[below(last) - 1], last),
            _ => f64::NAN,
        }
    }

    fn grid(&self, column: usize, bounds: &[(f64, f64)]) -> &[f64] {
        self.grids[column].get_or_init(|| {
            let sizes: Vec<usize> = bounds.iter().map(|(low, high)| (high - low) as usize + 1).collect();
            let value = |mut place: usize| {
                let mut keys = [0.0; KEYS];
                for ((key, (low, _)), size) in self.keys.iter().zip(bounds).zip(&sizes).rev() {
                    (keys[key.argument], place) = (low + (place % size) as f64, place / size);
                }
                self.get(column, &keys)
            };
            (0..sizes.iter().product()).map(value).chain([f64::NAN]).collect()
        })
    }

    /// [`Self::get`] for each lane of some keys.
    #[inline(always)]
    pub fn get_lanes<const N: usize>(&self, column: usize, keys: &[&[f64; N]]) -> [f64; N] {
        let Some(bounds) = &self.bounds else { return std::array::from_fn(|lane| self.get_lane(column, keys, lane)) };
        // A place is infinite where there is no row, and NaN where the grid cannot tell.
        let (mut places, grid) = ([0.0; N], self.grid(column, bounds));
        for (key, &(low, high)) in self.keys.iter().zip(bounds) {
            let cap = if matches!(key.reading, Reading::Clamp | Reading::Band) { high } else { f64::INFINITY };
            let misfit = if key.reading == Reading::Exact { f64::INFINITY } else { f64::NAN };
            for (place, &own) in places.iter_mut().zip(keys[key.argument]) {
                let own = if own > cap { cap } else { own };
                let fits = (own >= low) & (own <= high) & (own.floor() == own);
                *place = *place * (high - low + 1.0) + if fits { own - low } else { misfit };
            }
        }
        for &argument in &self.ignored {
            places.iter_mut().zip(keys[argument]).for_each(|(place, own)| *place += own * 0.0);
        }
        let (last, mut positions, mut is_told) = (grid.len() - 1, [0; N], true);
        for (at, &place) in positions.iter_mut().zip(&places) {
            *at = position(if place < last as f64 { place } else { last as f64 });
            is_told &= !place.is_nan();
        }
        let mut values = [0.0; N];
        values.iter_mut().zip(positions).for_each(|(value, at)| *value = grid[last.min(at as usize)]);
        for lane in (0..if is_told { 0 } else { N }).filter(|&lane| places[lane].is_nan()) {
            values[lane] = self.get_lane(column, keys, lane);
        }
        values
    }

    #[inline(never)]
    fn get_lane<const N: usize>(&self, column: usize, keys: &[&[f64; N]], lane: usize) -> f64 {
        let mut own = [0.0; KEYS];
        own.iter_mut().zip(keys).for_each(|(own, key)| *own = key[lane]);
        self.get(column, &own)
    }
}

fn bounds(keys: &[Key], rows: usize) -> Option<Vec<(f64, f64)>> {
    let of_key = |key: &Key| {
        let all = || key.cells.iter().chain(key.spellings.iter().map(|(other, _)| other)).copied();
        let is_whole = all().all(|cell| cell.fract() == 0.0 && cell.abs() < 1e15);
        is_whole.then(|| (all().fold(f64::INFINITY, f64::min), all().fold(f64::NEG_INFINITY, f64::max)))
    };
    let bounds: Vec<_> = keys.iter().map(of_key).collect::<Option<_>>()?;
    let cells: f64 = bounds.iter().map(|(low, high)| high - low + 1.0).product();
    (cells <= GRID_CELLS.min(4096 + 64 * rows) as f64).then_some(bounds)
}
