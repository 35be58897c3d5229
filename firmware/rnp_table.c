/* The forwarding table: its reassembly and its confirmation. */
#include <string.h>

#include "rnp_internal.h"

enum { AT_VERSION = AT_BODY, AT_PLACE = AT_VERSION + 4 };

/* The hop count and the serial number only steer a message, so its tag leaves them out. */
static void make_tag(const rnp_config *config, const uint8_t *payload, size_t length,
                     uint8_t tag[TAG_BYTES]) {
    uint8_t covered[RNP_PAYLOAD_BYTES];
    size_t body = length - AT_BODY - TAG_BYTES;
    covered[0] = payload[AT_KIND];
    memcpy(covered + 1, payload + AT_MOTE, 2);
    memcpy(covered + 3, payload + AT_BODY, body);
    put32(covered + 3 + body, config->boot);
    rnp_blake2s(tag, config->key, config->key_length, covered, 3 + body + 4);
}

static bool is_authentic(const rnp_config *config, const uint8_t *payload, size_t length) {
    uint8_t tag[TAG_BYTES], difference = 0;
    make_tag(config, payload, length, tag);
    /* Not memcmp, whose time would tell how much of a guess was right. */
    for (size_t i = 0; i < TAG_BYTES; i++) difference |= tag[i] ^ payload[length - TAG_BYTES + i];
    return difference == 0;
}

bool rnp_is_fragment(const uint8_t *payload, size_t length) {
    if (length < FRAGMENT_HEAD + TAG_BYTES || payload[AT_KIND] != FRAGMENT) return false;
    size_t hops = length - FRAGMENT_HEAD - TAG_BYTES;
    unsigned part = payload[AT_PLACE] >> 4, parts = payload[AT_PLACE] & 15u;
    if (hops > RNP_PART_BYTES || hops % RNP_PAIR_BYTES) return false;
    return part < parts && parts <= RNP_PARTS && (part + 1 == parts || hops == RNP_PART_BYTES);
}

static void switch_to_parts(rnp_table *table, unsigned parts) {
    size_t length = 0;
    for (unsigned part = 0; part < parts; part++) {
        memcpy(table->hops + length, table->parts[part], table->part_lengths[part]);
        length += table->part_lengths[part];
    }
    table->length = (uint8_t)length;
    memset(table->credit, 0, sizeof table->credit);
    memset(table->watches, 0, sizeof table->watches);
    table->age = table->loop_ticks = table->turn = 0;
}

/* Use the fragment if it is good, and say whether to answer it now. */
bool rnp_take_fragment(rnp_mote *mote, const uint8_t *payload, size_t length) {
    rnp_table *table = &mote->table;
    uint32_t version = get32(payload + AT_VERSION);
    if (!version || version < table->version) return true;
    if (!is_authentic(&mote->config, payload, length)) return true;
    if (version > table->version) {
        table->version = version;
        table->parts_held = 0;
    }
    unsigned part = payload[AT_PLACE] >> 4, parts = payload[AT_PLACE] & 15u;
    bool is_new = !(table->parts_held >> part & 1);
    if (is_new) {
        table->parts_held |= (uint8_t)(1u << part);
        table->part_lengths[part] = (uint8_t)(length - FRAGMENT_HEAD - TAG_BYTES);
        memcpy(table->parts[part], payload + FRAGMENT_HEAD, table->part_lengths[part]);
    }
    if (table->parts_held != (1u << parts) - 1) return false;
    if (is_new) switch_to_parts(table, parts);
    return true;
}

void rnp_write_status(rnp_mote *mote, uint8_t status[STATUS_BYTES]) {
    uint8_t digest[TAG_BYTES];
    rnp_blake2s(digest, NULL, 0, mote->table.hops, mote->table.length);
    status[AT_KIND] = STATUS;
    status[AT_HOPS_LEFT] = MAX_HOPS;
    put16(status + AT_MOTE, mote->config.address);
    status[AT_SERIAL] = ++mote->serial;
    put32(status + AT_BODY, mote->config.boot);
    put32(status + AT_BODY + 4, mote->table.version);
    memcpy(status + AT_BODY + 8, digest, DIGEST_BYTES);
    make_tag(&mote->config, status, STATUS_BYTES, status + STATUS_BYTES - TAG_BYTES);
}
