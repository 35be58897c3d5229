/* A whole mote but for its drivers: rnp_mote.h with a send queue, retries, duplicate suppression,
 * a sensor's timetable and a base station's serial framing. riot/main.c is a port of it.
 *
 * Call everything from one thread, and never from inside a function of the port. After any call,
 * call rnp_node_poll. Times are milliseconds, and may wrap.
 */
#ifndef RNP_NODE_H
#define RNP_NODE_H

#include "rnp_mote.h"
#include "rnp_serial.h"

#ifdef __cplusplus
extern "C" {
#endif

/* To save RAM, define either of these lower, for every file of the build. */
#ifndef RNP_FRAME_BYTES
#define RNP_FRAME_BYTES 116 /* of the longest payload; at least RNP_PAYLOAD_BYTES */
#endif
#ifndef RNP_QUEUE_FRAMES
#define RNP_QUEUE_FRAMES 16
#endif

/* `rnp export --format firmware` writes these, as the macro RNP_SETTINGS. */
typedef struct {
    uint16_t address;
    rnp_role role;
    uint32_t period;      /* the mean time between readings, or 0 for none */
    uint8_t packet_bytes; /* of a reading, with its RNP_DATA_HEADER_BYTES */
    uint8_t retries;      /* of a data frame */
    uint16_t retry_wait;  /* the longest random wait before each of them */
    uint8_t key[32], key_length;
} rnp_settings;

typedef struct {
    /* Start one attempt at sending, after CSMA/CA, with no retry. A unicast asks for an
     * acknowledgement. Copy the payload, and call rnp_node_sent when the attempt has ended. */
    void (*transmit)(void *context, uint16_t to, const uint8_t *payload, size_t length);
    /* Optional: turn the receiver on or off. It is taken to be on at the start. */
    void (*listen)(void *context, bool on);
    /* For a base station: write to the serial port. */
    rnp_write *write;
    /* For a sensor with a period: fill in a reading, which starts as zeros. */
    void (*sense)(void *context, uint8_t *reading, size_t length);
    void *context;
} rnp_port;

typedef enum {
    RNP_SENT,       /* a broadcast went out, or a unicast was acknowledged */
    RNP_UNANSWERED, /* it went out, and no acknowledgement came */
    RNP_NOT_SENT    /* the channel was busy, or the driver refused */
} rnp_outcome;

/* These types are here so that a node can be a static variable. They are private. */

enum { RNP_RECENT_PACKETS = 16, RNP_PACKET_NAME_BYTES = RNP_DATA_HEADER_BYTES - 1 };

typedef struct {
    uint32_t due;
    uint16_t to;
    uint8_t length, payload[RNP_FRAME_BYTES];
} rnp_frame;

typedef struct {
    rnp_mote mote;
    rnp_serial serial;
    const rnp_settings *settings;
    rnp_port port;
    rnp_frame queue[RNP_QUEUE_FRAMES];
    uint8_t recent[RNP_RECENT_PACKETS][RNP_PACKET_NAME_BYTES];
    uint32_t now, sense_at, call_host_at;
    uint8_t queued, next_recent;
    uint8_t current, tries, attempts; /* the frame that has the radio, and how it has fared */
    enum { RNP_IDLE, RNP_WAITING, RNP_TRANSMITTING } activity;
    bool listening;
} rnp_node;

/* `boot` must never repeat: a counter in flash, or a true random number. The settings must
 * outlive the node. False if they cannot be used, or the port lacks a function that they need. */
bool rnp_node_init(rnp_node *node, const rnp_settings *settings, const rnp_port *port,
                   uint32_t boot, uint32_t now);

/* Do what is due, and return how long the next call can wait if nothing happens meanwhile. */
uint32_t rnp_node_poll(rnp_node *node, uint32_t now);

/* A frame has come that was addressed to this mote, or to all. */
void rnp_node_heard(rnp_node *node, uint16_t sender, const uint8_t *payload, size_t length,
                    uint32_t now);

/* The attempt that `transmit` started has ended. */
void rnp_node_sent(rnp_node *node, rnp_outcome outcome, uint32_t now);

/* A byte has come on a base station's serial port. */
void rnp_node_read(rnp_node *node, uint8_t byte, uint32_t now);

/* Send a reading outside the timetable. False if it is too long, or the queue is full. */
bool rnp_node_send(rnp_node *node, const uint8_t *reading, size_t length, uint32_t now);

#ifdef __cplusplus
}
#endif

#endif
