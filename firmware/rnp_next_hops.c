/* Where each data packet goes, and whether the next hops still answer. */
#include <string.h>

#include "rnp_internal.h"

enum {
    PROBE_ATTEMPTS = 1 + RNP_UNICAST_RETRIES,
    DOWN_MISSES = 3 * PROBE_ATTEMPTS,      /* in a row */
    WEAK_DOWN_MISSES = 9 * PROBE_ATTEMPTS, /* a usable link may acknowledge one attempt in ten */
    DOWN_TICKS = 2,                        /* one burst of collisions is not enough */
    OVERDUE_TICKS = 2,
    OVERDUE_PACKETS = 4, /* sent to a neighbour that greets too seldom to be overdue in ticks */
    LOOP_TICKS = 4, /* for which a table is set aside before it is tried again */
    HOPS_PER_REPORT = 2
};

enum { AT_EPOCH = 4, AT_SEQUENCE };

static void trust(rnp_watch *watch) {
    watch->misses = watch->suspect_ticks = 0;
    watch->down = false;
}

static void count_sent(rnp_watch *watch, unsigned attempts, unsigned acked, bool is_data) {
    if (acked) {
        trust(watch);
        watch->answered = true;
    } else {
        watch->misses = capped(watch->misses + attempts);
    }
    if (!is_data) return;
    attempts += watch->attempts;
    acked += watch->acked;
    while (attempts > UINT8_MAX) {
        attempts >>= 1;
        acked >>= 1;
    }
    watch->attempts = (uint8_t)attempts;
    watch->acked = (uint8_t)acked;
}

void rnp_sent(rnp_mote *mote, uint16_t to, uint8_t attempts, uint8_t acked, bool is_data) {
    rnp_table *table = &mote->table;
    acked = MIN(acked, attempts);
    mote->hears_acks = true;
    for (unsigned hop = 0; hop < hop_count(table); hop++) {
        rnp_watch *watch = &table->watches[hop];
        if (hop_address(table, hop) == to) count_sent(watch, attempts, acked, is_data);
    }
    if (to == mote->tree.route.parent) count_sent(&mote->tree.parent_watch, attempts, acked, false);
}

/* Weigh the tick that has just ended, and say how many probes to send the neighbour. */
static unsigned weigh(rnp_mote *mote, rnp_watch *watch, uint16_t address, unsigned packets) {
    const rnp_neighbour *neighbour = rnp_find_neighbour(mote, address);
    bool is_heard = watch->answered || (neighbour && neighbour->fresh);
    watch->answered = false;
    watch->unheard = is_heard ? 0 : capped(watch->unheard + packets);
    if (is_heard && !mote->hears_acks) trust(watch);
    bool is_overdue = neighbour && !neighbour->slow && !sleeps(mote)
                          ? !is_heard && neighbour->quiet >= OVERDUE_TICKS
                          : watch->unheard >= OVERDUE_PACKETS;
    if (!is_overdue && !watch->misses) return 0;
    /* With no news of acknowledgements, the silence stands in for a probe. */
    if (!mote->hears_acks) count_sent(watch, PROBE_ATTEMPTS, 0, false);
    if (watch->suspect_ticks < DOWN_TICKS) watch->suspect_ticks++;
    bool is_weak = !neighbour || !rnp_is_good_both_ways(neighbour);
    bool has_failed = watch->misses >= (is_weak ? WEAK_DOWN_MISSES : DOWN_MISSES);
    if (has_failed && watch->suspect_ticks == DOWN_TICKS) watch->down = true;
    if (!mote->hears_acks || (watch->down && !packets)) return 0;
    return is_weak && !watch->down && watch->misses >= PROBE_ATTEMPTS ? 2 : 1;
}

static void probe(rnp_mote *mote, uint16_t address, unsigned times) {
    const uint8_t payload = PROBE;
    while (times--) send_to(mote, address, &payload, 1);
}

bool rnp_is_next_hop(const rnp_table *table, uint16_t address) {
    for (unsigned hop = 0; hop < hop_count(table); hop++) {
        if (hop_address(table, hop) == address) return true;
    }
    return false;
}

bool rnp_is_down(const rnp_table *table, uint16_t address) {
    for (unsigned hop = 0; hop < hop_count(table); hop++) {
        if (hop_address(table, hop) == address && table->watches[hop].down) return true;
    }
    return false;
}

static unsigned live_hops(const rnp_table *table) {
    unsigned live = 0;
    for (unsigned hop = 0; hop < hop_count(table); hop++) live += !table->watches[hop].down;
    return table->loop_ticks ? 0 : live;
}

/* Whether some of the table cannot be used. */
bool rnp_in_trouble(const rnp_table *table) {
    return table->loop_ticks || live_hops(table) < hop_count(table);
}

