/* A base station's end of the serial line to the host. docs/protocol.md gives the framing. */
#ifndef RNP_SERIAL_H
#define RNP_SERIAL_H

#include "rnp_mote.h"

#ifdef __cplusplus
extern "C" {
#endif

/* Write all these bytes, or queue them. */
typedef void rnp_write(void *context, const uint8_t *bytes, size_t length);

/* Set the first three members, and zero the rest. */
typedef struct {
    rnp_write *write;
    void *context;
    uint16_t address;
    uint8_t frame[RNP_PAYLOAD_BYTES + 12]; /* with its kind, sequence number, header and CRC */
    uint8_t length;
    bool escaped;
} rnp_serial;

/* Send one message to the host. */
void rnp_serial_send(rnp_serial *serial, const uint8_t *payload, size_t length);

/* Take in a byte from the host, and acknowledge a frame that it completes. If that holds a
 * message of this protocol, return it, valid until the next call; otherwise NULL. */
const uint8_t *rnp_serial_read(rnp_serial *serial, uint8_t byte, size_t *length);

#ifdef __cplusplus
}
#endif

#endif
