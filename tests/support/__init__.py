"""What the demo, the measuring tools and their tests share."""
