"""Reading an OPC UA server. Nothing here writes to one."""
