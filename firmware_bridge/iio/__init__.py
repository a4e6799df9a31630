"""The Linux Industrial I/O interface: its sysfs folder, its records and their timestamps."""
