//! Arrow's casts and selections, for the types that portfolios are made of.
//!
//! Arrow has them for every type, and optimising all of those costs a fifth of the build. So its crates are built
//! unoptimised, and serve the types that are rare.

use arrow_array::cast::AsArray;
use arrow_array::types::{
    Date32Type, Float32Type, Float64Type, Int8Type, Int16Type, Int32Type, Int64Type, UInt8Type, UInt16Type, UInt32Type,
};
use arrow_array::{Array, ArrayRef, ArrowPrimitiveType, Float64Array, Int64Array, PrimitiveArray, StringArray};
use arrow_schema::DataType;
use std::sync::Arc;

/// A column of integers as 64-bit ones. An unsigned one that does not fit is null.
pub(crate) fn integers(array: &dyn Array) -> Option<Int64Array> {
    fn widen<T: ArrowPrimitiveType<Native: Into<i64>>>(array: &dyn Array) -> Int64Array {
        array.as_primitive::<T>().unary(Into::into)
    }
    Some(match array.data_type() {
        DataType::Int64 => array.as_primitive().clone(),
        DataType::Int32 => widen::<Int32Type>(array),
        DataType::Int16 => widen::<Int16Type>(array),
        DataType::Int8 => widen::<Int8Type>(array),
        DataType::UInt32 => widen::<UInt32Type>(array),
        DataType::UInt16 => widen::<UInt16Type>(array),
        DataType::UInt8 => widen::<UInt8Type>(array),
        DataType::UInt64 => unsigned(array).unary_opt(|value| i64::try_from(value).ok()),
        _ => return None,
    })
}

fn unsigned(array: &dyn Array) -> &arrow_array::UInt64Array {
    array.as_primitive()
}

/// Integers and doubles as doubles. Single floats and decimals go through their text instead, so
/// that they equal the same figure in a CSV file.
pub(crate) fn floats(array: &dyn Array) -> Option<Float64Array> {
    match array.data_type() {
        DataType::Float64 => Some(array.as_primitive().clone()),
        DataType::UInt64 => Some(unsigned(array).unary(|value| value as f64)),
        _ => Some(integers(array)?.unary(|value| value as f64)),
    }
}

/// Places among several arrays, as (array, row).
pub(crate) trait Cells: ExactSizeIterator<Item = (usize, usize)> + Clone {}

impl<I: ExactSizeIterator<Item = (usize, usize)> + Clone> Cells for I {}

/// Those cells as one array. `None` if the arrays differ in type.
pub(crate) fn gather(arrays: &[&dyn Array], cells: impl Cells) -> Option<ArrayRef> {
    fn numbers<T: ArrowPrimitiveType>(arrays: &[&dyn Array], cells: impl Cells) -> ArrayRef {
        let arrays: Vec<&PrimitiveArray<T>> = arrays.iter().map(|array| array.as_primitive()).collect();
        let values = cells.clone().map(|(array, row)| arrays[array].values()[row]).collect();
        let has_nulls = arrays.iter().any(|array| array.null_count() > 0);
        let nulls = has_nulls.then(|| cells.map(|(array, row)| arrays[array].is_valid(row)).collect());
        Arc::new(PrimitiveArray::<T>::new(values, nulls))
    }
    let kind = arrays.first()?.data_type();
    if arrays.iter().any(|array| array.data_type() != kind) {
        return None;
    }
    Some(match kind {
        DataType::Int64 => numbers::<Int64Type>(arrays, cells),
        DataType::Int32 => numbers::<Int32Type>(arrays, cells),
        DataType::Date32 => numbers::<Date32Type>(arrays, cells),
        DataType::Float64 => numbers::<Float64Type>(arrays, cells),
        DataType::Float32 => numbers::<Float32Type>(arrays, cells),
        DataType::Utf8 => {
            let arrays: Vec<&StringArray> = arrays.iter().map(|array| array.as_string()).collect();
            let text = |(array, row): (usize, usize)| arrays[array].is_valid(row).then(|| arrays[array].value(row));
            Arc::new(cells.map(text).collect::<StringArray>())
        }
        _ => arrow_select::interleave::interleave(arrays, &cells.collect::<Vec<_>>()).ok()?,
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use arrow_array::UInt64Array;

    fn samples() -> Vec<ArrayRef> {
        use DataType::*;
        let whole = Int64Array::from(vec![Some(7), None, Some(0), Some(100)]);
        let kinds = [Int8, Int16, Int32, Int64, UInt8, UInt16, UInt32, UInt64, Float32, Float64, Utf8, Boolean];
        let mut samples: Vec<_> = kinds.iter().map(|kind| arrow_cast::cast(&whole, kind).unwrap()).collect();
        samples.push(Arc::new(UInt64Array::from(vec![1, u64::MAX, 3, 4])));
        samples
    }

    #[test]
    fn casts_equal_arrows() {
        for array in samples() {
            let cast = |kind| arrow_cast::cast(&array, &kind).unwrap();
            let is_integer = array.data_type().is_integer();
            assert_eq!(integers(&array), is_integer.then(|| cast(DataType::Int64).as_primitive().clone()));
            let is_exact = is_integer || *array.data_type() == DataType::Float64;
            assert_eq!(floats(&array), is_exact.then(|| cast(DataType::Float64).as_primitive().clone()));
        }
    }

    #[test]
    fn gathering_equals_arrows() {
        let cells = [(1, 0), (0, 3), (0, 1), (1, 2), (0, 3)];
        for array in samples() {
            let tail = array.slice(1, 3);
            let arrays = [array.as_ref(), tail.as_ref()];
            assert_eq!(
                &gather(&arrays, cells.into_iter()).unwrap(),
                &arrow_select::interleave::interleave(&arrays, &cells).unwrap()
            );
        }
        let samples = samples();
        assert!(gather(&[samples[0].as_ref(), samples[1].as_ref()], cells.into_iter()).is_none());
    }
}
