"""What `climlife check` does for each part of a study."""
