/* The library's interface, and the messages that travel up and down the control tree. */
#include <string.h>

#include "rnp_internal.h"

enum {
    LISTEN = 2000, /* milliseconds, as is the one below */
    FLOOD_JITTER = 40,
    FLOOD_COPIES = 6, /* that each mote should hear */
    KEEPALIVE_BYTES = 3,
    SHORTEST_KEY = 16,
    LONGEST_KEY = 32
};

/* Marsaglia's xorshift32. */
uint16_t rnp_random_below(rnp_mote *mote, unsigned bound) {
    mote->seed ^= mote->seed << 13;
    mote->seed ^= mote->seed >> 17;
    mote->seed ^= mote->seed << 5;
    return (uint16_t)(mote->seed % bound);
}

static void send_up(rnp_mote *mote, const uint8_t *payload, size_t length) {
    if (has_route(mote)) send_to(mote, mote->tree.route.parent, payload, length);
}

static void send_status(rnp_mote *mote) {
    uint8_t status[STATUS_BYTES];
    rnp_write_status(mote, status);
    send_up(mote, status, sizeof status);
}

static void remember(rnp_mote *mote, uint32_t name) {
    mote->seen[mote->next_seen] = name;
    mote->next_seen = (uint8_t)((mote->next_seen + 1) % RNP_SEEN);
}

static bool is_new(rnp_mote *mote, const uint8_t *payload) {
    uint32_t name = (uint32_t)payload[AT_KIND] << 24 | (get32(payload + 1) & UINT32_C(0xFFFFFF));
    for (unsigned i = 0; i < RNP_SEEN; i++) {
        if (mote->seen[i] == name) return false;
    }
    remember(mote, name);
    return true;
}

static uint16_t *find_trail(rnp_mote *mote, uint16_t to) {
    for (unsigned i = 0; i < mote->trail_count; i++) {
        if (mote->trails[i].mote == to) return &mote->trails[i].neighbour;
    }
    return NULL;
}

static void copy_one_hop_on(uint8_t *copy, const uint8_t *payload, size_t length) {
    memcpy(copy, payload, length);
    copy[AT_HOPS_LEFT]--;
}

/* The host sends a sleeping sensor its table as soon as it hears from it. */
static void stay_awake(rnp_mote *mote, uint32_t now) {
    mote->stays_awake = sleeps(mote);
    mote->sleep_at = now + LISTEN;
}

static void tick(rnp_mote *mote, uint32_t now) {
    rnp_count_traffic(mote);
    bool failed = rnp_watch_next_hops(mote);
    mote->readings = mote->packets = 0;
    bool lost_one = rnp_age_neighbours(mote, !sleeps(mote) || mote->tree.search_ticks);
    /* Forget in time, as serial numbers come round. */
    for (unsigned i = 0; i < RNP_SEEN / 4; i++) remember(mote, 0);
    rnp_tick_tree(mote, rnp_is_busy(mote), now);
    if (rnp_report_if_due(mote, lost_one, failed)) stay_awake(mote, now);
}

/* Reports and statuses, on their way to the host */

static void pass_up(rnp_mote *mote, uint16_t sender, const uint8_t *payload, size_t length) {
    uint16_t origin = get16(payload + AT_MOTE);
    uint8_t hops_left = payload[AT_HOPS_LEFT], copy[RNP_PAYLOAD_BYTES];
    if (origin == mote->config.address || hops_left <= 1 || hops_left > MAX_HOPS) return;
    if (!is_new(mote, payload)) return;
    uint16_t *trail = find_trail(mote, origin);
    if (!trail) { /* the oldest makes room */
        mote->trails[mote->next_trail].mote = origin;
        trail = &mote->trails[mote->next_trail].neighbour;
        mote->next_trail = (uint8_t)((mote->next_trail + 1) % RNP_TRAILS);
        if (mote->trail_count < RNP_TRAILS) mote->trail_count++;
    }
    *trail = sender;
    copy_one_hop_on(copy, payload, length);
    send_up(mote, copy, length);
}

/* Tables, on their way from the host */

static void pass_down(rnp_mote *mote, uint16_t sender, const uint8_t *payload, size_t length) {
    uint16_t target = get16(payload + AT_MOTE);
    bool flood = payload[AT_HOPS_LEFT] >= TOP_BIT;
    const uint16_t *trail = flood ? NULL : find_trail(mote, target);
    bool spreads = flood || sender == RNP_HOST || sender == mote->tree.route.parent;
    if (payload[AT_HOPS_LEFT] % TOP_BIT == 0 || !(trail || spreads)) return;
    if (!is_new(mote, payload)) return;
    uint8_t copy[RNP_PAYLOAD_BYTES];
    copy_one_hop_on(copy, payload, length);
    if (trail) {
        send_to(mote, *trail, copy, length);
        return;
    }
    if (rnp_find_neighbour(mote, target)) send_to(mote, target, copy, length);
    unsigned crowd = rnp_crowd(mote);
    crowd = MAX(crowd, 1);
    unsigned copies = (FLOOD_COPIES + (unsigned)rnp_random_below(mote, crowd)) / crowd;
    for (unsigned i = 0; i < MIN(copies, 2); i++) {
        uint16_t delay = (uint16_t)(i * FLOOD_JITTER + rnp_random_below(mote, FLOOD_JITTER));
        mote->config.send(mote->config.context, RNP_BROADCAST, copy, length, delay);
    }
}

