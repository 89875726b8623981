"""What the portal's and the console's pages of settlement efficiency share."""
