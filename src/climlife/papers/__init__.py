"""The reproductions of five papers, and every quirk that only they need."""
