// Stacked charts on one time axis.
