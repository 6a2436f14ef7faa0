"""Readers and writers. All tolerance for untidy files lives here."""
