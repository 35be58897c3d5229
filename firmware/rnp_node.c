/* What stands between the protocol and a radio driver. Its waits are those of the simulator. */
#include "rnp_node.h"

#include <string.h>

#include "rnp_internal.h"

enum {
    FIRST_WAIT = 4,        /* milliseconds, as are the four below; keeps forwarders out of step */
    DRIVER_TIMEOUT = 1000, /* after which a driver that has not reported is taken to have failed */
    FIRST_READING = 15000, /* however long the period; the mote has joined by then */
    HOST_SILENCE = 6000,   /* three keepalives */
    CALL_GAP = 3000,
    PERIOD_JITTER = 5 /* gaps vary by one part in this either way, so that sensors drift apart */
};

static uint32_t time_until(uint32_t time, uint32_t now) {
    return has_come(time, now) ? 0 : time - now;
}

/* The library draws 16 bits at most, so a draw is scaled, in two halves that cannot overflow. */
static uint32_t random_up_to(rnp_node *node, uint32_t most) {
    const uint32_t draw = rnp_random_below(&node->mote, 0xFFFFu), span = most + 1;
    return (span >> 16) * draw + ((span & UINT32_C(0xFFFF)) * draw >> 16);
}

static uint32_t jittered(rnp_node *node, uint32_t gap) {
    return gap - gap / PERIOD_JITTER + random_up_to(node, gap / PERIOD_JITTER * 2);
}

static bool is_data(const uint8_t *payload, size_t length) {
    return length >= RNP_DATA_HEADER_BYTES && payload[AT_KIND] == DATA;
}

static bool holds_data(const rnp_frame *frame) { return is_data(frame->payload, frame->length); }

/* The queue */

static void dequeue(rnp_node *node, uint8_t place) {
    rnp_frame *frame = &node->queue[place];
    memmove(frame, frame + 1, (size_t)(--node->queued - place) * sizeof *frame);
    if (node->current > place) node->current--;
}

/* Drop the newest data, so that a mote that is swamped can still be heard and rerouted. */
static void make_room(rnp_node *node) {
    for (uint8_t place = node->queued; place--;) {
        bool has_radio = node->activity != RNP_IDLE && place == node->current;
        if (!has_radio && holds_data(&node->queue[place])) {
            dequeue(node, place);
            return;
        }
    }
}

static bool enqueue(rnp_node *node, uint16_t to, const uint8_t *payload, size_t length,
                    uint16_t delay) {
    if (node->queued == RNP_QUEUE_FRAMES) return false;
    rnp_frame *frame = &node->queue[node->queued++];
    frame->due = node->now + delay;
    frame->to = to;
    frame->length = (uint8_t)length;
    memcpy(frame->payload, payload, length);
    return true;
}

static void send_control(void *context, uint16_t to, const uint8_t *payload, size_t length,
                         uint16_t delay) {
    rnp_node *node = context;
    if (to == RNP_HOST) {
        rnp_serial_send(&node->serial, payload, length);
        return;
    }
    if (node->queued == RNP_QUEUE_FRAMES) make_room(node);
    enqueue(node, to, payload, length, delay);
}

/* The radio */

/* Give the radio to the oldest frame that is due. Data is routed only now, by the newest table. */
static void start_next(rnp_node *node) {
    for (uint8_t place = 0; place < node->queued;) {
        rnp_frame *frame = &node->queue[place];
        if (!has_come(frame->due, node->now)) {
            place++;
            continue;
        }
        if (holds_data(frame) &&
            !rnp_next_hop(&node->mote, frame->payload, frame->length, &frame->to)) {
            dequeue(node, place);
            continue;
        }
        node->activity = RNP_WAITING;
        node->current = place;
        node->tries = node->attempts = 0;
        frame->due = node->now + random_up_to(node, FIRST_WAIT);
        return;
    }
}

