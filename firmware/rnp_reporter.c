/* When a mote reports to the host, and what. */
#include "rnp_internal.h"

enum {
    REPORT_TICKS = 10,
    CALM_REPORT_TICKS = 100,
    SUMMARY_TICKS = 15, /* so that every other periodic report has room for links alone */
    ALARM_TICKS = 7,    /* a next hop's failure is reported at every other one of these */
    RESUME_TICKS = 4,   /* within which a mote reports once it stops backing off */
    DRIVING_TICKS = 40,
    QUIET_TICKS = 2, /* and twice that: after so long with no packet, a sensor says so */
    BURST_PACKETS = 3
};

/* The load fades by a sixteenth each tick. With these weights, a mote is busy from a reading of its
 * own every 5 ticks, or from 2 packets of others a tick. */
enum { BUSY_LOAD = 256, OWN_WEIGHT = 72, PACKET_WEIGHT = 8, LOAD_FADING = 4 };

/* A summary's flags. */
enum {
    IS_CALM = 1,
    BUSY = 2,
    HEARS_ACKS = 4,
    ASLEEP = 8,
    LOOPED = 16,
    NEEDS_ROUND = 32,
    MOBILE = 64
};

static bool is_relay(const rnp_mote *mote) { return mote->config.role == RNP_RELAY; }

void rnp_start_reporter(rnp_mote *mote) {
    /* The host must soon learn that a sensor sleeps. */
    unsigned wait = sleeps(mote) ? 0 : rnp_random_below(mote, REPORT_TICKS);
    mote->reporter.report_in = (uint8_t)(1 + wait);
    mote->reporter.driving_ticks = is_relay(mote) ? DRIVING_TICKS : 0;
}

/* Whether the mote has so much traffic that its faults must be seen at once. */
bool rnp_is_busy(const rnp_mote *mote) { return mote->reporter.load >= BUSY_LOAD; }

void rnp_count_traffic(rnp_mote *mote) {
    rnp_reporter *reporter = &mote->reporter;
    uint32_t load = reporter->load;
    load -= load >> LOAD_FADING;
    load += (uint32_t)OWN_WEIGHT * mote->readings + (uint32_t)PACKET_WEIGHT * mote->packets;
    reporter->load = (uint16_t)MIN(load, 2 * BUSY_LOAD);
    if (mote->readings) {
        unsigned before = reporter->idle_ticks < QUIET_TICKS ? reporter->burst : 0;
        reporter->burst = (uint8_t)MIN(before + mote->readings, BURST_PACKETS);
        reporter->period = reporter->idle_ticks;
        reporter->idle_ticks = 0;
    } else {
        reporter->idle_ticks = capped(reporter->idle_ticks + 1u);
    }
}

/* Whether packets have just stopped, which the host cannot tell from their being lost. */
static bool went_quiet(const rnp_mote *mote) {
    const rnp_reporter *reporter = &mote->reporter;
    int idle = reporter->idle_ticks, overdue = reporter->period + QUIET_TICKS;
    if (sleeps(mote)) {
        return reporter->burst && (idle == 2 * overdue || idle == 3 * overdue) && idle < UINT8_MAX;
    }
    return (idle == QUIET_TICKS || idle == 2 * QUIET_TICKS) && reporter->burst == BURST_PACKETS;
}

/* Whether to report trouble with the table, which is repeated until it is over. */
static bool alarm_is_due(rnp_mote *mote, bool failed, bool has_way) {
    rnp_reporter *reporter = &mote->reporter;
    if (failed) {
        reporter->alarm_ticks = ALARM_TICKS;
    } else if (!rnp_in_trouble(&mote->table)) {
        reporter->alarm_ticks = 0;
    }
    return reporter->alarm_ticks && has_way && --reporter->alarm_ticks % 2 == 0;
}

/* The ticks at which a mote goes through all its neighbours: from joining, or a relay's arrival. */
static bool starts_sweep(const rnp_mote *mote, uint8_t ticks) {
    if (is_relay(mote)) return ticks == 2 || ticks == 7 || ticks == 20;
    return ticks == 5 || ticks == 20 || ticks == 60;
}

/* The ticks at which it reports on a relay that has become a next hop. */
static bool is_new_hop_due(const rnp_table *table) { return table->age == 2 || table->age == 10; }

