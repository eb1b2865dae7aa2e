//! Why an object could not be linked.

use std::error::Error;
use std::fmt;
use std::sync::Arc;

/// A list refused an object. Nothing was changed.
///
/// ```
/// use std::sync::Arc;
/// use rp_list::{Link, LinkErrorKind, List, adapter};
///
/// struct Job { link: Link }
/// adapter!(Queued = Job { link });
///
/// let (list, job) = (List::<Queued>::new(), Arc::new(Job { link: Link::new() }));
/// let guard = rp_list::start_read();
/// list.push_back(job.clone(), &guard).unwrap();
///
/// let refused = list.push_back(job.clone(), &guard).unwrap_err();
/// assert_eq!(refused.kind, LinkErrorKind::AlreadyLinked);
/// assert!(Arc::ptr_eq(&refused.object, &job));
/// ```
#[non_exhaustive]
pub struct LinkError<T> {
    /// Why the object was refused.
    pub kind: LinkErrorKind,
    /// The object that was to be linked.
    pub object: Arc<T>,
}

/// The reason in a [`LinkError`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum LinkErrorKind {
    /// The object's link is in use, by this list or another.
    AlreadyLinked,
    /// The object was removed less than a grace period ago, so readers may still follow its link.
    Retiring,
    /// The object to insert beside, or to replace, is not in this list.
    NotAMember,
}

impl fmt::Display for LinkErrorKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::AlreadyLinked => {
                "the object is already in a list through this link: remove it first, or give it \
                 one link for each list"
            }
            Self::Retiring => {
                "the object is still retiring from a list: link it after a grace period (call \
                 `barrier()` outside any read section), or link a new object"
            }
            Self::NotAMember => {
                "the object named as the position is not in this list: it was removed, or belongs \
                 to another"
            }
        })
    }
}

impl<T> fmt::Display for LinkError<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.kind.fmt(f)
    }
}

/// Leaves the object out, so that `unwrap` and `?` work whether or not the object is `Debug`.
impl<T> fmt::Debug for LinkError<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("LinkError")
            .field("kind", &self.kind)
            .field("reason", &format_args!("{}", self.kind))
            .finish_non_exhaustive()
    }
}

impl<T> Error for LinkError<T> {}
