/* The control tree, and the messages that travel up and down it. */
#include <string.h>

#include "rnp_internal.h"

enum {
    TICK = 3000, /* milliseconds, as are the three below */
    FIRST_HELLO_GAP = 100,
    ROUND_JITTER = 600,
    FLOOD_JITTER = 40,
    FLOOD_COPIES = 6, /* that each mote should hear */
    ROUNDS = 128,
    STALE_TICKS = 6, /* with no new round, after which the numbers may have wrapped */
    REPORT_TICKS = 10,
    HOST_TIMEOUT_TICKS = 3,
    QUIET_TICKS = 2, /* and twice that */
    BUSY_PACKETS = 3,
    ANNOUNCEMENTS = 4,
    SHORTEST_KEY = 16,
    LONGEST_KEY = 32
};

static const rnp_route NOWHERE = {.cost = NO_ROUTE, .parent = RNP_BROADCAST};

static bool has_come(uint32_t time, uint32_t now) { return now - time < UINT32_C(0x80000000); }

static uint32_t earlier(uint32_t one, uint32_t other) { return has_come(one, other) ? one : other; }

/* Marsaglia's xorshift32. */
static uint16_t random_below(rnp_mote *mote, unsigned bound) {
    mote->seed ^= mote->seed << 13;
    mote->seed ^= mote->seed >> 17;
    mote->seed ^= mote->seed << 5;
    return (uint16_t)(mote->seed % bound);
}

static void send_to(rnp_mote *mote, uint16_t to, const uint8_t *payload, size_t length) {
    mote->config.send(mote->config.context, to, payload, length, 0);
}

