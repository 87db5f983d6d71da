"""Views for a browser: the live workstation over a WebSocket, and a page that stands alone."""