void rnp_node_sent(rnp_node *node, rnp_outcome outcome, uint32_t now) {
    if (node->activity != RNP_TRANSMITTING) return;
    rnp_frame *frame = &node->queue[node->current];
    const uint16_t to = frame->to;
    const bool was_data = holds_data(frame);
    const uint8_t retries = was_data ? node->settings->retries : RNP_UNICAST_RETRIES;
    const uint16_t retry_wait = was_data ? node->settings->retry_wait : RNP_RETRY_WAIT;
    node->now = now;
    if (outcome != RNP_NOT_SENT) node->attempts++;
    if (outcome != RNP_SENT && to != RNP_BROADCAST && node->tries++ < retries) {
        frame->due = now + random_up_to(node, retry_wait);
        node->activity = RNP_WAITING;
        return;
    }
    node->activity = RNP_IDLE;
    dequeue(node, node->current);
    if (to != RNP_BROADCAST && node->attempts) {
        rnp_sent(&node->mote, to, node->attempts, outcome == RNP_SENT, was_data);
    }
}

static void serve_radio(rnp_node *node) {
    const bool is_late = has_come(node->queue[node->current].due, node->now);
    if (node->activity == RNP_TRANSMITTING && is_late) rnp_node_sent(node, RNP_NOT_SENT, node->now);
    if (node->activity == RNP_IDLE) start_next(node);
    const bool listening = node->queued || rnp_listens(&node->mote);
    if (listening != node->listening && node->port.listen) {
        node->port.listen(node->port.context, node->listening = listening);
    }
    rnp_frame *frame = &node->queue[node->current];
    if (node->activity == RNP_WAITING && has_come(frame->due, node->now)) {
        node->activity = RNP_TRANSMITTING;
        frame->due = node->now + DRIVER_TIMEOUT;
        node->port.transmit(node->port.context, frame->to, frame->payload, frame->length);
    }
}

/* Whether this packet has just been here, because its acknowledgement was lost. The hop count is
 * part of its name, so one that comes back round a detour is no duplicate. */
static bool is_duplicate(rnp_node *node, const uint8_t *payload) {
    const uint8_t *name = payload + AT_HOPS_LEFT;
    for (unsigned i = 0; i < RNP_RECENT_PACKETS; i++) {
        unsigned same = 0;
        while (same < RNP_PACKET_NAME_BYTES && node->recent[i][same] == name[same]) same++;
        if (same == RNP_PACKET_NAME_BYTES) return true;
    }
    memcpy(node->recent[node->next_recent], name, RNP_PACKET_NAME_BYTES);
    node->next_recent = (uint8_t)((node->next_recent + 1) % RNP_RECENT_PACKETS);
    return false;
}

static bool pass_on(rnp_node *node, uint8_t *packet, size_t length) {
    uint16_t to = RNP_BROADCAST; /* until it is routed */
    if (node->settings->role != RNP_BASE) return enqueue(node, to, packet, length, 0);
    if (!rnp_next_hop(&node->mote, packet, length, &to)) return false;
    rnp_serial_send(&node->serial, packet, length);
    return true;
}

void rnp_node_heard(rnp_node *node, uint16_t sender, const uint8_t *payload, size_t length,
                    uint32_t now) {
    node->now = now;
    if (!is_data(payload, length)) {
        rnp_receive(&node->mote, sender, payload, length, now);
    } else if (length <= RNP_FRAME_BYTES && !is_duplicate(node, payload)) {
        uint8_t packet[RNP_FRAME_BYTES];
        memcpy(packet, payload, length);
        pass_on(node, packet, length);
    }
}

/* Readings */

static bool originate(rnp_node *node, uint8_t *packet, size_t length) {
    rnp_number(&node->mote, packet);
    const bool has_room = pass_on(node, packet, length);
    rnp_wake(&node->mote, node->now); /* a sleeping sensor now listens for its table */
    return has_room;
}

