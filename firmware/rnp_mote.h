/* The mote's end of the rnp_ros wire protocol, version 2. docs/protocol.md specifies it.
 *
 * C99, with no allocation, no global state and no floating point. Call everything from one
 * thread, and never from inside the send function. Times are milliseconds, and may wrap.
 *
 * rnp_node.h builds a whole mote on this. Neither has run on mote hardware.
 */
#ifndef RNP_MOTE_H
#define RNP_MOTE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

#define RNP_PACKET_TYPE 0x72 /* the active message type, on the serial line */
#define RNP_PAYLOAD_BYTES 28 /* of the longest control message */
#define RNP_DATA_HEADER_BYTES 7
#define RNP_UNICAST_RETRIES 7 /* what control messages need of the link layer */
#define RNP_RETRY_WAIT 16     /* the longest random wait before each of those retries */
#define RNP_BROADCAST 0xFFFFu
#define RNP_HOST 0xFFFEu /* a base station's serial port */

/* A sleeping sensor forwards nothing, and needs its receiver only when rnp_listens says so. */
typedef enum { RNP_SENSOR, RNP_BASE, RNP_RELAY, RNP_SLEEPING_SENSOR } rnp_role;

/* Copy a control message, and send it after the delay: to a neighbour with acknowledgement and
 * retries, to RNP_BROADCAST, or to RNP_HOST. It may be dropped if there is no room. */
typedef void rnp_send(void *context, uint16_t to, const uint8_t *payload, size_t length,
                      uint16_t delay);

typedef struct {
    uint16_t address;
    rnp_role role;
    uint32_t boot;      /* must never repeat: a counter in flash, or a true random number */
    const uint8_t *key; /* NULL, or the shared key, which must outlive the mote */
    size_t key_length;  /* 0, or 16 to 32 */
    rnp_send *send;
    void *context;
} rnp_config;

/* The rest of the types are here so that a mote can be a static variable. They are private. */

enum {
    RNP_NEIGHBOURS = 32,
    RNP_TRAILS = 128,
    RNP_SEEN = 32,
    RNP_PARTS = 4,
    RNP_PAIR_BYTES = 3,
    RNP_PART_BYTES = 3 * RNP_PAIR_BYTES,
    RNP_TABLE_BYTES = RNP_PARTS * RNP_PART_BYTES,
    RNP_NEXT_HOPS = RNP_TABLE_BYTES / RNP_PAIR_BYTES
};

typedef struct {
    uint16_t root, cost, parent;
    uint8_t roll_call, round;
} rnp_route;

typedef struct {
    rnp_route route;
    uint16_t address;
    uint16_t offer; /* the cost of reaching the host through it */
    uint8_t serial, recent_heard, recent_sent, inbound, outbound, heard, sent;
    uint8_t quiet; /* ticks begun since it was last heard */
    uint8_t traits;
    bool mobile : 1, listed : 1, urgent : 1, slow : 1, refused : 1, fresh : 1;
} rnp_neighbour;

typedef struct {
    rnp_neighbour known[RNP_NEIGHBOURS];
    uint8_t count, hello_turn, report_turn, unswept, ticks;
    bool overhears;
} rnp_neighbours;

typedef struct {
    uint8_t misses, suspect_ticks, unheard, acked, attempts;
    bool answered : 1, down : 1;
} rnp_watch;

typedef struct {
    uint32_t version;
    int16_t credit[RNP_NEXT_HOPS];
    rnp_watch watches[RNP_NEXT_HOPS];
    uint8_t hops[RNP_TABLE_BYTES], length;
    uint8_t parts[RNP_PARTS][RNP_PART_BYTES], part_lengths[RNP_PARTS], parts_held;
    uint8_t traced[RNP_DATA_HEADER_BYTES]; /* the packet that would show a loop by coming back */
    uint8_t age, loop_ticks, turn;
} rnp_table;

typedef struct {
    uint32_t hello_at, hello_gap, announce_at;
    rnp_route route;
    uint16_t least_cost;
    rnp_watch parent_watch;
    uint8_t hello_serial, roll_call, round, round_age, announcements;
    uint8_t host_ticks, steady_ticks, search_ticks, search_pause;
    bool calm, detours;
} rnp_tree;

typedef struct {
    uint16_t load;
    uint8_t report_in, summary_in, alarm_ticks, sweep_ticks, driving_ticks;
    uint8_t burst, idle_ticks, period;
    bool placed;
} rnp_reporter;

typedef struct {
    rnp_config config;
    rnp_neighbours neighbours;
    rnp_table table;
    rnp_tree tree;
    rnp_reporter reporter;
    struct {
        uint16_t mote, neighbour;
    } trails[RNP_TRAILS];
    uint32_t seen[RNP_SEEN];
    uint32_t seed, tick_at, sleep_at;
    uint16_t generated, generated_at_wake;
    uint8_t trail_count, next_trail, next_seen, serial;
    uint8_t readings, packets; /* in this tick */
    bool stays_awake, hears_acks;
} rnp_mote;

/* Start with no table. False if the address, the key or the send function cannot be used. */
bool rnp_init(rnp_mote *mote, const rnp_config *config, uint32_t now);

/* When to call rnp_wake next. Any other call may change it. Waking early does no harm. */
uint32_t rnp_wake_at(const rnp_mote *mote);
void rnp_wake(rnp_mote *mote, uint32_t now);

/* Act on a control message from the radio, or from the serial port. Anything else is ignored. */
void rnp_receive(rnp_mote *mote, uint16_t sender, const uint8_t *payload, size_t length,
                 uint32_t now);
void rnp_from_host(rnp_mote *mote, const uint8_t *payload, size_t length, uint32_t now);

/* Optional: count a neighbour's frames of every kind, from the gaps in their MAC sequence
 * numbers. Without this, links are judged by hellos alone. */
void rnp_overheard(rnp_mote *mote, uint16_t neighbour, uint16_t heard, uint16_t sent);

/* Optional: say how a unicast that asked for an acknowledgement has fared, be it data or control.
 * `attempts` counts the times that it went on the air, and `acked` is 0 or 1. Without this, only
 * silence shows that a next hop is down, and no mote of the network backs off. */
void rnp_sent(rnp_mote *mote, uint16_t to, uint8_t attempts, uint8_t acked, bool is_data);

/* Whether the receiver must be on, beside waiting for acknowledgements. Any call may change it.
 * A sleeping sensor calls rnp_wake after each rnp_number, and then listens for its table. */
bool rnp_listens(const rnp_mote *mote);

/* Number a new data packet, by writing its first RNP_DATA_HEADER_BYTES. Do so for every
 * reading, even with no table: this is how the host learns the sensor's rate. */
void rnp_number(rnp_mote *mote, uint8_t *payload);

/* Choose the next hop of a data packet, the mote's own or another's, and count that hop in its
 * header. Where the table fails, that is the control parent. A base station chooses RNP_HOST.
 * False if the packet is to be dropped, or is not data. Call it once for each packet. */
bool rnp_next_hop(rnp_mote *mote, uint8_t *payload, size_t length, uint16_t *to);

#ifdef __cplusplus
}
#endif

#endif
