/* Usage: board AXES FIRST_US PERIOD_NS BURST. Frames the int16 samples of standard input, at a nominal 3,200 Hz
 * and 4 mg a count. After each BURST samples it pauses for a second; if BURST is negative, it overruns. */
#include <stdio.h>
#include <stdlib.h>

#include "wearline_sender.h"

static void write_out(void *file, const uint8_t *bytes, size_t count) { fwrite(bytes, 1, count, file); }

int main(int argc, char **argv)
{
    wearline_config config = {0, 4094, 3200000, 4000000, write_out, NULL};
    wearline_sender sender;
    int16_t counts[WEARLINE_MAX_AXES];
    if (argc != 5)
        return 2;
    config.axes = (uint8_t)atoi(argv[1]);
    config.context = stdout;
    if (!wearline_init(&sender, &config))
        return 1;
    long long time_ns = 1000 * atoll(argv[2]), burst = atoll(argv[4]);
    for (long long taken = 1; fread(counts, 2, config.axes, stdin) == config.axes; taken++) {
        wearline_add(&sender, counts, (uint32_t)(time_ns / 1000));
        time_ns += atoll(argv[3]);
        if (burst > 0 && taken % burst == 0) {
            wearline_pause(&sender);
            time_ns += 1000000000;
        } else if (burst < 0 && taken % burst == 0) {
            wearline_overrun(&sender);
        }
    }
    wearline_pause(&sender);
    return 0;
}