bool rnp_node_send(rnp_node *node, const uint8_t *reading, size_t length, uint32_t now) {
    uint8_t packet[RNP_FRAME_BYTES];
    if (length > sizeof packet - RNP_DATA_HEADER_BYTES) return false;
    if (length) memcpy(packet + RNP_DATA_HEADER_BYTES, reading, length);
    node->now = now;
    return originate(node, packet, RNP_DATA_HEADER_BYTES + length);
}

static void sense(rnp_node *node) {
    uint8_t packet[RNP_FRAME_BYTES] = {0};
    const size_t length = node->settings->packet_bytes;
    const uint32_t gap = jittered(node, node->settings->period);
    /* From when it was due, so that lateness does not lower the rate, but with no catching up. */
    node->sense_at = (node->now - node->sense_at < gap ? node->sense_at : node->now) + gap;
    node->port.sense(node->port.context, packet + RNP_DATA_HEADER_BYTES,
                     length - RNP_DATA_HEADER_BYTES);
    originate(node, packet, length);
}

/* The host */

void rnp_node_read(rnp_node *node, uint8_t byte, uint32_t now) {
    size_t length;
    if (node->settings->role != RNP_BASE) return;
    const uint8_t *payload = rnp_serial_read(&node->serial, byte, &length);
    if (!payload) return;
    node->now = now;
    node->call_host_at = now + HOST_SILENCE;
    rnp_from_host(&node->mote, payload, length, now);
}

/* An empty packet lets the host tell a base station that cannot hear it from a dead one. */
static void call_host(rnp_node *node) {
    node->call_host_at = node->now + CALL_GAP;
    rnp_serial_send(&node->serial, NULL, 0);
}

/* The timetable */

bool rnp_node_init(rnp_node *node, const rnp_settings *settings, const rnp_port *port,
                   uint32_t boot, uint32_t now) {
    const size_t size = settings->packet_bytes;
    const bool can_sense = port->sense && size >= RNP_DATA_HEADER_BYTES;
    if (!port->transmit || (settings->role == RNP_BASE && !port->write)) return false;
    if (size > RNP_FRAME_BYTES || (settings->period && !can_sense)) return false;
    memset(node, 0, sizeof *node);
    node->settings = settings;
    node->port = *port;
    node->serial.write = port->write;
    node->serial.context = port->context;
    node->serial.address = settings->address;
    node->call_host_at = now + CALL_GAP;
    node->listening = true;
    const rnp_config config = {.address = settings->address,
                               .role = settings->role,
                               .boot = boot,
                               .key = settings->key_length ? settings->key : NULL,
                               .key_length = settings->key_length,
                               .send = send_control,
                               .context = node};
    if (!rnp_init(&node->mote, &config, now)) return false;
    node->sense_at = now + jittered(node, MIN(settings->period, FIRST_READING));
    return true;
}

static uint32_t sooner(uint32_t wait, uint32_t time, uint32_t now) {
    const uint32_t other = time_until(time, now);
    return MIN(wait, other);
}

uint32_t rnp_node_poll(rnp_node *node, uint32_t now) {
    const bool senses = node->settings->period != 0, is_base = node->settings->role == RNP_BASE;
    node->now = now;
    if (senses && has_come(node->sense_at, now)) sense(node);
    if (is_base && has_come(node->call_host_at, now)) call_host(node);
    if (has_come(rnp_wake_at(&node->mote), now)) rnp_wake(&node->mote, now);
    serve_radio(node);

    uint32_t wait = time_until(rnp_wake_at(&node->mote), now);
    if (senses) wait = sooner(wait, node->sense_at, now);
    if (is_base) wait = sooner(wait, node->call_host_at, now);
    for (uint8_t place = 0; place < node->queued; place++) {
        if (node->activity == RNP_IDLE || place == node->current) {
            wait = sooner(wait, node->queue[place].due, now);
        }
    }
    return wait;
}
