"""The demo's networks, and the script that loads and analyses them."""
