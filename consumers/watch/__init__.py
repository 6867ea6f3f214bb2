"""The service behind `restrike watch`."""
