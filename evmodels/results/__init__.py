"""What a result carries besides its draws, so that everything later is a function of it alone."""