static void send_up(rnp_mote *mote, const uint8_t *payload, size_t length) {
    if (mote->route.cost != NO_ROUTE) send_to(mote, mote->route.parent, payload, length);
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

/* The control tree */

static void announce(rnp_mote *mote, uint32_t now, uint8_t times) {
    mote->announcements = MAX(mote->announcements, times);
    mote->announce_at = now + random_below(mote, TICK / 2);
}

static void hello_soon(rnp_mote *mote, uint32_t now, uint16_t gap) {
    mote->hello_gap = MIN(mote->hello_gap, gap);
    mote->hello_at = earlier(mote->hello_at, now + random_below(mote, gap));
}

static void follow(rnp_mote *mote, rnp_route route, uint32_t now) {
    rnp_route old = mote->route;
    mote->route = route;
    if (route.cost == NO_ROUTE) {
        mote->announcements = 0;
        hello_soon(mote, now, FIRST_HELLO_GAP);
        return;
    }
    if (route.round != mote->round) {
        mote->round = route.round;
        mote->round_age = 0;
        mote->least_cost = NO_ROUTE;
        mote->hello_at = earlier(mote->hello_at, now + random_below(mote, ROUND_JITTER));
    }
    mote->least_cost = MIN(mote->least_cost, route.cost);
    if (old.cost == NO_ROUTE || (route.root == old.root && route.roll_call != old.roll_call)) {
        announce(mote, now, ANNOUNCEMENTS);
        hello_soon(mote, now, FIRST_HELLO_GAP);
    } else if (route.root != old.root) {
        announce(mote, now, 2);
    } else if (route.parent != old.parent &&
               (mote->config.role == RNP_RELAY || !mote->table.version)) {
        announce(mote, now, 1); /* the old trail is gone, or may never have been laid */
    }
}

/* Whether it has a route that cannot lead back here: Babel's feasibility condition. */
static bool is_safe(const rnp_mote *mote, const rnp_neighbour *neighbour) {
    if (neighbour->offer == NO_ROUTE) return false;
    if (neighbour->route.round == mote->round) return neighbour->route.cost < mote->least_cost;
    bool is_newer = (uint8_t)(neighbour->route.round - mote->round) % ROUNDS < ROUNDS / 2;
    return is_newer || mote->round_age >= STALE_TICKS;
}

static bool is_worth_switching(uint32_t offer, uint32_t cost) {
    return offer + offer / 4 + 3 * HOP_COST < cost;
}

static void choose_parent(rnp_mote *mote, uint32_t now) {
    if (mote->config.role == RNP_BASE) return;
    const rnp_neighbour *parent = rnp_find_neighbour(mote, mote->route.parent), *best = NULL;
    if (parent && parent->offer == NO_ROUTE) parent = NULL;
    for (unsigned i = 0; i < mote->neighbours.count; i++) {
        const rnp_neighbour *other = &mote->neighbours.known[i];
        if (is_safe(mote, other) && (!best || other->offer < best->offer)) best = other;
    }
    if (best && (!parent || is_worth_switching(best->offer, parent->offer))) parent = best;
    if (parent) {
        rnp_route route = parent->route;
        route.cost = parent->offer;
        route.parent = parent->address;
        follow(mote, route, now);
    } else if (mote->route.cost != NO_ROUTE) {
        follow(mote, NOWHERE, now);
    }
}

static void on_keepalive(rnp_mote *mote, uint8_t round, bool roll_call, uint32_t now) {
    mote->host_ticks = HOST_TIMEOUT_TICKS + 1;
    if (roll_call) mote->roll_call++;
    rnp_route route = {.root = mote->config.address, .round = round, .parent = RNP_HOST};
    route.roll_call = mote->roll_call;
    follow(mote, route, now);
    if (roll_call) send_status(mote);
}

static void on_hello(rnp_mote *mote, uint16_t sender, const uint8_t *payload, size_t length,
                     uint32_t now) {
    rnp_hello hello = {
        .serial = payload[1],
        .route = {.root = get16(payload + 2),
                  .roll_call = payload[4],
                  .round = payload[5] % ROUNDS,
                  .cost = get16(payload + 6),
                  .parent = get16(payload + 8)},
        .mobile = payload[5] >= TOP_BIT,
        .qualities = payload + HELLO_HEAD,
        .qualities_length = length - HELLO_HEAD,
    };
    const rnp_neighbour *neighbour = rnp_greeted(mote, sender, &hello);
    if (!neighbour) return;
    if (sender == mote->route.parent || is_worth_switching(neighbour->offer, mote->route.cost)) {
        choose_parent(mote, now);
    } else if (hello.route.cost == NO_ROUTE && mote->route.cost != NO_ROUTE) {
        hello_soon(mote, now, TICK / 3);
    }
}

static void send_hello(rnp_mote *mote, uint32_t now) {
    uint8_t hello[RNP_PAYLOAD_BYTES] = {HELLO, ++mote->hello_serial};
    put16(hello + 2, mote->route.root);
    hello[4] = mote->route.roll_call;
    hello[5] = (uint8_t)(mote->route.round | (mote->config.role == RNP_RELAY ? TOP_BIT : 0));
    put16(hello + 6, mote->route.cost);
    put16(hello + 8, mote->route.parent);
    send_to(mote, RNP_BROADCAST, hello, HELLO_HEAD + rnp_write_qualities(mote, hello + HELLO_HEAD));
    uint16_t gap = mote->hello_gap = (uint16_t)MIN(2 * mote->hello_gap, TICK);
    mote->hello_at = now + gap - gap / 8u + random_below(mote, gap / 4u);
}

/* Reports and statuses, on their way to the host */

/* Whether packets have just stopped, which the host cannot tell from their being lost. */
static bool went_quiet(rnp_mote *mote) {
    uint16_t fresh = (uint16_t)(mote->generated - mote->generated_at_tick);
    mote->generated_at_tick = mote->generated;
    if (fresh) {
        uint32_t before = mote->idle_ticks < QUIET_TICKS ? mote->burst : 0;
        mote->burst = (uint8_t)MIN(before + fresh, BUSY_PACKETS);
        mote->idle_ticks = 0;
    } else if (mote->idle_ticks <= 2 * QUIET_TICKS) {
        mote->idle_ticks++;
    }
    bool is_time = mote->idle_ticks == QUIET_TICKS || mote->idle_ticks == 2 * QUIET_TICKS;
    return is_time && mote->burst == BUSY_PACKETS;
}

static void send_report(rnp_mote *mote) {
    uint8_t report[RNP_PAYLOAD_BYTES] = {REPORT, MAX_HOPS};
    put16(report + AT_MOTE, mote->config.address);
    report[AT_SERIAL] = ++mote->serial;
    report[AT_BODY] = (uint8_t)mote->config.boot;
    put16(report + AT_BODY + 1, mote->generated);
    send_up(mote, report, REPORT_HEAD + rnp_write_links(mote, report + REPORT_HEAD));
}

static void tick(rnp_mote *mote, uint32_t now) {
    bool lost_one = rnp_age_neighbours(mote) && mote->config.role != RNP_RELAY;
    bool is_due = went_quiet(mote) || lost_one || mote->config.role == RNP_BASE;
    /* Forget in time, as serial numbers come round. */
    for (unsigned i = 0; i < RNP_SEEN / 4; i++) remember(mote, 0);
    if (mote->round_age < STALE_TICKS) mote->round_age++;
    choose_parent(mote, now);
    if (mote->host_ticks && !--mote->host_ticks) follow(mote, NOWHERE, now);
    mote->report_in = is_due || !mote->report_in ? 0 : (uint8_t)(mote->report_in - 1);
    if (!mote->report_in && mote->route.cost != NO_ROUTE) {
        mote->report_in = REPORT_TICKS;
        send_report(mote);
    }
}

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
    bool spreads = flood || sender == RNP_HOST || sender == mote->route.parent;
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
    unsigned copies = (FLOOD_COPIES + (unsigned)random_below(mote, crowd)) / crowd;
    for (unsigned i = 0; i < MIN(copies, 2); i++) {
        uint16_t delay = (uint16_t)(i * FLOOD_JITTER + random_below(mote, FLOOD_JITTER));
        mote->config.send(mote->config.context, RNP_BROADCAST, copy, length, delay);
    }
}

