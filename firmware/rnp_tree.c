/* A mote's place in the control tree, and its hellos. */
#include <string.h>

#include "rnp_internal.h"

enum {
    FIRST_HELLO_GAP = 100, /* milliseconds, as is the one below */
    ROUND_JITTER = 600,
    ROUNDS = 128,
    STALE_TICKS = 6, /* with no new round, after which the numbers may have wrapped */
    HOST_TIMEOUT_TICKS = 3,
    ANNOUNCEMENTS = 4,
    NOTICE_TICKS = 8,        /* for which a mote says that it will back off, before it does */
    FIRST_SEARCH_TICKS = 10, /* for which a sleeping sensor listens for a parent */
    SEARCH_TICKS = 4,
    SEARCH_PAUSE_TICKS = 40
};

static const rnp_route NOWHERE = {.cost = NO_ROUTE, .parent = RNP_BROADCAST};

void rnp_start_tree(rnp_mote *mote, uint32_t now) {
    rnp_tree *tree = &mote->tree;
    tree->hello_serial = tree->roll_call = mote->serial;
    tree->route = NOWHERE;
    tree->round = ROUNDS;
    tree->round_age = STALE_TICKS;
    tree->search_ticks = sleeps(mote) ? FIRST_SEARCH_TICKS : 0;
    tree->hello_gap = FIRST_HELLO_GAP;
    tree->hello_at = now + rnp_random_below(mote, 5 * FIRST_HELLO_GAP);
}

/* Whether hellos and reports may grow rare. */
bool rnp_backed_off(const rnp_mote *mote) { return mote->tree.steady_ticks == NOTICE_TICKS; }

static void announce(rnp_mote *mote, uint32_t now, uint8_t times) {
    mote->tree.announcements = MAX(mote->tree.announcements, times);
    mote->tree.announce_at = now + rnp_random_below(mote, TICK / 2);
}

static void hello_within(rnp_mote *mote, uint32_t now, uint16_t time) {
    mote->tree.hello_at = earlier(mote->tree.hello_at, now + rnp_random_below(mote, time));
}

static void hello_soon(rnp_mote *mote, uint32_t now, uint16_t gap) {
    mote->tree.hello_gap = MIN(mote->tree.hello_gap, gap);
    hello_within(mote, now, gap);
}

static void hurry(rnp_mote *mote, uint32_t now, uint16_t gap) {
    mote->tree.steady_ticks = 0;
    hello_soon(mote, now, gap);
}

static void set_calm(rnp_mote *mote, bool calm, uint32_t now) {
    if (calm == mote->tree.calm) return;
    mote->tree.calm = calm;
    rnp_expect_calm(mote, calm);
    if (!calm) hurry(mote, now, FIRST_HELLO_GAP);
}

/* Of the traits, CALM and DETOURS come with a route. */
static void follow(rnp_mote *mote, rnp_route route, unsigned traits, uint32_t now) {
    rnp_tree *tree = &mote->tree;
    rnp_route old = tree->route;
    tree->route = route;
    tree->detours = traits & DETOURS;
    if (route.parent != old.parent) memset(&tree->parent_watch, 0, sizeof tree->parent_watch);
    if (route.cost == NO_ROUTE) {
        tree->announcements = 0;
        hurry(mote, now, FIRST_HELLO_GAP);
        return;
    }
    if (route.round != tree->round) {
        tree->round = route.round;
        tree->round_age = 0;
        tree->least_cost = NO_ROUTE;
        hello_within(mote, now, ROUND_JITTER);
        set_calm(mote, traits & CALM, now);
    } else if (route.parent != old.parent && rnp_backed_off(mote)) {
        hello_within(mote, now, TICK);
    }
    tree->least_cost = MIN(tree->least_cost, route.cost);
    bool has_no_trail = mote->config.role == RNP_RELAY || sleeps(mote) || !mote->table.version;
    if (old.cost == NO_ROUTE || (route.root == old.root && route.roll_call != old.roll_call)) {
        announce(mote, now, ANNOUNCEMENTS);
        hello_soon(mote, now, FIRST_HELLO_GAP);
    } else if (route.root != old.root) {
        announce(mote, now, 2);
    } else if (route.parent != old.parent && has_no_trail) {
        announce(mote, now, 1); /* the old trail is gone, or may never have been laid */
    }
}

