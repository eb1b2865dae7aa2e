//! The macro that puts a map behind the traits of [`adapter`](super::adapter).

/// Defines `FIXTURE` from the items that `map_conformance!` has put in scope.
#[doc(hidden)]
#[macro_export]
macro_rules! map_adapter {
    () => {
        const FIXTURE: $crate::map::Fixture = {
            use ::std::any::Any;
            use ::std::borrow::Borrow;
            use ::std::fmt;
            use urcu_core::map as api;
            use $crate::map::{Computed, Fixture, Operation, Pinned, Subject};

            type Guard = urcu_core::Guard<TestedDomain>;

            fn start_read() -> Guard {
                <TestedDomain as urcu_core::Domain>::start_read()
            }

            // A map holds the suite's keys and values, or `Plain` copies of them.
            fn lent(value: &impl Borrow<Value>) -> &Value {
                value.borrow()
            }
            fn lent_key(key: &impl Borrow<Key>) -> &Key {
                key.borrow()
            }
            fn lent_pair<'g>(
                (key, value): (&'g impl Borrow<Key>, &'g impl Borrow<Value>),
            ) -> (&'g Key, &'g Value) {
                (key.borrow(), value.borrow())
            }
            fn owned((key, value): (impl Into<Key>, impl Into<Value>)) -> (Key, Value) {
                (key.into(), value.into())
            }
            fn stored((key, value): (Key, Value)) -> (Stored<Key>, Stored<Value>) {
                (key.into(), value.into())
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
                    Some(Box::new(urcu_core::Ref::map(self.0.read(key)?, |value| {
                        lent(value)
                    })))
                }
                fn iter_cloned(&self) -> Box<dyn Iterator<Item = (Key, Value)> + Send + '_> {
                    Box::new(self.0.iter_cloned().map(owned))
                }
                fn remove_and_wait(&self, key: &Key) -> Option<Value> {
                    self.0.remove_and_wait(key).map(Into::into)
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
                    Extend::extend(&mut self.0, entries.into_iter().map(stored));
                }
                fn into_entries(self: Box<Self>) -> Box<dyn Iterator<Item = (Key, Value)>> {
                    Box::new(self.0.into_iter().map(owned))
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
                    self.map.get(key, &self.guard).map(lent)
                }
                fn get_borrowed(&self, id: &u64) -> Option<&Value> {
                    self.map.get(id, &self.guard).map(lent)
                }
                fn get_key_value(&self, key: &Key) -> Option<(&Key, &Value)> {
                    self.map.get_key_value(key, &self.guard).map(lent_pair)
                }
                fn contains_key(&self, key: &Key) -> bool {
                    self.map.contains_key(key, &self.guard)
                }
                fn insert(&self, key: Key, value: Value) -> Option<&Value> {
                    self.wrote(self.map.insert(key.into(), value.into(), &self.guard))
                        .map(lent)
                }
                fn try_insert(
                    &self,
                    key: Key,
                    value: Value,
                ) -> Result<&Value, Box<(&Value, Key, Value)>> {
                    self.wrote(self.map.try_insert(key.into(), value.into(), &self.guard))
                        .map(lent)
                        .map_err(|error| {
                            Box::new((lent(error.current), error.key.into(), error.value.into()))
                        })
                }
                fn get_or_insert_with(&self, key: Key, make: &mut dyn FnMut() -> Value) -> &Value {
                    lent(self.wrote(self.map.get_or_insert_with(
                        key.into(),
                        || make().into(),
                        &self.guard,
                    )))
                }
                fn try_insert_with(
                    &self,
                    key: Key,
                    make: &mut dyn FnMut() -> Value,
                ) -> Result<&Value, &Value> {
                    self.wrote(
                        self.map
                            .try_insert_with(key.into(), || make().into(), &self.guard),
                    )
                    .map(lent)
                    .map_err(lent)
                }
                fn insert_if(
                    &self,
                    key: Key,
                    value: Value,
                    test: &mut dyn FnMut(&Value) -> bool,
                ) -> Result<Option<&Value>, &Value> {
                    let test = |old: &Stored<Value>| test(lent(old));
                    self.wrote(
                        self.map
                            .insert_if(key.into(), value.into(), test, &self.guard),
                    )
                    .map(|old| old.map(lent))
                    .map_err(|error| lent(error.current))
                }
                fn update_or_insert_with(
                    &self,
                    key: Key,
                    change: &mut dyn FnMut(&Value) -> Value,
                    make: &mut dyn FnMut() -> Value,
                ) -> &Value {
                    let change = |old: &Stored<Value>| change(lent(old)).into();
                    let (key, make) = (key.into(), || make().into());
                    lent(
                        self.wrote(
                            self.map
                                .update_or_insert_with(key, change, make, &self.guard),
                        ),
                    )
                }
                fn update(
                    &self,
                    key: Key,
                    change: &mut dyn FnMut(&Value) -> Value,
                ) -> Option<&Value> {
                    let change = |old: &Stored<Value>| change(lent(old)).into();
                    self.wrote(self.map.update(key.into(), change, &self.guard))
                        .map(lent)
                }
                fn compute(
                    &self,
                    key: Key,
                    decide: &mut dyn FnMut(Option<&Value>) -> Operation,
                ) -> Computed {
                    let decide = |old: Option<&Stored<Value>>| match decide(old.map(lent)) {
                        Operation::Insert(value) => api::Operation::Insert(value.into()),
                        Operation::Remove => api::Operation::Remove,
                        Operation::Keep => api::Operation::Keep,
                    };
                    #[allow(unreachable_patterns)]
                    match self.wrote(self.map.compute(key.into(), decide, &self.guard)) {
                        api::Computed::Inserted(new) => Computed::Inserted(lent(new).number()),
                        api::Computed::Updated { old, new } => Computed::Updated {
                            old: lent(old).number(),
                            new: lent(new).number(),
                        },
                        api::Computed::Removed(old) => Computed::Removed(lent(old).number()),
                        api::Computed::Unchanged(old) => {
                            Computed::Unchanged(old.map(lent).map(Value::number))
                        }
                        _ => unreachable!("an outcome that the suite does not know"),
                    }
                }
                fn remove(&self, key: &Key) -> Option<&Value> {
                    self.wrote(self.map.remove(key, &self.guard)).map(lent)
                }
                fn remove_entry(&self, key: &Key) -> Option<(&Key, &Value)> {
                    self.wrote(self.map.remove_entry(key, &self.guard))
                        .map(lent_pair)
                }
                fn remove_if(
                    &self,
                    key: &Key,
                    test: &mut dyn FnMut(&Key, &Value) -> bool,
                ) -> Option<&Value> {
                    let test =
                        |key: &Stored<Key>, value: &Stored<Value>| test(lent_key(key), lent(value));
                    self.wrote(self.map.remove_if(key, test, &self.guard))
                        .map(lent)
                }
                fn retain(&self, keep: &mut dyn FnMut(&Key, &Value) -> bool) {
                    self.map
                        .retain(|key, value| keep(lent_key(key), lent(value)), &self.guard);
                    self.wrote(());
                }
                fn clear(&self) {
                    self.map.clear(&self.guard);
                    self.wrote(());
                }
                fn iter(&self) -> Box<dyn Iterator<Item = (&Key, &Value)> + '_> {
                    Box::new(self.map.iter(&self.guard).map(lent_pair))
                }
                fn keys(&self) -> Box<dyn Iterator<Item = &Key> + '_> {
                    Box::new(self.map.keys(&self.guard).map(lent_key))
                }
                fn values(&self) -> Box<dyn Iterator<Item = &Value> + '_> {
                    Box::new(self.map.values(&self.guard).map(lent))
                }
            }

            Fixture {
                new: |hashing| Box::new(Adapter(NEW(hashing))),
                default: || Box::new(Adapter(Default::default())),
                collect: |entries| Box::new(Adapter(entries.into_iter().map(stored).collect())),
                start_read: || Box::new(start_read()),
                init: <TestedDomain as urcu_core::Domain>::init,
                barrier: <TestedDomain as urcu_core::Domain>::barrier,
            }
        };
    };
}
