// The verdicts and their evidence.
