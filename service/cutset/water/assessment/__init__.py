"""The customer-hours without water that breaks are expected to cost, and the actions that avoid the most."""
