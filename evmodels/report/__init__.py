"""What an analysis found, and its forms: text, a page, and the files beside it."""
