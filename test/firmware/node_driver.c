/* Runs nodes for test/support/ported.py: a command a line in, and what the port was told out. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "rnp_node.h"

enum { NODES = 8, LONGEST = 400 };

static void print_bytes(const uint8_t *bytes, size_t length) {
    for (size_t i = 0; i < length; i++) printf("%02x", bytes[i]);
    putchar(' ');
}

static void transmit(void *context, uint16_t to, const uint8_t *payload, size_t length) {
    (void)context;
    printf("transmit:%u:", to);
    print_bytes(payload, length);
}

static void set_receiver(void *context, bool on) {
    (void)context;
    printf("listen:%d: ", on);
}

static void write_serial(void *context, const uint8_t *bytes, size_t length) {
    (void)context;
    printf("write:0:");
    print_bytes(bytes, length);
}

static void sense(void *context, uint8_t *reading, size_t length) {
    (void)context;
    memset(reading, 0x7E, length); /* which the serial line must escape */
    printf("sense:0: ");
}

int main(void) {
    static const rnp_port port = {transmit, set_receiver, write_serial, sense, NULL};
    static rnp_node nodes[NODES];
    static rnp_settings settings[NODES];
    char command, hex[2 * LONGEST + 2];
    unsigned address, now, a[5];
    while (scanf(" %c %u %u %u %u %u %u %u %801s", &command, &address, &now, a, a + 1, a + 2, a + 3,
                 a + 4, hex) == 9) {
        /* On the heap and of its exact size, so that the sanitizer sees a read past its end. */
        size_t length = strlen(hex) / 2;
        uint8_t *bytes = malloc(length);
        for (size_t i = 0; i < length; i++) sscanf(hex + 1 + 2 * i, "%2hhx", bytes + i);
        rnp_node *node = &nodes[address];
        bool result = true;
        if (command == 'i') {
            settings[address] = (rnp_settings){.address = (uint16_t)address,
                                               .role = (rnp_role)a[0],
                                               .period = a[1],
                                               .packet_bytes = (uint8_t)a[2],
                                               .retries = (uint8_t)a[3],
                                               .retry_wait = (uint16_t)a[4],
                                               .key_length = (uint8_t)length};
            memcpy(settings[address].key, bytes, length);
            result = rnp_node_init(node, &settings[address], &port, 1000 + address, now);
        }
        if (command == 'h') rnp_node_heard(node, (uint16_t)a[0], bytes, length, now);
        if (command == 's') rnp_node_sent(node, (rnp_outcome)a[0], now);
        if (command == 'o') result = rnp_node_send(node, bytes, length, now);
        for (size_t i = 0; command == 'r' && i < length; i++) rnp_node_read(node, bytes[i], now);
        unsigned wait = result || command != 'i' ? rnp_node_poll(node, now) : 0;
        printf("%d %u\n", result, wait);
        fflush(stdout);
        free(bytes);
    }
    return 0;
}