/* Whether there are links that the host should hear of before their turn. */
static bool has_link_news(rnp_mote *mote) {
    rnp_reporter *reporter = &mote->reporter;
    const rnp_table *table = &mote->table;
    if (sleeps(mote)) return false;
    if (reporter->driving_ticks) reporter->driving_ticks--;
    if (is_relay(mote) && reporter->placed != (table->length > 0)) {
        reporter->placed = !reporter->placed;
        reporter->driving_ticks = reporter->placed ? 0 : DRIVING_TICKS;
        reporter->sweep_ticks = 0;
        rnp_clear_counts(mote);
    }
    if (has_route(mote)) {
        reporter->sweep_ticks = capped(reporter->sweep_ticks + 1u);
        if (starts_sweep(mote, reporter->sweep_ticks)) {
            mote->neighbours.unswept = mote->neighbours.count;
            reporter->summary_in = 0;
        }
    }
    bool is_due = reporter->driving_ticks || mote->neighbours.unswept;
    for (unsigned hop = 0; is_new_hop_due(table) && hop < hop_count(table); hop++) {
        rnp_neighbour *neighbour = rnp_find_neighbour(mote, hop_address(table, hop));
        if (neighbour && neighbour->mobile) neighbour->urgent = is_due = true;
    }
    return is_due;
}

/* Write the summary and its next hops, and return how many entries they take. */
static size_t write_summary(rnp_mote *mote, uint8_t *out) {
    size_t hops = rnp_write_next_hops(&mote->table, out + LINK_BYTES);
    bool is_patient = mote->hears_acks || mote->config.role == RNP_BASE;
    put16(out, RNP_HOST);
    out[2] = (uint8_t)(VERSION_BITS | hops);
    out[3] = (uint8_t)((mote->tree.calm ? IS_CALM : 0) | (rnp_is_busy(mote) ? BUSY : 0) |
                       (is_patient ? HEARS_ACKS : 0) | (sleeps(mote) ? ASLEEP : 0) |
                       (mote->table.loop_ticks ? LOOPED : 0) | (has_route(mote) ? 0 : NEEDS_ROUND) |
                       (is_relay(mote) ? MOBILE : 0));
    out[4] = mote->neighbours.count;
    return 1 + hops;
}

static void send_report(rnp_mote *mote, uint16_t to) {
    uint8_t report[RNP_PAYLOAD_BYTES] = {REPORT, MAX_HOPS};
    put16(report + AT_MOTE, mote->config.address);
    report[AT_SERIAL] = ++mote->serial;
    report[AT_BODY] = (uint8_t)mote->config.boot;
    put16(report + AT_BODY + 1, mote->generated);
    size_t taken = 0;
    if (!mote->reporter.summary_in || mote->tree.calm || sleeps(mote)) {
        mote->reporter.summary_in = SUMMARY_TICKS;
        taken = write_summary(mote, report + REPORT_HEAD);
    }
    size_t length = REPORT_HEAD + LINK_BYTES * taken;
    if (!sleeps(mote)) length += rnp_write_links(mote, report + length, LINKS_PER_REPORT - taken);
    send_to(mote, to, report, length);
}

/* `lost_one` says that a neighbour has fallen silent, and `failed` that a next hop has. */
bool rnp_report_if_due(rnp_mote *mote, bool lost_one, bool failed) {
    rnp_reporter *reporter = &mote->reporter;
    const rnp_neighbour *fallback = rnp_fallback(mote);
    bool has_way = has_route(mote) || fallback;
    if (alarm_is_due(mote, failed, has_way) || fallback) {
        reporter->report_in = reporter->summary_in = 0;
    }
    bool is_due = has_link_news(mote) || went_quiet(mote) || mote->config.role == RNP_BASE;
    if (is_due || (lost_one && !is_relay(mote) && !sleeps(mote))) reporter->report_in = 0;
    bool is_slow = rnp_backed_off(mote) || sleeps(mote);
    if (!is_slow && reporter->report_in > REPORT_TICKS) {
        reporter->report_in = (uint8_t)(1 + rnp_random_below(mote, RESUME_TICKS));
    }
    if (reporter->report_in) reporter->report_in--;
    if (reporter->summary_in) reporter->summary_in--;

    bool reports = has_way && !reporter->report_in;
    if (reports) {
        reporter->report_in = is_slow ? CALM_REPORT_TICKS : REPORT_TICKS;
        send_report(mote, fallback ? fallback->address : mote->tree.route.parent);
    }
    if (reporter->driving_ticks) rnp_clear_counts(mote);
    return reports;
}
