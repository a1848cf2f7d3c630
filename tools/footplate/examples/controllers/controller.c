/* A small train protection in C, which speaks slcan and which Footplate's referee judges.
 *
 * It counts one wheel from a known start, tells the rig where it is, and applies the service
 * brake in time for the end of its authority. The driver of short-run.toml never brakes.
 *
 *     cc -O2 -o controller controller.c
 *     footplate sim short-run.toml --bench-out bench.toml --out run &
 *     ./controller PORT        (the channel of [bus.main] in bench.toml)
 *
 * It ends with the rig, or at Ctrl-C. The module's watchdog then applies the emergency brake.
 */
#define _DEFAULT_SOURCE
#include <fcntl.h>
#include <poll.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <termios.h>
#include <time.h>
#include <unistd.h>

/* The mission and the train, as in short-run.toml */
#define START_LOW_M 19.5
#define START_HIGH_M 20.5
#define END_OF_AUTHORITY_M 60.0
#define WORN_WHEEL_M 0.770
#define NEW_WHEEL_M 0.840
#define CREEP 0.02 /* a wheel turns a little faster in traction, and slower in braking */
#define BRAKE_MPS2 0.7
#define BRAKE_DELAY_S 2.0

enum { ENCODER = 1, BRAKE = 10, HOST = 127, STEPS_PER_TURN = 8192, COUNTER_BITS = 25 };
enum { NMT = 0, SYNC = 0x80, TPDO = 0x180, RPDO = 0x200, SDO_REPLY = 0x580, SDO = 0x600 };
enum { POSITION_AT_SYNC = 0x681, HEARTBEAT = 0x700, WATCHDOG_MS = 200, PATIENCE_MS = 150 };
enum { EMERGENCY_RELEASED = 1, SERVICE_RELEASED = 2, TRACTION_ALLOWED = 4 };

static int port;

static void fail(const char *why) {
    fprintf(stderr, "controller: %s\n", why);
    exit(1);
}

/* The data's first byte is the lowest of `value`, as everywhere in CANopen. */
static void send_frame(int id, int size, uint64_t value) {
    char line[32];
    int length = sprintf(line, "t%03X%d", (unsigned)id, size);
    for (int byte = 0; byte < size; byte++)
        length += sprintf(line + length, "%02X", (unsigned)(value >> 8 * byte & 0xFF));
    line[length++] = '\r';
    if (write(port, line, length) != length) fail("the port has gone");
}

/* The data of the next frame with this id. Other frames and the adapter's replies are dropped. */
static uint64_t await_frame(int id) {
    char line[32], letter;
    size_t length = 0;
    struct pollfd waiting = {port, POLLIN, 0};
    while (poll(&waiting, 1, PATIENCE_MS) > 0) {
        if (read(port, &letter, 1) != 1) fail("the port has gone");
        if (letter != '\r' && letter != '\a') {
            if (length < sizeof line - 1) line[length++] = letter;
            continue;
        }
        unsigned found, size, byte;
        line[length] = 0;
        if (sscanf(line, "t%3x%1u", &found, &size) == 2 && (int)found == id && size <= 8 &&
            length == 5 + 2 * size) {
            uint64_t value = 0;
            while (size-- && sscanf(line + 5 + 2 * size, "%2x", &byte)) value = value << 8 | byte;
            return value;
        }
        length = 0;
    }
    fail("a device does not answer");
    return 0;
}

static void write_object(int node, int index, int sub, int size, uint64_t value) {
    send_frame(SDO + node, 8, (0x33 - 4 * size) | index << 8 | sub << 24 | value << 32);
    if ((await_frame(SDO_REPLY + node) & 0xFF) != 0x60) fail("a device refuses its set-up");
}

static void set_up(const char *path) {
    struct termios mode;
    if ((port = open(path, O_RDWR | O_NOCTTY)) < 0 || tcgetattr(port, &mode))
        fail("that is no serial port");
    cfmakeraw(&mode);
    cfsetspeed(&mode, B115200);
    tcsetattr(port, TCSAFLUSH, &mode);
    if (write(port, "C\rS6\rO\r", 7) != 7) fail("the port has gone"); /* 500 kbit/s */
    write_object(ENCODER, 0x1800, 2, 1, 1);                           /* answer each SYNC */
    write_object(BRAKE, 0x1016, 1, 4, HOST << 16 | WATCHDOG_MS);
    send_frame(NMT, 2, 1 | ENCODER << 8); /* start */
    send_frame(NMT, 2, 1 | BRAKE << 8);
}

static uint32_t read_wheel(void) {
    send_frame(SYNC, 0, 0);
    return (uint32_t)await_frame(TPDO + ENCODER);
}

/* The estimate in mm, and the interval's reach below and above it in cm, rounded outwards */
static void claim(double low_m, double high_m) {
    uint64_t reach_cm = (uint64_t)((high_m - low_m) * 50) + 2;
    uint32_t middle_mm = (uint32_t)(int32_t)((low_m + high_m) * 500);
    send_frame(POSITION_AT_SYNC, 8, middle_mm | reach_cm << 32 | reach_cm << 48);
}

static double now_s(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return now.tv_sec + now.tv_nsec / 1e9;
}

int main(int count, char **arguments) {
    if (count != 2) fail("give the serial port of the slcan adapter");
    set_up(arguments[1]);
    const int32_t range = 1 << COUNTER_BITS;
    uint32_t last = read_wheel();
    double turns = 0, speed_mps = 0, marked_m = START_HIGH_M, marked_s = now_s();
    int outputs = EMERGENCY_RELEASED | SERVICE_RELEASED | TRACTION_ALLOWED;
    for (;; usleep(10000)) {
        uint32_t steps = read_wheel();
        turns += ((int32_t)((steps - last + range / 2) & (range - 1)) - range / 2) /
                 (double)STEPS_PER_TURN;
        last = steps;
        double low_m = START_LOW_M + turns * 3.14159 * WORN_WHEEL_M * (1 - CREEP);
        double high_m = START_HIGH_M + turns * 3.14159 * NEW_WHEEL_M * (1 + CREEP);
        claim(low_m, high_m);

        if (now_s() - marked_s >= 0.25) {
            speed_mps = (high_m - marked_m) / (now_s() - marked_s);
            marked_m = high_m, marked_s = now_s();
        }
        double stopping_m = speed_mps * BRAKE_DELAY_S + speed_mps * speed_mps / (2 * BRAKE_MPS2);
        if (high_m + stopping_m >= END_OF_AUTHORITY_M) outputs = EMERGENCY_RELEASED;
        send_frame(HEARTBEAT + HOST, 1, 5);
        send_frame(RPDO + BRAKE, 1, outputs);
    }
}
