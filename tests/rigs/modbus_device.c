/* A Modbus device on libmodbus, which shares no code with pymodbus.
 *
 * usage: modbus_device tcp PORT ID FILE, or modbus_device rtu PATH ID FILE
 * FILE has lines of "TABLE ADDRESS VALUE", with h, i, c or d for the table. It is read before each answer.
 */
#include <errno.h>
#include <modbus/modbus.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { ADDRESSES = 6000, BAUD = 19200 };

static void load(const char *path, modbus_mapping_t *map) {
    FILE *file = fopen(path, "r");
    char table;
    int address, value;
    while (fscanf(file, " %c %d %d", &table, &address, &value) == 3) {
        if (table == 'h') map->tab_registers[address] = (uint16_t)value;
        if (table == 'i') map->tab_input_registers[address] = (uint16_t)value;
        if (table == 'c') map->tab_bits[address] = (uint8_t)value;
        if (table == 'd') map->tab_input_bits[address] = (uint8_t)value;
    }
    fclose(file);
}

int main(int count, char **arguments) {
    if (count != 5) return 2;
    int is_tcp = !strcmp(arguments[1], "tcp");
    modbus_t *device =
        is_tcp ? modbus_new_tcp("127.0.0.1", atoi(arguments[2])) : modbus_new_rtu(arguments[2], BAUD, 'N', 8, 1);
    modbus_mapping_t *map = modbus_mapping_new(ADDRESSES, ADDRESSES, ADDRESSES, ADDRESSES);
    modbus_set_slave(device, atoi(arguments[3]));
    modbus_set_response_timeout(device, 0, 100000); /* its wait for a neighbour's answer, which it skips */
    int listener = is_tcp ? modbus_tcp_listen(device, 4) : modbus_connect(device);
    if (listener < 0) return 1;
    puts("ready");
    fflush(stdout);
    for (;;) {
        if (is_tcp) modbus_tcp_accept(device, &listener);
        for (;;) {
            uint8_t request[MODBUS_TCP_MAX_ADU_LENGTH];
            int length = modbus_receive(device, request);
            if (length < 0 && is_tcp) break;
            if (length < 0 && errno == ECONNRESET) return 0;
            if (length <= 0) continue;
            load(arguments[4], map);
            modbus_reply(device, request, length, map);
        }
        modbus_close(device);
    }
}
