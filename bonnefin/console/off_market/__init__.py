"""The console's pages for auctions and clearing sessions. A market without auctions has none of them."""
