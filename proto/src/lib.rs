//! The gRPC protocol between a coordinator and its workers. The .proto files document it.
//!
//! ```
//! use modelpoint_proto::Matrix;
//! use ndarray::array;
//!
//! let matrix = Matrix::from(array![[1.0, 2.0], [3.0, 4.0]]);
//! assert_eq!(matrix.view().map(|view| view[[1, 0]]), Some(3.0));
//! ```

use ndarray::{Array2, ArrayView2};

mod codec;

#[allow(missing_docs, clippy::large_enum_variant, reason = "generated")]
mod generated {
    tonic::include_proto!("modelpoint.v1");
}

pub use generated::*;

/// Raised whenever the same task could get a different reply. Both sides must have the same.
pub const PROTOCOL: u32 = 1;

/// The encoded descriptors of the .proto files, for gRPC reflection.
pub const DESCRIPTORS: &[u8] = tonic::include_file_descriptor_set!("descriptors");

/// The largest task or reply, in bytes.
pub const MAX_MESSAGE: usize = 256 << 20;

macro_rules! array_message {
    ($message:ident, $number:ty) => {
        impl From<Array2<$number>> for $message {
            fn from(array: Array2<$number>) -> Self {
                Self::from(array.view())
            }
        }

        impl From<ArrayView2<'_, $number>> for $message {
            fn from(array: ArrayView2<$number>) -> Self {
                let values = array.as_slice().map_or_else(|| array.iter().copied().collect(), <[_]>::to_vec);
                Self { rows: array.nrows() as u32, columns: array.ncols() as u32, values }
            }
        }

        impl $message {
            /// The values as an array, if there are as many as the shape says.
            pub fn view(&self) -> Option<ArrayView2<'_, $number>> {
                let view = ArrayView2::from_shape((self.rows as usize, self.columns as usize), &self.values).ok();
                view.filter(|view| view.len() == self.values.len())
            }

            /// The same, without a copy.
            pub fn into_array(self) -> Option<Array2<$number>> {
                Array2::from_shape_vec((self.rows as usize, self.columns as usize), self.values).ok()
            }
        }
    };
}

array_message!(Matrix, f64);
array_message!(Coordinates, f32);

impl Features {
    /// How many features these are.
    pub fn count(&self) -> usize {
        match &self.kind {
            Some(features::Kind::Projected(projected)) => projected.metrics.len() + projected.cash_flow_years as usize,
            Some(features::Kind::ExitProbabilities(exits)) => exits.horizon as usize + 1,
            Some(features::Kind::Capital(capital)) => capital.shocks.len() + 1,
            _ => 1,
        }
    }
}