/* Whether a round is this mote's, or a newer one. */
static bool is_current(const rnp_tree *tree, uint8_t round) {
    return (uint8_t)(round - tree->round) % ROUNDS < ROUNDS / 2;
}

static bool is_usable(const rnp_mote *mote, const rnp_neighbour *neighbour) {
    return neighbour->offer != NO_ROUTE && !rnp_is_down(&mote->table, neighbour->address);
}

/* Whether it has a route that cannot lead back here: Babel's feasibility condition. */
static bool is_safe(const rnp_mote *mote, const rnp_neighbour *neighbour) {
    const rnp_tree *tree = &mote->tree;
    if (!is_usable(mote, neighbour)) return false;
    if (sleeps(mote)) return true;
    if (neighbour->route.round == tree->round) return neighbour->route.cost < tree->least_cost;
    return is_current(tree, neighbour->route.round) || tree->round_age >= STALE_TICKS;
}

static const rnp_neighbour *cheapest(const rnp_mote *mote, bool must_be_safe) {
    const rnp_neighbour *best = NULL;
    for (unsigned i = 0; i < mote->neighbours.count; i++) {
        const rnp_neighbour *other = &mote->neighbours.known[i];
        if (best && other->offer >= best->offer) continue;
        if (must_be_safe ? is_safe(mote, other) : is_usable(mote, other)) best = other;
    }
    return best;
}

/* For a mote that may take no parent in this round, a neighbour that has a route. */
const rnp_neighbour *rnp_fallback(const rnp_mote *mote) {
    if (has_route(mote) || !mote->tree.calm || mote->config.role == RNP_BASE) return NULL;
    return cheapest(mote, false);
}

static bool is_worth_switching(uint32_t offer, uint32_t cost) {
    return offer + offer / 4 + 3 * HOP_COST < cost;
}

static void choose_parent(rnp_mote *mote, uint32_t now) {
    if (mote->config.role == RNP_BASE) return;
    const rnp_neighbour *parent = rnp_find_neighbour(mote, mote->tree.route.parent);
    const rnp_neighbour *best = cheapest(mote, true);
    if (parent && !is_usable(mote, parent)) parent = NULL;
    if (best && (!parent || is_worth_switching(best->offer, parent->offer))) parent = best;
    if (parent) {
        rnp_route route = parent->route;
        /* Any base station hands data over, but other motes of protocol 1 would use a table. */
        unsigned traits = parent->traits | (route.parent == RNP_HOST ? DETOURS : 0u);
        route.cost = parent->offer;
        route.parent = parent->address;
        follow(mote, route, traits, now);
    } else if (has_route(mote)) {
        follow(mote, NOWHERE, 0, now);
    }
}

void rnp_on_keepalive(rnp_mote *mote, const uint8_t *payload, uint32_t now) {
    rnp_tree *tree = &mote->tree;
    tree->host_ticks = HOST_TIMEOUT_TICKS + 1;
    if (payload[2]) tree->roll_call++;
    rnp_route route = {.root = mote->config.address,
                       .roll_call = tree->roll_call,
                       .round = payload[1] % ROUNDS,
                       .parent = RNP_HOST};
    follow(mote, route, DETOURS | (payload[1] >= TOP_BIT ? CALM : 0u), now);
}

static rnp_hello read_hello(const uint8_t *payload, size_t length) {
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
    const uint8_t *first = hello.qualities;
    if (hello.qualities_length && get16(first) == RNP_HOST && first[2] >= VERSION_BITS) {
        hello.traits = first[2];
    }
    return hello;
}

