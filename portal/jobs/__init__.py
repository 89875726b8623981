"""Long work: a browser's request is answered by a worker or a thread, while its page shows the progress."""
