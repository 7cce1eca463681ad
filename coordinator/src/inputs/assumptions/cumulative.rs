//! Tells an index that cumulates growth from the growth of each period.

/// Whether paths of factors look more like an index than like each period's own growth.
///
/// No path includes time 0. That each `starts_at_one` there is a sign of an index, so less other evidence is needed.
pub(super) fn looks_cumulative(paths: &[&[f64]], starts_at_one: bool) -> bool {
    let periods = paths.first().map_or(0, |path| path.len());
    let (fewest_periods, most_roughness) = if starts_at_one { (2, 0.75) } else { (5, 0.25) };
    if periods < fewest_periods {
        return false;
    }
    let mut of_paths = Evidence::default();
    let mut mean_path = vec![0.0; periods];
    for path in paths {
        let logarithms: Vec<f64> = path.iter().map(|&factor| libm::log(factor)).collect();
        of_paths.add(&logarithms);
        for (mean, logarithm) in mean_path.iter_mut().zip(logarithms) {
            *mean += logarithm / paths.len() as f64;
        }
    }
    // The mean shows a drift that the noise of single paths hides.
    let mut of_mean = Evidence::default();
    of_mean.add(&mean_path);
    of_paths.favours_index(most_roughness) || of_mean.favours_index(most_roughness)
}

/// Sums of squares over the logarithms of some paths.
#[derive(Default)]
struct Evidence {
    /// Of the changes in the rate from period to period, if the factors are growth.
    roughness_as_growth: f64,
    /// The same if they are an index.
    roughness_as_index: f64,
    /// Of the change over the first half of the periods, and over the second.
    early_move: f64,
    late_move: f64,
}

impl Evidence {
    fn add(&mut self, logarithms: &[f64]) {
        let square = |value: f64| value * value;
        let mut last_step = logarithms[0];
        for pair in logarithms.windows(2) {
            let step = pair[1] - pair[0];
            self.roughness_as_growth += square(step);
            self.roughness_as_index += square(step - last_step);
            last_step = step;
        }
        let halfway = logarithms[logarithms.len() / 2 - 1];
        self.early_move += square(halfway);
        self.late_move += square(logarithms[logarithms.len() - 1] - halfway);
    }

    /// Rates change little from one period to the next. A rising curve levels off, and an index keeps moving.
    fn favours_index(&self, most_roughness: f64) -> bool {
        const LEAST_LATE_MOVE: f64 = 0.1;
        self.roughness_as_index < most_roughness * self.roughness_as_growth
            && self.late_move > LEAST_LATE_MOVE * self.early_move
    }
}

#[cfg(test)]
mod tests {
    use super::looks_cumulative;

    /// Paths of annual growth, whose rates wander about a curve.
    fn growth(curve: impl Fn(f64) -> f64, volatility: f64, years: u32) -> Vec<Vec<f64>> {
        let mut draws = (0..).map(|draw| modelpoint_cluster::derive_seed(7, draw) as f64 / u64::MAX as f64 - 0.5);
        let mut paths = vec![Vec::new(); 50];
        for path in &mut paths {
            let mut departure = 0.0;
            for (year, draw) in (0..years).zip(&mut draws) {
                path.push(1.0 + curve(year.into()) + departure);
                departure = 0.95 * departure + 12f64.sqrt() * volatility * draw;
            }
        }
        paths
    }

    fn is_flagged(paths: &[Vec<f64>]) -> bool {
        looks_cumulative(&paths.iter().map(Vec::as_slice).collect::<Vec<_>>(), true)
    }

    #[test]
    fn an_index_is_found_and_its_growth_is_not() {
        let curves: [fn(f64) -> f64; 4] =
            [|_| 0.02, |_| -0.004, |year| 0.01 + 0.0005 * year, |year| 0.025 - 0.015 * 0.7f64.powf(year)];
        for curve in curves {
            for (volatility, years) in [(0.0, 3), (0.0, 40), (0.002, 5), (0.008, 10), (0.008, 60)] {
                let mut paths = growth(curve, volatility, years);
                assert!(!is_flagged(&paths), "growth from {} with {volatility} over {years}", curve(0.0));
                for path in &mut paths {
                    for year in 1..path.len() {
                        path[year] *= path[year - 1];
                    }
                }
                assert!(is_flagged(&paths), "an index from {} with {volatility} over {years}", curve(0.0));
            }
        }
    }

    #[test]
    fn a_curve_that_rises_from_zero_and_levels_off_is_growth() {
        assert!(!is_flagged(&growth(|year| 0.021 - 0.02 * 0.85f64.powf(year), 0.0, 40)));
    }
}
