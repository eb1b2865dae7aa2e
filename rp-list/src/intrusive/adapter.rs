//! Tells a list which field of which type holds its link.

/// Names one [`Link`](crate::Link) field of one type. [`adapter!`](crate::adapter) implements it.
///
/// # Safety
///
/// Only `adapter!` may implement this trait. The macro proves that every `Object` holds a properly
/// aligned `Link`, as a field of its own, at the offset that a hidden constant gives.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a list adapter",
    note = "a list is typed by an adapter, not by its objects: declare one with `rp_list::adapter!(Name = Type {{ link_field }})`"
)]
pub unsafe trait Adapter {
    /// The type that the list holds.
    type Object;

    /// Where the link lies in an object, in bytes.
    #[doc(hidden)]
    const LINK_OFFSET: usize;
}

/// Declares an [`Adapter`]: a type that names one [`Link`](crate::Link) field of a struct.
///
/// It does not compile unless the field is the struct's own (not one reached through `Deref`), is
/// exactly a `Link`, and is aligned (not in a packed struct).
///
/// ```
/// #![forbid(unsafe_code)]
/// use rp_list::{Link, List, adapter};
///
/// pub struct Conn { by_age: Link, by_peer: Link }
/// adapter!(ByAge = Conn { by_age });
/// adapter! {
///     /// Attributes and a visibility are passed on.
///     pub ByPeer = Conn { by_peer }
/// }
///
/// // Type parameters and tuple fields work too.
/// struct Job<T>(Link, T);
/// adapter!(Queued<T> = Job<T> { 0 });
///
/// let oldest_first = List::<ByAge>::new();
/// let jobs = List::<Queued<String>>::new();
/// ```
#[macro_export]
#[doc(alias("container_of", "list_entry", "intrusive_adapter"))]
macro_rules! adapter {
    (
        $(#[$attribute:meta])*
        $visibility:vis $name:ident $(<$($parameter:ident),+ $(,)?>)? = $object:ty { $field:tt $(,)? }
    ) => {
        $(#[$attribute])*
        #[derive(::core::fmt::Debug)]
        $visibility struct $name $(<$($parameter),+>)? (
            $(::core::marker::PhantomData<($(fn($parameter) -> $parameter,)+)>)?
        );

        // SAFETY: `offset_of!` accepts only a field of the object itself. The closure compiles only
        // if that field is aligned and is a `Link`: a raw pointer undergoes no deref coercion.
        unsafe impl $(<$($parameter),+>)? $crate::Adapter for $name $(<$($parameter),+>)? {
            type Object = $object;

            const LINK_OFFSET: ::core::primitive::usize = {
                let _ = |object: &Self::Object| -> *const $crate::Link {
                    let _aligned = &object.$field;
                    &raw const object.$field
                };
                $crate::__private::offset_of!(Self::Object, $field)
            };
        }
    };
}
