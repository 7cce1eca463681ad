//! Picks the instruction set at run time.

use pulp::{Arch, WithSimd};
use std::sync::LazyLock;
use std::sync::atomic::{AtomicUsize, Ordering};

/// An instruction set that this processor has.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Level(usize);

/// Widest first.
static AVAILABLE: LazyLock<Vec<(&str, Arch)>> = LazyLock::new(|| {
    let found = [
        #[cfg(target_arch = "x86_64")]
        pulp::x86::V4::try_new().map(|simd| ("avx512", Arch::V4(simd))),
        #[cfg(target_arch = "x86_64")]
        pulp::x86::V3::try_new().map(|simd| ("avx2", Arch::V3(simd))),
        #[cfg(target_arch = "aarch64")]
        pulp::aarch64::Neon::try_new().map(|simd| ("neon", Arch::Neon(simd))),
        Some(("portable", Arch::Scalar)),
    ];
    found.into_iter().flatten().collect()
});

static SELECTED: AtomicUsize = AtomicUsize::new(0);

impl Level {
    /// Every instruction set of this processor, widest first.
    pub fn available() -> impl Iterator<Item = Self> {
        (0..AVAILABLE.len()).map(Self)
    }

    /// The one that [`dispatch`] uses: the widest, unless another was selected.
    pub fn current() -> Self {
        Self(SELECTED.load(Ordering::Relaxed))
    }

    /// Makes the whole process use this instruction set. Only its speed changes.
    pub fn select(self) {
        SELECTED.store(self.0, Ordering::Relaxed);
    }

    /// `avx512`, `avx2`, `neon` or `portable`.
    pub fn name(self) -> &'static str {
        AVAILABLE[self.0].0
    }
}

/// Runs a kernel on the current instruction set.
///
/// Whatever the kernel calls in its loops must be `#[inline(always)]`, or it is compiled without
/// that set.
#[inline]
pub fn dispatch<K: WithSimd>(kernel: K) -> K::Output {
    AVAILABLE[Level::current().0].1.dispatch(kernel)
}
