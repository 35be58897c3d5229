/* What a mote knows of the motes that it hears. */
#include <string.h>

#include "rnp_internal.h"

enum { PERFECT = 255, GOOD = 150, POOR = 64, FLOOR = 32 }; /* link qualities */

enum {
    MAX_MISSED = 15, /* a longer gap in serial numbers is more likely a reboot or a move */
    FRAME = 8,       /* recent frames are counted in eighths, so that they can fade */
    REMEMBERED = 31 * FRAME,
    ASSUMED_MISSED = 4 * FRAME, /* so that a few lucky frames do not make a link look good */
    LISTED_FADING = 5,          /* shifts: a 32nd and an eighth at each hello */
    UNLISTED_FADING = 3,
    SHORTCUT_GAIN = 8 * HOP_COST, /* for which a newcomer displaces a sound neighbour */
    MOBILE_COST = 8 * HOP_COST, /* a relay may drive off at any time */
    UNUSABLE_TICKS = 3,
    ALARM_TICKS = 4, /* and its multiples */
    LAST_ALARM_TICKS = 12,
    FORGET_TICKS = 30,
    LINKS_PER_HELLO = 5
};

rnp_neighbour *rnp_find_neighbour(rnp_mote *mote, uint16_t address) {
    for (unsigned i = 0; i < mote->neighbours.count; i++) {
        if (mote->neighbours.known[i].address == address) return &mote->neighbours.known[i];
    }
    return NULL;
}

/* Whether it is heard well enough for a short silence to mean something. */
static bool is_good(const rnp_neighbour *neighbour) { return neighbour->inbound >= GOOD; }

/* Whether a few unacknowledged frames mean something. */
bool rnp_is_good_both_ways(const rnp_neighbour *neighbour) {
    return is_good(neighbour) && neighbour->outbound >= GOOD;
}

static void forget(rnp_neighbours *all, rnp_neighbour *neighbour) {
    size_t after = (size_t)(&all->known[--all->count] - neighbour);
    memmove(neighbour, neighbour + 1, after * sizeof *neighbour);
}

static unsigned silent_ticks(const rnp_neighbour *neighbour) {
    return neighbour->quiet ? neighbour->quiet - 1u : 0;
}

/* The best that the link may turn out to be, so that a new one gets time to prove itself. */
static uint32_t best_quality(const rnp_neighbour *neighbour) {
    if (neighbour->quiet > LAST_ALARM_TICKS) return 0;
    uint32_t heard = neighbour->recent_heard, missed = (uint32_t)FRAME * neighbour->quiet;
    return PERFECT * (heard + FRAME) / (neighbour->recent_sent + missed + FRAME);
}

static rnp_neighbour *admit(rnp_mote *mote, uint16_t sender, const rnp_hello *hello) {
    rnp_neighbours *all = &mote->neighbours;
    if (all->count == RNP_NEIGHBOURS) {
        rnp_neighbour *weakest = NULL;
        for (rnp_neighbour *other = all->known; other < all->known + all->count; other++) {
            if (other->address == mote->tree.route.parent) continue;
            if (rnp_is_next_hop(&mote->table, other->address)) continue;
            if (!weakest || best_quality(other) < best_quality(weakest)) weakest = other;
        }
        bool is_shortcut = (uint32_t)hello->route.cost + SHORTCUT_GAIN < mote->tree.route.cost;
        bool is_child = hello->route.parent == mote->config.address;
        bool is_needed = is_child || rnp_is_next_hop(&mote->table, sender);
        if (best_quality(weakest) >= POOR && !is_shortcut && !is_needed) return NULL;
        forget(all, weakest);
    }
    rnp_neighbour *neighbour = &all->known[all->count++];
    memset(neighbour, 0, sizeof *neighbour);
    neighbour->address = sender;
    neighbour->serial = (uint8_t)(hello->serial - 1);
    neighbour->outbound = PERFECT;
    return neighbour;
}

