"""What a machine's signals usually do, and how they are compared with that."""