static void on_fragment(rnp_mote *mote, uint16_t sender, const uint8_t *payload, size_t length) {
    if (get16(payload + AT_MOTE) != mote->config.address) {
        pass_down(mote, sender, payload, length);
    } else if (is_new(mote, payload) && rnp_take_fragment(mote, payload, length)) {
        uint8_t status[STATUS_BYTES];
        mote->announcements = 0;
        rnp_write_status(mote, status);
        send_up(mote, status, sizeof status);
        /* The parent may have just gone out of range. */
        if (sender != mote->route.parent) send_to(mote, sender, status, sizeof status);
    }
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
    mote->serial = mote->hello_serial = mote->roll_call = (uint8_t)random_below(mote, 0x100);
    mote->route = NOWHERE;
    mote->round = ROUNDS;
    mote->round_age = STALE_TICKS;
    mote->hello_gap = FIRST_HELLO_GAP;
    mote->hello_at = now + random_below(mote, 5 * FIRST_HELLO_GAP);
    mote->tick_at = now + random_below(mote, TICK);
    mote->report_in = (uint8_t)(1 + random_below(mote, REPORT_TICKS));
    return true;
}

uint32_t rnp_wake_at(const rnp_mote *mote) {
    uint32_t time = earlier(mote->hello_at, mote->tick_at);
    return mote->announcements ? earlier(time, mote->announce_at) : time;
}

void rnp_wake(rnp_mote *mote, uint32_t now) {
    if (has_come(mote->tick_at, now)) {
        mote->tick_at = now + TICK;
        tick(mote, now);
    }
    if (has_come(mote->hello_at, now)) send_hello(mote, now);
    if (mote->announcements && has_come(mote->announce_at, now)) {
        unsigned gap = 8u * TICK >> mote->announcements--;
        mote->announce_at = now + gap + random_below(mote, gap);
        send_status(mote);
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
        on_fragment(mote, sender, payload, length);
    } else if (kind == HELLO && has_entries(length, HELLO_HEAD, RNP_PAIR_BYTES)) {
        on_hello(mote, sender, payload, length, now);
    } else if ((kind == STATUS && length == STATUS_BYTES) ||
               (kind == REPORT && has_entries(length, REPORT_HEAD, LINK_BYTES))) {
        pass_up(mote, sender, payload, length);
    }
}

void rnp_from_host(rnp_mote *mote, const uint8_t *payload, size_t length, uint32_t now) {
    if (mote->config.role != RNP_BASE) return;
    if (rnp_is_fragment(payload, length)) {
        on_fragment(mote, RNP_HOST, payload, length);
    } else if (length == 3 && payload[AT_KIND] == KEEPALIVE) {
        on_keepalive(mote, payload[1] % ROUNDS, payload[2] != 0, now);
    }
}