void rnp_on_hello(rnp_mote *mote, uint16_t sender, const uint8_t *payload, size_t length,
                  uint32_t now) {
    rnp_tree *tree = &mote->tree;
    rnp_hello hello = read_hello(payload, length);
    bool is_parent = sender == tree->route.parent, is_lost = hello.route.cost == NO_ROUTE;
    if (sleeps(mote) && has_route(mote) && !tree->search_ticks && !is_parent) return;
    /* From any neighbour, since the parent may be the dead mote that ended the calm. */
    if (!(hello.traits & CALM) && !is_lost && is_current(tree, hello.route.round)) {
        set_calm(mote, false, now);
    }
    if (!(hello.traits & SLEEPS)) {
        const rnp_neighbour *neighbour = rnp_greeted(mote, sender, &hello);
        if (!neighbour) return;
        if (is_parent || is_worth_switching(neighbour->offer, tree->route.cost)) {
            choose_parent(mote, now);
            return;
        }
    }
    if (is_lost && has_route(mote)) hello_soon(mote, now, TICK / 3);
}

/* Listen for a parent when there is none, with pauses that spare the battery. */
static void search(rnp_mote *mote, uint32_t now) {
    rnp_tree *tree = &mote->tree;
    if (tree->search_ticks) tree->search_ticks--;
    if (has_route(mote)) {
        tree->search_pause = 0;
    } else if (tree->search_pause) {
        tree->search_pause--;
    } else if (!tree->search_ticks) {
        tree->search_ticks = SEARCH_TICKS;
        tree->search_pause = SEARCH_PAUSE_TICKS;
        hello_soon(mote, now, FIRST_HELLO_GAP);
    }
}

/* Choose the parent anew, and move towards backing off or away from it. */
void rnp_tick_tree(rnp_mote *mote, bool busy, uint32_t now) {
    rnp_tree *tree = &mote->tree;
    rnp_neighbour *parent = rnp_find_neighbour(mote, tree->route.parent);
    if (parent && tree->parent_watch.down) {
        parent->refused = true; /* until its next hello */
        parent->offer = NO_ROUTE;
    }
    bool expects_rounds = !(tree->calm && has_route(mote));
    if (expects_rounds && tree->round_age < STALE_TICKS) tree->round_age++;
    choose_parent(mote, now);
    if (tree->host_ticks && !--tree->host_ticks) follow(mote, NOWHERE, 0, now);
    if (tree->calm && has_route(mote) && !busy) {
        if (!rnp_backed_off(mote)) tree->steady_ticks++;
    } else if (tree->steady_ticks) {
        hurry(mote, now, TICK);
    }
    if (sleeps(mote)) search(mote, now);
}

/* This is Trickle, with no suppression. */
void rnp_send_hello(rnp_mote *mote, uint32_t now) {
    rnp_tree *tree = &mote->tree;
    uint32_t longest = (uint32_t)TICK * (rnp_backed_off(mote) ? CALM_HELLO_TICKS : 1);
    uint32_t gap = tree->hello_gap = MIN(2 * tree->hello_gap, longest);
    tree->hello_at = now + gap - gap / 8 + rnp_random_below(mote, (unsigned)(gap / 4));
    /* A sleeping sensor only ever asks for a route, so nobody takes it for a parent. */
    if (sleeps(mote) && (has_route(mote) || !tree->search_ticks)) return;

    bool mobile = mote->config.role == RNP_RELAY;
    uint8_t hello[RNP_PAYLOAD_BYTES] = {HELLO, ++tree->hello_serial};
    put16(hello + 2, tree->route.root);
    hello[4] = tree->route.roll_call;
    hello[5] = (uint8_t)(tree->route.round | (mobile ? TOP_BIT : 0));
    put16(hello + 6, tree->route.cost);
    put16(hello + 8, tree->route.parent);
    put16(hello + HELLO_HEAD, RNP_HOST);
    hello[HELLO_HEAD + 2] =
        (uint8_t)(VERSION_BITS | (tree->calm ? CALM : 0) | (tree->steady_ticks ? SLOW : 0) |
                  (tree->detours ? DETOURS : 0) | (sleeps(mote) ? SLEEPS : 0) |
                  (mobile && mote->table.length ? PLACED : 0));
    size_t head = HELLO_HEAD + RNP_PAIR_BYTES;
    send_to(mote, RNP_BROADCAST, hello, head + rnp_write_qualities(mote, hello + head));
}
