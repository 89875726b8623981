"""Reading and writing tables and PDFs."""
