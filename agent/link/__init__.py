"""Drains the outbox to an MQTT broker."""
