//! The macro that puts a map behind the traits of [`adapter`](super::adapter).

/// Defines `FIXTURE` from the items that `map_conformance!` has put in scope.
#[doc(hidden)]
#[macro_export]
macro_rules! map_adapter {
    () => {
        const FIXTURE: $crate::map::Fixture = {
            use ::std::any::Any;
            use ::std::fmt;
            use urcu_core::map as api;
            use $crate::map::{Computed, Fixture, Operation, Pinned, Subject};

            type Guard = urcu_core::Guard<TestedDomain>;

            fn start_read() -> Guard {
                <TestedDomain as urcu_core::Domain>::start_read()
            }

            struct Adapter(TestedMap);

            impl fmt::Debug for Adapter {
                fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                    fmt::Debug::fmt(&self.0, f)
                }
            }

            impl Subject for Adapter {
                fn pin(&self) -> Box<dyn Pinned + '_> {
                    Box::new(Section {
                        map: &self.0,
                        guard: start_read(),
                        hooked: true,
                    })
                }
                fn pin_without_hook(&self) -> Box<dyn Pinned + '_> {
                    Box::new(Section {
                        map: &self.0,
                        guard: start_read(),
                        hooked: false,
                    })
                }
                fn len(&self) -> usize {
                    self.0.len()
                }
                fn is_empty(&self) -> bool {
                    self.0.is_empty()
                }
                fn read(
                    &self,
                    key: &Key,
                ) -> Option<Box<dyn ::std::ops::Deref<Target = Value> + '_>> {
                    Some(Box::new(self.0.read(key)?))
                }
                fn iter_cloned(&self) -> Box<dyn Iterator<Item = (Key, Value)> + Send + '_> {
                    Box::new(self.0.iter_cloned())
                }
                fn remove_and_wait(&self, key: &Key) -> Option<Value> {
                    self.0.remove_and_wait(key)
                }
                fn validate(&self) {
                    VALIDATORS.iter().for_each(|validate| validate(&self.0));
                }
                fn clone_map(&self) -> Box<dyn Subject> {
                    Box::new(Adapter(self.0.clone()))
                }
                fn equals(&self, other: &dyn Subject) -> bool {
                    self.0 == (other as &dyn Any).downcast_ref::<Self>().unwrap().0
                }
                fn extend(&mut self, entries: Vec<(Key, Value)>) {
                    Extend::extend(&mut self.0, entries);
                }
                fn into_entries(self: Box<Self>) -> Box<dyn Iterator<Item = (Key, Value)>> {
                    Box::new(self.0.into_iter())
                }
            }

            struct Section<'m> {
                map: &'m TestedMap,
                guard: Guard,
                hooked: bool,
            }

            impl Section<'_> {
                fn wrote<R>(&self, result: R) -> R {
                    if self.hooked {
                        HOOKS.iter().for_each(|hook| hook(self.map, &self.guard));
                    }
                    result
                }
            }

            impl Pinned for Section<'_> {
                fn get(&self, key: &Key) -> Option<&Value> {
                    self.map.get(key, &self.guard)
                }
                fn get_borrowed(&self, id: &u64) -> Option<&Value> {
                    self.map.get(id, &self.guard)
                }
                fn get_key_value(&self, key: &Key) -> Option<(&Key, &Value)> {
                    self.map.get_key_value(key, &self.guard)
                }
                fn contains_key(&self, key: &Key) -> bool {
                    self.map.contains_key(key, &self.guard)
                }
                fn insert(&self, key: Key, value: Value) -> Option<&Value> {
                    self.wrote(self.map.insert(key, value, &self.guard))
                }
                fn try_insert(
                    &self,
                    key: Key,
                    value: Value,
                ) -> Result<&Value, Box<(&Value, Key, Value)>> {
                    self.wrote(self.map.try_insert(key, value, &self.guard))
                        .map_err(|error| Box::new((error.current, error.key, error.value)))
                }
                fn get_or_insert_with(&self, key: Key, make: &mut dyn FnMut() -> Value) -> &Value {
                    self.wrote(self.map.get_or_insert_with(key, make, &self.guard))
                }
                fn try_insert_with(
                    &self,
                    key: Key,
                    make: &mut dyn FnMut() -> Value,
                ) -> Result<&Value, &Value> {
                    self.wrote(self.map.try_insert_with(key, make, &self.guard))
                }
                fn insert_if(
                    &self,
                    key: Key,
                    value: Value,
                    test: &mut dyn FnMut(&Value) -> bool,
                ) -> Result<Option<&Value>, &Value> {
                    self.wrote(self.map.insert_if(key, value, test, &self.guard))
                        .map_err(|error| error.current)
                }
                fn update_or_insert_with(
                    &self,
                    key: Key,
                    change: &mut dyn FnMut(&Value) -> Value,
                    make: &mut dyn FnMut() -> Value,
                ) -> &Value {
                    self.wrote(
                        self.map
                            .update_or_insert_with(key, change, make, &self.guard),
                    )
                }
                fn update(
                    &self,
                    key: Key,
                    change: &mut dyn FnMut(&Value) -> Value,
                ) -> Option<&Value> {
                    self.wrote(self.map.update(key, change, &self.guard))
                }
                fn compute(
                    &self,
                    key: Key,
                    decide: &mut dyn FnMut(Option<&Value>) -> Operation,
                ) -> Computed {
                    let decide = |old: Option<&Value>| match decide(old) {
                        Operation::Insert(value) => api::Operation::Insert(value),
                        Operation::Remove => api::Operation::Remove,
                        Operation::Keep => api::Operation::Keep,
                    };
                    #[allow(unreachable_patterns)]
                    match self.wrote(self.map.compute(key, decide, &self.guard)) {
                        api::Computed::Inserted(new) => Computed::Inserted(new.number()),
                        api::Computed::Updated { old, new } => Computed::Updated {
                            old: old.number(),
                            new: new.number(),
                        },
                        api::Computed::Removed(old) => Computed::Removed(old.number()),
                        api::Computed::Unchanged(old) => {
                            Computed::Unchanged(old.map(Value::number))
                        }
                        _ => unreachable!("an outcome that the suite does not know"),
                    }
                }
                fn remove(&self, key: &Key) -> Option<&Value> {
                    self.wrote(self.map.remove(key, &self.guard))
                }
                fn remove_entry(&self, key: &Key) -> Option<(&Key, &Value)> {
                    self.wrote(self.map.remove_entry(key, &self.guard))
                }
                fn remove_if(
                    &self,
                    key: &Key,
                    test: &mut dyn FnMut(&Key, &Value) -> bool,
                ) -> Option<&Value> {
                    self.wrote(self.map.remove_if(key, test, &self.guard))
                }
                fn retain(&self, keep: &mut dyn FnMut(&Key, &Value) -> bool) {
                    self.map.retain(keep, &self.guard);
                    self.wrote(());
                }
                fn clear(&self) {
                    self.map.clear(&self.guard);
                    self.wrote(());
                }
                fn iter(&self) -> Box<dyn Iterator<Item = (&Key, &Value)> + '_> {
                    Box::new(self.map.iter(&self.guard))
                }
                fn keys(&self) -> Box<dyn Iterator<Item = &Key> + '_> {
                    Box::new(self.map.keys(&self.guard))
                }
                fn values(&self) -> Box<dyn Iterator<Item = &Value> + '_> {
                    Box::new(self.map.values(&self.guard))
                }
            }

            Fixture {
                new: |hashing| Box::new(Adapter(NEW(hashing))),
                default: || Box::new(Adapter(Default::default())),
                collect: |entries| Box::new(Adapter(entries.into_iter().collect())),
                start_read: || Box::new(start_read()),
                init: <TestedDomain as urcu_core::Domain>::init,
                barrier: <TestedDomain as urcu_core::Domain>::barrier,
            }
        };
    };
}
