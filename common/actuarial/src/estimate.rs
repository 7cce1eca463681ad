//! A Monte Carlo mean and its standard error.

/// The mean of some paths' figures.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Estimate {
    /// The mean.
    pub mean: f64,
    /// `None` where there are too few independent paths to tell.
    pub standard_error: Option<f64>,
}

impl Estimate {
    /// With `paired`, the paths come in antithetic pairs, and only the pairs are independent.
    pub fn new(figures: &[f64], paired: bool) -> Self {
        let mean = figures.iter().sum::<f64>() / figures.len() as f64;
        let draws = figures.chunks_exact(if paired { 2 } else { 1 });
        let count = draws.len() as f64;
        let squares: f64 =
            draws.map(|draw| draw.iter().sum::<f64>() / draw.len() as f64 - mean).map(|gap| gap * gap).sum();
        Self { mean, standard_error: (count > 1.0).then(|| (squares / (count - 1.0) / count).sqrt()) }
    }
}
