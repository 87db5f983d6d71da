"""Tables shown as layouts that settle while you watch."""
