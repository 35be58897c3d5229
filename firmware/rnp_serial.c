/* TinyOS's serial framing, as rnp_ros/gateway/framing.py has it for the host. */
#include "rnp_serial.h"

#include "rnp_internal.h"

enum { FLAG = 0x7E, ESCAPE = 0x7D, ESCAPE_MASK = 0x20, CRC_BYTES = 2, GROUP = 0x22 };
enum { ACK = 0x43, WANTS_ACK, NO_ACK };

/* The header of an active message. */
enum { AT_DISPATCH, AT_DESTINATION, AT_SOURCE = 3, AT_LENGTH = 5, AT_GROUP, AT_TYPE, HEADER_BYTES };

static uint16_t add_to_crc(uint16_t crc, const uint8_t *bytes, size_t length) {
    for (size_t i = 0; i < length; i++) {
        crc ^= (uint16_t)((unsigned)bytes[i] << 8);
        for (unsigned bit = 0; bit < 8; bit++) {
            crc = (uint16_t)((unsigned)crc << 1 ^ (crc & 0x8000u ? 0x1021u : 0u));
        }
    }
    return crc;
}

/* In runs, since a driver may take long to start each write. */
static void write_escaped(const rnp_serial *serial, const uint8_t *bytes, size_t length) {
    size_t start = 0;
    for (size_t i = 0; i < length; i++) {
        if (bytes[i] != FLAG && bytes[i] != ESCAPE) continue;
        const uint8_t pair[] = {ESCAPE, (uint8_t)(bytes[i] ^ ESCAPE_MASK)};
        if (i > start) serial->write(serial->context, bytes + start, i - start);
        serial->write(serial->context, pair, sizeof pair);
        start = i + 1;
    }
    if (length > start) serial->write(serial->context, bytes + start, length - start);
}

static void write_frame(const rnp_serial *serial, const uint8_t *head, size_t head_length,
                        const uint8_t *payload, size_t length) {
    const uint16_t crc = add_to_crc(add_to_crc(0, head, head_length), payload, length);
    const uint8_t flag = FLAG, tail[] = {(uint8_t)crc, (uint8_t)(crc >> 8)};
    serial->write(serial->context, &flag, 1);
    write_escaped(serial, head, head_length);
    write_escaped(serial, payload, length);
    write_escaped(serial, tail, sizeof tail);
    serial->write(serial->context, &flag, 1);
}

void rnp_serial_send(rnp_serial *serial, const uint8_t *payload, size_t length) {
    uint8_t head[1 + HEADER_BYTES] = {NO_ACK}, *header = head + 1;
    put16(header + AT_DESTINATION, RNP_HOST);
    put16(header + AT_SOURCE, serial->address);
    header[AT_LENGTH] = (uint8_t)length;
    header[AT_GROUP] = GROUP;
    header[AT_TYPE] = RNP_PACKET_TYPE;
    write_frame(serial, head, sizeof head, payload, length);
}

static const uint8_t *take_frame(const rnp_serial *serial, size_t size, size_t *length) {
    const uint8_t *frame = serial->frame;
    const size_t head = frame[0] == WANTS_ACK ? 2 : 1;
    if (size > sizeof serial->frame || size < head + HEADER_BYTES + CRC_BYTES) return NULL;
    size -= CRC_BYTES;
    if (add_to_crc(0, frame, size) != (frame[size] | (unsigned)frame[size + 1] << 8)) return NULL;
    if (frame[0] == WANTS_ACK) {
        const uint8_t ack[] = {ACK, frame[1]};
        write_frame(serial, ack, sizeof ack, NULL, 0);
    } else if (frame[0] != NO_ACK) {
        return NULL;
    }
    /* The destination is not checked: a base station under a wrong address must still answer,
     * for the host to name that mistake. */
    const uint8_t *header = frame + head;
    *length = size - head - HEADER_BYTES;
    bool is_ours = header[AT_DISPATCH] == 0 && header[AT_TYPE] == RNP_PACKET_TYPE;
    return is_ours && header[AT_LENGTH] == *length ? header + HEADER_BYTES : NULL;
}

const uint8_t *rnp_serial_read(rnp_serial *serial, uint8_t byte, size_t *length) {
    const bool escaped = serial->escaped;
    serial->escaped = byte == ESCAPE;
    if (byte == FLAG) {
        const size_t size = serial->length;
        serial->length = 0;
        return take_frame(serial, size, length);
    }
    if (byte == ESCAPE || serial->length > sizeof serial->frame) return NULL;
    if (serial->length < sizeof serial->frame) {
        serial->frame[serial->length] = escaped ? (uint8_t)(byte ^ ESCAPE_MASK) : byte;
    }
    serial->length++; /* to one past the end, which marks a frame that is too long */
    return NULL;
}
