//! A way to keep tuning constants together, each beside its reason.

/// Define `Options`, and the constant `$name` that holds these values.
macro_rules! options {
    ($name:ident: $($(#[$doc:meta])+ $field:ident: $type:ty = $value:expr,)+) => {
        pub struct Options {
            $($(#[$doc])+ pub $field: $type,)+
        }
        pub const $name: Options = Options { $($field: $value,)+ };
    };
}
pub(crate) use options;
