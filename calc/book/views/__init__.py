"""Reports, rankings and questions of what if. They never change the book."""
