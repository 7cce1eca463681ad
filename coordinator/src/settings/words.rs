//! Enums whose variants are the run file's words.

macro_rules! words {
    ($($name:ident { $($(#[$mark:meta])* $variant:ident),* })*) => {
        $(#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
        #[serde(rename_all = "snake_case")]
        pub(crate) enum $name {
            #[default]
            $($(#[$mark])* $variant),*
        }

        impl std::fmt::Display for $name {
            fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
                self.serialize(f)
            }
        })*
    };
}
