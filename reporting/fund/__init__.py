"""Is the Guarantee Fund large enough? Call these inside `books_as_they_stand()`."""
