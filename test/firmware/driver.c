/* Runs motes on the library, one command a line:  COMMAND ADDRESS A B C HEX
 * Each answer is one line:  RESULT WAKE_AT xTABLE [TO:DELAY:HEX]...  */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "rnp_mote.h"

static rnp_mote *motes[0x10000];
static uint8_t keys[0x10000][40];
static char sent[4096];

static void append_hex(char *text, const uint8_t *bytes, size_t length) {
    for (size_t i = 0; i < length; i++) sprintf(text + strlen(text), "%02x", bytes[i]);
}

static void record(void *text, uint16_t to, const uint8_t *payload, size_t length, uint16_t delay) {
    sprintf((char *)text + strlen(text), " %u:%u:", to, delay);
    append_hex(text, payload, length);
}

static size_t obey(char command, uint16_t address, const uint32_t *n, uint8_t *bytes,
                   size_t length) {
    if (!motes[address]) motes[address] = calloc(1, sizeof(rnp_mote));
    rnp_mote *mote = motes[address];
    uint8_t packet[RNP_DATA_HEADER_BYTES];
    uint16_t to;
    switch (command) {
    case 'i': /* role, boot, time, key */
        memcpy(keys[address], bytes, length);
        rnp_config config = {address, (rnp_role)n[0], n[1], length ? keys[address] : NULL,
                             length,  record,         sent};
        return rnp_init(mote, &config, n[2]);
    case 'w': /* time, how many packets were made since the last time */
        for (uint32_t i = 0; i < n[1]; i++) rnp_number(mote, packet);
        rnp_wake(mote, n[0]);
        return 0;
    case 'r': rnp_receive(mote, (uint16_t)n[0], bytes, length, n[1]); return 0;
    case 'h': rnp_from_host(mote, bytes, length, n[1]); return 0;
    case 'o': rnp_overheard(mote, (uint16_t)n[0], (uint16_t)n[1], (uint16_t)n[2]); return 0;
#ifndef PROTOCOL_1
    case 's': rnp_sent(mote, (uint16_t)n[0], (uint8_t)n[1], (uint8_t)n[2], length); return 0;
    case 'l': return rnp_listens(mote);
#endif
    case 'n': /* a new data packet */
        rnp_number(mote, packet);
        return obey('f', address, n, packet, sizeof packet);
    case 'c': /* how many packets of another mote's pass through */
        for (uint32_t i = 0; i < n[0]; i++) {
            uint8_t passing[RNP_DATA_HEADER_BYTES] = {0x10, 9, 0xEE, 0xEE};
            rnp_next_hop(mote, passing, sizeof passing, &to);
        }
        return 0;
    case 'f':
        if (rnp_next_hop(mote, bytes, length, &to)) record(sent, to, bytes, length, 0);
        return 0;
    case 'z': return sizeof(rnp_mote);
    default: abort();
    }
}

int main(void) {
    char command, hex[256];
    unsigned address, a, b, c;
    while (scanf(" %c %u %u %u %u %255s", &command, &address, &a, &b, &c, hex) == 6) {
        /* Exactly as long as the payload, so that a read past its end is caught. */
        size_t length = strlen(hex) / 2;
        uint8_t *bytes = malloc(length);
        for (size_t i = 0; i < length; i++) sscanf(hex + 1 + 2 * i, "%2hhx", &bytes[i]);
        char table[128] = "x";
        sent[0] = '\0';
        size_t result = obey(command, (uint16_t)address, (uint32_t[]){a, b, c}, bytes, length);
        const rnp_mote *mote = motes[address];
        append_hex(table, mote->table.hops, mote->table.length);
        printf("%zu %lu %s%s\n", result, (unsigned long)rnp_wake_at(mote), table, sent);
        fflush(stdout);
        free(bytes);
    }
    return 0;
}
