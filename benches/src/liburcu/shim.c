/* The benchmark loops for liburcu's memb flavour. They are in C so that its read side is inlined.
 * Every function but shim_register and shim_wait needs the calling thread to be registered. */
#define _LGPL_SOURCE
#include <stdbool.h>
#include <stdint.h>
#include <stdlib.h>
#include <urcu/urcu-memb.h>
/* The table's header must follow the flavour's. */
#include <urcu/rculfhash.h>

static void *allocate(size_t size)
{
	void *memory = malloc(size);
	if (!memory)
		abort();
	return memory;
}

void shim_register(void) { urcu_memb_register_thread(); }
void shim_unregister(void) { urcu_memb_unregister_thread(); }
void shim_wait(void) { urcu_memb_synchronize_rcu(); }
void shim_barrier(void) { urcu_memb_barrier(); }

uint64_t shim_read(uint64_t **cell, size_t times)
{
	uint64_t sum = 0;
	for (size_t i = 0; i < times; i++) {
		urcu_memb_read_lock();
		sum += *rcu_dereference(*cell);
		urcu_memb_read_unlock();
	}
	return sum;
}

struct garbage {
	struct rcu_head rcu;
	uint64_t weight;
};

static struct { _Alignas(128) uint64_t weight; } reclaimed;

static void reclaim(struct rcu_head *rcu)
{
	struct garbage *garbage = caa_container_of(rcu, struct garbage, rcu);
	__atomic_fetch_add(&reclaimed.weight, garbage->weight, __ATOMIC_RELAXED);
	free(garbage);
}

void shim_defer(size_t times)
{
	for (size_t i = 0; i < times; i++) {
		struct garbage *garbage = allocate(sizeof *garbage);
		garbage->weight = 1;
		urcu_memb_call_rcu(&garbage->rcu, reclaim);
	}
}

uint64_t shim_reclaimed(void) { return __atomic_load_n(&reclaimed.weight, __ATOMIC_RELAXED); }

/* These two mirror `Op` and `Tally` in maps/driver.rs. */
enum op { LOOKUP, INSERT, REMOVE };
struct tally {
	uint64_t hits, removed, wrong;
};

struct entry {
	struct cds_lfht_node node;
	uint64_t key, value;
	struct rcu_head rcu;
};

static struct entry *entry_of(struct cds_lfht_node *node)
{
	return caa_container_of(node, struct entry, node);
}

static int has_key(struct cds_lfht_node *node, const void *key)
{
	return entry_of(node)->key == *(const uint64_t *)key;
}

static void free_entry(struct rcu_head *rcu) { free(caa_container_of(rcu, struct entry, rcu)); }

static void retire(struct cds_lfht_node *node)
{
	urcu_memb_call_rcu(&entry_of(node)->rcu, free_entry);
}

static bool remove_node(struct cds_lfht *table, struct cds_lfht_node *node)
{
	if (cds_lfht_del(table, node) != 0)
		return false;
	retire(node);
	return true;
}

/* The table is sized for its load and does not resize, which spares it all accounting. */
struct cds_lfht *shim_table_new(size_t buckets)
{
	return cds_lfht_new_flavor(buckets, buckets, buckets, 0, &urcu_memb_flavor, NULL);
}

void shim_table_free(struct cds_lfht *table)
{
	struct cds_lfht_iter iter;
	struct cds_lfht_node *node;

	urcu_memb_read_lock();
	cds_lfht_for_each(table, &iter, node)
		remove_node(table, node);
	urcu_memb_read_unlock();
	urcu_memb_barrier();
	cds_lfht_destroy(table, NULL);
}

struct tally shim_table_apply(struct cds_lfht *table, const uint64_t *keys, const uint64_t *hashes,
			      const uint8_t *ops, size_t count)
{
	struct tally tally = { 0 };

	for (size_t i = 0; i < count; i++) {
		struct cds_lfht_iter iter;
		struct cds_lfht_node *node;

		urcu_memb_read_lock();
		if (ops[i] == INSERT) {
			struct entry *entry = allocate(sizeof *entry);
			cds_lfht_node_init(&entry->node);
			entry->key = entry->value = keys[i];
			node = cds_lfht_add_replace(table, hashes[i], has_key, &keys[i], &entry->node);
			if (node)
				retire(node);
		} else {
			cds_lfht_lookup(table, hashes[i], has_key, &keys[i], &iter);
			node = cds_lfht_iter_get_node(&iter);
			if (node && ops[i] == REMOVE) {
				tally.removed += remove_node(table, node);
			} else if (node) {
				tally.hits++;
				tally.wrong |= entry_of(node)->value ^ keys[i];
			}
		}
		urcu_memb_read_unlock();
	}
	return tally;
}
