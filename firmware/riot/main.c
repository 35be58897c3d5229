/* A sensor, a relay or a base station on RIOT, as rnp_settings.h says. See docs/field.md. */
#include "net/gnrc.h"
#include "net/gnrc/neterr.h"
#include "periph/hwrng.h"
#include "periph/uart.h"
#include "ztimer.h"

#include "rnp_node.h"
#include "rnp_settings.h"

#if CONFIG_IEEE802154_DEFAULT_MAX_FRAME_RETRANS != 0
#error "The node retries by itself: define CONFIG_IEEE802154_DEFAULT_MAX_FRAME_RETRANS as 0"
#endif

enum { BAUD = 115200, SERIAL_BYTE = 0x7200 /* a type of message */ };

static const rnp_settings settings = RNP_SETTINGS;
static rnp_node node;
static gnrc_netif_t *radio;
static kernel_pid_t loop;
static msg_t inbox[128]; /* room for a whole frame from the host, a byte a message */

/* Define your own in another file. This one sends the milliseconds since the start. */
__attribute__((weak)) void rnp_sense(void *context, uint8_t *reading, size_t length) {
    (void)context;
    if (length >= sizeof(uint32_t)) byteorder_htobebufl(reading, ztimer_now(ZTIMER_MSEC));
}

static void transmit(void *context, uint16_t to, const uint8_t *payload, size_t length) {
    (void)context;
    network_uint16_t address = byteorder_htons(to);
    gnrc_pktsnip_t *data = gnrc_pktbuf_add(NULL, payload, length, GNRC_NETTYPE_UNDEF);
    if (!data) return; /* the node times the attempt out */
    gnrc_neterr_reg(data);
    gnrc_pktsnip_t *header = gnrc_netif_hdr_build(NULL, 0, address.u8, sizeof address);
    if (header && to == RNP_BROADCAST) {
        ((gnrc_netif_hdr_t *)header->data)->flags |= GNRC_NETIF_HDR_FLAGS_BROADCAST;
    }
    if (header) data = gnrc_pkt_prepend(data, header);
    if (!header || gnrc_netif_send(radio, data) < 1) gnrc_pktbuf_release_error(data, ENOMEM);
}

static void set_receiver(void *context, bool on) {
    (void)context;
    netopt_state_t state = on ? NETOPT_STATE_IDLE : NETOPT_STATE_SLEEP;
    gnrc_netapi_set(radio->pid, NETOPT_STATE, 0, &state, sizeof state);
}

static void write_serial(void *context, const uint8_t *bytes, size_t length) {
    (void)context;
    uart_write(UART_DEV(0), bytes, length);
}

static void on_serial_byte(void *context, uint8_t byte) {
    (void)context;
    msg_try_send(&(msg_t){.type = SERIAL_BYTE, .content.value = byte}, loop);
}

static void on_frame(gnrc_pktsnip_t *frame, uint32_t now) {
    uint8_t *sender;
    if (gnrc_netif_hdr_get_srcaddr(frame, &sender) == IEEE802154_SHORT_ADDRESS_LEN) {
        rnp_node_heard(&node, byteorder_bebuftohs(sender), frame->data, frame->size, now);
    }
    gnrc_pktbuf_release(frame);
}

int main(void) {
    static const rnp_port port = {transmit, set_receiver, write_serial, rnp_sense, NULL};
    uint32_t boot;
    hwrng_read(&boot, sizeof boot);
    radio = gnrc_netif_iter(NULL);
    if (!radio || !rnp_node_init(&node, &settings, &port, boot, ztimer_now(ZTIMER_MSEC))) return 1;

    network_uint16_t address = byteorder_htons(settings.address);
    gnrc_netapi_set(radio->pid, NETOPT_ADDRESS, 0, &address, sizeof address);
    gnrc_netapi_set(radio->pid, NETOPT_SRC_LEN, 0, &(uint16_t){sizeof address}, sizeof(uint16_t));
    loop = thread_getpid();
    msg_init_queue(inbox, ARRAY_SIZE(inbox));
    gnrc_netreg_entry_t all = GNRC_NETREG_ENTRY_INIT_PID(GNRC_NETREG_DEMUX_CTX_ALL, loop);
    gnrc_netreg_register(GNRC_NETTYPE_UNDEF, &all);
    if (settings.role == RNP_BASE) uart_init(UART_DEV(0), BAUD, on_serial_byte, NULL);

    for (msg_t msg;;) {
        uint32_t wait = rnp_node_poll(&node, ztimer_now(ZTIMER_MSEC));
        if (ztimer_msg_receive_timeout(ZTIMER_MSEC, &msg, wait) < 0) continue;
        uint32_t now = ztimer_now(ZTIMER_MSEC), value = msg.content.value;
        if (msg.type == GNRC_NETAPI_MSG_TYPE_RCV) on_frame(msg.content.ptr, now);
        if (msg.type == SERIAL_BYTE) rnp_node_read(&node, (uint8_t)value, now);
        if (msg.type == GNRC_NETERR_MSG_TYPE) {
            rnp_outcome failure = value == EHOSTUNREACH ? RNP_UNANSWERED : RNP_NOT_SENT;
            rnp_node_sent(&node, value ? failure : RNP_SENT, now);
        }
    }
}
