"""What brokers see: pages, statements and the REST API."""
