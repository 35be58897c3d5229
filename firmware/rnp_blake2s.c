/* BLAKE2s (RFC 7693) with an 8-byte digest, for messages of one block. */
#include "rnp_internal.h"

enum { BLOCK_BYTES = 64, ROUNDS = 10 };

static const uint32_t IV[8] = {0x6A09E667, 0xBB67AE85, 0x3C6EF372, 0xA54FF53A,
                               0x510E527F, 0x9B05688C, 0x1F83D9AB, 0x5BE0CD19};

/* The message schedule, with the two words of each mix in one byte. */
static const uint8_t SCHEDULE[ROUNDS][8] = {
    {0x01, 0x23, 0x45, 0x67, 0x89, 0xAB, 0xCD, 0xEF},
    {0xEA, 0x48, 0x9F, 0xD6, 0x1C, 0x02, 0xB7, 0x53},
    {0xB8, 0xC0, 0x52, 0xFD, 0xAE, 0x36, 0x71, 0x94},
    {0x79, 0x31, 0xDC, 0xBE, 0x26, 0x5A, 0x40, 0xF8},
    {0x90, 0x57, 0x24, 0xAF, 0xE1, 0xBC, 0x68, 0x3D},
    {0x2C, 0x6A, 0x0B, 0x83, 0x4D, 0x75, 0xFE, 0x19},
    {0xC5, 0x1F, 0xED, 0x4A, 0x07, 0x63, 0x92, 0x8B},
    {0xDB, 0x7E, 0xC1, 0x39, 0x50, 0xF4, 0x86, 0x2A},
    {0x6F, 0xE9, 0xB3, 0x08, 0xC2, 0xD7, 0x14, 0xA5},
    {0xA2, 0x84, 0x76, 0x15, 0xFB, 0x9E, 0x3C, 0xD0},
};

static uint32_t rotate(uint32_t word, unsigned bits) { return word >> bits | word << (32 - bits); }

/* Reading the block in place, as if padded with zeros, keeps 64 bytes off the stack. */
static uint32_t word_at(const uint8_t *block, size_t length, unsigned index) {
    uint32_t word = 0;
    for (unsigned at = 4 * index + 4; at-- > 4 * index;) {
        word = word << 8 | (at < length ? block[at] : 0u);
    }
    return word;
}

static void compress(uint32_t state[8], const uint8_t *block, size_t length, size_t offset,
                     bool is_last) {
    uint32_t v[16];
    for (unsigned i = 0; i < 8; i++) {
        v[i] = state[i];
        v[i + 8] = IV[i];
    }
    v[12] ^= (uint32_t)offset;
    if (is_last) v[14] = ~v[14];

    for (unsigned mix = 0; mix < 8 * ROUNDS; mix++) {
        unsigned words = SCHEDULE[mix / 8][mix % 8];
        unsigned slant = mix / 4 % 2; /* four columns, then four diagonals */
        uint32_t *a = &v[mix % 4], *b = &v[4 + (mix + slant) % 4];
        uint32_t *c = &v[8 + (mix + 2 * slant) % 4], *d = &v[12 + (mix + 3 * slant) % 4];
        *a += *b + word_at(block, length, words >> 4);
        *d = rotate(*d ^ *a, 16);
        *c += *d;
        *b = rotate(*b ^ *c, 12);
        *a += *b + word_at(block, length, words & 15);
        *d = rotate(*d ^ *a, 8);
        *c += *d;
        *b = rotate(*b ^ *c, 7);
    }
    for (unsigned i = 0; i < 8; i++) state[i] ^= v[i] ^ v[i + 8];
}

void rnp_blake2s(uint8_t tag[TAG_BYTES], const uint8_t *key, size_t key_length, const uint8_t *data,
                 size_t length) {
    uint32_t state[8];
    for (unsigned i = 0; i < 8; i++) state[i] = IV[i];
    state[0] ^= UINT32_C(0x01010000) | (uint32_t)key_length << 8 | TAG_BYTES;
    if (key_length) compress(state, key, key_length, BLOCK_BYTES, false);
    compress(state, data, length, length + (key_length ? BLOCK_BYTES : 0), true);
    for (unsigned i = 0; i < TAG_BYTES; i++) tag[i] = (uint8_t)(state[i / 4] >> 8 * (i % 4));
}
