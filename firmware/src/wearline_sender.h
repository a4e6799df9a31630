/* Frames accelerometer samples for Wearline's `serial` source; docs/serial.md has the format.
 * Freestanding C99: no heap, no floating point, no C library. Use each sender from one context only. */
#ifndef WEARLINE_SENDER_H
#define WEARLINE_SENDER_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

#define WEARLINE_MAX_AXES 3
#define WEARLINE_MAX_VALUES 96 /* samples times axes in a frame */
#define WEARLINE_MAX_WIRE_BYTES (2 * WEARLINE_MAX_VALUES + 28)

/* Must have sent or copied the bytes when it returns. */
typedef void (*wearline_write)(void *context, const uint8_t *bytes, size_t count);

typedef struct {
    uint8_t axes;          /* 1 to 3: x, y, z */
    uint16_t range_counts; /* the magnitude at which the sensor clips; 0 if unknown */
    uint32_t rate_millihz; /* the nominal sample rate; at least 1000 */
    uint32_t scale_nano_g; /* of one count */
    wearline_write write;
    void *context;
} wearline_config;

typedef struct {
    wearline_config config;
    uint32_t counter, time_us;
    uint8_t values;
    bool overrun;
    uint8_t wire[WEARLINE_MAX_WIRE_BYTES];
} wearline_sender;

/* False if the configuration is out of range; the sender must then not be used. */
bool wearline_init(wearline_sender *sender, const wearline_config *config);

/* Adds one sample, a count for each axis, and writes the frame if that fills it.
 * time_us is when the sample was taken, not when it is sent. It may wrap at 2^32. */
void wearline_add(wearline_sender *sender, const int16_t *counts, uint32_t time_us);

/* Says that the next sample does not follow the last, as after a burst. Writes what is held. */
void wearline_pause(wearline_sender *sender);

/* Says that the sensor's buffer overflowed before the next sample. Writes what is held. */
void wearline_overrun(wearline_sender *sender);

#ifdef __cplusplus
}
#endif
#endif
