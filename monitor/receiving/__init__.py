"""From the broker into the store, and requests back."""