static void on_fragment(rnp_mote *mote, uint16_t sender, const uint8_t *payload, size_t length,
                        uint32_t now) {
    if (get16(payload + AT_MOTE) != mote->config.address) {
        if (!sleeps(mote)) pass_down(mote, sender, payload, length);
        return;
    }
    if (!is_new(mote, payload)) return;
    stay_awake(mote, now);
    if (!rnp_take_fragment(mote, payload, length)) return;
    uint8_t status[STATUS_BYTES];
    mote->tree.announcements = 0;
    rnp_write_status(mote, status);
    send_up(mote, status, sizeof status);
    /* The parent may have just gone out of range. */
    if (sender != mote->tree.route.parent) send_to(mote, sender, status, sizeof status);
}

/* The interface */

bool rnp_init(rnp_mote *mote, const rnp_config *config, uint32_t now) {
    bool is_sized = config->key_length >= SHORTEST_KEY && config->key_length <= LONGEST_KEY;
    if (config->key ? !is_sized : config->key_length != 0) return false;
    if (config->address > MAX_ADDRESS || !config->send) return false;
    memset(mote, 0, sizeof *mote);
    mote->config = *config;
    mote->seed = config->boot ^ config->address * UINT32_C(0x9E3779B1);
    if (!mote->seed) mote->seed = 1;
    /* Neighbours may remember the serial numbers of an earlier boot. */
    mote->serial = (uint8_t)rnp_random_below(mote, 0x100);
    mote->table.age = UINT8_MAX;
    rnp_start_tree(mote, now);
    mote->tick_at = now + rnp_random_below(mote, TICK);
    rnp_start_reporter(mote);
    return true;
}

bool rnp_listens(const rnp_mote *mote) {
    return !sleeps(mote) || mote->tree.search_ticks || mote->stays_awake;
}

uint32_t rnp_wake_at(const rnp_mote *mote) {
    uint32_t time = earlier(mote->tree.hello_at, mote->tick_at);
    if (mote->tree.announcements) time = earlier(time, mote->tree.announce_at);
    return mote->stays_awake ? earlier(time, mote->sleep_at) : time;
}

void rnp_wake(rnp_mote *mote, uint32_t now) {
    rnp_tree *tree = &mote->tree;
    if (has_come(mote->sleep_at, now)) mote->stays_awake = false;
    uint16_t readings = (uint16_t)(mote->generated - mote->generated_at_wake);
    if (readings) {
        mote->generated_at_wake = mote->generated;
        mote->readings = capped((uint32_t)mote->readings + readings);
        stay_awake(mote, now);
    }
    if (has_come(mote->tick_at, now)) {
        mote->tick_at = now + TICK;
        tick(mote, now);
    }
    if (has_come(tree->hello_at, now)) rnp_send_hello(mote, now);
    if (tree->announcements && has_come(tree->announce_at, now)) {
        unsigned gap = 8u * TICK >> tree->announcements--;
        tree->announce_at = now + gap + rnp_random_below(mote, gap);
        send_status(mote);
        stay_awake(mote, now);
    }
}

static bool has_entries(size_t length, size_t head, size_t entry) {
    return length >= head && (length - head) % entry == 0;
}

void rnp_receive(rnp_mote *mote, uint16_t sender, const uint8_t *payload, size_t length,
                 uint32_t now) {
    if (!length || length > RNP_PAYLOAD_BYTES) return;
    if (sender > MAX_ADDRESS || sender == mote->config.address) return;
    uint8_t kind = payload[AT_KIND];
    if (rnp_is_fragment(payload, length)) {
        on_fragment(mote, sender, payload, length, now);
    } else if (kind == HELLO && has_entries(length, HELLO_HEAD, RNP_PAIR_BYTES)) {
        rnp_on_hello(mote, sender, payload, length, now);
    } else if ((kind == STATUS && length == STATUS_BYTES) ||
               (kind == REPORT && has_entries(length, REPORT_HEAD, LINK_BYTES))) {
        if (!sleeps(mote)) pass_up(mote, sender, payload, length);
    }
}

void rnp_from_host(rnp_mote *mote, const uint8_t *payload, size_t length, uint32_t now) {
    if (mote->config.role != RNP_BASE) return;
    if (rnp_is_fragment(payload, length)) {
        on_fragment(mote, RNP_HOST, payload, length, now);
    } else if (length == KEEPALIVE_BYTES && payload[AT_KIND] == KEEPALIVE) {
        rnp_on_keepalive(mote, payload, now);
        if (payload[2]) send_status(mote); /* a roll call */
    }
}
