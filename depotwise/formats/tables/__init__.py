"""Tables of text cells from any source, and the numbers, times and ids in them."""
