//! Vector lanes whose results do not depend on the processor.
//!
//! A [`Lanes`] value always holds [`WIDTH`] numbers, whatever the hardware's register size, and
//! every operation on it is correctly rounded. AVX-512, AVX2, NEON and the portable code therefore
//! give the same bits.
//!
//! ```
//! use modelpoint_simd::{Lanes, Simd, Vector, WithSimd, dispatch};
//!
//! struct Accrue(Vector);
//!
//! impl WithSimd for Accrue {
//!     type Output = Vector;
//!
//!     #[inline(always)]
//!     fn with_simd<S: Simd>(self, simd: S) -> Vector {
//!         (Lanes::load(simd, &self.0) * 1.5).store()
//!     }
//! }
//!
//! assert_eq!(dispatch(Accrue(Vector::splat(2.0))), Vector::splat(3.0));
//! ```

mod lanes;
mod level;

pub use lanes::{Lanes, Operand, Vector, WIDTH};
pub use level::{Level, dispatch};
pub use pulp::{Simd, WithSimd};
