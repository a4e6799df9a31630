#include "wearline_sender.h"

/* On the wire: a zero, COBS's first code, the header, the values, the CRC, a zero. */
enum { VERSION = 1, HEADER_AT = 2, VALUES_AT = 23 };

static uint8_t *put(uint8_t *at, uint32_t value, uint8_t bytes)
{
    for (; bytes > 0; bytes--, value >>= 8)
        *at++ = (uint8_t)value;
    return at;
}

/* Bit by bit, since a table would take 1 kB. */
static uint32_t crc32(const uint8_t *at, const uint8_t *end)
{
    uint32_t crc = UINT32_C(0xFFFFFFFF);
    while (at < end) {
        crc ^= *at++;
        for (uint8_t bit = 0; bit < 8; bit++)
            crc = (crc & 1u) ? (crc >> 1) ^ UINT32_C(0xEDB88320) : crc >> 1;
    }
    return ~crc;
}

/* COBS in place: under 254 bytes, each zero just becomes the distance to the next. */
static void stuff(uint8_t *code, const uint8_t *end)
{
    for (uint8_t *at = code + 1; at <= end; at++) {
        if (at == end || *at == 0) {
            *code = (uint8_t)(at - code);
            code = at;
        }
    }
}

static void flush(wearline_sender *sender)
{
    const wearline_config *config = &sender->config;
    uint8_t *at = sender->wire + HEADER_AT;
    if (sender->values == 0)
        return;
    at = put(at, VERSION, 1);
    at = put(at, sender->overrun, 1);
    at = put(at, config->axes, 1);
    at = put(at, config->range_counts, 2);
    at = put(at, sender->counter, 4);
    at = put(at, sender->time_us, 4);
    at = put(at, config->rate_millihz, 4);
    at = put(at, config->scale_nano_g, 4);
    at += 2 * sender->values;
    at = put(at, crc32(sender->wire + HEADER_AT, at), 4);
    stuff(sender->wire + 1, at);
    sender->wire[0] = 0; /* parts the frame from any noise before it */
    *at++ = 0;
    config->write(config->context, sender->wire, (size_t)(at - sender->wire));
    sender->values = 0;
    sender->overrun = false;
}

bool wearline_init(wearline_sender *sender, const wearline_config *config)
{
    if (config->axes < 1 || config->axes > WEARLINE_MAX_AXES || config->range_counts > 32768u ||
        config->rate_millihz < 1000 || config->scale_nano_g == 0 || config->write == NULL)
        return false;
    /* Field by field, since assigning the struct may call memcpy. */
    sender->config.axes = config->axes;
    sender->config.range_counts = config->range_counts;
    sender->config.rate_millihz = config->rate_millihz;
    sender->config.scale_nano_g = config->scale_nano_g;
    sender->config.write = config->write;
    sender->config.context = config->context;
    sender->counter = sender->time_us = 0;
    sender->values = 0;
    sender->overrun = false;
    return true;
}

void wearline_add(wearline_sender *sender, const int16_t *counts, uint32_t time_us)
{
    for (uint8_t axis = 0; axis < sender->config.axes; axis++)
        put(sender->wire + VALUES_AT + 2 * sender->values++, (uint16_t)counts[axis], 2);
    sender->counter++;
    sender->time_us = time_us;
    if (sender->values == WEARLINE_MAX_VALUES)
        flush(sender);
}

void wearline_pause(wearline_sender *sender)
{
    flush(sender);
    sender->counter++;
}

void wearline_overrun(wearline_sender *sender)
{
    flush(sender);
    sender->overrun = true;
}
