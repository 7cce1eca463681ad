//! When and how a savings policy ends.

/// The probabilities of each way to end. They sum to 1.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Exits {
    /// Of being paid at the valuation date, because the term is over.
    pub at_once: f64,
    /// Of death, lapse and maturity in each year up to the horizon.
    pub by_year: Vec<[f64; 3]>,
}

impl Exits {
    /// Goffard and Guerrault's equation 3.4: the probability of ending in each year, and then that
    /// of staying to the horizon.
    pub fn probabilities(&self) -> Vec<f64> {
        let Some(([death, lapse, staying], earlier)) = self.by_year.split_last() else { return vec![self.at_once] };
        let mut exits: Vec<f64> =
            earlier.iter().map(|year| year.iter().sum()).chain([death + lapse, *staying]).collect();
        exits[0] += self.at_once;
        exits
    }

    /// Adds a share of other exits, for a mixture of policies.
    pub fn add(&mut self, share: f64, other: &Self) {
        self.at_once += share * other.at_once;
        self.by_year.resize(other.by_year.len(), [0.0; 3]);
        let sums = self.by_year.as_flattened_mut().iter_mut();
        sums.zip(other.by_year.as_flattened()).for_each(|(sum, exit)| *sum += share * exit);
    }

    /// The form that `Policies::own_rates` holds: `at_once`, then each year's rates of death, of
    /// lapse among the survivors, and of maturity among those who stay.
    pub fn rates(&self) -> Vec<f64> {
        let (mut rates, mut later) = (vec![[0.0; 3]; self.by_year.len()], 0.0);
        // Summing from the end keeps a certain death at exactly 1, which no stress may then lower.
        for (rates, exits) in rates.iter_mut().zip(&self.by_year).rev() {
            for (rate, exit) in rates.iter_mut().zip(exits).rev() {
                later += exit;
                *rate = if later > 0.0 { exit / later } else { 0.0 };
            }
        }
        [self.at_once].into_iter().chain(rates.into_flattened()).collect()
    }
}
