// Samples an analogue accelerometer on A0 in bursts, and sends each to a Wearline gateway.
// Sampling and sending take turns, so the baud rate does not limit the sample rate.
#include <wearline_sender.h>

const uint32_t BAUD = 115200;
const uint32_t PERIOD_US = 250;  // 4,000 Hz; analogRead takes about 112 us on an Uno
const uint16_t BURST = 512;      // fits an Uno's 2 kB; at least the gateway's `samples`

// Set these for your sensor. Here: 40 mV/g about half of a 5 V supply, on a 10-bit converter.
const int16_t ZERO_COUNTS = 512;
const uint16_t RANGE_COUNTS = 409;        // 50 g
const uint32_t SCALE_NANO_G = 122070313;  // 5 V / 1024 / (0.040 V/g)

static wearline_sender sender;
static int16_t burst[BURST];

static void writeSerial(void *, const uint8_t *bytes, size_t count) {
  Serial.write(bytes, count);
}

void setup() {
  Serial.begin(BAUD);
  const wearline_config config = {1, RANGE_COUNTS, 1000000000UL / PERIOD_US, SCALE_NANO_G, writeSerial, NULL};
  while (!wearline_init(&sender, &config)) {
    Serial.println(F("wearline: the configuration is out of range"));
    delay(1000);
  }
}

void loop() {
  const uint32_t start = micros();
  bool late = false;
  for (uint16_t i = 0; i < BURST; i++) {
    const uint32_t due = (i + 1UL) * PERIOD_US;
    uint32_t elapsed;
    do {
      elapsed = micros() - start;
    } while (elapsed < due);
    late |= elapsed - due > PERIOD_US / 2;
    burst[i] = analogRead(A0) - ZERO_COUNTS;
  }
  for (uint16_t i = 0; i < BURST; i++) {
    if (late && i % WEARLINE_MAX_VALUES == 0) {
      wearline_overrun(&sender);  // unevenly spaced samples must not pass as sound
    }
    wearline_add(&sender, &burst[i], start + (i + 1UL) * PERIOD_US);
  }
  wearline_pause(&sender);
  Serial.flush();  // its interrupts would disturb the next burst
}
