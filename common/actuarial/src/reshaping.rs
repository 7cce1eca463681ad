//! Changes to the shape of the assumptions: by age, by policy year and by term of the curve.

use modelpoint_formula::{Part, Profile, Reshape};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use serde::{Deserialize, Serialize};

/// The change to a year's interest rate where its profile is 1 above or below 1.
const RATE_UNIT: f64 = 0.02;

/// Points are fitted to random ones, and challenged with the others. The two share no pattern: the first are
/// made of waves and noise, and the second of slopes and bands.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Reshaping {
    /// Every assumption at once, from a seed.
    Random(u64),
    /// Mortality × (1 + 0.015 (age − 50)).
    MortalitySlope,
    /// Mortality × 1.5 at ages 5 to 9, 25 to 29, 45 to 49 and so on.
    MortalityBands,
    /// Lapses × 2.5 after 4, 9, 14, ... completed policy years.
    LapseSpikes,
    /// One-year rates 1.5 points lower at first, and 0.15 higher in each later year, up to 1.5 higher.
    CurveTwist,
    /// The other way round for the mortality of men and the curve, with lapses that fall by policy year.
    Reversal,
    /// Each tag of a model's own × 1.5 in every other band of three steps along its axis.
    TagBands,
}

/// The change to each assumption.
#[derive(Clone, Debug, Default)]
pub(crate) struct Shapes {
    /// By age. A man's class is 0.7, and a woman's -0.7.
    pub mortality: Reshape,
    /// Of mortality, by policy year, up to [`SELECT_YEARS`].
    pub selection: Profile,
    pub lapse: Reshape,
    rates: Profile,
    /// How many years the curve's profile runs before it stays level.
    rate_years: usize,
}

/// The policy years that a change to the selection tells apart.
pub(crate) const SELECT_YEARS: usize = 6;

fn plain(part: Part) -> Reshape {
    Reshape { profile: Profile(vec![part]), ..Reshape::default() }
}

/// Waves of about these lengths, and noise.
fn random(source: &mut ChaCha8Rng, waves: &[(f64, f64)], noise: f64) -> Profile {
    let mut wave = |&(length, height): &(f64, f64)| {
        let frequency = libm::exp2(source.random_range(-1.0..1.0)) / length;
        Part::Wave { height, frequency, phase: source.random() }
    };
    let mut parts: Vec<Part> = waves.iter().map(&mut wave).collect();
    parts.extend((noise > 0.0).then(|| Part::Noise { height: noise, a: source.random(), b: source.random() }));
    Profile(parts)
}

fn by_age(source: &mut ChaCha8Rng) -> Reshape {
    let profile = random(source, &[(160.0, 0.3), (40.0, 0.2), (12.0, 0.15)], 0.15);
    Reshape { profile, by_class: random(source, &[(120.0, 0.25)], 0.0), salt: source.random() }
}

impl Reshaping {
    /// Those of the challenge. The last is only for models with tags of their own.
    pub const CHALLENGE: [Self; 6] = [
        Self::MortalitySlope,
        Self::MortalityBands,
        Self::LapseSpikes,
        Self::CurveTwist,
        Self::Reversal,
        Self::TagBands,
    ];

    /// Its name in outputs, and what it does.
    pub fn words(self) -> (&'static str, &'static str) {
        match self {
            Self::Random(_) => ("random_shapes", "random waves and noise on every assumption"),
            Self::MortalitySlope => ("mortality_slope", "mortality × (1 + 0.015 × (age − 50))"),
            Self::MortalityBands => ("mortality_bands", "mortality × 1.5 at ages 5 to 9, 25 to 29, 45 to 49, ..."),
            Self::LapseSpikes => ("lapse_spikes", "lapses × 2.5 in every fifth policy year"),
            Self::CurveTwist => {
                ("curve_twist", "one-year rates from 1.5 points lower now to 1.5 higher after 20 years")
            }
            Self::Reversal => (
                "reversal",
                "the curve twisted the other way, lapses falling by policy year, and a slope of mortality that differs by sex",
            ),
            Self::TagBands => {
                ("tag_bands", "each of the model's own tags × 1.5 in every other band of three steps along its axis")
            }
        }
    }

    pub(crate) fn shapes(self) -> Shapes {
        let slope = |per_step, pivot| Part::Slope { per_step, pivot };
        let twist =
            |per_step| Shapes { rates: Profile(vec![slope(per_step, 10.0)]), rate_years: 20, ..Shapes::default() };
        match self {
            Self::Random(seed) => {
                let source = &mut ChaCha8Rng::seed_from_u64(seed);
                let profile = random(source, &[(40.0, 0.3), (10.0, 0.25)], 1.0);
                Shapes {
                    lapse: Reshape { profile, by_class: random(source, &[(60.0, 0.1)], 0.0), salt: source.random() },
                    mortality: by_age(source),
                    selection: random(source, &[(12.0, 0.1)], 0.05),
                    rates: random(source, &[(60.0, 0.4), (15.0, 0.25)], 0.15),
                    rate_years: usize::MAX,
                }
            }
            Self::MortalitySlope => Shapes { mortality: plain(slope(0.015, 50.0)), ..Shapes::default() },
            Self::MortalityBands => Shapes {
                mortality: plain(Part::Bands { height: 0.5, first: 5.0, width: 5.0, period: 20.0 }),
                ..Shapes::default()
            },
            Self::LapseSpikes => Shapes {
                lapse: plain(Part::Bands { height: 1.5, first: 4.0, width: 1.0, period: 5.0 }),
                ..Shapes::default()
            },
            Self::CurveTwist => twist(0.075),
            Self::Reversal => Shapes {
                mortality: Reshape {
                    by_class: Profile(vec![slope(-0.01, 50.0)]),
                    salt: 0.5,
                    ..plain(slope(-0.005, 60.0))
                },
                lapse: plain(slope(-0.04, 8.0)),
                ..twist(-0.075)
            },
            Self::TagBands => Shapes::default(),
        }
    }

    /// The change to a tag of a model's own.
    pub(crate) fn of_tag(self, tag: &str) -> Reshape {
        match self {
            Self::Random(seed) => {
                let seed = tag.bytes().fold(!seed, |seed, byte| seed.wrapping_mul(257).wrapping_add(byte.into()));
                by_age(&mut ChaCha8Rng::seed_from_u64(seed))
            }
            Self::TagBands => plain(Part::Bands { height: 0.5, first: 0.0, width: 3.0, period: 6.0 }),
            _ => Reshape::default(),
        }
    }
}

impl Shapes {
    /// The factor on one plus the interest rate of each of some years, if any is changed.
    pub fn growth(&self, years: usize) -> Option<Vec<f64>> {
        let factor = |year: usize| 1.0 + RATE_UNIT * (self.rates.at(year.min(self.rate_years) as f64) - 1.0);
        (!self.rates.0.is_empty()).then(|| (0..years).map(factor).collect())
    }
}
