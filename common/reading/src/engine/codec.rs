//! Values as bytes.

use crate::{Error, Result};
use bytemuck::Pod;
use bytes::Bytes;
use serde::de::{DeserializeOwned, Error as _};
use serde::ser::Error as _;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

pub(crate) fn encode(value: &impl Serialize) -> Result<Bytes> {
    postcard::to_stdvec(value).map(Bytes::from).map_err(|_| Error::malformed())
}

pub(crate) fn decode<T: DeserializeOwned>(bytes: &[u8]) -> Result<T> {
    postcard::from_bytes(bytes).map_err(|_| Error::malformed())
}

/// Numbers as they lie in memory, without a copy.
pub(crate) fn array<T: Pod + Send>(values: Vec<T>) -> Bytes {
    struct Owner<T>(Vec<T>);

    impl<T: Pod> AsRef<[u8]> for Owner<T> {
        fn as_ref(&self) -> &[u8] {
            bytemuck::cast_slice(&self.0)
        }
    }

    if values.is_empty() { Bytes::new() } else { Bytes::from_owner(Owner(values)) }
}

/// The numbers of such an array. It is copied only if it has lost its alignment.
pub(crate) fn numbers<T: Pod>(array: &[u8]) -> std::borrow::Cow<'_, [T]> {
    bytemuck::try_cast_slice(array).map_or_else(|_| bytemuck::pod_collect_to_vec(array).into(), Into::into)
}

pub(crate) fn extend<T: Pod>(values: &mut Vec<T>, array: &[u8]) {
    values.extend_from_slice(&numbers(array));
}

/// A value whose type needs a format that names its fields.
#[derive(Clone, Default)]
pub struct Json<T>(pub T);

impl<T: Serialize> Serialize for Json<T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> std::result::Result<S::Ok, S::Error> {
        serializer.serialize_str(&serde_json::to_string(&self.0).map_err(S::Error::custom)?)
    }
}

impl<'de, T: DeserializeOwned> Deserialize<'de> for Json<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> std::result::Result<Self, D::Error> {
        serde_json::from_str(&String::deserialize(deserializer)?).map(Self).map_err(D::Error::custom)
    }
}

/// For a field that is a column of a table.
pub(crate) mod cells {
    use super::{Bytes, Deserialize, Deserializer, Serializer};
    use modelpoint_tables::Column;

    pub fn serialize<S: Serializer>(column: &Column, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_bytes(&column.to_bytes().map_err(serde::ser::Error::custom)?)
    }

    pub fn deserialize<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Column, D::Error> {
        Column::from_bytes(Bytes::deserialize(deserializer)?).ok_or_else(|| serde::de::Error::custom("no column"))
    }
}
