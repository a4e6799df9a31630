"""Reading Modbus devices. Nothing here writes to one."""
