"""Files as people save them, read into named columns."""
