//! Lays out a chart. The template draws it as inline SVG, which the page's own style then colours
//! for screen and print.

use serde::Serialize;
use std::fmt::Write;

/// The plot's edges in the drawing: left, right, top, bottom.
const FRAME: [f64; 4] = [62.0, 466.0, 10.0, 226.0];

/// The most marks of one series. A longer one is thinned evenly.
const MOST_MARKS: usize = 3000;

#[derive(Clone, Copy, PartialEq, Serialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Mark {
    Line,
    /// A line with a dot at each point.
    Dotted,
    /// One of many, or a guide.
    Faint,
    Dots,
    Bars,
}

#[derive(Default)]
pub(crate) struct Chart {
    title: String,
    axes: [String; 2],
    series: Vec<Series>,
    /// Whether each axis is logarithmic.
    pub logarithmic: [bool; 2],
}

struct Series {
    name: String,
    mark: Mark,
    points: Vec<[f64; 2]>,
}

#[derive(Serialize)]
pub(super) struct Drawing {
    title: String,
    axes: [String; 2],
    /// Each with its position and its label.
    ticks: [Vec<(f64, String)>; 2],
    /// Each series' name, mark, colour and path.
    paths: Vec<(String, Mark, usize, String)>,
}

impl Chart {
    pub fn new(title: impl Into<String>, x: &str, y: &str) -> Self {
        Self { title: title.into(), axes: [x.into(), y.into()], ..Self::default() }
    }

    /// A series without a name is left out of the legend.
    pub fn with(mut self, name: &str, mark: Mark, points: impl IntoIterator<Item = (f64, f64)>) -> Self {
        let points: Vec<[f64; 2]> = points.into_iter().map(<[f64; 2]>::from).collect();
        let points = points.iter().copied().step_by(points.len().div_ceil(MOST_MARKS).max(1)).collect();
        self.series.push(Series { name: name.into(), mark, points });
        self
    }

    pub fn logarithmic(self, x: bool, y: bool) -> Self {
        Self { logarithmic: [x, y], ..self }
    }

    /// `None` if there is nothing to show.
    pub(super) fn draw(mut self) -> Option<Drawing> {
        for Series { points, .. } in &mut self.series {
            points.iter_mut().for_each(|point| {
                *point = [0, 1].map(|axis| if self.logarithmic[axis] { point[axis].log10() } else { point[axis] })
            });
            points.retain(|point| point.iter().all(|value| value.is_finite()));
        }
        let bars: Vec<&Series> = self.series.iter().filter(|series| series.mark == Mark::Bars).collect();
        let pitch = bars
            .iter()
            .flat_map(|series| series.points.windows(2))
            .map(|pair| (pair[1][0] - pair[0][0]).abs())
            .reduce(f64::min)
            .unwrap_or(1.0);
        let range = |axis: usize| {
            let values = self.series.iter().flat_map(|series| &series.points).map(|point| point[axis]);
            let (low, high) = (values.clone().reduce(f64::min)?, values.reduce(f64::max)?);
            let (low, high) = match (bars.is_empty(), axis) {
                (true, _) => (low, high),
                (false, 0) => (low - pitch / 2.0, high + pitch / 2.0),
                (false, _) => (low.min(0.0), high.max(0.0)),
            };
            let margin =
                if high - low > 1e-12 * high.abs() { 0.03 * (high - low) } else { (0.05 * high.abs()).max(0.5) };
            Some((if low == 0.0 && high > 0.0 { low } else { low - margin }, high + margin))
        };
        let ranges = [range(0)?, range(1)?];
        let place = |axis: usize, value: f64| {
            let (from, to) = if axis == 0 { (FRAME[0], FRAME[1]) } else { (FRAME[3], FRAME[2]) };
            (10.0 * (from + (to - from) * (value - ranges[axis].0) / (ranges[axis].1 - ranges[axis].0))).round() / 10.0
        };
        let (mut paths, mut colours, mut slots) = (Vec::new(), 0.., 0..);
        for Series { name, mark, points } in &self.series {
            let (mut path, width) = (String::new(), 0.8 * pitch / bars.len().max(1) as f64);
            let shift =
                if *mark == Mark::Bars { f64::from(slots.next().unwrap_or(0)) * width - 0.4 * pitch } else { 0.0 };
            for (at, &[x, y]) in points.iter().enumerate() {
                let (left, top) = (place(0, x + shift), place(1, y));
                match mark {
                    Mark::Bars => write!(path, "M{left} {}V{top}H{}V{0}Z", place(1, 0.0), place(0, x + shift + width)),
                    Mark::Dots => write!(path, "M{left} {top}h0"),
                    _ => write!(path, "{}{left} {top}", if at == 0 { 'M' } else { 'L' }),
                }
                .ok();
            }
            paths.push((
                name.clone(),
                *mark,
                if *mark == Mark::Faint { 0 } else { colours.next().unwrap_or(0) % 4 },
                path,
            ));
        }
        let ticks = [0, 1].map(|axis| {
            ticks(ranges[axis], self.logarithmic[axis])
                .into_iter()
                .map(|(value, label)| (place(axis, value), label))
                .collect()
        });
        Some(Drawing { title: self.title, axes: self.axes, ticks, paths })
    }
}

/// Round values within a range, with their labels.
fn ticks((low, high): (f64, f64), logarithmic: bool) -> Vec<(f64, String)> {
    if logarithmic {
        let factors: &[f64] = if high - low > 2.5 { &[1.0] } else { &[1.0, 2.0, 5.0] };
        let decades = (low.floor() as i32..=high.ceil() as i32).step_by(1 + (high - low) as usize / 7);
        let values = decades.flat_map(|decade| factors.iter().map(move |factor| factor * 10_f64.powi(decade)));
        return values
            .filter(|value| (low..=high).contains(&value.log10()))
            .map(|value| (value.log10(), label(value, value, value)))
            .collect();
    }
    let decade = 10_f64.powf(((high - low) / 6.0).log10().floor());
    let step = [1.0, 2.0, 5.0, 10.0]
        .map(|factor| factor * decade)
        .into_iter()
        .find(|step| (high - low) / step <= 6.0)
        .unwrap_or(decade);
    let steps = (low / step).ceil() as i64..=(high / step).floor() as i64;
    steps
        .take(12)
        .map(|count| count as f64 * step)
        .map(|value| (value, label(value, step, low.abs().max(high.abs()))))
        .collect()
}

/// As many digits as tell ticks a `step` apart, in the unit that suits the `largest`.
fn label(value: f64, step: f64, largest: f64) -> String {
    let (unit, suffix) =
        [(1e9, "bn"), (1e6, "m"), (1e3, "k")].into_iter().find(|(unit, _)| largest >= 2.0 * unit).unwrap_or((1.0, ""));
    match (-(step / unit).log10() - 1e-9).ceil().max(0.0) as usize {
        _ if value == 0.0 => "0".into(),
        digits if digits > 6 && largest < 1e-3 => format!("{value:.0e}"),
        digits => format!("{:.digits$}{suffix}", value / unit),
    }
}
