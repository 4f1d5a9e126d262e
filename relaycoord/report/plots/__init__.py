"""The report's plots: functions that draw calculated data on a `Figure`, and their axes."""
