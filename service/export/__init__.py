"""Private. Metrics, time series and reports for other programs and people."""