static void count(rnp_neighbour *neighbour, uint32_t heard, uint32_t sent) {
    uint32_t recent_heard = neighbour->recent_heard + FRAME * heard;
    uint32_t recent_sent = neighbour->recent_sent + FRAME * sent;
    if (recent_sent > REMEMBERED) {
        recent_heard = recent_heard * REMEMBERED / recent_sent;
        recent_sent = REMEMBERED;
    }
    neighbour->recent_heard = (uint8_t)recent_heard;
    neighbour->recent_sent = (uint8_t)recent_sent;
    neighbour->inbound = (uint8_t)(PERFECT * recent_heard / (recent_sent + ASSUMED_MISSED));

    heard += neighbour->heard;
    sent += neighbour->sent;
    while (sent > UINT8_MAX) {
        heard >>= 1;
        sent >>= 1;
    }
    neighbour->heard = (uint8_t)heard;
    neighbour->sent = (uint8_t)sent;
}

static uint16_t offer_of(const rnp_mote *mote, const rnp_neighbour *neighbour) {
    const rnp_route *route = &neighbour->route;
    if (route->parent == mote->config.address || neighbour->refused) return NO_ROUTE;
    if (neighbour->quiet > UNUSABLE_TICKS * (is_good(neighbour) ? 1 : 2)) return NO_ROUTE;
    uint32_t inbound = neighbour->inbound - (neighbour->inbound / 8u) * silent_ticks(neighbour);
    uint32_t outbound = neighbour->listed ? neighbour->outbound : MIN(inbound, neighbour->outbound);
    uint32_t both_ways = MAX(inbound, FLOOR) * MAX(outbound, FLOOR);
    uint32_t sixteenths = UINT32_C(16) * PERFECT * PERFECT / both_ways; /* of the transmissions */
    /* Squared, because a weak link may be weaker than it looks, and retries are few. */
    uint32_t link = HOP_COST * sixteenths * sixteenths / 256;
    if (neighbour->mobile) link += MOBILE_COST;
    return (uint16_t)MIN(route->cost + link, NO_ROUTE);
}

/* Learn from a hello, unless it is a repeat or there is no room for its sender. */
rnp_neighbour *rnp_greeted(rnp_mote *mote, uint16_t sender, const rnp_hello *hello) {
    rnp_neighbour *neighbour = rnp_find_neighbour(mote, sender);
    if (!neighbour) neighbour = admit(mote, sender, hello);
    if (!neighbour || neighbour->serial == hello->serial) return NULL;

    if (hello->traits & PLACED && !(neighbour->traits & PLACED)) {
        neighbour->heard = neighbour->sent = 0; /* those were of a relay on its way */
    }
    uint32_t missed = (uint8_t)(hello->serial - neighbour->serial - 1);
    if (sleeps(mote)) {
        missed = MIN(missed, neighbour->quiet); /* it slept through the others */
    } else {
        /* What it does not confirm fades, since it may not hear us at all. */
        int fading = neighbour->outbound >> (neighbour->listed ? LISTED_FADING : UNLISTED_FADING);
        neighbour->outbound = (uint8_t)(neighbour->outbound - fading);
    }
    if (!mote->neighbours.overhears) count(neighbour, 1, 1 + MIN(missed, MAX_MISSED));
    for (size_t at = 0; at < hello->qualities_length; at += RNP_PAIR_BYTES) {
        if (get16(hello->qualities + at) == mote->config.address) {
            neighbour->outbound = hello->qualities[at + 2];
            neighbour->listed = true;
        }
    }
    neighbour->serial = hello->serial;
    neighbour->route = hello->route;
    neighbour->mobile = hello->mobile;
    neighbour->traits = hello->traits;
    neighbour->refused = false;
    /* One that has not heard of the calm soon will, and its saying so may be lost. */
    neighbour->slow = hello->traits & SLOW || (mote->tree.calm && !(hello->traits & CALM));
    neighbour->quiet = 0;
    neighbour->fresh = true;
    neighbour->offer = offer_of(mote, neighbour);
    return neighbour;
}

void rnp_overheard(rnp_mote *mote, uint16_t address, uint16_t heard, uint16_t sent) {
    if (sleeps(mote)) return;
    rnp_neighbour *neighbour = rnp_find_neighbour(mote, address);
    mote->neighbours.overhears = true;
    if (neighbour && heard && heard <= sent) {
        count(neighbour, heard, MIN(sent, (uint32_t)heard * (1 + MAX_MISSED)));
        neighbour->quiet = 0;
        neighbour->fresh = true;
    }
}

