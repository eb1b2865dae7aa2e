//! The methods that `List` and `HList` share, with their documentation.

/// A doc example in which `list` holds the jobs `one` and `two`, and `job(n)` makes another.
macro_rules! example {
    ($list:ident, $($line:literal),+ $(,)?) => {
        concat!(
            "```\n",
            "# use std::sync::Arc;\n",
            "# use rp_list::{Link, ", stringify!($list), "};\n",
            "# struct Job { id: u32, link: Link }\n",
            "# rp_list::adapter!(Queued = Job { link });\n",
            "# let job = |id| Arc::new(Job { id, link: Link::new() });\n",
            "# let guard = rp_list::start_read();\n",
            "# let ids = |list: &", stringify!($list), "<Queued>| {\n",
            "#     list.iter(&guard).map(|job| job.id).collect::<Vec<_>>()\n",
            "# };\n",
            "let (one, two) = (job(1), job(2));\n",
            "let list = ", stringify!($list), "::<Queued>::from_iter([one.clone(), two.clone()]);\n",
            $($line, "\n",)+
            "```",
        )
    };
}

macro_rules! list_methods {
    ($list:ident, $lock:expr) => {
        impl<A: Adapter> $list<A> {
            urcu_core::const_unless_loom! {
                /// Makes an empty list in the default domain. See the [crate's example](crate).
                #[must_use]
                pub const fn new() -> Self {
                    Self { chain: Chain::new($lock) }
                }
            }
        }

        impl<A: Adapter, D: Domain> $list<A, D> {
            urcu_core::const_unless_loom! {
                /// Makes an empty list in the given domain. The [crate's page](crate#other-domains)
                /// has an example.
                #[must_use]
                pub const fn new_in(_domain: D) -> Self {
                    Self { chain: Chain::new($lock) }
                }
            }

            /// Walks the list from front to back, with no lock and no write.
            ///
            /// A member that stays in the list throughout is yielded exactly once, in order. A member
            /// that is added or removed meanwhile may or may not be. The walk goes on even if the member
            /// that it stands on is removed, by this thread or another.
            ///
            #[doc = example!($list,
                "for job in list.iter(&guard) {",
                "    assert!(list.remove(job, &guard));",
                "}",
                "assert!(list.is_empty());",
            )]
            #[doc(alias("list_for_each_entry_rcu", "hlist_for_each_entry_rcu"))]
            #[inline]
            pub fn iter<'g>(&'g self, guard: &'g Guard<D>) -> Iter<'g, A> {
                self.chain.iter(guard)
            }

            /// Returns the first member, with no lock.
            ///
            #[doc = example!($list, "assert_eq!(list.front(&guard).unwrap().id, 1);")]
            #[doc(alias = "list_first_or_null_rcu")]
            #[must_use]
            pub fn front<'g>(&'g self, guard: &'g Guard<D>) -> Option<&'g A::Object> {
                self.iter(guard).next()
            }

            /// Returns whether the list has no members. See [`iter`](Self::iter) for an example.
            #[must_use]
            pub fn is_empty(&self) -> bool {
                self.chain.is_empty()
            }

            /// Returns whether this very object is a member. It is O(1), but takes the writers' lock.
            ///
            #[doc = example!($list,
                "assert!(list.contains(&one));",
                "assert!(!list.contains(&job(1)));",
            )]
            #[must_use]
            pub fn contains(&self, object: &A::Object) -> bool {
                self.chain.edit().contains(object)
            }

            /// Turns a reference to a member into an [`Arc`], to keep past the guard or to put in another
            /// list. Returns `None` if the object is not a member. It is O(1), but takes the writers'
            /// lock.
            ///
            #[doc = example!($list,
                "let kept = list.to_arc(list.front(&guard).unwrap()).unwrap();",
                "assert!(Arc::ptr_eq(&kept, &one));",
            )]
            #[must_use]
            pub fn to_arc(&self, member: &A::Object) -> Option<Arc<A::Object>> {
                self.chain.edit().to_arc(member)
            }
        }

        impl<A: Adapter, D: Domain> $list<A, D>
        where
            A::Object: Send + Sync + 'static,
        {
            /// Links `object` at the front, in O(1).
            ///
            /// # Errors
            ///
            /// Hands the object back if its link is in a list or is still retiring.
            ///
            #[doc = example!($list,
                "list.push_front(job(0), &guard).unwrap();",
                "assert_eq!(ids(&list), [0, 1, 2]);",
            )]
            #[doc(alias("list_add_rcu", "hlist_add_head_rcu", "cds_list_add_rcu"))]
            pub fn push_front(
                &self,
                object: Arc<A::Object>,
                guard: &Guard<D>,
            ) -> Result<(), LinkError<A::Object>> {
                self.chain.edit().insert(Place::Front, object, guard)
            }

            /// Links `object` at the back, in O(1).
            ///
            /// # Errors
            ///
            /// Hands the object back if its link is in a list or is still retiring.
            ///
            #[doc = example!($list,
                "list.push_back(job(3), &guard).unwrap();",
                "assert_eq!(ids(&list), [1, 2, 3]);",
            )]
            #[doc(alias("list_add_tail_rcu", "hlist_add_tail_rcu", "cds_list_add_tail_rcu"))]
            pub fn push_back(
                &self,
                object: Arc<A::Object>,
                guard: &Guard<D>,
            ) -> Result<(), LinkError<A::Object>> {
                self.chain.edit().insert(Place::Back, object, guard)
            }

            /// Links `object` straight after `member`, in O(1).
            ///
            /// # Errors
            ///
            /// Hands the object back if `member` is not in this list, or the object's own link is not
            /// free.
            ///
            #[doc = example!($list,
                "list.insert_after(&one, job(7), &guard).unwrap();",
                "assert_eq!(ids(&list), [1, 7, 2]);",
            )]
            #[doc(alias = "hlist_add_behind_rcu")]
            pub fn insert_after(
                &self,
                member: &A::Object,
                object: Arc<A::Object>,
                guard: &Guard<D>,
            ) -> Result<(), LinkError<A::Object>> {
                self.chain.edit().insert(Place::After(member), object, guard)
            }

            /// Links `object` straight before `member`, in O(1).
            ///
            /// # Errors
            ///
            /// Hands the object back if `member` is not in this list, or the object's own link is not
            /// free.
            ///
            #[doc = example!($list,
                "list.insert_before(&two, job(7), &guard).unwrap();",
                "assert_eq!(ids(&list), [1, 7, 2]);",
            )]
            #[doc(alias = "hlist_add_before_rcu")]
            pub fn insert_before(
                &self,
                member: &A::Object,
                object: Arc<A::Object>,
                guard: &Guard<D>,
            ) -> Result<(), LinkError<A::Object>> {
                self.chain.edit().insert(Place::Before(member), object, guard)
            }

            /// Links `object` before the first member that is greater, so after its equals.
            ///
            /// `compare` gets a member and then the new object. It runs outside the lock, and runs
            /// again if another writer takes the place first. A list that is only added to in this
            /// way stays sorted, however many threads do so at once.
            ///
            /// # Errors
            ///
            /// Hands the object back if its link is in a list or is still retiring.
            ///
            /// # Panics
            ///
            /// If `compare` itself keeps changing this list so that the insert could never finish.
            ///
            #[doc = example!($list,
                "for id in [5, 0, 3] {",
                "    list.insert_sorted_by(job(id), |a, b| a.id.cmp(&b.id), &guard).unwrap();",
                "}",
                "assert_eq!(ids(&list), [0, 1, 2, 3, 5]);",
            )]
            pub fn insert_sorted_by(
                &self,
                object: Arc<A::Object>,
                compare: impl FnMut(&A::Object, &A::Object) -> Ordering,
                guard: &Guard<D>,
            ) -> Result<(), LinkError<A::Object>> {
                self.chain.insert_sorted_by(object, compare, guard)
            }

            /// Puts `object` in the place of `member` in one step, and retires `member`. A walk that
            /// passes the place sees exactly one of the two.
            ///
            /// # Errors
            ///
            /// Hands the object back if `member` is not in this list, or the object's own link is not
            /// free.
            ///
            #[doc = example!($list,
                "list.replace(&one, job(7), &guard).unwrap();",
                "assert_eq!(ids(&list), [7, 2]);",
            )]
            #[doc(alias("list_replace_rcu", "hlist_replace_rcu", "cds_list_replace_rcu"))]
            pub fn replace(
                &self,
                member: &A::Object,
                object: Arc<A::Object>,
                guard: &Guard<D>,
            ) -> Result<(), LinkError<A::Object>> {
                self.chain.edit().insert(Place::InsteadOf(member), object, guard)
            }

            /// Unlinks `member` in O(1). Returns false if it is not in this list.
            ///
            /// Its link [retires](crate::LinkState::Retiring): after a grace period, the domain's
            /// callback thread frees the link and drops the list's count.
            ///
            #[doc = example!($list,
                "assert!(list.remove(&one, &guard));",
                "assert!(!list.remove(&one, &guard));",
                "assert_eq!(ids(&list), [2]);",
            )]
            #[doc(alias("list_del_rcu", "hlist_del_rcu", "cds_list_del_rcu", "cds_hlist_del_rcu"))]
            pub fn remove(&self, member: &A::Object, guard: &Guard<D>) -> bool {
                self.chain.edit().remove(member, guard)
            }

            /// [Removes](Self::remove) the first member and returns it.
            ///
            #[doc = example!($list,
                "assert_eq!(list.pop_front(&guard).unwrap().id, 1);",
                "assert_eq!(ids(&list), [2]);",
            )]
            pub fn pop_front<'g>(&'g self, guard: &'g Guard<D>) -> Option<&'g A::Object> {
                self.chain.edit().pop_front(guard)
            }

            /// [Removes](Self::remove) the last member and returns it, in O(1).
            ///
            #[doc = example!($list,
                "assert_eq!(list.pop_back(&guard).unwrap().id, 2);",
                "assert_eq!(ids(&list), [1]);",
            )]
            pub fn pop_back<'g>(&'g self, guard: &'g Guard<D>) -> Option<&'g A::Object> {
                self.chain.edit().pop_back(guard)
            }

            /// [Removes](Self::remove), one at a time, the members for which `keep` returns false.
            ///
            /// `keep` runs outside the lock, on the members that a walk found beforehand.
            ///
            #[doc = example!($list,
                "list.retain(|job| job.id % 2 == 0, &guard);",
                "assert_eq!(ids(&list), [2]);",
            )]
            pub fn retain(&self, keep: impl FnMut(&A::Object) -> bool, guard: &Guard<D>) {
                self.chain.retain(keep, guard);
            }

            /// [Removes](Self::remove) every member in one step. Walks under way go on to the end.
            ///
            #[doc = example!($list, "list.clear(&guard);", "assert!(list.is_empty());")]
            pub fn clear(&self, guard: &Guard<D>) {
                self.chain.edit().clear(guard);
            }
        }
    };
}

pub(super) use {example, list_methods};