/* Probe the next hops that are in doubt, and the parent. Say whether the table has just failed. */
bool rnp_watch_next_hops(rnp_mote *mote) {
    rnp_table *table = &mote->table;
    bool failed = table->loop_ticks == LOOP_TICKS;
    if (table->loop_ticks) table->loop_ticks--;
    table->age = capped(table->age + 1u);
    table->traced[AT_KIND] = 0;
    for (unsigned hop = 0; hop < hop_count(table); hop++) {
        rnp_watch *watch = &table->watches[hop];
        uint16_t address = hop_address(table, hop);
        bool was_down = watch->down;
        probe(mote, address, weigh(mote, watch, address, mote->packets));
        failed = failed || (watch->down && !was_down);
    }
    if (has_route(mote) && mote->config.role != RNP_BASE) {
        uint16_t parent = mote->tree.route.parent;
        unsigned detoured = live_hops(table) ? 0 : mote->packets;
        unsigned probes = weigh(mote, &mote->tree.parent_watch, parent, detoured);
        if (!rnp_is_next_hop(table, parent)) probe(mote, parent, probes);
    }
    return failed;
}

/* Write those whose turn it is, after any that are down, and return how many they are. */
size_t rnp_write_next_hops(rnp_table *table, uint8_t *out) {
    unsigned count = hop_count(table);
    size_t chosen = 0;
    for (unsigned i = 0; i < 2 * count && chosen < HOPS_PER_REPORT; i++) {
        unsigned hop = (table->turn + i) % count;
        rnp_watch *watch = &table->watches[hop];
        if (watch->down != (i < count)) continue;
        uint8_t *entry = out + LINK_BYTES * chosen++;
        put16(entry, hop_address(table, hop));
        entry[2] = watch->acked;
        entry[3] = watch->attempts;
        entry[4] = watch->down;
        watch->acked = watch->attempts = 0;
    }
    if (count) table->turn = (uint8_t)((table->turn + 1u) % count);
    return chosen;
}

void rnp_number(rnp_mote *mote, uint8_t *payload) {
    payload[AT_KIND] = DATA;
    payload[AT_HOPS_LEFT] = MAX_HOPS;
    put16(payload + AT_MOTE, mote->config.address);
    payload[AT_EPOCH] = (uint8_t)mote->config.boot;
    put16(payload + AT_SEQUENCE, mote->generated++);
}

/* Look out for the return of each tick's first packet. A mere repeat has used no more hops. */
static void trace(rnp_table *table, const uint8_t *payload) {
    if (table->traced[AT_KIND] != DATA) {
        memcpy(table->traced, payload, RNP_DATA_HEADER_BYTES);
        return;
    }
    for (unsigned at = AT_MOTE; at < RNP_DATA_HEADER_BYTES; at++) {
        if (payload[at] != table->traced[at]) return;
    }
    if (payload[AT_HOPS_LEFT] < table->traced[AT_HOPS_LEFT]) table->loop_ticks = LOOP_TICKS;
}

/* Smooth weighted round robin: each hop gets exactly its share, evenly spread. */
static uint16_t take_turn(rnp_table *table, bool even_if_down) {
    int total = 0;
    unsigned best = RNP_NEXT_HOPS;
    for (unsigned hop = 0; hop < hop_count(table); hop++) {
        if (table->watches[hop].down && !even_if_down) continue;
        uint8_t weight = table->hops[hop * RNP_PAIR_BYTES + 2];
        total += weight;
        table->credit[hop] = (int16_t)(table->credit[hop] + weight);
        if (best == RNP_NEXT_HOPS || table->credit[hop] > table->credit[best]) best = hop;
    }
    table->credit[best] = (int16_t)(table->credit[best] - total);
    return hop_address(table, best);
}

/* A packet that leaves the tables is marked, and follows the control tree to its end. So it cannot
 * loop between the two. */
bool rnp_next_hop(rnp_mote *mote, uint8_t *payload, size_t length, uint16_t *to) {
    if (length < RNP_DATA_HEADER_BYTES || payload[AT_KIND] != DATA) return false;
    mote->packets = capped(mote->packets + 1u);
    if (mote->config.role == RNP_BASE) {
        *to = RNP_HOST;
        return true;
    }
    rnp_table *table = &mote->table;
    bool is_own = get16(payload + AT_MOTE) == mote->config.address;
    bool has_detour = mote->tree.detours, is_detoured = payload[AT_HOPS_LEFT] >= TOP_BIT;
    if (payload[AT_HOPS_LEFT] % TOP_BIT == 0 || (sleeps(mote) && !is_own)) return false;
    if (!is_detoured) {
        if (is_own && !table->length) return false; /* the plan does not serve it */
        if (has_detour) trace(table, payload);
        bool has_live_hop = live_hops(table) > 0;
        /* With no other way, a next hop that does not answer is still better than none. */
        if (has_live_hop || (table->length && !has_detour && !table->loop_ticks)) {
            payload[AT_HOPS_LEFT]--;
            *to = take_turn(table, !has_live_hop);
            return true;
        }
    }
    if (!has_detour) return false;
    payload[AT_HOPS_LEFT] = (uint8_t)((payload[AT_HOPS_LEFT] - 1) | TOP_BIT);
    *to = mote->tree.route.parent;
    return true;
}
