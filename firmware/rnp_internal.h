/* What the library's files share. They follow rnp_ros/gateway/, and tests hold the two equal. */
#ifndef RNP_INTERNAL_H
#define RNP_INTERNAL_H

#include "rnp_mote.h"

#define NO_ROUTE 0xFFFFu
#define MAX_ADDRESS 0xFFFDu
#define MIN(a, b) ((a) < (b) ? (a) : (b))
#define MAX(a, b) ((a) > (b) ? (a) : (b))

/* A payload's first byte: the protocol version, then the kind of message. */
enum { DATA = 0x10, HELLO, FRAGMENT, STATUS, REPORT, KEEPALIVE };

/* Where things are in a message that travels further than one hop. */
enum { AT_KIND, AT_HOPS_LEFT, AT_MOTE, AT_SERIAL = 4, AT_BODY };

enum {
    MAX_HOPS = 64,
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
    uint8_t serial;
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

/* rnp_blake2s.c. The data is at most 64 bytes, and is not empty if there is a key. */
void rnp_blake2s(uint8_t tag[TAG_BYTES], const uint8_t *key, size_t key_length, const uint8_t *data,
                 size_t length);

/* rnp_neighbours.c */
rnp_neighbour *rnp_find_neighbour(rnp_mote *mote, uint16_t address);
rnp_neighbour *rnp_greeted(rnp_mote *mote, uint16_t sender, const rnp_hello *hello);
bool rnp_age_neighbours(rnp_mote *mote);
unsigned rnp_crowd(const rnp_mote *mote);
size_t rnp_write_qualities(rnp_mote *mote, uint8_t *out);
size_t rnp_write_links(rnp_mote *mote, uint8_t *out);

/* rnp_table.c */
bool rnp_is_fragment(const uint8_t *payload, size_t length);
bool rnp_take_fragment(rnp_mote *mote, const uint8_t *payload, size_t length);
void rnp_write_status(rnp_mote *mote, uint8_t status[STATUS_BYTES]);

#endif
