/* What the library's files share. They follow rnp_ros/gateway/, and tests hold the two equal. */
#ifndef RNP_INTERNAL_H
#define RNP_INTERNAL_H

#include "rnp_mote.h"

#define NO_ROUTE 0xFFFFu
#define MAX_ADDRESS 0xFFFDu
#define MIN(a, b) ((a) < (b) ? (a) : (b))
#define MAX(a, b) ((a) > (b) ? (a) : (b))

/* A payload's first byte: the protocol version that brought the message, then its number. */
enum { DATA = 0x10, HELLO, FRAGMENT, STATUS, REPORT, KEEPALIVE, PROBE = 0x26 };

/* What protocol 2 adds to a hello or a report is a first entry under the address RNP_HOST, whose
 * next byte has the version in its top three bits. In a hello, the other five are these traits. */
enum { VERSION_BITS = 2 << 5 };
enum { CALM = 1, SLOW = 2, DETOURS = 4, SLEEPS = 8, PLACED = 16 };

/* Where things are in a message that travels further than one hop. */
enum { AT_KIND, AT_HOPS_LEFT, AT_MOTE, AT_SERIAL = 4, AT_BODY };

enum {
    TICK = 3000, /* milliseconds */
    CALM_HELLO_TICKS = 64,
    MAX_HOPS = 64,
    LINKS_PER_REPORT = 4,
    HOP_COST = 4, /* of a perfect link */
    TOP_BIT = 0x80,
    TAG_BYTES = 8,
    DIGEST_BYTES = 4,
    LINK_BYTES = 5,
    HELLO_HEAD = 10,
    FRAGMENT_HEAD = 10,
    REPORT_HEAD = 8,
    STATUS_BYTES = 25
};

typedef struct {
    rnp_route route;
    const uint8_t *qualities;
    size_t qualities_length;
    uint8_t serial, traits;
    bool mobile;
} rnp_hello;

static inline uint16_t get16(const uint8_t *at) { return (uint16_t)((unsigned)at[0] << 8 | at[1]); }

static inline uint32_t get32(const uint8_t *at) {
    return (uint32_t)get16(at) << 16 | get16(at + 2);
}

static inline void put16(uint8_t *at, uint16_t value) {
    at[0] = (uint8_t)(value >> 8);
    at[1] = (uint8_t)value;
}

static inline void put32(uint8_t *at, uint32_t value) {
    put16(at, (uint16_t)(value >> 16));
    put16(at + 2, (uint16_t)value);
}

/* For counts that stop at the top of their byte. */
static inline uint8_t capped(uint32_t count) { return (uint8_t)MIN(count, UINT8_MAX); }

static inline bool has_come(uint32_t time, uint32_t now) {
    return now - time < UINT32_C(0x80000000);
}

static inline uint32_t earlier(uint32_t one, uint32_t other) {
    return has_come(one, other) ? one : other;
}

static inline bool sleeps(const rnp_mote *mote) { return mote->config.role == RNP_SLEEPING_SENSOR; }

static inline bool has_route(const rnp_mote *mote) { return mote->tree.route.cost != NO_ROUTE; }

static inline unsigned hop_count(const rnp_table *table) { return table->length / RNP_PAIR_BYTES; }

static inline uint16_t hop_address(const rnp_table *table, unsigned hop) {
    return get16(table->hops + hop * RNP_PAIR_BYTES);
}

static inline void send_to(rnp_mote *mote, uint16_t to, const uint8_t *payload, size_t length) {
    mote->config.send(mote->config.context, to, payload, length, 0);
}

/* rnp_mote.c */
uint16_t rnp_random_below(rnp_mote *mote, unsigned bound);

/* rnp_blake2s.c. The data is at most 64 bytes, and is not empty if there is a key. */
void rnp_blake2s(uint8_t tag[TAG_BYTES], const uint8_t *key, size_t key_length, const uint8_t *data,
                 size_t length);

/* rnp_neighbours.c */
rnp_neighbour *rnp_find_neighbour(rnp_mote *mote, uint16_t address);
rnp_neighbour *rnp_greeted(rnp_mote *mote, uint16_t sender, const rnp_hello *hello);
bool rnp_is_good_both_ways(const rnp_neighbour *neighbour);
void rnp_expect_calm(rnp_mote *mote, bool calm);
bool rnp_age_neighbours(rnp_mote *mote, bool listening);
void rnp_clear_counts(rnp_mote *mote);
unsigned rnp_crowd(const rnp_mote *mote);
size_t rnp_write_qualities(rnp_mote *mote, uint8_t *out);
size_t rnp_write_links(rnp_mote *mote, uint8_t *out, size_t room);

/* rnp_next_hops.c */
bool rnp_is_next_hop(const rnp_table *table, uint16_t address);
bool rnp_is_down(const rnp_table *table, uint16_t address);
bool rnp_in_trouble(const rnp_table *table);
bool rnp_watch_next_hops(rnp_mote *mote);
size_t rnp_write_next_hops(rnp_table *table, uint8_t *out);

/* rnp_tree.c */
void rnp_start_tree(rnp_mote *mote, uint32_t now);
bool rnp_backed_off(const rnp_mote *mote);
const rnp_neighbour *rnp_fallback(const rnp_mote *mote);
void rnp_on_keepalive(rnp_mote *mote, const uint8_t *payload, uint32_t now);
void rnp_on_hello(rnp_mote *mote, uint16_t sender, const uint8_t *payload, size_t length,
                  uint32_t now);
void rnp_tick_tree(rnp_mote *mote, bool busy, uint32_t now);
void rnp_send_hello(rnp_mote *mote, uint32_t now);

/* rnp_reporter.c */
void rnp_start_reporter(rnp_mote *mote);
bool rnp_is_busy(const rnp_mote *mote);
void rnp_count_traffic(rnp_mote *mote);
bool rnp_report_if_due(rnp_mote *mote, bool lost_one, bool failed);

/* rnp_table.c */
bool rnp_is_fragment(const uint8_t *payload, size_t length);
bool rnp_take_fragment(rnp_mote *mote, const uint8_t *payload, size_t length);
void rnp_write_status(rnp_mote *mote, uint8_t status[STATUS_BYTES]);

#endif
