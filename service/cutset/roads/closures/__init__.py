"""What closing roads costs those who use them."""