/* Expect the neighbours to back off from now on, or to greet at every tick again. */
void rnp_expect_calm(rnp_mote *mote, bool calm) {
    for (unsigned i = 0; i < mote->neighbours.count; i++) {
        rnp_neighbour *neighbour = &mote->neighbours.known[i];
        if (neighbour->slow) neighbour->quiet = MIN(neighbour->quiet, 1);
        neighbour->slow = calm && neighbour->quiet <= UNUSABLE_TICKS;
    }
}

/* Forget the frames that have not been reported, as a relay must when it moves. */
void rnp_clear_counts(rnp_mote *mote) {
    for (unsigned i = 0; i < mote->neighbours.count; i++) {
        mote->neighbours.known[i].heard = mote->neighbours.known[i].sent = 0;
    }
}

/* Say whether the host should hear of a neighbour's silence now. */
bool rnp_age_neighbours(rnp_mote *mote, bool listening) {
    rnp_neighbours *all = &mote->neighbours;
    bool alarm = false;
    all->ticks = (uint8_t)((all->ticks + 1) % CALM_HELLO_TICKS);
    for (unsigned i = all->count; i-- > 0;) {
        rnp_neighbour *neighbour = &all->known[i];
        neighbour->fresh = false;
        if (!listening || (neighbour->slow && all->ticks)) continue;
        unsigned silent = neighbour->quiet++;
        if (silent >= FORGET_TICKS) {
            forget(all, neighbour);
            continue;
        }
        bool is_time = silent && silent % ALARM_TICKS == 0 && silent <= LAST_ALARM_TICKS;
        if (is_time && is_good(neighbour) && !neighbour->slow) {
            neighbour->urgent = true;
            alarm = alarm || !neighbour->mobile;
        }
        neighbour->offer = offer_of(mote, neighbour);
    }
    return alarm;
}

/* How many copies would be heard, were every neighbour to send one. */
unsigned rnp_crowd(const rnp_mote *mote) {
    uint32_t sum = 0;
    for (unsigned i = 0; i < mote->neighbours.count; i++) {
        sum += best_quality(&mote->neighbours.known[i]);
    }
    return (unsigned)(sum / PERFECT);
}

static rnp_neighbour *take_turn(rnp_neighbours *all, uint8_t *turn) {
    rnp_neighbour *neighbour = &all->known[*turn % all->count];
    *turn = (uint8_t)((*turn + 1) % all->count);
    return neighbour;
}

size_t rnp_write_qualities(rnp_mote *mote, uint8_t *out) {
    rnp_neighbours *all = &mote->neighbours;
    size_t chosen = MIN(all->count, LINKS_PER_HELLO);
    for (size_t i = 0; i < chosen; i++, out += RNP_PAIR_BYTES) {
        const rnp_neighbour *neighbour = take_turn(all, &all->hello_turn);
        put16(out, neighbour->address);
        out[2] = neighbour->inbound;
    }
    return chosen * RNP_PAIR_BYTES;
}

/* Write the links whose turn it is to be reported. Their counts start again. */
size_t rnp_write_links(rnp_mote *mote, uint8_t *out, size_t room) {
    rnp_neighbours *all = &mote->neighbours;
    rnp_neighbour *links[LINKS_PER_REPORT];
    size_t chosen = 0;
    for (unsigned i = 0; i < all->count && chosen < room; i++) {
        if (all->known[i].urgent) links[chosen++] = &all->known[i];
    }
    for (unsigned i = 0; i < all->count && chosen < room; i++) {
        rnp_neighbour *neighbour = take_turn(all, &all->report_turn);
        if (all->unswept) all->unswept--;
        bool has_news = neighbour->heard || !neighbour->slow;
        if (!neighbour->urgent && has_news) links[chosen++] = neighbour;
    }
    all->unswept = MIN(all->unswept, all->count);
    for (size_t i = 0; i < chosen; i++, out += LINK_BYTES) {
        put16(out, links[i]->address);
        out[2] = links[i]->heard;
        out[3] = links[i]->sent;
        out[4] = (uint8_t)(links[i]->slow ? 0 : silent_ticks(links[i]));
        links[i]->heard = links[i]->sent = 0;
        links[i]->urgent = false;
    }
    return chosen * LINK_BYTES;
}
