"""`pulsestream demo`: recordings with known changes, sent through a real broker."""
